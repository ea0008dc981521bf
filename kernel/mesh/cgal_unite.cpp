// The union of solids, by CGAL's corefinement. Every new vertex stays exact until the end, so faces
// that lie in one plane still do so after any number of unions.

#include "mesh/cgal_tools.hpp"

#include <CGAL/Exact_predicates_exact_constructions_kernel.h>
#include <CGAL/Polygon_mesh_processing/corefinement.h>
#include <CGAL/Side_of_triangle_mesh.h>
#include <CGAL/Surface_mesh.h>

#include <list>
#include <map>
#include <set>

namespace thbfit::detail {
namespace {

/// Each step is at right angles to the earlier normals, and so stays on the earlier planes.
CGAL::Epeck::Point_3 snapped(const Point3& p, std::span<const std::array<Point3, 3>> planes,
                             double slack) {
  // The square of the sine of the least angle between a plane and the earlier ones.
  constexpr double least_share = 1e-2;
  const auto exact = [](const Point3& q) { return CGAL::Epeck::Point_3(q.x, q.y, q.z); };
  CGAL::Epeck::Point_3 result = exact(p);
  std::vector<CGAL::Epeck::Vector_3> steps;
  for (const auto& [a, b, c] : planes) {
    if (std::abs(dot(p - a, unit(cross(b - a, c - a)))) > slack) continue;
    const CGAL::Epeck::Vector_3 normal = cross_product(exact(b) - exact(a), exact(c) - exact(a));
    CGAL::Epeck::Vector_3 step = normal;
    for (const auto& other : steps) step -= other * (normal * other / (other * other));
    if (step * step < least_share * (normal * normal)) continue;
    result += step * (normal * (exact(a) - result) / (normal * step));
    steps.push_back(step);
  }
  return result;
}

struct ExactSolid {
  using Mesh = CGAL::Surface_mesh<CGAL::Epeck::Point_3>;

  ExactSolid(const HalfedgeMesh& solid, std::span<const std::array<Point3, 3>> planes,
             double slack) {
    using Vertex = Mesh::Vertex_index;
    for (const Point3& p : solid.points()) {
      box += mesh.point(mesh.add_vertex(snapped(p, planes, slack))).bbox();
    }
    for (const auto& [a, b, c] : solid.triangles()) mesh.add_face(Vertex(a), Vertex(b), Vertex(c));
  }

  /// Whether it touches itself: it has two edges between the same vertices, or two fans of faces
  /// at one vertex. Either hides some neighbours of a vertex.
  static bool is_pinched(const Mesh& solid) {
    std::size_t neighbours = 0;
    for (const Mesh::Vertex_index vertex : solid.vertices()) {
      const auto fan = vertices_around_target(solid.halfedge(vertex), solid);
      neighbours += std::set<Mesh::Vertex_index>(fan.begin(), fan.end()).size();
    }
    return neighbours < solid.number_of_halfedges();
  }

  using Places = std::map<CGAL::Epeck::Point_3, Mesh::Vertex_index>;

  /// Of two corefined solids, adds the faces of one that lie outside the other, and if asked those
  /// that the two share with like normals. Returns whether they stay a manifold. CGAL's own union
  /// can loop for ever where they do not.
  static bool add_outer_faces(const Mesh& own, const Mesh& other, bool takes_shared, Places& places,
                              Mesh& both) {
    constexpr double nudge = 1e-30;
    const CGAL::Side_of_triangle_mesh<Mesh, CGAL::Epeck> side_of(other);
    for (const Mesh::Face_index face : own.faces()) {
      std::vector<CGAL::Epeck::Point_3> points;
      points.reserve(3);
      for (const auto vertex : vertices_around_face(own.halfedge(face), own)) {
        points.push_back(own.point(vertex));
      }
      const CGAL::Epeck::Point_3 centre = CGAL::centroid(points[0], points[1], points[2]);
      CGAL::Bounded_side side = side_of(centre);
      if (side == CGAL::ON_BOUNDARY && takes_shared) {
        side = side_of(centre + (CGAL::normal(points[0], points[1], points[2]) * nudge));
      }
      if (side != CGAL::ON_UNBOUNDED_SIDE) continue;
      const auto corner = [&](std::size_t k) {
        const auto [place, is_new] = places.try_emplace(points[k]);
        if (is_new) place->second = both.add_vertex(points[k]);
        return place->second;
      };
      const std::array corners{corner(0), corner(1), corner(2)};
      if (both.add_face(corners[0], corners[1], corners[2]) == Mesh::null_face()) return false;
    }
    return true;
  }

  /// If that fails, both keep their shapes.
  bool absorb(ExactSolid& other) {
    namespace processing = CGAL::Polygon_mesh_processing;
    if (!do_overlap(box, other.box) || !is_closed(mesh) || !is_closed(other.mesh)) return false;
    Mesh both;
    try {
      processing::corefine(mesh, other.mesh, CGAL::parameters::throw_on_self_intersection(true));
    } catch (const processing::Corefinement::Self_intersection_exception&) {
      return false;
    }
    Places places;
    if (!add_outer_faces(mesh, other.mesh, true, places, both) ||
        !add_outer_faces(other.mesh, mesh, false, places, both) || !is_closed(both) ||
        is_pinched(both)) {
      return false;
    }
    mesh = std::move(both);
    box += other.box;
    return true;
  }

  HalfedgeMesh rounded() {
    mesh.collect_garbage();
    std::vector<Point3> points;
    for (const CGAL::Epeck::Point_3& lazy : mesh.points()) {
      const auto& p = lazy.exact();
      points.push_back({CGAL::to_double(p.x()), CGAL::to_double(p.y()), CGAL::to_double(p.z())});
    }
    std::vector<Corners> triangles;
    for (const Mesh::Face_index face : mesh.faces()) {
      const Mesh::Halfedge_index half = mesh.halfedge(face);
      triangles.push_back({mesh.source(half), mesh.target(half), mesh.target(mesh.next(half))});
    }
    return {std::move(points), triangles};
  }

  Mesh mesh;
  CGAL::Bbox_3 box;
};

}  // namespace

std::vector<HalfedgeMesh> united(std::span<const HalfedgeMesh> solids,
                                 std::span<const std::array<Point3, 3>> planes, double slack,
                                 const Workers& workers) {
  std::list<ExactSolid> left;
  for (const HalfedgeMesh& solid : solids) left.emplace_back(solid, planes, slack);
  std::vector<HalfedgeMesh> result;
  while (!left.empty()) {
    ExactSolid whole = std::move(left.front());
    left.pop_front();
    // A solid that is out of reach, or meets it only along an edge, may join after the others.
    while (left.remove_if([&](ExactSolid& other) {
      workers.check();
      return whole.absorb(other);
    }) > 0) {
    }
    result.push_back(whole.rounded());
  }
  return result;
}

}  // namespace thbfit::detail
