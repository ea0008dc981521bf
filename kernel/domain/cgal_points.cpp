// The parts of triangulation.hpp that need exact predicates alone, and `ring_contains`.

#include <CGAL/Delaunay_triangulation_2.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Polygon_2_algorithms.h>
#include <CGAL/Triangulation_face_base_with_info_2.h>
#include <CGAL/Triangulation_vertex_base_with_info_2.h>
#include <CGAL/ch_akl_toussaint.h>
#include <CGAL/min_quadrilateral_2.h>

#include <boost/iterator/transform_iterator.hpp>
#include <iterator>
#include <utility>

#include "domain/cgal_faces.hpp"
#include "support/plane.hpp"
#include "thbfit/domain.hpp"

namespace thbfit::detail {
namespace {

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;
using Structure =
    CGAL::Triangulation_data_structure_2<CGAL::Triangulation_vertex_base_with_info_2<int, Kernel>,
                                         CGAL::Triangulation_face_base_with_info_2<int, Kernel>>;

std::vector<Kernel::Point_2> to_cgal(std::span<const Point2> points) {
  std::vector<Kernel::Point_2> result;
  result.reserve(points.size());
  for (const Point2 p : points) result.emplace_back(p.x, p.y);
  return result;
}

}  // namespace

Triangulation delaunay(std::span<const Point2> points) {
  std::vector<std::pair<Kernel::Point_2, int>> numbered;
  numbered.reserve(points.size());
  for (const Point2 p : points) {
    numbered.emplace_back(Kernel::Point_2(p.x, p.y), static_cast<int>(numbered.size()));
  }
  const CGAL::Delaunay_triangulation_2<Kernel, Structure> source(numbered.begin(), numbered.end());
  return {{points.begin(), points.end()}, number_faces(source)};
}

Ring convex_hull(std::span<const Point2> points) {
  const std::vector<Kernel::Point_2> input = to_cgal(points);
  std::vector<Kernel::Point_2> hull;
  CGAL::ch_akl_toussaint(input.begin(), input.end(), std::back_inserter(hull), Kernel());
  Ring ring;
  for (const Kernel::Point_2& p : hull) ring.push_back({p.x(), p.y()});
  return ring;
}

Point2 long_direction(std::span<const Point2> sites) {
  Ring hull = convex_hull(sites);
  if (hull.size() < 2) return {1, 0};
  Point2 side = hull[1] - hull[0];
  if (hull.size() > 2) {
    // The corners are constructed inexactly, so they are best found near zero.
    for (const Point2 origin = hull[0]; Point2 & p : hull) p = p - origin;
    const std::vector<Kernel::Point_2> input = to_cgal(hull);
    std::vector<Kernel::Point_2> corners;
    CGAL::min_rectangle_2(input.begin(), input.end(), std::back_inserter(corners));
    const auto longer = std::max(
        corners[1] - corners[0], corners[2] - corners[1],
        [](const auto& a, const auto& b) { return a.squared_length() < b.squared_length(); });
    side = {longer.x(), longer.y()};
  }
  return ((lexicographic_less(side, {}) ? -1 : 1) / norm(side)) * side;
}

bool is_simple(const Ring& ring) {
  const std::vector<Kernel::Point_2> input = to_cgal(ring);
  return CGAL::is_simple_2(input.begin(), input.end(), Kernel());
}

}  // namespace thbfit::detail

bool thbfit::ring_contains(const Ring& ring, Point2 site) {
  using detail::Kernel;
  struct Convert {
    Kernel::Point_2 operator()(Point2 p) const { return {p.x, p.y}; }
  };
  return CGAL::bounded_side_2(boost::make_transform_iterator(ring.begin(), Convert()),
                              boost::make_transform_iterator(ring.end(), Convert()),
                              Convert()(site), Kernel()) != CGAL::ON_UNBOUNDED_SIDE;
}
