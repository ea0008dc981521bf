#pragma once

#include <vector>

#include "terrain/ground.hpp"

namespace thbfit::detail {

/// The vertices of the ground in space. Around a vertex of the plan, two triangles share a node if
/// they have the same height and all between them, on one way round, are at least as high. So two
/// roofs that touch at a corner stay apart, and every side has at most two faces.
struct Nodes {
  explicit Nodes(const Ground& ground);

  /// The nodes up or down the wall between two neighbours at a vertex, from one's to the other's.
  [[nodiscard]] std::vector<int> post(const Ground& ground, int vertex, int from, int to) const;

  [[nodiscard]] Point3 point(int node) const {
    return {mesh.vertices[node].x, mesh.vertices[node].y, heights[node]};
  }

  /// The ground's triangles on the nodes. They are neighbours only where no wall parts them.
  Triangulation mesh;
  std::vector<double> heights;
  /// The vertex of the plan under each node.
  std::vector<int> vertices;
};

}  // namespace thbfit::detail
