#include "points/cloud.hpp"

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <algorithm>
#include <bit>
#include <limits>
#include <tuple>
#include <utility>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Cuts the range of keys into runs that hold about equally many points, however those cluster.
class Buckets {
 public:
  /// Goes by a sample of the points.
  Buckets(std::span<const Point3> points, const Mesh& mesh)
      : top_shift_(morton_bits - top_bits +
                   static_cast<int>(std::bit_width(static_cast<unsigned>(mesh.roots() - 1)))),
        table_(1U << top_bits) {
    std::vector<std::uint64_t> keys(keys_per_bucket *
                                    std::min(points.size() / bucket_points, most_buckets));
    for (std::size_t k = 0; k < keys.size(); ++k) {
      const Point3& p = points[k * points.size() / keys.size()];
      keys[k] = key_of(mesh, p.x - mesh.origin().x, p.y - mesh.origin().y);
    }
    std::ranges::sort(keys);
    fill(0, top_bits, top_shift_, keys);
  }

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
  /// Writing to all buckets at once, and sorting one, should each stay in the cache.
  static constexpr std::size_t bucket_points = 8192;
  static constexpr std::size_t most_buckets = 1024;
  static constexpr std::size_t keys_per_bucket = 16;
  static constexpr int top_bits = 12;
  static constexpr int inner_bits = 6;

  void fill(std::size_t start, int bits, int shift, std::span<const std::uint64_t> keys) {
    for (std::uint64_t digit = 0; digit < 1U << bits; ++digit) {
      const auto is_later = [&](std::uint64_t key) {
        return ((key >> shift) & ((1U << bits) - 1)) > digit;
      };
      const std::size_t count = std::ranges::find_if(keys, is_later) - keys.begin();
      if (count > keys_per_bucket && shift >= inner_bits) {
        const std::size_t inner = table_.size();
        table_[start + digit] = -static_cast<int>(inner);
        table_.resize(inner + (1U << inner_bits));
        fill(inner, inner_bits, shift - inner_bits, keys.first(count));
      } else {
        if (held_ >= keys_per_bucket) {
          held_ = 0;
          ++size_;
        }
        held_ += count;
        table_[start + digit] = static_cast<int>(size_ - 1);
      }
      keys = keys.subspan(count);
    }
  }

  int top_shift_;
  /// A bucket for each value of some bits, or else minus the start of a table for the next bits.
  std::vector<int> table_;
  std::size_t size_ = 1;
  /// The number of the sample's keys in the last bucket.
  std::size_t held_ = 0;
};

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

constexpr std::uint16_t no_bucket = UINT16_MAX;

/// The first site of a range for which `is_past` holds, as it does for all after that.
template <class IsPast>
std::uint32_t first_site(Range range, const IsPast& is_past) {
  if (range.size() == 0) return range.begin;
  std::uint32_t low = range.begin;
  for (std::uint32_t size = range.size(); size > 1; size -= size / 2) {
    low += is_past(low + (size / 2) - 1) ? 0 : size / 2;
  }
  return is_past(low) ? low : low + 1;
}

void resize(Cloud& cloud, std::size_t size) {
  cloud.x.resize(size);
  cloud.y.resize(size);
  cloud.z.resize(size);
  cloud.row.resize(size);
}

