#include "mesh/cgal_tools.hpp"

// This must come before the front itself.
#include "mesh/cgal_front_order.hpp"

#define CGAL_HOLE_FILLING_DO_NOT_USE_DT3
#define CGAL_HOLE_FILLING_DO_NOT_USE_CDT2
#include <CGAL/Advancing_front_surface_reconstruction.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Polygon_mesh_processing/orient_polygon_soup.h>
#include <CGAL/Polygon_mesh_processing/self_intersections.h>
#include <CGAL/Polygon_mesh_processing/triangulate_hole.h>
#include <CGAL/Simple_cartesian.h>
#include <CGAL/Surface_mesh.h>
#include <CGAL/Surface_mesh_simplification/Policies/Edge_collapse/Bounded_normal_change_filter.h>
#include <CGAL/Surface_mesh_simplification/edge_collapse.h>

#include <algorithm>
#include <iterator>

namespace thbfit::detail {
namespace {

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;
namespace pmp = CGAL::Polygon_mesh_processing;

/// With a time stamp, CGAL orders vertices and cells by their age, and not by their addresses.
// NOLINTBEGIN(readability-identifier-naming): CGAL's names.
template <class Base>
class Stamped : public Base {
 public:
  using Base::Base;
  using Has_timestamp = CGAL::Tag_true;
  template <class Structure>
  struct Rebind_TDS {
    using Other = Stamped<typename Base::template Rebind_TDS<Structure>::Other>;
  };

  [[nodiscard]] std::size_t time_stamp() const { return stamp_; }
  void set_time_stamp(std::size_t stamp) { stamp_ = stamp; }

 private:
  std::size_t stamp_ = SIZE_MAX;
};
// NOLINTEND(readability-identifier-naming)

using FrontTriangulation = CGAL::Delaunay_triangulation_3<
    Kernel, CGAL::Triangulation_data_structure_3<
                CGAL::Advancing_front_surface_reconstruction_vertex_base_3<
                    Kernel, Stamped<CGAL::Triangulation_vertex_base_3<Kernel>>>,
                CGAL::Advancing_front_surface_reconstruction_cell_base_3<
                    Kernel, Stamped<CGAL::Delaunay_triangulation_cell_base_3<Kernel>>>>>;

/// Points whose normals have a smaller cosine are on the two sides of a wall.
constexpr double opposed_cosine = -0.9;

/// CGAL's own priority, but for triangles that would bridge a gap.
struct Priority {
  std::span<const Point3> points;
  std::span<const Point3> normals;
  std::span<const double> reach;
  bool are_oriented;
  const Workers* workers;

