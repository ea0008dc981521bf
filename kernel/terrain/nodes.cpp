#include "terrain/nodes.hpp"

namespace thbfit::detail {

Nodes::Nodes(const Ground& ground) : mesh{{}, ground.plan.triangles} {
  for (Triangle& triangle : mesh.triangles) triangle.corners.fill(-1);
  const auto corner = [&](int t, int vertex) -> int& {
    return mesh.triangles[t].corners[ground.plan.triangles[t].side_from(vertex)];
  };
  const auto add_node = [&](int first, int vertex) {
    const double height = ground.height(first, vertex);
    for (const bool anticlockwise : {true, false}) {
      int t = first;
      do {
        if (ground.height(t, vertex) == height) {
          corner(t, vertex) = static_cast<int>(heights.size());
        }
        t = ground.around(t, vertex, anticlockwise);
      } while (t != first && ground.has(t) && ground.height(t, vertex) >= height);
    }
    mesh.vertices.push_back(ground.plan.vertices[vertex]);
    heights.push_back(height);
    vertices.push_back(vertex);
  };
  for (int t = 0; t < ground.size(); ++t) {
    for (const int vertex : ground.plan.triangles[t].corners) {
      if (ground.has(t) && corner(t, vertex) < 0) add_node(t, vertex);
    }
  }
  for (int t = 0; t < ground.size(); ++t) {
    const Triangle& triangle = ground.plan.triangles[t];
    for (int k = 0; k < 3; ++k) {
      const int other = triangle.neighbours[k];
      const auto shares = [&](int vertex) { return corner(t, vertex) == corner(other, vertex); };
      if (!ground.has(t) || !ground.has(other) || !shares(triangle.from(k)) ||
          !shares(triangle.to(k))) {
        mesh.triangles[t].neighbours[k] = -1;
      }
    }
  }
}

/// Away from the wall on its high side, each triangle that is lower than all before has a node on
/// it.
std::vector<int> Nodes::post(const Ground& ground, int vertex, int from, int to) const {
  const auto node_of = [&](int t) {
    return mesh.triangles[t].corners[ground.plan.triangles[t].side_from(vertex)];
  };
  const bool rises = ground.height(from, vertex) < ground.height(to, vertex);
  const auto [high, low] = rises ? std::pair(to, from) : std::pair(from, to);
  const bool anticlockwise = ground.around(low, vertex, true) == high;
  std::vector<int> nodes{node_of(high)};
  double level = ground.height(high, vertex);
  for (int t = high; ground.has(t) && ground.height(t, vertex) > ground.height(low, vertex);
       t = ground.around(t, vertex, anticlockwise)) {
    if (ground.height(t, vertex) >= level) continue;
    level = ground.height(t, vertex);
    nodes.push_back(node_of(t));
  }
  if (nodes.back() != node_of(low)) nodes.push_back(node_of(low));
  if (rises) std::ranges::reverse(nodes);
  return nodes;
}

}  // namespace thbfit::detail
