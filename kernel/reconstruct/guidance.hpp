#pragma once

// Holds a fit to the triangles of a mesh by the exchange method: it starts from points on the large
// triangles, and after each fit adds the places that were missed.

#include "chart/facets.hpp"
#include "surface_state.hpp"

namespace thbfit::detail {

class Guidance {
 public:
  /// `sites` has one for each point of the scan, NaN if it is left out, and must outlive this
  /// object.
  Guidance(const Scan& scan, const std::vector<Point2>& sites, double tolerance,
           const Workers& workers);

  [[nodiscard]] const std::vector<Guide>& guides() const { return guides_; }
  /// Between those of its corners; NaN if one is left out.
  [[nodiscard]] Point2 site_of(const Guide& guide) const;

  struct Misses {
    std::vector<Guide> guides;
    /// The largest error less its allowance, and where that is.
    double worst = 0;
    Point3 place{};
  };
  /// Probes the triangles at a third of the size of the cells over them. Beyond the tolerance, a
  /// probe is allowed its slack and a quarter of the tolerance: even over a small
  /// triangle, a smooth surface bulges.
  [[nodiscard]] Misses misses_of(const SurfaceState& surface, double tolerance) const;
  void add(const Misses& misses);

 private:
  [[nodiscard]] double step_over(const SurfaceState& surface, std::size_t triangle) const;

  const Scan& scan_;
  const std::vector<Point2>& sites_;
  const Workers& workers_;
  CurvedFacets facets_;
  std::vector<Guide> guides_;
};

}  // namespace thbfit::detail
