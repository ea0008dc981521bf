#pragma once

#include <span>
#include <vector>

#include "points/morton.hpp"

namespace thbfit::detail {

/// Cuts the range of keys into runs that hold about equally many points, however those cluster.
class Buckets {
 public:
  /// Goes by a sample of the points.
  Buckets(std::span<const Point3> points, const Mesh& mesh);

  /// Under 65,535.
  [[nodiscard]] std::size_t size() const { return size_; }

  [[nodiscard]] std::uint16_t of(std::uint64_t key) const {
    int shift = top_shift_;
    int entry = table_[key >> shift];
    while (entry < 0) {
      shift -= inner_bits;
      entry = table_[-entry + ((key >> shift) & ((1U << inner_bits) - 1))];
    }
    return static_cast<std::uint16_t>(entry);
  }

 private:
  static constexpr int top_bits = 12;
  static constexpr int inner_bits = 6;

  void fill(std::size_t start, int bits, int shift, std::span<const std::uint64_t> keys);

  int top_shift_;
  /// A bucket for each value of some bits, or else minus the start of a table for the next bits.
  std::vector<int> table_;
  std::size_t size_ = 1;
  /// The number of the sample's keys in the last bucket.
  std::size_t held_ = 0;
};

}  // namespace thbfit::detail
