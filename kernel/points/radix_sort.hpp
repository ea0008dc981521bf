#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "support/buffer.hpp"

namespace thbfit::detail {

struct SortEntry {
  std::uint64_t key;
  std::uint32_t index;
};

/// Sorts entries whose keys differ only in their lowest `bits` bits. Equal keys are ordered by
/// `tie_less(index, index)`.
template <class TieLess>
void radix_sort(std::span<SortEntry> entries, int bits, const TieLess& tie_less) {
  constexpr int widest_digit = 10;
  constexpr std::size_t few = 24;
  const auto less = [&](const SortEntry& a, const SortEntry& b) {
    return a.key != b.key ? a.key < b.key : tie_less(a.index, b.index);
  };
  Buffer<SortEntry> scratch(entries.size());
  std::array<std::uint32_t, (1U << widest_digit) + 1> next{};
  std::vector<std::pair<std::span<SortEntry>, int>> open{{entries, bits}};
  while (!open.empty()) {
    const auto [run, left] = open.back();
    open.pop_back();
    if (run.size() <= few || left == 0) {
      std::ranges::sort(run, less);
      continue;
    }
    const int width = std::min({widest_digit, left, static_cast<int>(std::bit_width(run.size()))});
    const int shift = left - width;
    const std::uint32_t mask = (1U << width) - 1;
    std::fill_n(next.begin(), mask + 2, 0);
    for (const SortEntry& entry : run) ++next[((entry.key >> shift) & mask) + 1];
    for (std::uint32_t digit = 0; digit <= mask; ++digit) {
      if (next[digit + 1] > 1) open.emplace_back(run.subspan(next[digit], next[digit + 1]), shift);
      next[digit + 1] += next[digit];
    }
    for (const SortEntry& entry : run) scratch[next[(entry.key >> shift) & mask]++] = entry;
    std::copy_n(scratch.begin(), run.size(), run.begin());
  }
}

}  // namespace thbfit::detail