/// Copies the points of the region into buckets of neighbouring keys.
std::vector<Range> scatter(std::span<const Point3> points, const Region& region, const Mesh& mesh,
                           const Workers& workers, Cloud& cloud) {
  const Point2 origin = mesh.origin();
  const Buckets table(points, mesh);
  const std::size_t chunk =
      std::clamp(points.size() / 64, Workers::point_chunk, std::size_t{1} << 20U);
  Buffer<std::uint16_t> bucket_of(points.size());
  auto offsets = workers.map_chunks(points.size(), chunk, [&](std::size_t begin, std::size_t end) {
    std::vector<std::uint32_t> counts(table.size());
    for (std::size_t i = begin; i < end; ++i) {
      const Point2 site = site_of(points[i]);
      bucket_of[i] = no_bucket;
      if (!region.contains(site)) continue;
      bucket_of[i] = table.of(key_of(mesh, site.x - origin.x, site.y - origin.y));
      ++counts[bucket_of[i]];
    }
    return counts;
  });
  std::vector<Range> buckets(table.size());
  std::uint32_t total = 0;
  for (std::size_t b = 0; b < buckets.size(); ++b) {
    buckets[b].begin = total;
    for (auto& counts : offsets) total += std::exchange(counts[b], total);
    buckets[b].end = total;
  }
  cloud.outside = points.size() - total;
  resize(cloud, total);
  workers.for_chunks(points.size(), chunk, [&](std::size_t begin, std::size_t end) {
    std::vector<std::uint32_t>& next = offsets[begin / chunk];
    for (std::size_t i = begin; i < end; ++i) {
      if (bucket_of[i] == no_bucket) continue;
      const std::uint32_t k = next[bucket_of[i]]++;
      cloud.x[k] = points[i].x - origin.x;
      cloud.y[k] = points[i].y - origin.y;
      cloud.z[k] = points[i].z + 0.0;  // -0 becomes 0
      cloud.row[k] = static_cast<std::uint32_t>(i);
    }
  });
  return buckets;
}

/// What one thread reuses from bucket to bucket.
struct SortSpace {
  Buffer<SortEntry> entries;
  Buffer<SortEntry> scratch;
  Buffer<double> numbers;
  Buffer<std::uint32_t> rows;
};

void sort_bucket(Cloud& cloud, std::span<const double> tolerances, const Mesh& mesh, Range bucket,
                 SortSpace& space) {
  space.entries.resize(bucket.size());
  space.scratch.resize(bucket.size());
  for (std::uint32_t i = bucket.begin; i < bucket.end; ++i) {
    space.entries[i - bucket.begin] = {key_of(mesh, cloud.x[i], cloud.y[i]), i};
  }
  const auto rank = [&](std::uint32_t i) {
    const double own = tolerances.empty() ? NAN : tolerances[cloud.row[i]];
    return std::tuple(cloud.x[i], cloud.y[i], cloud.z[i], std::isnan(own) ? INFINITY : own,
                      cloud.row[i]);
  };
  radix_sort(space.entries, space.scratch,
             [&](std::uint32_t a, std::uint32_t b) { return rank(a) < rank(b); });
  const auto permute = [&]<class T>(Buffer<T>& column, Buffer<T>& copy) {
    copy.resize(bucket.size());
    std::copy_n(column.begin() + bucket.begin, bucket.size(), copy.begin());
    for (std::uint32_t k = 0; k < bucket.size(); ++k) {
      column[bucket.begin + k] = copy[space.entries[k].index - bucket.begin];
    }
  };
  permute(cloud.x, space.numbers);
  permute(cloud.y, space.numbers);
  permute(cloud.z, space.numbers);
  permute(cloud.row, space.rows);
}

/// Leaves one entry for each site at the start of a sorted bucket, and shortens the bucket.
std::vector<Stack> merge_sites(Cloud& cloud, Range& bucket) {
  std::vector<Stack> stacks;
  std::uint32_t kept = bucket.begin;
  for (std::uint32_t i = bucket.begin, end = i; i < bucket.end; i = end, ++kept) {
    while (end < bucket.end && cloud.x[end] == cloud.x[i] && cloud.y[end] == cloud.y[i]) ++end;
    if (cloud.z[i] != cloud.z[end - 1]) {
      Stack& stack = stacks.emplace_back(Stack{kept, {}});
      for (std::uint32_t k = i; k < end; ++k) {
        if (k == i || cloud.z[k] != cloud.z[k - 1]) {
          stack.heights.push_back({cloud.z[k], cloud.row[k]});
        }
      }
      cloud.z[i] = (stack.low() + stack.high()) / 2;
    }
    if (kept == i) continue;
    cloud.x[kept] = cloud.x[i];
    cloud.y[kept] = cloud.y[i];
    cloud.z[kept] = cloud.z[i];
    cloud.row[kept] = cloud.row[i];
  }
  bucket.end = kept;
  return stacks;
}

}  // namespace

