// The tessellation of a surface, and of the solids that can be made from it.

#include <map>

#include "brep/surface_state.hpp"
#include "brep/tessellation.hpp"
#include "domain/triangulation.hpp"
#include "mesh/halfedge_mesh.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"
#include "thbfit/errors.hpp"
#include "topology/solids.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// The sides that have a triangle on their left alone.
std::vector<std::pair<std::size_t, std::size_t>> border_of(const TriangleMesh& mesh) {
  std::vector<std::pair<std::size_t, std::size_t>> border;
  const std::vector<int> twins = twins_of(corners_of(mesh));
  for (std::size_t half = 0; half < twins.size(); ++half) {
    const auto& corners = mesh.triangles[half / 3];
    if (twins[half] < 0) border.emplace_back(corners.at(half % 3), corners.at((half + 1) % 3));
  }
  return border;
}

/// Adds walls and a base to a mesh, facing away from its underside. A lid needs no walls, since the
/// border moves onto it.
void close_below(double base, bool is_lid, TriangleMesh& mesh) {
  std::map<std::pair<double, double>, std::size_t> shadows;
  const auto shadow = [&](Point2 site) {
    const auto [entry, is_new] = shadows.emplace(std::pair(site.x, site.y), mesh.vertices.size());
    if (is_new) mesh.vertices.push_back({site.x, site.y, base});
    return entry->second;
  };
  const auto site = [&](std::size_t vertex) { return site_of(mesh.vertices[vertex]); };
  const auto depth = [&](std::size_t vertex) { return std::abs(mesh.vertices[vertex].z - base); };
  // Where a vertical wall meets the boundary, its edge belongs to the taller side.
  std::map<std::size_t, std::size_t> before;
  std::map<std::size_t, std::size_t> after;
  const auto links = border_of(mesh);
  for (const auto& [a, b] : links) {
    if (site(a) != site(b)) continue;
    if (depth(a) < depth(b)) before[b] = a;
    if (depth(a) > depth(b)) after[a] = b;
  }
  std::vector<ConstrainedEdge> border;
  for (auto [a, b] : links) {
    if (site(a) == site(b)) continue;
    border.push_back({site(a), site(b), 1});
    if (is_lid) {
      mesh.vertices[a].z = base;
      shadows.emplace(std::pair(site(a).x, site(a).y), a);
      continue;
    }
    for (; before.contains(a); a = before[a]) mesh.triangles.push_back({before[a], b, a});
    mesh.triangles.push_back({shadow(site(a)), b, a});
    for (; after.contains(b); b = after[b]) {
      mesh.triangles.push_back({shadow(site(a)), after[b], b});
    }
    mesh.triangles.push_back({shadow(site(a)), shadow(site(b)), b});
  }
  const Triangulation floor = overlay(border);
  for (int t = 0; t < floor.size(); ++t) {
    if (floor.triangles[t].winding <= 0) continue;
    mesh.triangles.push_back(
        {shadow(floor.corner(t, 2)), shadow(floor.corner(t, 1)), shadow(floor.corner(t, 0))});
  }
}

}  // namespace

Tessellation tessellate(const Surface& surface, double deflection) {
  if (!(deflection > 0)) {
    throw OptionError("deflection", "must be above 0, but is " + to_text(deflection));
  }
  const SurfaceState& state = SurfaceState::of(surface);
  constexpr double most_vertices = 2e6;
  Tessellation flat = tessellate(state.shape(), deflection, {}, most_vertices);
  for (std::size_t t = 0; t < flat.sites.size(); ++t) {
    for (std::size_t k = 0; k < 3; ++k) {
      Point2& site = flat.sites[t].at(k);
      site = surface.is_height_field() ? site_of(flat.mesh.vertices[flat.mesh.triangles[t].at(k)])
                                       : state.site_of({static_cast<int>(flat.faces[t]), site});
    }
  }
  return flat;
}

TriangleMesh triangulate_thickened(const Surface& surface, double deflection, double thickness) {
  ShapeOptions{.thicken = thickness}.validate();
  const OffsetDirection direction = offset_direction(surface, thickness, {});
  auto [mesh, faces, sites] = tessellate(surface, deflection > 0 ? deflection / 2 : deflection);
  const std::size_t count = mesh.vertices.size();
  const auto border = border_of(mesh);
  mesh.vertices.resize(2 * count);
  for (std::size_t k = 0; k < 3 * sites.size(); ++k) {
    const std::size_t v = mesh.triangles[k / 3].at(k % 3);
    const Point2 site = sites[k / 3].at(k % 3);
    mesh.vertices[v + count] =
        mesh.vertices[v] +
        (thickness * direction(mesh.vertices[v], surface.normal(site.x, site.y)));
  }
  for (const auto& [a, b, c] : std::exchange(mesh.triangles, {})) {
    mesh.triangles.insert(mesh.triangles.end(), {{a, c, b}, {a + count, b + count, c + count}});
  }
  for (const auto& [a, b] : border) {
    mesh.triangles.insert(mesh.triangles.end(), {{a, b, b + count}, {a, b + count, a + count}});
  }
  for (auto& corners : mesh.triangles) {
    if (thickness < 0) std::swap(corners[1], corners[2]);
  }
  return std::move(mesh);
}

TriangleMesh triangulate(const Surface& surface, double deflection, std::optional<double> solid,
                         double lid_gap) {
  const std::optional<Lid> lid = solid ? find_lid(surface, *solid, lid_gap) : std::nullopt;
  const bool is_above = lid ? lid->is_above : solid && is_base_above(surface, *solid);
  TriangleMesh mesh = tessellate(surface, deflection).mesh;
  if (solid) close_below(*solid, lid.has_value(), mesh);
  for (auto& corners : mesh.triangles) {
    if (is_above) std::swap(corners[1], corners[2]);
  }
  return mesh;
}

}  // namespace thbfit
