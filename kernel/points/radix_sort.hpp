#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace thbfit::detail {

struct SortEntry {
  std::uint64_t key;
  std::uint32_t index;
};

/// Sorts entries by their keys, and equal keys by `tie_less(index, index)`. `scratch` is as long.
template <class TieLess>
void radix_sort(std::span<SortEntry> entries, std::span<SortEntry> scratch,
                const TieLess& tie_less) {
  constexpr int widest_digit = 15;
  constexpr std::uint32_t few = 24;
  const auto less = [&](const SortEntry& a, const SortEntry& b) {
    return a.key != b.key ? a.key < b.key : tie_less(a.index, b.index);
  };
  std::uint64_t low = UINT64_MAX;
  std::uint64_t high = 0;
  for (const SortEntry& entry : entries) {
    low = std::min(low, entry.key);
    high = std::max(high, entry.key);
  }
  if (entries.size() <= few || low == high) {
    std::ranges::sort(entries, less);
    return;
  }

  // With two digits or more for each entry, few share one, and insertion has little left to do.
  const int width = std::min(widest_digit, static_cast<int>(std::bit_width(entries.size())) + 1);
  const int shift = std::max(static_cast<int>(std::bit_width(high - low)) - width, 0);
  std::vector<std::uint32_t> next(((high - low) >> shift) + 1);
  for (const SortEntry& entry : entries) ++next[(entry.key - low) >> shift];
  std::vector<std::span<SortEntry>> crowds;
  for (std::uint32_t total = 0; std::uint32_t& count : next) {
    if (count > few) crowds.push_back(scratch.subspan(total, count));
    total += std::exchange(count, total);
  }
  for (const SortEntry& entry : entries) scratch[next[(entry.key - low) >> shift]++] = entry;
  for (const std::span<SortEntry> crowd : crowds) {
    radix_sort(crowd, entries.first(crowd.size()), tie_less);
  }
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const SortEntry entry = scratch[k];
    std::size_t place = k;
    for (; place > 0 && less(entry, entries[place - 1]); --place) {
      entries[place] = entries[place - 1];
    }
    entries[place] = entry;
  }
}

}  // namespace thbfit::detail