std::size_t Cloud::point_count() const {
  std::size_t count = size();
  for (const Stack& stack : stacks) count += stack.heights.size() - 1;
  return count;
}

Cloud make_cloud(std::span<const Point3> points, std::span<const double> tolerances,
                 const Region& region, const Mesh& mesh, const Workers& workers) {
  if (points.size() > std::numeric_limits<std::int32_t>::max()) {
    throw InputError("there are more than 2147483647 points");
  }
  Cloud cloud;
  std::vector<Range> buckets = scatter(points, region, mesh, workers, cloud);
  std::vector<std::vector<Stack>> stacks(buckets.size());
  std::vector<double> lows(buckets.size(), HUGE_VAL);
  std::vector<double> highs(buckets.size(), -HUGE_VAL);
  tbb::enumerable_thread_specific<SortSpace> spaces;
  workers.for_each(buckets.size(), 1, [&](std::size_t b) {
    if (buckets[b].size() == 0) return;
    sort_bucket(cloud, tolerances, mesh, buckets[b], spaces.local());
    stacks[b] = merge_sites(cloud, buckets[b]);
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    for (const double z : std::span(cloud.z).subspan(buckets[b].begin, buckets[b].size())) {
      low = std::min(low, z);
      high = std::max(high, z);
    }
    std::tie(lows[b], highs[b]) = std::pair(low, high);
  });
  cloud.low = std::ranges::min(lows);
  cloud.high = std::ranges::max(highs);

  std::uint32_t total = 0;
  for (std::size_t b = 0; b < buckets.size(); ++b) {
    const std::uint32_t gap = buckets[b].begin - total;
    const auto close_gap = [&](auto& column) {
      std::copy(column.begin() + buckets[b].begin, column.begin() + buckets[b].end,
                column.begin() + total);
    };
    if (gap > 0) {
      for (Buffer<double>* column : {&cloud.x, &cloud.y, &cloud.z}) close_gap(*column);
      close_gap(cloud.row);
    }
    for (Stack& stack : stacks[b]) cloud.stacks.emplace_back(std::move(stack)).site -= gap;
    total += buckets[b].size();
  }
  resize(cloud, total);
  cloud.duplicates = points.size() - cloud.outside - cloud.point_count();
  return cloud;
}

std::vector<Range> root_ranges(const Cloud& cloud, const Mesh& mesh) {
  std::vector<Range> ranges;
  Range rest{0, cloud.size()};
  for (int root = 0; root < mesh.roots(); ++root) {
    const CellRange ticks = mesh[root].ticks();
    const std::uint64_t last = morton_key(mesh, ticks.i1 - 1, ticks.j1 - 1);
    ranges.push_back({rest.begin, first_site(rest, [&](std::uint32_t site) {
                        return key_of(mesh, cloud.x[site], cloud.y[site]) > last;
                      })});
    rest.begin = ranges.back().end;
  }
  return ranges;
}

std::array<Range, 4> child_ranges(const Cloud& cloud, const Mesh& mesh, int level, Range range) {
  const int shift = finest_level - level - 1;
  const auto is_upper = [&](std::uint32_t site) {
    return (site_tick(mesh.y(), cloud.y[site]) >> shift & 1) != 0;
  };
  const auto is_right = [&](std::uint32_t site) {
    return (site_tick(mesh.x(), cloud.x[site]) >> shift & 1) != 0;
  };
  const std::uint32_t c2 = first_site(range, is_upper);
  const std::uint32_t c1 = first_site({range.begin, c2}, is_right);
  const std::uint32_t c3 = first_site({c2, range.end}, is_right);
  return {{{range.begin, c1}, {c1, c2}, {c2, c3}, {c3, range.end}}};
}

}  // namespace thbfit::detail
