#include <CGAL/AABB_traits.h>
#include <CGAL/AABB_tree.h>
#include <CGAL/Orthogonal_k_neighbor_search.h>
#include <CGAL/Search_traits_3.h>
#include <CGAL/Search_traits_adapter.h>
#include <CGAL/Simple_cartesian.h>
#include <CGAL/property_map.h>

#include <algorithm>
#include <boost/iterator/counting_iterator.hpp>
#include <cassert>

#include "domain/linear.hpp"
#include "mesh/search.hpp"

namespace thbfit::detail {
namespace {

using Cartesian = CGAL::Simple_cartesian<double>;
using Item = std::pair<Cartesian::Point_3, std::uint32_t>;
using Search = CGAL::Orthogonal_k_neighbor_search<CGAL::Search_traits_adapter<
    Item, CGAL::First_of_pair_property_map<Item>, CGAL::Search_traits_3<Cartesian>>>;

struct Soup {
  std::span<const Point3> points;
  std::span<const Corners> triangles;

  [[nodiscard]] Cartesian::Point_3 corner(std::uint32_t triangle, std::size_t k) const {
    const Point3& p = points[triangles[triangle].at(k)];
    return {p.x, p.y, p.z};
  }
};

/// CGAL's concept of a primitive with shared data.
struct SoupTriangle {
  using Id = std::uint32_t;
  using Point = Cartesian::Point_3;
  using Datum = Cartesian::Triangle_3;
  using Shared_data = Soup;  // NOLINT(readability-identifier-naming): CGAL's name.

  SoupTriangle(const boost::counting_iterator<Id>& position, const Soup& /*soup*/)
      : number(*position) {}
  static Soup construct_shared_data(const Soup& soup) { return soup; }
  [[nodiscard]] Id id() const { return number; }
  [[nodiscard]] Point reference_point(const Soup& soup) const { return soup.corner(number, 0); }
  [[nodiscard]] Datum datum(const Soup& soup) const {
    return {soup.corner(number, 0), soup.corner(number, 1), soup.corner(number, 2)};
  }

  Id number;
};

/// CGAL's concept of a search. Its own would project onto triangles in a way that loses the digits
/// of survey coordinates, and gives no weights.
template <class Visit>
struct BallSearch {
  /// It may shrink during the search.
  const double& reach;
  const Visit& visit;

