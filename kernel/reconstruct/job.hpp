#pragma once

// The fit of heights over a domain, on which most routes build.

#include <span>
#include <vector>

#include "fit/adaptive_loop.hpp"
#include "fit/noise_verdict.hpp"
#include "fit/pilot.hpp"
#include "fit/windows/sweeps.hpp"
#include "thbfit/reconstruct.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

inline bool is_terrain(const Options& options) {
  return options.surface == SurfaceKind::height ||
         (options.surface == SurfaceKind::automatic && options.needs_heights());
}

/// What a fit takes of `Options::memory`. The figures are measured peaks, with some to spare.
std::size_t bytes_per_point(const Options& options);

/// The most coefficients that `options` allow beside so many points.
std::size_t coefficient_limit(const Options& options, std::size_t points, Degree degree = {});

/// The same for a fit in windows, and how many of those may be open at a time.
std::size_t windowed_limit(const Options& options, std::size_t points, Degree degree);
int window_threads(const Options& options, std::size_t points, Degree degree);
/// Whichever of the two limits applies.
std::size_t limit_of_route(const Options& options, std::size_t points, Degree degree = {});

/// Names the memory as the cause, if that set the limit at which a fit ended.
void explain_limit(const Options& options, std::size_t points, Summary& summary);

/// All the points of a survey of which a fit holds only a sample.
class WholeSurvey : public WindowRunner {
 public:
  virtual std::vector<Point3> points_in(const Plots& plots) = 0;
  /// They come before and after the sweeps.
  virtual void start(const WindowSetup& setup) = 0;
  virtual void close() = 0;
  /// Lets other ranks get the finished surface ready for its check, while this one does.
  virtual void announce(const SurfaceData& surface) = 0;
};

/// What a streamed fit tells the fit of the points that it holds.
struct Holding {
  /// Those points are this share of the survey.
  double share = 1;
  /// Null, or the last surface.
  const SurfaceData* start = nullptr;
  /// If it is given, the points only start the surface, and windows of all the points finish it.
  WholeSurvey* whole = nullptr;
};

/// What has been settled before heights are fitted.
struct Groundwork {
  /// The mesh to start from, in place of a first grid. It must cover the domain.
  const SurfaceData* mesh = nullptr;
  /// A tolerance that is chosen from the data is at least this.
  double least_tolerance = 0;
  std::span<const Feature> features{};
  /// Weighted samples of lines or triangles. They count in no figure.
  std::span<const Point3> samples{};
  /// Empty, or what each sample may miss by beyond the common tolerance.
  std::span<const double> slacks{};
  /// The degree is 3, even where the points are too sparse to show that they are smooth.
  bool is_cubic = false;
  /// The points are terrain, whose gaps get a guide.
  bool is_ground = false;
  /// Null unless the points are terrain. Then `mesh`, if given, is a fit to most of the points.
  const Holding* holding = nullptr;
};

/// Runs the compact method. It chooses the degree and the first grid where the options leave them
/// open, and looks for a small shape for as long as `options.effort` allows.
Fit fit_compact(std::span<const Point3> points, const PointTolerances& asked, const Region& region,
                const Groundwork& groundwork, const Options& options, const Workers& workers);

/// Fits on one domain. It runs the method that the options name.
class Job {
 public:
  Job(std::vector<Polygon> domain, const Groundwork& groundwork, const Workers& workers)
      : domain_(std::move(domain)), region_(domain_), groundwork_(groundwork), workers_(workers) {}

  [[nodiscard]] const Region& region() const { return region_; }

  /// The points in an order that depends on the domain alone.
  [[nodiscard]] Problem survey(std::span<const Point3> points, const PointTolerances& asked) const;

  /// The tolerances of `options` are ignored.
  Reconstruction fit(std::span<const Point3> points, const PointTolerances& asked,
                     const Options& options);

 private:
  Reconstruction fit_all(std::span<const Point3> points, const PointTolerances& asked,
                         const Options& options);
  Fit fit_local(std::span<const Point3> points, const PointTolerances& asked,
                const Options& options);

  std::vector<Polygon> domain_;
  Region region_;
  Groundwork groundwork_;
  const Workers& workers_;
};

/// A height field on any domain, with outliers and validation, for options that are valid.
Reconstruction fit_heights(std::span<const Point3> points, const Options& options,
                           const Groundwork& groundwork, const Workers& workers);

/// The same on a domain that is settled, for points that have been checked and have these bounds.
Reconstruction fit_heights_on(std::vector<Polygon> domain, std::span<const Point3> points,
                              const Box& bounds, const Options& options,
                              const Groundwork& groundwork, const Workers& workers);

/// The surface with these curves as its boundary, if there are any.
inline Surface with_edges(const Surface& surface, const std::vector<CurveLoop>& edges) {
  if (edges.empty()) return surface;
  SurfaceData data = surface.data();
  data.edges = edges;
  return Surface(std::move(data));
}

/// The common tolerance: as given, or else chosen from all such points.
double tolerance_for(std::span<const Point3> points, const Box& bounds, const Options& options,
                     const Workers& workers);

}  // namespace thbfit::detail