  template <class Front, class Cell>
  double operator()(const Front& front, Cell& cell, const int& facet) const {
    const auto corner = [&](int k) { return cell->vertex((facet + 1 + (k % 3)) % 4)->id(); };
    if (corner(0) % 256 == 0) workers->check();
    if (std::min({corner(0), corner(1), corner(2)}) < 0) return front.infinity();
    const Point3 normal =
        unit(cross(points[corner(1)] - points[corner(0)], points[corner(2)] - points[corner(0)]));
    int across = 0;
    for (int k = 0; k < 3; ++k) {
      const int a = corner(k);
      const int b = corner(k + 1);
      if (distance(points[a], points[b]) > std::max(reach[a], reach[b])) return front.infinity();
      if (are_oriented && dot(normals[a], normals[b]) < opposed_cosine) return front.infinity();
      if (!are_oriented && std::abs(dot(normal, normals[a])) < 0.5 * norm(normals[a])) ++across;
    }
    return across > 1 ? front.infinity() : front.smallest_radius_delaunay_sphere(cell, facet);
  }
};

}  // namespace

void make_manifold(std::vector<std::uint32_t>& labels, std::vector<Corners>& triangles) {
  std::vector<std::array<std::size_t, 3>> polygons(triangles.size());
  for (std::size_t k = 0; k < triangles.size(); ++k) {
    std::ranges::copy(triangles[k], polygons[k].begin());
  }
  CGAL::Polygon_mesh_processing::orient_polygon_soup(labels, polygons);
  for (std::size_t k = 0; k < triangles.size(); ++k) {
    std::ranges::copy(polygons[k], triangles[k].begin());
  }
}

std::vector<Corners> span_loop(std::span<const Point3> loop) {
  std::vector<Kernel::Point_3> line;
  for (const Point3& p : loop) line.emplace_back(p.x, p.y, p.z);
  std::vector<CGAL::Triple<int, int, int>> found;
  pmp::triangulate_hole_polyline(line, std::back_inserter(found));
  std::vector<Corners> triangles;
  for (const auto& t : found) {
    Corners& corners = triangles.emplace_back();
    std::ranges::copy(std::array{t.first, t.second, t.third}, corners.begin());
    std::ranges::sort(corners, std::greater{});
  }
  return triangles;
}

std::vector<std::pair<std::size_t, std::size_t>> crossing_pairs(
    std::span<const Point3> points, std::span<const Corners> triangles) {
  using Mesh = CGAL::Surface_mesh<Kernel::Point_3>;
  Mesh mesh;
  std::vector<Mesh::Vertex_index> vertices(points.size());
  const auto vertex = [&](std::uint32_t v) {
    if (!vertices[v].is_valid()) {
      vertices[v] = mesh.add_vertex({points[v].x, points[v].y, points[v].z});
    }
    return vertices[v];
  };
  std::vector<std::size_t> numbers;
  for (std::size_t t = 0; t < triangles.size(); ++t) {
    const auto [a, b, c] = triangles[t];
    if (mesh.add_face(std::array{vertex(a), vertex(b), vertex(c)}).is_valid()) numbers.push_back(t);
  }
  std::vector<std::pair<Mesh::Face_index, Mesh::Face_index>> faces;
  pmp::self_intersections(mesh, std::back_inserter(faces));
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (const auto& [a, b] : faces) {
    if (a != b) pairs.emplace_back(std::minmax(numbers[a], numbers[b]));
  }
  std::ranges::sort(pairs);
  return pairs;
}

std::vector<Corners> reconstruct_triangles(std::span<const Point3> points,
                                           std::span<const Point3> normals,
                                           std::span<const double> reach, bool are_oriented,
                                           const Workers& workers) {
  std::vector<std::pair<Kernel::Point_3, std::size_t>> input;
  input.reserve(points.size());
  for (const Point3& p : points) input.emplace_back(Kernel::Point_3(p.x, p.y, p.z), input.size());
  FrontTriangulation cells(input.begin(), input.end());
  tied_edges() = {};
  CGAL::Advancing_front_surface_reconstruction<FrontTriangulation, Priority> front(
      cells, Priority{points, normals, reach, are_oriented, &workers});
  front.run();
  std::vector<std::array<std::size_t, 3>> facets;
  CGAL::write_triple_indices(std::back_inserter(facets), front);
  std::vector<Corners> triangles(facets.size());
  for (std::size_t k = 0; k < facets.size(); ++k) {
    std::ranges::copy(facets[k], triangles[k].begin());
    std::ranges::sort(triangles[k]);
  }
  return triangles;
}

HalfedgeMesh decimated(HalfedgeMesh sheet, std::size_t triangles, const Workers& workers) {
  using Mesh = CGAL::Surface_mesh<CGAL::Simple_cartesian<double>::Point_3>;
  using Vertex = Mesh::Vertex_index;
  namespace sms = CGAL::Surface_mesh_simplification;
  const Extent extent(sheet.points());
  Mesh mesh;
  for (const Point3& vertex : sheet.points()) {
    const Point3 p = (1 / extent.diagonal()) * (vertex - extent.centre());
    mesh.add_vertex({p.x, p.y, p.z});
  }
  for (const auto& [a, b, c] : sheet.triangles()) mesh.add_face(Vertex(a), Vertex(b), Vertex(c));
  sheet = {};  // The collapse takes the most memory of a whole fit.
  const auto is_done = [&](auto /*cost*/, const auto& /*edge*/, auto /*first*/, std::size_t edges) {
    if (edges % 1024 < 3) workers.check();
    return 2 * edges < 3 * triangles;
  };
  const sms::Bounded_normal_change_filter<> filter;
  sms::edge_collapse(mesh, is_done, CGAL::parameters::filter(filter));
  mesh.collect_garbage();
  std::vector<Point3> points;
  for (const auto& p : mesh.points()) {
    points.push_back(extent.centre() + (extent.diagonal() * Point3{p.x(), p.y(), p.z()}));
  }
  std::vector<Corners> kept;
  for (const Mesh::Face_index face : mesh.faces()) {
    const Mesh::Halfedge_index half = mesh.halfedge(face);
    kept.push_back({mesh.source(half), mesh.target(half), mesh.target(mesh.next(half))});
  }
  return {std::move(points), kept};
}

}  // namespace thbfit::detail
