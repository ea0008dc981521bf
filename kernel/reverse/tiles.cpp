#include "reverse/labels.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

/// With fewer vertices, a surface shows no bias.
constexpr std::size_t least_sure = 100;
/// A freeform face has so many tiles of so many vertices, whose normals agree by this cosine.
constexpr std::size_t least_tiles = 8;
constexpr std::size_t least_tile = 20;
constexpr double freeform_cosine = 0.94;
/// A tile may fit by chance, unless it has one in so many of all vertices.
constexpr std::size_t chance_share = 25;

}  // namespace

void join_tiles(const VertexGraph& graph, const ScanScale& scale, VertexLabels& labels) {
  const std::vector<std::vector<int>> members = labels.members();
  std::vector<bool> is_biased(members.size());
  for (std::size_t s = 0; s < members.size(); ++s) {
    is_biased[s] = members[s].size() < least_sure ||
                   graph.bias_of(members[s], labels.surfaces[s], scale.band()) > scale.bias() / 2;
  }
  std::vector<LabelPair> smooth;
  // For each surface, its edges to biased ones that it runs into, less those to all others.
  std::vector<std::ptrdiff_t> balances(members.size());
  for (const auto& [pair, edges] : labels.borders(graph)) {
    const Point3& p = graph.points[edges[edges.size() / 2][0]];
    const bool is_smooth = dot(labels.surfaces[pair.first].outside(p),
                               labels.surfaces[pair.second].outside(p)) > freeform_cosine;
    if (is_smooth) smooth.push_back(pair);
    for (const auto& [own, other] : {pair, {pair.second, pair.first}}) {
      balances[own] += (is_smooth && is_biased[other] ? 1 : -1) * std::ssize(edges);
    }
  }
  const auto is_tile = [&](int s) {
    return is_biased[s] || (balances[s] > 0 && members[s].size() < graph.size() / chance_share);
  };
  DisjointSets runs(members.size());
  for (const auto& [a, b] : smooth) {
    if (is_tile(a) && is_tile(b)) runs.join(a, b);
  }
  std::vector<std::size_t> counts(members.size());
  for (int s = 0; s < std::ssize(members); ++s) {
    counts[runs.find(s)] += is_biased[s] && members[s].size() >= least_tile ? 1 : 0;
  }
  std::map<int, std::vector<std::uint32_t>> faces;
  for (int s = 0; s < std::ssize(members); ++s) {
    if (counts[runs.find(s)] >= least_tiles) {
      std::ranges::copy(members[s], std::back_inserter(faces[runs.find(s)]));
    }
  }
  for (const auto& [first, vertices] : faces) {
    const auto label = static_cast<int>(labels.surfaces.size());
    labels.surfaces.push_back(labels.surfaces[first]);
    VertexLabels::Tiles tiles{Neighbours(select_points(graph.points, vertices)), {}};
    for (const std::uint32_t v : vertices) {
      tiles.surfaces.push_back(std::exchange(labels.of_vertex[v], label));
    }
    labels.freeform.emplace(label, std::move(tiles));
  }
}

}  // namespace thbfit::detail
