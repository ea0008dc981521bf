#include "earthworks/tin.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "support/plane.hpp"
#include "support/text.hpp"
#include "thbfit/earthworks.hpp"

namespace thbfit {
namespace detail {
namespace {

constexpr int most_triangles = 20'000'000;

Box plan_of(const std::vector<Point3>& points) {
  Box box;
  for (const Point3& p : points) box.extend(site_of(p));
  return box;
}

}  // namespace

AdaptiveTin::AdaptiveTin(const TriangleMesh& mesh, const HeightField& ground)
    : vertices_(mesh.vertices), gauge_(ground, plan_of(mesh.vertices)) {
  for (const auto& [a, b, c] : mesh.triangles) {
    if (a == b || b == c || c == a) continue;
    triangles_.push_back(
        {{static_cast<int>(a), static_cast<int>(b), static_cast<int>(c)}, {-1, -1, -1}});
  }
  link();
}

void AdaptiveTin::link() {
  // The sides that wait for a twin, as a list for each vertex at which they end.
  std::vector<int> first(vertices_.size(), -1);
  std::vector<int> next(3 * triangles_.size(), -1);
  for (int id = 0; id < 3 * size(); ++id) {
    Triangle& triangle = triangles_[id / 3];
    int* twin = &first[triangle.from(id % 3)];
    while (*twin >= 0 && triangles_[*twin / 3].from(*twin % 3) != triangle.to(id % 3)) {
      twin = &next[*twin];
    }
    if (*twin < 0) {
      next[id] = std::exchange(first[triangle.to(id % 3)], id);
      continue;
    }
    triangle.neighbours[id % 3] = *twin / 3;
    triangles_[*twin / 3].neighbours[*twin % 3] = id / 3;
    *twin = next[*twin];
  }
}

Facet AdaptiveTin::facet(int triangle, int side) const {
  const Triangle& t = triangles_[triangle];
  return {vertices_[t.from(side)], vertices_[t.to(side)], vertices_[t.apex(side)]};
}

int AdaptiveTin::longest_side(int triangle) const {
  const Triangle& t = triangles_[triangle];
  // The numbers of the vertices break a tie, in the same way from both sides.
  return std::ranges::max({0, 1, 2}, {}, [&](int side) {
    const int a = std::min(t.from(side), t.to(side));
    const int b = std::max(t.from(side), t.to(side));
    const Point2 d = site_of(vertices_[b]) - site_of(vertices_[a]);
    return std::tuple(dot(d, d), a, b);
  });
}

int AdaptiveTin::twin_side(int triangle, int side) const {
  const Triangle& t = triangles_[triangle];
  return triangles_[t.neighbours[side]].side_from(t.to(side));
}

/// Keeps the half at the start of the side, and returns the other. In both it becomes side 0, whose
/// neighbour is left at -1.
int AdaptiveTin::halve(int triangle, int side, int vertex) {
  const Triangle old = triangles_[triangle];
  const int added = size();
  const int after = (side + 1) % 3;
  if (old.neighbours[after] >= 0) {
    triangles_[old.neighbours[after]].neighbours[twin_side(triangle, after)] = added;
  }
  triangles_[triangle] = {{old.from(side), vertex, old.apex(side)},
                          {-1, added, old.neighbours[(side + 2) % 3]}};
  triangles_.push_back(
      {{vertex, old.to(side), old.apex(side)}, {-1, old.neighbours[after], triangle}});
  is_new_[triangle] = true;
  is_new_.push_back(true);
  return added;
}

void AdaptiveTin::split_side(int triangle, int side) {
  const int other = triangles_[triangle].neighbours[side];
  const int twin = other < 0 ? 0 : twin_side(triangle, side);
  // The flatter of the two tells the height better.
  Facet beside = facet(triangle, side);
  if (other >= 0 && !gauge_.is_wall(facet(other)) &&
      norm(gradient_of(facet(other))) < norm(gradient_of(beside))) {
    beside = facet(other, twin);
  }
  const int vertex = static_cast<int>(vertices_.size());
  vertices_.push_back(gauge_.midpoint(beside));
  const int second = halve(triangle, side, vertex);
  if (other < 0) return;
  const int other_second = halve(other, twin, vertex);
  for (const auto& [a, b] : {std::pair(triangle, other_second), std::pair(second, other)}) {
    triangles_[a].neighbours[0] = b;
    triangles_[b].neighbours[0] = a;
  }
}

void AdaptiveTin::bisect(int triangle) {
  for (std::vector path{triangle}; !path.empty();) {
    const int last = path.back();
    const int side = longest_side(last);
    const int other = triangles_[last].neighbours[side];
    if (other >= 0 && longest_side(other) != twin_side(last, side) &&
        !gauge_.is_wall(facet(other))) {
      path.push_back(other);
    } else {
      split_side(last, side);
      path.pop_back();
    }
  }
}

void AdaptiveTin::refine(double deviation, const Matters& matters, const Workers& workers) {
  const auto is_coarse = [&](int triangle) {
    const Facet corners = facet(triangle);
    if (gauge_.is_wall(corners)) return false;
    const double gap = gauge_.deviation(corners);
    const auto [low, high] = std::minmax({corners[0].z, corners[1].z, corners[2].z});
    return gap > deviation && matters(low - gap, high + gap);
  };
  for (is_new_.assign(triangles_.size(), true);;) {
    std::vector<int> changed;
    for (int t = 0; t < size(); ++t) {
      if (is_new_[t]) changed.push_back(t);
    }
    if (changed.empty()) return;
    is_new_.assign(triangles_.size(), false);
    for (const int t : workers.filter(changed, is_coarse, 512)) {
      if (!is_new_[t]) bisect(t);
      if (size() > most_triangles) {
        throw InputError("it would take over 20 million triangles to follow the surface to " +
                         to_text(deviation) + "; fit it with a larger tolerance");
      }
    }
  }
}

TriangleMesh AdaptiveTin::mesh() const {
  TriangleMesh result;
  std::vector<std::size_t> numbers(vertices_.size(), SIZE_MAX);
  for (const Triangle& triangle : triangles_) {
    std::ranges::transform(triangle.corners, result.triangles.emplace_back().begin(), [&](int v) {
      if (numbers[v] == SIZE_MAX) {
        numbers[v] = result.vertices.size();
        result.vertices.push_back(vertices_[v]);
      }
      return numbers[v];
    });
  }
  return result;
}

}  // namespace detail

TriangleMesh make_tin(const Surface& surface, double deviation, const Monitor& monitor) {
  using namespace detail;
  if (!(deviation > 0 && is_usable(deviation))) {
    throw OptionError("deviation", "must be a finite number above 0, but is " + to_text(deviation));
  }
  const HeightField ground = height_field_of(surface, "TIN");
  // `triangulate` errs on the fine side, so a coarser start ends with fewer triangles.
  AdaptiveTin tin(triangulate(surface, 4 * deviation), ground);
  tin.refine(deviation, [](double /*low*/, double /*high*/) { return true; }, Workers(monitor));
  return tin.mesh();
}

}  // namespace thbfit
