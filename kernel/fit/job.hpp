#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fit/adaptive_loop.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

/// Fits on one domain. It picks the settings that the options leave open, and runs the method.
class Job {
 public:
  Job(std::vector<Polygon> domain, const Workers& workers, Reporter& reporter);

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

  std::vector<Polygon> domain_;
  Region region_;
  const Workers& workers_;
  Reporter& reporter_;
};

}  // namespace thbfit::detail
