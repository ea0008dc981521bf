#include "network/tessellation.hpp"

#include <bit>
#include <map>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr double most_rectangles = 1e6;
/// With one, two patches that share two edges could share all vertices of a triangle.
constexpr double least_steps = 2;

struct Rectangle {
  int patch = 0;
  Box box;
};

/// The steps along u and along v that keep flat triangles on a leaf within a deflection of 1.
Point2 steps_on(const Piecewise& spline, int leaf) {
  Point2 bends;
  for (int term = 0; term < (spline.p() + 1) * (spline.q() + 1); ++term) {
    const int i = term % (spline.p() + 1);
    const int j = term / (spline.p() + 1);
    const double size =
        std::hypot(spline.polynomial(leaf, 0)[term], spline.polynomial(leaf, 1)[term],
                   spline.polynomial(leaf, 2)[term]);
    bends = bends + (size * (i + j - 1) * Point2{1.0 * i, 1.0 * j});
  }
  return {std::sqrt(bends.x / 2), std::sqrt(bends.y / 2)};
}

std::vector<Rectangle> rectangles_of(const Atlas& atlas, double deflection) {
  std::vector<std::pair<Rectangle, Point2>> leaves;
  double total = 0;
  for (int patch = 0; patch < atlas.size(); ++patch) {
    const Mesh& mesh = atlas.spline(patch).mesh();
    for (int leaf = 0; leaf < mesh.size(); ++leaf) {
      if (!mesh[leaf].is_leaf()) continue;
      const Point2 steps = (1 / std::sqrt(deflection)) * steps_on(atlas.spline(patch), leaf);
      leaves.push_back({{patch, mesh.box(leaf)}, steps});
      total += 2 * steps.x * steps.y;
    }
  }
  const double share = std::min(std::sqrt(most_rectangles / total), 1.0);
  const auto count = [&](double steps) {
    const double wanted =
        share * steps > least_steps ? std::min(share * steps, 512.0) : least_steps;
    return static_cast<int>(std::bit_ceil(static_cast<unsigned>(std::ceil(wanted))));
  };
  std::vector<Rectangle> rectangles;
  for (const auto& [leaf, steps] : leaves) {
    const Box& box = leaf.box;
    const Point2 counts{1.0 * count(steps.x), 1.0 * count(steps.y)};
    const auto at = [&](int i, int j) {
      return Point2{std::lerp(box.min.x, box.max.x, i / counts.x),
                    std::lerp(box.min.y, box.max.y, j / counts.y)};
    };
    for (int j = 0; j < counts.y; ++j) {
      for (int i = 0; i < counts.x; ++i) {
        rectangles.push_back({leaf.patch, {at(i, j), at(i + 1, j + 1)}});
      }
    }
  }
  return rectangles;
}

/// The vertices on each line along u or v of each patch. An edge is one line for both its patches.
class Lines {
 public:
  Lines(const Atlas& atlas, TriangleMesh& mesh)
      : atlas_(atlas), mesh_(mesh), corners_(atlas.topology().vertices(), none) {}

  void add_corners(const Rectangle& rectangle) {
    for (const Point2 site : ring_of(rectangle.box)) add({rectangle.patch, site});
  }

  /// All vertices on its boundary, anticlockwise.
  [[nodiscard]] std::vector<std::size_t> around(const Rectangle& rectangle) {
    const Ring ring = ring_of(rectangle.box);
    std::vector<std::size_t> vertices;
    for (int k = 0; k < 4; ++k) {
      const auto [line, from] = place_on({rectangle.patch, ring[k]}, k % 2);
      const double to = place_on({rectangle.patch, ring[(k + 1) % 4]}, k % 2).second;
      const auto last = find(*line, to);
      for (auto entry = find(*line, from); entry != last; std::advance(entry, to > from ? 1 : -1)) {
        vertices.push_back(entry->second);
      }
    }
    return vertices;
  }

 private:
  static constexpr std::size_t none = SIZE_MAX;
  /// Equal places that were reached in two ways differ by less, and different ones by more.
  static constexpr double rounding = 1e-13;
  using Line = std::map<double, std::size_t>;

  template <class Map>
  static Map::iterator find(Map& map, double key) {
    const auto found = map.lower_bound(key - rounding);
    return found != map.end() && found->first < key + rounding ? found : map.end();
  }

  /// The line through a spot along u (0) or v (1), and the place on it.
  std::pair<Line*, double> place_on(const Spot& spot, int axis) {
    const double across = axis == 0 ? spot.site.y : spot.site.x;
    if (across > rounding && across < 1 - rounding) {
      std::map<double, Line>& lines = inner_[{spot.patch, axis}];
      const auto found = find(lines, across);
      return {found == lines.end() ? &lines[across] : &found->second,
              axis == 0 ? spot.site.x : spot.site.y};
    }
    const PatchSide side{spot.patch, (across < 0.5) == (axis == 0) ? axis : axis + 2};
    const double share = side.share(spot.site);
    return {&edges_[atlas_.topology().number_of(side)],
            atlas_.topology().edge_of(side).first == side ? share : 1 - share};
  }

  void add(const Spot& spot) {
    const std::array places{place_on(spot, 0), place_on(spot, 1)};
    std::size_t own = none;
    std::size_t* vertex = &own;
    for (int k = 0; k < 4; ++k) {
      const PatchSide side{spot.patch, k};
      if (side.site(0) == spot.site) vertex = &corners_[atlas_.topology().start_of(side)];
    }
    for (const auto& [line, place] : places) {
      if (const auto found = find(*line, place); found != line->end()) *vertex = found->second;
    }
    if (*vertex == none) {
      *vertex = mesh_.vertices.size();
      mesh_.vertices.push_back(atlas_.jet(spot).point);
    }
    for (const auto& [line, place] : places) {
      if (find(*line, place) == line->end()) line->emplace(place, *vertex);
    }
  }

  const Atlas& atlas_;
  TriangleMesh& mesh_;
  std::vector<std::size_t> corners_;
  std::map<std::pair<int, int>, std::map<double, Line>> inner_;
  std::map<std::size_t, Line> edges_;
};

}  // namespace

Tessellation tessellate(const Atlas& atlas, double deflection) {
  const std::vector<Rectangle> rectangles = rectangles_of(atlas, deflection);
  Tessellation result;
  TriangleMesh& mesh = result.mesh;
  Lines lines(atlas, mesh);
  for (const Rectangle& rectangle : rectangles) lines.add_corners(rectangle);
  for (const Rectangle& rectangle : rectangles) {
    std::vector<std::size_t> ring = lines.around(rectangle);
    const Spot middle{rectangle.patch, rectangle.box.centre()};
    if (ring.size() == 4) {
      const auto diagonal = [&](int k) {
        return distance(mesh.vertices[ring[k]], mesh.vertices[ring[k + 2]]);
      };
      if (diagonal(1) < diagonal(0)) std::ranges::rotate(ring, ring.begin() + 1);
      mesh.triangles.insert(mesh.triangles.end(),
                            {{ring[0], ring[1], ring[2]}, {ring[0], ring[2], ring[3]}});
    } else {
      for (std::size_t k = 0; k < ring.size(); ++k) {
        mesh.triangles.push_back({ring[k], ring[(k + 1) % ring.size()], mesh.vertices.size()});
      }
      mesh.vertices.push_back(atlas.jet(middle).point);
    }
    result.spots.resize(mesh.triangles.size(), middle);
  }
  return result;
}

}  // namespace thbfit::detail
