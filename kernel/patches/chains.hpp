#pragma once

#include <map>
#include <span>
#include <vector>

#include "patchwork.hpp"

namespace thbfit::detail {

/// A step along a border, between vertices of a mesh.
using Link = std::pair<std::size_t, std::size_t>;

/// Sorts the links around a spline by the side of its piece that they lie on. `corners` gives the
/// vertex of the pieces at some vertices of the mesh. The results are positions in `links`.
inline std::map<Patchwork::Side, std::vector<std::size_t>> chains_of(
    std::span<const Link> links, const std::map<std::size_t, std::uint32_t>& corners) {
  std::map<std::size_t, std::size_t> next;
  for (std::size_t k = 0; k < links.size(); ++k) next[links[k].first] = k;
  std::map<Patchwork::Side, std::vector<std::size_t>> chains;
  for (std::size_t k = 0; k < links.size(); ++k) {
    if (!corners.contains(links[k].first)) continue;
    std::vector<std::size_t> chain{k};
    while (!corners.contains(links[chain.back()].second) && chain.size() <= links.size()) {
      chain.push_back(next.at(links[chain.back()].second));
    }
    chains[{corners.at(links[k].first), corners.at(links[chain.back()].second)}] = chain;
  }
  return chains;
}

}  // namespace thbfit::detail
