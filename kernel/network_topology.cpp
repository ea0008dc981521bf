#include "network_topology.hpp"

#include <map>

#include "support/disjoint_sets.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

NetworkTopology::NetworkTopology(const Network& network) {
  if (network.patches.empty()) throw InputError("a network has no patches");
  find_edges(network);
  DisjointSets corners(4 * patches_.size());
  for (const auto& [first, second, is_crease] : edges_) {
    if (!second) continue;
    for (const auto& [a, b] : {std::pair(first, *second), {*second, first}}) {
      corners.join((4 * a.patch) + a.number, (4 * b.patch) + ((b.number + 1) % 4));
    }
  }
  std::map<int, std::size_t> numbers;
  for (int k = 0; k < 4 * size(); ++k) {
    patches_[k / 4].vertices.at(k % 4) =
        numbers.try_emplace(corners.find(k), numbers.size()).first->second;
  }
  vertices_ = numbers.size();
  for (const Edge& edge : edges_) {
    if (start_of(edge.first) == start_of({edge.first.patch, edge.first.number + 1})) {
      throw InputError("an edge of a patch ends where it starts");
    }
  }
  find_shells(network);
}

void NetworkTopology::find_edges(const Network& network) {
  std::map<std::uint32_t, std::vector<PatchSide>> uses;
  for (const Network::Patch& patch : network.patches) {
    for (int k = 0; k < 4; ++k) uses[patch.edges.at(k)].push_back({size(), k});
    patches_.push_back({patch.edges});
  }
  for (const auto& [number, sides] : uses) {
    if (number != edges_.size() || sides.size() > 2 ||
        (sides.size() == 2 && sides[0].patch == sides[1].patch)) {
      throw InputError("each edge of a network needs one patch or two");
    }
    edges_.push_back({sides[0], sides.size() == 2 ? std::optional(sides[1]) : std::nullopt});
  }
  for (const std::uint32_t crease : network.creases) {
    if (crease >= edges_.size()) throw InputError("a crease is no edge of the network");
    edges_[crease].is_crease = true;
  }
}

void NetworkTopology::find_shells(const Network& network) {
  DisjointSets groups(patches_.size());
  for (const Edge& edge : edges_) {
    groups.join(edge.first.patch, edge.second.value_or(edge.first).patch);
  }
  std::map<int, std::size_t> numbers;
  for (int patch = 0; patch < size(); ++patch) {
    patches_[patch].shell = numbers.try_emplace(groups.find(patch), numbers.size()).first->second;
  }
  shells_.assign(numbers.size(), {true});
  for (const Edge& edge : edges_) {
    if (!edge.second) shells_[shell_of(edge.first.patch)].is_closed = false;
  }
  const char* const misplaced = "a cavity must be a closed shell in a solid";
  for (const auto& [inner, outer] : network.cavities) {
    if (std::max(inner, outer) >= patches_.size()) throw InputError(misplaced);
    shells_[patches_[inner].shell].cavity_in = patches_[outer].shell;
  }
  for (const auto& [is_closed, outer] : shells_) {
    if (outer && (!is_closed || !shells_[*outer].is_closed || shells_[*outer].cavity_in)) {
      throw InputError(misplaced);
    }
  }
}

}  // namespace thbfit::detail
