#include "domain/areas.hpp"

#include <algorithm>
#include <utility>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

Ring ring_at(const Triangulation& mesh, const Loop& loop) {
  Ring ring;
  for (const int vertex : loop) ring.push_back(mesh.vertices[vertex]);
  return ring;
}

class Tracer {
 public:
  Tracer(const Triangulation& mesh, const Areas& areas)
      : mesh_(mesh),
        area_(areas.of_triangle),
        done_(mesh.triangles.size()),
        position_(mesh.vertices.size(), -1) {}

  [[nodiscard]] bool is_new_border(int t, int side) const {
    const int other = mesh_.triangles[t].neighbours[side];
    return area_[t] >= 0 && !done_[t][side] && (other < 0 || area_[other] != area_[t]);
  }

  /// Follows a border round. Where it touches itself, the part since the last visit is a loop.
  void follow(int t, int side, std::vector<Loop>& loops) {
    Loop path{mesh_.triangles[t].from(side)};
    position_[path[0]] = 0;
    while (!done_[t][side]) {
      done_[t][side] = true;
      const int vertex = mesh_.triangles[t].to(side);
      if (const int start = position_[vertex]; start >= 0) {
        loops.emplace_back(path.begin() + start, path.end());
        for (const int visited : loops.back()) position_[visited] = -1;
        path.resize(start);
      }
      position_[vertex] = static_cast<int>(path.size());
      path.push_back(vertex);
      for (;;) {
        side = mesh_.triangles[t].side_from(vertex);
        const int next = mesh_.triangles[t].neighbours[side];
        if (next < 0 || area_[next] != area_[t]) break;
        t = next;
      }
    }
    position_[path[0]] = -1;
  }

 private:
  const Triangulation& mesh_;
  const std::vector<int>& area_;
  std::vector<std::array<bool, 3>> done_;
  std::vector<int> position_;
};

bool ring_less(const Ring& a, const Ring& b) {
  return std::ranges::lexicographical_compare(a, b, lexicographic_less);
}

}  // namespace

Areas find_areas(const Triangulation& mesh, bool stop_at_constraints) {
  Areas areas{std::vector<int>(mesh.size(), -1)};
  const auto is_free = [&](int t) {
    return t >= 0 && areas.of_triangle[t] < 0 && mesh.triangles[t].winding > 0;
  };
  for (int seed = 0; seed < mesh.size(); ++seed) {
    if (!is_free(seed)) continue;
    std::vector<int> open{seed};
    while (!open.empty()) {
      const int t = open.back();
      open.pop_back();
      if (!is_free(t)) continue;
      areas.of_triangle[t] = areas.count;
      const Triangle& triangle = mesh.triangles[t];
      for (int k = 0; k < 3; ++k) {
        if (!stop_at_constraints || !triangle.constrained[k]) {
          open.push_back(triangle.neighbours[k]);
        }
      }
    }
    ++areas.count;
  }
  return areas;
}

std::vector<std::vector<Loop>> trace_loops(const Triangulation& mesh, const Areas& areas) {
  std::vector<std::vector<Loop>> result(areas.count);
  Tracer tracer(mesh, areas);
  for (int t = 0; t < mesh.size(); ++t) {
    for (int side = 0; side < 3; ++side) {
      if (tracer.is_new_border(t, side)) tracer.follow(t, side, result[areas.of_triangle[t]]);
    }
  }
  for (std::vector<Loop>& loops : result) {
    const auto area = [&](const Loop& loop) { return signed_area(ring_at(mesh, loop)); };
    std::iter_swap(loops.begin(), std::ranges::max_element(loops, {}, area));
  }
  return result;
}

std::vector<Polygon> to_polygons(const Triangulation& mesh) {
  std::vector<Polygon> parts;
  for (const std::vector<Loop>& loops : trace_loops(mesh, find_areas(mesh, false))) {
    Polygon part{ring_at(mesh, loops[0])};
    for (std::size_t k = 1; k < loops.size(); ++k) part.holes.push_back(ring_at(mesh, loops[k]));
    parts.push_back(std::move(part));
  }
  for_each_ring(parts, [](Ring& ring) {
    std::ranges::rotate(ring, std::ranges::min_element(ring, lexicographic_less));
  });
  for (Polygon& part : parts) std::ranges::sort(part.holes, ring_less);
  std::ranges::sort(parts, ring_less, &Polygon::outline);
  return parts;
}

}  // namespace thbfit::detail
