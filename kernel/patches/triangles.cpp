#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "domain/triangulation.hpp"
#include "network/tessellation.hpp"
#include "patches/base.hpp"
#include "patches/piece_triangles.hpp"
#include "patches/thicken.hpp"
#include "patches/walk.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"
#include "support/vectors.hpp"
#include "surface_state.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/patches.hpp"

namespace thbfit {
namespace {

using namespace detail;

constexpr double most_vertices = 2e6;

/// The number of steps across each leaf that keeps flat triangles within the deflection. Leaves
/// outside the domain have none.
std::vector<int> steps_for(const Piecewise& spline, double deflection) {
  const Mesh& mesh = spline.mesh();
  std::vector<double> steps(mesh.size());
  double total = 0;
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (!mesh[leaf].is_leaf() || !mesh[leaf].inside) continue;
    // A bound on the second derivative along the leaf's diagonal, in its frame.
    double bend = 0;
    for (int c = 0; c < spline.components(); ++c) {
      for (int term = 0; term < (spline.p() + 1) * (spline.q() + 1); ++term) {
        const int degree = (term % (spline.p() + 1)) + (term / (spline.p() + 1));
        bend += degree * (degree - 1) * std::abs(spline.polynomial(leaf, c)[term]);
      }
    }
    steps[leaf] = std::clamp(std::sqrt(bend / (2 * deflection)), 1e-3, 1e4);
    total += steps[leaf] * steps[leaf];
  }
  const double share = std::min(std::sqrt(most_vertices / total), 1.0);
  std::vector<int> result(mesh.size());
  std::ranges::transform(steps, result.begin(),
                         [&](double count) { return static_cast<int>(std::ceil(share * count)); });
  return result;
}

void add_boundary(const SurfaceState& state, const std::vector<int>& steps,
                  std::vector<ConstrainedEdge>& constraints) {
  const Mesh& mesh = state.spline.mesh();
  for (const auto& [a, b] : state.region.edges()) {
    const double length = distance(a, b);
    Point2 previous = a;
    double reached = 0;
    double start = 0;
    for (const auto& [leaf, end] :
         walk(mesh, a - mesh.origin(), b - mesh.origin(), 1e-9 * length)) {
      const Box box = mesh.box(leaf);
      const double step = std::min(box.width(), box.height()) / std::max(steps[leaf], 1) / length;
      const int count = static_cast<int>(
          std::min(std::ceil((end - start) / step), 4.0 * std::max(steps[leaf], 1)));
      for (int k = 1; k <= count; ++k) {
        const double share = std::lerp(start, end, static_cast<double>(k) / count);
        if (std::min(share - reached, 1 - share) < step / 4) continue;
        const Point2 next = a + share * (b - a);
        constraints.push_back({std::exchange(previous, next), next, 1});
        reached = share;
      }
      start = end;
    }
    constraints.push_back({previous, b, 1});
  }
}

/// Vertices at the centres of each leaf's steps, so that no two leaves put theirs close together.
void add_inner_vertices(const SurfaceState& state, const std::vector<int>& steps,
                        std::vector<ConstrainedEdge>& constraints) {
  const Mesh& mesh = state.spline.mesh();
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    const Box box = mesh.box(leaf);
    for (int k = 0; k < steps[leaf] * steps[leaf]; ++k) {
      const int row = k / steps[leaf];
      const Point2 step = (1.0 / steps[leaf]) * (box.max - box.min);
      // Odd rows lean a little, which spares the triangulation a tie in every square.
      const Point2 site =
          mesh.origin() + box.min +
          Point2{((k % steps[leaf]) + 0.45 + (0.1 * (row % 2))) * step.x, (row + 0.5) * step.y};
      if (state.region.contains(site) &&
          state.region.edges_through({site - 0.2 * step, site + 0.2 * step}).empty()) {
        constraints.push_back({site, site});
      }
    }
  }
}

