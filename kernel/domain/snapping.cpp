// Iterated snap rounding (Halperin and Packer 2002), to the vertices that are there in place of a
// grid. Each round changes only the constraints and triangulates them again, so the result is
// always a valid triangulation, and chains with a weight stay closed.

#include "domain/snapping.hpp"

#include <map>
#include <set>

#include "support/disjoint_sets.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Each round halves the vertices that lie beside one constraint.
constexpr int most_rounds = 24;

using Sites = std::set<Point2, decltype(&lexicographic_less)>;
/// The vertex through which a side bends, by the ends of the side in ascending order.
using Bends = std::map<std::pair<int, int>, int>;

/// Calls `visit(from, to, weight)` once for each constrained side.
template <class Visit>
void for_each_constraint(const Triangulation& mesh, const Visit& visit) {
  for (int t = 0; t < mesh.size(); ++t) {
    const Triangle& triangle = mesh.triangles[t];
    for (int k = 0; k < 3; ++k) {
      const int other = triangle.neighbours[k];
      if (!triangle.constrained[k] || other > t) continue;
      visit(triangle.from(k), triangle.to(k),
            triangle.winding - (other < 0 ? 0 : mesh.triangles[other].winding));
    }
  }
}

std::vector<std::pair<int, int>> short_sides(const Triangulation& mesh, double resolution) {
  std::vector<std::pair<int, int>> sides;
  for (int t = 0; t < mesh.size(); ++t) {
    for (int k = 0; k < 3; ++k) {
      if (mesh.length(t, k) < resolution) {
        sides.emplace_back(mesh.triangles[t].from(k), mesh.triangles[t].to(k));
      }
    }
  }
  return sides;
}

Bends find_bends(const Triangulation& mesh, double resolution) {
  Bends bends;
  for (int t = 0; t < mesh.size(); ++t) {
    const Triangle& triangle = mesh.triangles[t];
    const double longest = mesh.longest_side(t);
    if (2 * mesh.area(t) >= resolution * longest) continue;
    for (int k = 0; k < 3; ++k) {
      if (triangle.constrained[k] && mesh.length(t, k) == longest) {
        bends.emplace(std::minmax(triangle.from(k), triangle.to(k)), triangle.apex(k));
      }
    }
  }
  return bends;
}

/// Of vertices that become one, a given one stays rather than a crossing, and else the least.
void weld(Triangulation& mesh, std::span<const std::pair<int, int>> sides, const Sites& given) {
  const auto rank = [&](int v) {
    return std::tuple(!given.contains(mesh.vertices[v]), mesh.vertices[v].x, mesh.vertices[v].y);
  };
  DisjointSets groups(mesh.vertices.size());
  for (const auto& [a, b] : sides) {
    const auto [kept, other] = std::ranges::minmax({groups.find(a), groups.find(b)}, {}, rank);
    groups.join(kept, other);
  }
  for (int v = 0; v < std::ssize(mesh.vertices); ++v) {
    mesh.vertices[v] = mesh.vertices[groups.find(v)];
  }
}

std::vector<ConstrainedEdge> bent_constraints(const Triangulation& mesh, const Bends& bends) {
  std::vector<ConstrainedEdge> constraints;
  constraints.reserve(mesh.vertices.size());
  for (const Point2 site : mesh.vertices) constraints.push_back({site, site});
  for_each_constraint(mesh, [&](int from, int to, int weight) {
    if (const auto bend = bends.find(std::minmax(from, to)); bend != bends.end()) {
      constraints.push_back({mesh.vertices[from], mesh.vertices[bend->second], weight});
      from = bend->second;
    }
    constraints.push_back({mesh.vertices[from], mesh.vertices[to], weight});
  });
  return constraints;
}

}  // namespace

Triangulation snapped_overlay(std::span<const ConstrainedEdge> constraints, double resolution) {
  Triangulation mesh = overlay(constraints);
  Sites given(&lexicographic_less);
  for (int round = 0; round < most_rounds; ++round) {
    Bends bends;
    if (const auto sides = short_sides(mesh, resolution); !sides.empty()) {
      for (const ConstrainedEdge& c : given.empty() ? constraints : decltype(constraints)()) {
        given.insert({c.from, c.to});
      }
      weld(mesh, sides, given);
    } else if (bends = find_bends(mesh, resolution); bends.empty()) {
      break;
    }
    mesh = overlay(bent_constraints(mesh, bends));
  }
  return mesh;
}

}  // namespace thbfit::detail
