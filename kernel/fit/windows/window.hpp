#pragma once

// The fit of one window (docs/method.md). A window is a square core with a margin. It starts from
// the shared spline, and changes only the B-splines whose supports lie inside it, so the surface
// beyond stays as it is, and stays as smooth. The points of its core must be met. Those of the
// margin that are finished must stay met, and the others only guide it.

#include <vector>

#include "domain/box_index.hpp"
#include "fit/compact/compact_fitter.hpp"
#include "fit/windows/shared_spline.hpp"

namespace thbfit::detail {

/// A window that would grow past so many coefficients is handed to smaller ones. Its solver then
/// holds some 30 MB.
inline std::size_t window_size(Degree degree) {
  return 72'000 / std::max((degree.x + 1) * (degree.y + 1), 9);
}

struct Window {
  /// At 32, seams cost 5% more control points.
  static constexpr int margins_in_core = 16;

  [[nodiscard]] std::int64_t margin() const { return (std::int64_t{1} << shift) / margins_in_core; }

  /// The side of a core is 2 to this power, in ticks, unless the mesh ends there.
  int shift = 0;
  CellRange core;
  CellRange ticks;
  /// Bit 3 b + a: the neighbour in column a and row b of the three by three is not finished.
  std::uint16_t waiting = 0;
  /// Its core was finished, so it is left alone if that still holds.
  bool is_revisit = false;
  /// Its neighbours may have no room to mend their parts of its margin.
  bool spares_margin = false;
  /// The most coefficients that it may add.
  std::size_t room = 0;
  /// As in `LoopSettings`.
  std::size_t most_examined = 0;
};

/// What all windows of a fit have in common.
struct WindowSetup {
  Knots knots;
  Degree degree;
  CompactSettings fitter;
  double tolerance = 0;
  double within = 100;
  /// The extremes of the heights.
  std::array<double, 2> range{};
  std::vector<Feature> features;
  /// An even sample of the sites, local to the mesh. They show a window the far side of a gap.
  std::vector<Point3> landmarks;
};

std::vector<Point3> landmarks_of(const Space& space, const Tolerances& tolerances);

struct WindowTask {
  Window window;
  Excerpt spline;
};

struct WindowFigures {
  /// `tolerance_met` unless a limit ended the fit.
  Stop stop = Stop::tolerance_met;
  /// Smaller windows must carry on.
  bool is_outgrown = false;
  bool converged = true;
  /// Of the functions that it may change.
  std::size_t size = 0;
  std::size_t growth = 0;
  int levels = 0;
  /// Of the sites in the core.
  std::size_t sites = 0;
  double squares = 0;
  double max_error = 0;
  /// Of a runner that judges it window by window.
  Noise noise{};
  /// A bound on the error at lines and faces, in tolerances, and its place.
  double feature_excess = 0;
  Point3 feature_peak{};
};

/// The lists are of the core alone.
struct WindowResult {
  /// Empty if nothing changed.
  Excerpt spline{};
  WindowFigures figures{};
  std::vector<Conflict> conflicts{};
  std::vector<Point3> suspects{};
  std::vector<Point3> outliers{};
};

/// `fit(stride)` fits a window to one in so many of its sites. If it has very many, it is tried on
/// a sample first: it is likely to be outgrown, and then the others were not needed.
template <class Fit>
WindowResult fit_with_trial(const Window& window, std::size_t sites, const Fit& fit) {
  constexpr std::size_t trial_sites = 48'000;
  // An odd stride takes each child of a cell in turn.
  const auto stride = static_cast<std::uint32_t>(sites / trial_sites) | 1U;
  if (stride > 3 && !window.is_revisit) {
    WindowResult trial = fit(stride);
    if (trial.figures.is_outgrown) return trial;
  }
  return fit(1);
}

/// Any number of threads may use it at once.
class WindowFitter {
 public:
  /// The region must outlive this object.
  WindowFitter(WindowSetup setup, const Region& region);

  [[nodiscard]] const WindowSetup& setup() const { return setup_; }
  [[nodiscard]] const Region& region() const { return region_; }
  /// The first grid.
  [[nodiscard]] const Mesh& mesh() const { return mesh_; }
  /// Whether a site, in the coordinates of the data, lies in a range of ticks.
  [[nodiscard]] bool holds(const CellRange& ticks, Point2 site) const;

  /// The problem must have the points of the window and no others. It is of no use afterwards.
  [[nodiscard]] WindowResult fit(const WindowTask& task, Problem& problem,
                                 const Workers& workers) const;

 private:
  [[nodiscard]] std::vector<Feature> features_in(const Window& window) const;
  [[nodiscard]] std::vector<Point3> landmarks_round(const Window& window) const;

  WindowSetup setup_;
  const Region& region_;
  Mesh mesh_;
  BoxIndex feature_index_;
};

}  // namespace thbfit::detail
