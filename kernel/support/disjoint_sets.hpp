#pragma once

#include <numeric>
#include <vector>

namespace thbfit::detail {

/// Union-find over 0 .. count - 1.
class DisjointSets {
 public:
  explicit DisjointSets(std::size_t count) : parent_(count) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  int find(int item) {
    while (parent_[item] != item) item = parent_[item] = parent_[parent_[item]];
    return item;
  }

  /// Merges two sets under the representative of `into`.
  void join(int into, int other) {
    const int root = find(into);
    parent_[find(other)] = root;
  }

 private:
  std::vector<int> parent_;
};

}  // namespace thbfit::detail
