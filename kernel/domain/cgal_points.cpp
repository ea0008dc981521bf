// The parts of triangulation.hpp that need exact predicates alone.

#include <CGAL/Delaunay_triangulation_2.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Polygon_2_algorithms.h>
#include <CGAL/Triangulation_face_base_with_info_2.h>
#include <CGAL/Triangulation_vertex_base_with_info_2.h>
#include <CGAL/ch_akl_toussaint.h>

#include <iterator>
#include <utility>

#include "domain/cgal_faces.hpp"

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

bool is_simple(const Ring& ring) {
  const std::vector<Kernel::Point_2> input = to_cgal(ring);
  return CGAL::is_simple_2(input.begin(), input.end(), Kernel());
}

}  // namespace thbfit::detail