  static bool go_further() { return true; }
  void intersection(const Point3& /*centre*/, const SoupTriangle& triangle) const {
    visit(triangle.number);
  }
  template <class Node>
  [[nodiscard]] bool do_intersect(const Point3& centre, const Node& node) const {
    const CGAL::Bbox_3& box = node.bbox();
    const Point3 gap{std::max({box.xmin() - centre.x, centre.x - box.xmax(), 0.0}),
                     std::max({box.ymin() - centre.y, centre.y - box.ymax(), 0.0}),
                     std::max({box.zmin() - centre.z, centre.z - box.zmax(), 0.0})};
    return dot(gap, gap) <= reach * reach;
  }
};

}  // namespace

struct Neighbours::State {
  Search::Tree tree;
};

Neighbours::Neighbours(std::span<const Point3> points) : state_(std::make_shared<State>()) {
  for (std::uint32_t k = 0; k < points.size(); ++k) {
    state_->tree.insert({{points[k].x, points[k].y, points[k].z}, k});
  }
  state_->tree.build();
}

std::pair<std::uint32_t, double> Neighbours::nearest(const Point3& p, unsigned rank) const {
  const Search search(state_->tree, {p.x, p.y, p.z}, rank + 1);
  const auto& [item, square] =
      *std::next(search.begin(), std::distance(search.begin(), search.end()) - 1);
  return {item.second, std::sqrt(square)};
}

std::vector<std::uint32_t> Neighbours::around(const Point3& p, unsigned count) const {
  std::vector<std::uint32_t> found;
  found.reserve(count);
  for (const auto& entry : Search(state_->tree, {p.x, p.y, p.z}, count)) {
    found.push_back(entry.first.second);
  }
  return found;
}

struct TriangleTree::State {
  CGAL::AABB_tree<CGAL::AABB_traits<Cartesian, SoupTriangle>> tree;
};

TriangleTree::TriangleTree(std::span<const Point3> points, std::span<const Corners> triangles)
    : points_(points), triangles_(triangles) {
  assert(!triangles.empty());
  using Counter = boost::counting_iterator<std::uint32_t>;
  const auto state = std::make_shared<State>();
  state->tree.insert(Counter(0), Counter(triangles.size()), Soup{points, triangles});
  state->tree.build();
  // A search starts from the nearest of these. All would take more memory than the tree.
  constexpr std::size_t most_hints = 100'000;
  std::vector<std::pair<Cartesian::Point_3, std::uint32_t>> hints;
  for (std::uint32_t t = 0; t < triangles.size(); t += 1 + (triangles.size() / most_hints)) {
    hints.emplace_back(Soup{points, triangles}.corner(t, 0), t);
  }
  state->tree.accelerate_distance_queries(hints.begin(), hints.end());
  state_ = state;
}

TriangleTree::Hit TriangleTree::closest_in(std::size_t triangle, const Point3& point) const {
  const auto [a, b, c] = triangles_[triangle];
  return closest_on({points_[a], points_[b], points_[c]}, point, triangle);
}

TriangleTree::Hit TriangleTree::closest_on(const std::array<Point3, 3>& corners,
                                           const Point3& point, std::size_t triangle) {
  const Triangle3 c{corners[0] - point, corners[1] - point, corners[2] - point};
  const Point3 normal = normal_of(c);
  std::array<double, 3> weights{};
  for (std::size_t k = 0; k < 3; ++k) {
    weights.at(k) = dot(cross(c.at((k + 1) % 3), c.at((k + 2) % 3)), normal) / dot(normal, normal);
  }
  Point3 best{HUGE_VAL, 0, 0};
  if (weights[0] > 0 && weights[1] > 0 && weights[2] > 0) {
    best = (dot(c[0], normal) / dot(normal, normal)) * normal;
    return {triangle, weights, point + best, norm(best)};
  }
  for (std::size_t k = 0; k < 3; ++k) {
    const Point3 along = c.at((k + 1) % 3) - c.at(k);
    const double free = -dot(c.at(k), along) / dot(along, along);
    const double share = free > 0 ? std::min(free, 1.0) : 0;
    const Point3 p = c.at(k) + (share * along);
    if (dot(p, p) >= dot(best, best)) continue;
    best = p;
    weights = {};
    weights.at(k) = 1 - share;
    weights.at((k + 1) % 3) = share;
  }
  return {triangle, weights, point + best, norm(best)};
}

TriangleTree::Hit TriangleTree::closest(const Point3& point) const {
  Hit best = closest_in(state_->tree.best_hint({point.x, point.y, point.z}).second, point);
  const auto visit = [&](std::size_t triangle) {
    const Hit hit = closest_in(triangle, point);
    if (hit.distance < best.distance) best = hit;
  };
  BallSearch<decltype(visit)> ball{best.distance, visit};
  state_->tree.traversal(point, ball);
  return best;
}

std::vector<TriangleTree::Hit> TriangleTree::within(const Point3& point, double reach) const {
  std::vector<Hit> hits;
  const auto visit = [&](std::size_t triangle) {
    if (const Hit hit = closest_in(triangle, point); hit.distance <= reach) hits.push_back(hit);
  };
  BallSearch<decltype(visit)> ball{reach, visit};
  state_->tree.traversal(point, ball);
  std::ranges::sort(hits, {}, [](const Hit& hit) { return std::pair(hit.distance, hit.triangle); });
  return hits;
}

}  // namespace thbfit::detail