/// Adds walls and a base to a mesh, facing away from its underside.
void close_below(double base, TriangleMesh& mesh) {
  std::map<std::pair<double, double>, std::size_t> feet;
  const auto foot = [&](Point2 site) {
    const auto [entry, is_new] = feet.emplace(std::pair(site.x, site.y), mesh.vertices.size());
    if (is_new) mesh.vertices.push_back({site.x, site.y, base});
    return entry->second;
  };
  const auto site = [&](std::size_t vertex) { return site_of(mesh.vertices[vertex]); };
  const auto depth = [&](std::size_t vertex) { return std::abs(mesh.vertices[vertex].z - base); };
  // Where a vertical wall meets the boundary, its edge belongs to the taller side.
  std::map<std::size_t, std::size_t> before;
  std::map<std::size_t, std::size_t> after;
  const std::vector<Link> links = border_of(mesh);
  for (const auto& [a, b] : links) {
    if (site(a) != site(b)) continue;
    if (depth(a) < depth(b)) before[b] = a;
    if (depth(a) > depth(b)) after[a] = b;
  }
  std::vector<ConstrainedEdge> border;
  for (auto [a, b] : links) {
    if (site(a) == site(b)) continue;
    border.push_back({site(a), site(b), 1});
    for (; before.contains(a); a = before[a]) mesh.triangles.push_back({before[a], b, a});
    mesh.triangles.push_back({foot(site(a)), b, a});
    for (; after.contains(b); b = after[b]) mesh.triangles.push_back({foot(site(a)), after[b], b});
    mesh.triangles.push_back({foot(site(a)), foot(site(b)), b});
  }
  const Triangulation floor = overlay(border);
  for (int t = 0; t < floor.size(); ++t) {
    if (floor.triangles[t].winding <= 0) continue;
    mesh.triangles.push_back(
        {foot(floor.corner(t, 2)), foot(floor.corner(t, 1)), foot(floor.corner(t, 0))});
  }
}

/// With (u, v) for x and y.
TriangleMesh flat_triangles(const Surface& surface, double deflection) {
  const SurfaceState& state = SurfaceState::of(surface);
  const std::vector<int> steps = steps_for(state.spline, deflection);
  std::vector<ConstrainedEdge> constraints;
  add_boundary(state, steps, constraints);
  add_inner_vertices(state, steps, constraints);
  const Triangulation plane = overlay(constraints);
  TriangleMesh mesh;
  for (const Point2 site : plane.vertices) mesh.vertices.push_back({site.x, site.y, 0});
  for (const Triangle& triangle : plane.triangles) {
    if (triangle.winding > 0) {
      std::ranges::copy(triangle.corners, mesh.triangles.emplace_back().begin());
    }
  }
  return mesh;
}

TriangleMesh triangles_of_spline(const Surface& surface, double deflection) {
  TriangleMesh mesh = flat_triangles(surface, deflection);
  for (Point3& p : mesh.vertices) p = surface.point(p.x, p.y);
  return mesh;
}

void check_deflection(double deflection) {
  if (deflection > 0) return;
  throw OptionError("deflection", "must be above 0, but is " + to_text(deflection));
}

}  // namespace

TriangleMesh triangulate_thickened(const Surface& surface, double deflection, double thickness) {
  check_deflection(deflection);
  ShapeOptions{.thicken = thickness}.validate();
  check_thickness(surface, thickness, {});
  TriangleMesh mesh = flat_triangles(surface, deflection / 2);
  const std::size_t count = mesh.vertices.size();
  for (std::size_t v = 0; v < count; ++v) {
    const Point3 site = mesh.vertices[v];
    mesh.vertices[v] = surface.point(site.x, site.y);
    mesh.vertices.push_back(mesh.vertices[v] + (thickness * surface.normal(site.x, site.y)));
  }
  const std::vector<Link> border = border_of(mesh);
  for (const auto& [a, b, c] : std::exchange(mesh.triangles, {})) {
    mesh.triangles.insert(mesh.triangles.end(), {{a, c, b}, {a + count, b + count, c + count}});
  }
  for (const auto& [a, b] : border) {
    mesh.triangles.insert(mesh.triangles.end(), {{a, b, b + count}, {a, b + count, a + count}});
  }
  for (auto& corners : mesh.triangles) {
    if (thickness < 0) std::swap(corners[1], corners[2]);
  }
  return mesh;
}

TriangleMesh triangulate(const Surface& surface, double deflection, std::optional<double> solid) {
  check_deflection(deflection);
  const bool is_above = solid && is_base_above(surface, *solid);
  const SurfaceState& state = SurfaceState::of(surface);
  if (state.atlas) return tessellate(*state.atlas, deflection).mesh;
  TriangleMesh mesh = state.patchwork ? triangles_of_pieces(*state.patchwork, deflection)
                                      : triangles_of_spline(surface, deflection);
  if (solid) close_below(*solid, mesh);
  for (auto& corners : mesh.triangles) {
    if (is_above) std::swap(corners[1], corners[2]);
  }
  return mesh;
}

}  // namespace thbfit
