#pragma once

#include <CGAL/utility.h>

#include <functional>
#include <unordered_map>

namespace thbfit::detail {

/// The edges of one front, numbered as they first tie with another.
inline std::unordered_map<const void*, std::size_t>& tied_edges() {
  thread_local std::unordered_map<const void*, std::size_t> numbers;
  return numbers;
}

template <class Cell>
using FrontFacet = std::pair<CGAL::Triple<Cell, int, int>, int>;
template <class Cell>
using FrontEntry = std::pair<double, std::pair<FrontFacet<Cell>, FrontFacet<Cell>>*>;

}  // namespace thbfit::detail

/// CGAL's front would break ties by addresses in memory, and so differ from run to run.
template <class Cell>
// NOLINTNEXTLINE(bugprone-std-namespace-modification): the key has a type of CGAL's in it.
struct std::less<thbfit::detail::FrontEntry<Cell>> {
  bool operator()(const thbfit::detail::FrontEntry<Cell>& a,
                  const thbfit::detail::FrontEntry<Cell>& b) const {
    if (a.first != b.first) return a.first < b.first;
    const auto number = [&all = thbfit::detail::tied_edges()](const void* edge) {
      return all.try_emplace(edge, all.size()).first->second;
    };
    const std::size_t first = number(a.second);
    return first < number(b.second);
  }
};
