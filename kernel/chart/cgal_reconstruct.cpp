#include <CGAL/Advancing_front_surface_reconstruction.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>

#include <iterator>

#include "chart/meshing.hpp"

namespace thbfit::detail {
namespace {

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;

/// CGAL's own priority, but for triangles that would bridge a gap.
struct Priority {
  std::span<const Point3> points;
  std::span<const double> reach;
  const Workers* workers;

  template <class Front, class Cell>
  double operator()(const Front& front, Cell& cell, const int& facet) const {
    if (cell->vertex((facet + 1) % 4)->id() % 256 == 0) workers->check();
    for (int k = 0; k < 3; ++k) {
      const int a = cell->vertex((facet + 1 + k) % 4)->id();
      const int b = cell->vertex((facet + 1 + ((k + 1) % 3)) % 4)->id();
      if (a < 0 || b < 0 || distance(points[a], points[b]) > std::max(reach[a], reach[b])) {
        return front.infinity();
      }
    }
    return front.smallest_radius_delaunay_sphere(cell, facet);
  }
};

}  // namespace

std::vector<Corners> reconstruct_triangles(std::span<const Point3> points,
                                           std::span<const double> reach, const Workers& workers) {
  std::vector<Kernel::Point_3> input;
  input.reserve(points.size());
  for (const Point3& p : points) input.emplace_back(p.x, p.y, p.z);
  std::vector<std::array<std::size_t, 3>> facets;
  CGAL::advancing_front_surface_reconstruction(
      input.begin(), input.end(), std::back_inserter(facets), Priority{points, reach, &workers});
  std::vector<Corners> triangles(facets.size());
  for (std::size_t k = 0; k < facets.size(); ++k) {
    std::ranges::copy(facets[k], triangles[k].begin());
  }
  return triangles;
}

}  // namespace thbfit::detail
