#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fit/adaptive_loop.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

/// What a freeform fit has settled before it fits heights.
struct Groundwork {
  /// The mesh to start from, in place of a first grid. It must cover the domain.
  const SurfaceData* mesh = nullptr;
  /// The heights are errors that are nearly within the tolerance, so the surface leaves zero only
  /// where it must.
  bool is_correction = false;
  /// A tolerance that is chosen from the data is at least this.
  double least_tolerance = 0;
};

/// Fits on one domain. It picks the settings that the options leave open, and runs the method.
class Job {
 public:
  Job(std::vector<Polygon> domain, const Groundwork& groundwork, const Workers& workers,
      Reporter& reporter);

  [[nodiscard]] const Region& region() const { return region_; }

  /// The mesh of nearly square cells on which `survey` orders the points.
  [[nodiscard]] Mesh survey_mesh() const;
  [[nodiscard]] Problem survey(std::span<const Point3> points, const PointTolerances& asked) const;

  /// The tolerances of `options` are ignored.
  Reconstruction fit(std::span<const Point3> points, const PointTolerances& asked,
                     const Options& options);

 private:
  Fit fit_local(std::span<const Point3> points, const PointTolerances& asked,
                const Options& options);
  Fit fit_compact(std::span<const Point3> points, const PointTolerances& asked,
                  const Options& options);
  std::optional<Fit> fit_plane(const Problem& general, const Options& options);
  Fit fit_on_groundwork(std::span<const Point3> points, const PointTolerances& asked,
                        const Options& options);
  Fit run_compact(Problem& problem, Space& space, bool smooth, bool drop_full_levels,
                  const Options& options);

  std::vector<Polygon> domain_;
  Region region_;
  Groundwork groundwork_;
  const Workers& workers_;
  Reporter& reporter_;
};

}  // namespace thbfit::detail
