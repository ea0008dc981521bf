#include "domain/alpha_shape.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <numbers>
#include <queue>
#include <tuple>
#include <utility>

#include "domain/areas.hpp"
#include "support/disjoint_sets.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Carving leaves no corner sharper than this.
constexpr double least_angle = std::numbers::pi / 6;
/// An opening is also this many times the spacing at its ends, which spares sparse districts.
constexpr double opening_by_local_spacing = 4;

/// Twice a long side of the typical triangle. On contours and tracks, that side spans the gap
/// between two lines.
double typical_opening(const Triangulation& mesh) {
  std::vector<double> sides(mesh.size());
  for (int t = 0; t < mesh.size(); ++t) sides[t] = mesh.longest_side(t);
  const auto decile = sides.begin() + static_cast<std::ptrdiff_t>(sides.size() * 9 / 10);
  std::ranges::nth_element(sides, decile);
  return 2 * *decile;
}

/// Calls `visit(length, a, b)` once for each edge.
template <class Visit>
void for_each_side(const Triangulation& mesh, Visit visit) {
  for (int t = 0; t < mesh.size(); ++t) {
    const Triangle& triangle = mesh.triangles[t];
    for (int k = 0; k < 3; ++k) {
      if (triangle.neighbours[k] < t) visit(mesh.length(t, k), triangle.from(k), triangle.to(k));
    }
  }
}

/// Groups of sites that lie two openings apart. One that covers too little to be a part of its
/// own goes with its nearest neighbour.
std::map<int, std::vector<Point2>> find_groups(const Triangulation& mesh, double opening) {
  DisjointSets groups(mesh.vertices.size());
  std::vector<std::tuple<double, int, int>> bridges;
  for_each_side(mesh, [&](double length, int a, int b) {
    if (length > 2 * opening) {
      bridges.emplace_back(length, a, b);
    } else {
      groups.join(a, b);
    }
  });
  std::vector<double> area(mesh.vertices.size());
  for (int t = 0; t < mesh.size(); ++t) {
    if (mesh.longest_side(t) <= opening) {
      area[groups.find(mesh.triangles[t].from(0))] += mesh.area(t);
    }
  }
  std::ranges::sort(bridges);
  for (const auto& [length, from, to] : bridges) {
    const int a = groups.find(from);
    const int b = groups.find(to);
    if (a == b || std::min(area[a], area[b]) >= opening * opening) continue;
    groups.join(a, b);
    area[a] += area[b];
  }
  std::map<int, std::vector<Point2>> sites;
  for (int v = 0; v < std::ssize(mesh.vertices); ++v) {
    sites[groups.find(v)].push_back(mesh.vertices[v]);
  }
  return sites;
}

/// Removes triangles by setting their winding to 0, through the longest boundary edge first.
class Carver {
 public:
  Carver(Triangulation mesh, double opening)
      : mesh_(std::move(mesh)), opening_(opening), vertices_(mesh_.vertices.size()) {
    for_each_side(mesh_, [&](double length, int a, int b) {
      for (const int v : {a, b}) {
        vertices_[v].spacing =
            std::min(vertices_[v].spacing, std::max(vertices_[v].nearest, length));
        vertices_[v].nearest = std::min(vertices_[v].nearest, length);
      }
    });
    for (int t = 0; t < mesh_.size(); ++t) {
      mesh_.triangles[t].winding = 1;
      for (int k = 0; k < 3; ++k) {
        if (mesh_.triangles[t].neighbours[k] < 0) expose(t, k);
      }
    }
  }

  void carve() {
    while (!open_.empty()) {
      const auto [length, t, side] = open_.top();
      open_.pop();
      const Triangle& triangle = mesh_.triangles[t];
      if (triangle.winding == 0 || vertices_[triangle.apex(side)].on_boundary) continue;
      if (angle_left(t, side) >= least_angle && angle_left(t, (side + 1) % 3) >= least_angle) {
        remove(t);
      }
    }
  }

  void carve_holes(double least_width) {
    std::vector<std::pair<double, int>> seeds;
    for (int t = 0; t < mesh_.size(); ++t) {
      const double longest = mesh_.longest_side(t);
      if (longest > least_width * opening_) seeds.emplace_back(-longest, t);
    }
    std::ranges::sort(seeds);
    for (const auto& [length, t] : seeds) {
      if (std::ranges::any_of(mesh_.triangles[t].corners, [&](int v) {
            return vertices_[v].on_boundary ||
                   -length <= opening_by_local_spacing * vertices_[v].spacing;
          })) {
        continue;
      }
      remove(t);
      carve();
    }
  }

  [[nodiscard]] const Triangulation& mesh() const { return mesh_; }

 private:
  struct Vertex {
    double nearest = std::numeric_limits<double>::infinity();
    /// The distance to the second nearest neighbour.
    double spacing = std::numeric_limits<double>::infinity();
    bool on_boundary = false;
  };

  [[nodiscard]] bool is_kept(int t) const { return t >= 0 && mesh_.triangles[t].winding > 0; }

  [[nodiscard]] double angle(int t, int corner) const {
    const Point2 a = mesh_.corner(t, corner + 1) - mesh_.corner(t, corner);
    const Point2 b = mesh_.corner(t, corner + 2) - mesh_.corner(t, corner);
    return std::atan2(cross(a, b), dot(a, b));
  }

  /// The angle that would remain at a corner on the boundary without triangle `gone`.
  [[nodiscard]] double angle_left(int gone, int corner) const {
    const int vertex = mesh_.triangles[gone].corners[corner];
    double sum = 0;
    for (const int way : {0, 2}) {
      int t = mesh_.triangles[gone].neighbours[(corner + way) % 3];
      while (is_kept(t) && sum < least_angle) {
        const int k = mesh_.triangles[t].side_from(vertex);
        sum += angle(t, k);
        t = mesh_.triangles[t].neighbours[(k + way) % 3];
      }
    }
    return sum;
  }

  void expose(int t, int side) {
    Vertex& a = vertices_[mesh_.triangles[t].from(side)];
    Vertex& b = vertices_[mesh_.triangles[t].to(side)];
    a.on_boundary = b.on_boundary = true;
    const double length = mesh_.length(t, side);
    if (length > std::max(opening_, opening_by_local_spacing * std::max(a.spacing, b.spacing))) {
      open_.emplace(length, t, side);
    }
  }

  void remove(int t) {
    Triangle& triangle = mesh_.triangles[t];
    triangle.winding = 0;
    for (int k = 0; k < 3; ++k) {
      const int other = triangle.neighbours[k];
      if (is_kept(other)) expose(other, mesh_.triangles[other].side_from(triangle.to(k)));
    }
  }

  Triangulation mesh_;
  double opening_;
  std::vector<Vertex> vertices_;
  std::priority_queue<std::tuple<double, int, int>> open_;
};

}  // namespace

AlphaShape alpha_shape(std::span<const Point2> sites, double least_opening, double least_hole) {
  Triangulation whole = delaunay(sites);
  AlphaShape shape{{}, std::max(typical_opening(whole), least_opening)};
  const auto add_part = [&](Triangulation mesh) {
    Carver carver(std::move(mesh), shape.opening);
    carver.carve();
    carver.carve_holes(least_hole);
    shape.parts.push_back(to_polygons(carver.mesh()).at(0));
  };
  const auto groups = find_groups(whole, shape.opening);
  if (groups.size() == 1) {
    add_part(std::move(whole));
  } else {
    for (const auto& [name, group] : groups) add_part(delaunay(group));
  }
  return shape;
}

}  // namespace thbfit::detail
