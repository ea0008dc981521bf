#include <CGAL/Simple_cartesian.h>
#include <CGAL/Surface_mesh.h>
#include <CGAL/Surface_mesh_simplification/Policies/Edge_collapse/Bounded_normal_change_filter.h>
#include <CGAL/Surface_mesh_simplification/edge_collapse.h>

#include "network/mesh_tools.hpp"

namespace thbfit::detail {

Sheet decimated(const Sheet& sheet, std::size_t triangles, const Workers& workers) {
  using Mesh = CGAL::Surface_mesh<CGAL::Simple_cartesian<double>::Point_3>;
  using Vertex = Mesh::Vertex_index;
  namespace sms = CGAL::Surface_mesh_simplification;
  const Extent extent(sheet.vertices);
  Mesh mesh;
  for (const Point3& vertex : sheet.vertices) {
    const Point3 p = (1 / extent.diagonal()) * (vertex - extent.centre());
    mesh.add_vertex({p.x, p.y, p.z});
  }
  for (const auto& [a, b, c] : sheet.triangles) mesh.add_face(Vertex(a), Vertex(b), Vertex(c));
  const auto is_done = [&](auto /*cost*/, const auto& /*edge*/, auto /*first*/, std::size_t edges) {
    if (edges % 1024 < 3) workers.check();
    return 2 * edges < 3 * triangles;
  };
  const sms::Bounded_normal_change_filter<> filter;
  sms::edge_collapse(mesh, is_done, CGAL::parameters::filter(filter));
  mesh.collect_garbage();
  Sheet result;
  for (const auto& p : mesh.points()) {
    result.vertices.push_back(extent.centre() + (extent.diagonal() * Point3{p.x(), p.y(), p.z()}));
  }
  for (const Mesh::Face_index face : mesh.faces()) {
    const Mesh::Halfedge_index half = mesh.halfedge(face);
    result.triangles.push_back(
        {mesh.source(half), mesh.target(half), mesh.target(mesh.next(half))});
  }
  return result;
}

}  // namespace thbfit::detail
