#pragma once

// The multiplicative Schwarz method on one THB-spline (docs/method.md). A sweep covers what is not
// finished with windows of one size, in four colours. Windows of one colour do not overlap, so any
// thread or rank may fit them, in any order. What outgrows its window is left to the next sweep,
// with smaller ones.

#include <span>
#include <vector>

#include "fit/windows/window.hpp"

namespace thbfit::detail {

/// Whoever has the points.
class WindowRunner {
 public:
  WindowRunner() = default;
  WindowRunner(const WindowRunner&) = delete;
  WindowRunner& operator=(const WindowRunner&) = delete;
  virtual ~WindowRunner() = default;

  /// Announces the windows of a sweep, in the order of their tasks.
  virtual void prepare(std::span<const Window> /*windows*/) {}
  /// The most tasks to hand over at a time. That bounds the memory, and changes no result.
  [[nodiscard]] virtual std::size_t appetite() const = 0;
  /// The result of each task. Their windows do not overlap.
  virtual std::vector<WindowResult> run(std::vector<WindowTask> tasks) = 0;
};

struct SweepSettings {
  std::size_t max_coefficients = 0;
  /// The spline has been finished once, for other points.
  bool is_revisit = false;
};

/// What the windows found.
struct Swept {
  /// One for each sweep. Its errors are those in its windows.
  std::vector<Step> steps;
  /// `tolerance_met` unless a limit ended the fit.
  Stop stop = Stop::tolerance_met;
  bool converged = true;
  double feature_excess = 0;
  Point3 feature_peak;
  std::vector<Conflict> conflicts;
  std::vector<Point3> suspects;
};

/// Refines the spline until every window is finished, or a limit is reached.
Swept sweep_windows(SharedSpline& spline, const Region& region, WindowRunner& runner,
                    const SweepSettings& settings, const Workers& workers);

/// Gives a summary the figures of a spline that has been swept, but for its errors at the points.
SurfaceData conclude_sweeps(const SharedSpline& spline, int first_level, const Swept& swept,
                            Summary& summary);

}  // namespace thbfit::detail
