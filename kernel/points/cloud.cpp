#include "points/cloud.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <tuple>
#include <utility>

#include "points/radix_sort.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr int morton_bits = 2 * finest_level;
/// Few enough buckets that writing to all of them at once stays in the cache.
constexpr int bucket_bits = 10;
constexpr std::uint16_t no_bucket = 1U << bucket_bits;

std::uint64_t spread_bits(int tick) {
  std::uint64_t v = static_cast<std::uint64_t>(tick) & ((1U << finest_level) - 1);
  v = (v | (v << 16)) & 0x0000FFFF0000FFFFULL;
  v = (v | (v << 8)) & 0x00FF00FF00FF00FFULL;
  v = (v | (v << 4)) & 0x0F0F0F0F0F0F0F0FULL;
  v = (v | (v << 2)) & 0x3333333333333333ULL;
  return (v | (v << 1)) & 0x5555555555555555ULL;
}

/// The cell of the first grid, then the child taken on each level.
std::uint64_t key_of(const Mesh& mesh, double x, double y) {
  const int i = site_tick(mesh.x(), x);
  const int j = site_tick(mesh.y(), y);
  const std::uint64_t root = ((j >> finest_level) * mesh.x().cells(0)) + (i >> finest_level);
  return (root << morton_bits) | spread_bits(i) | (spread_bits(j) << 1);
}

std::uint32_t first_with_key(const Cloud& cloud, const Mesh& mesh, Range range, std::uint64_t key) {
  std::uint32_t low = range.begin;
  for (std::uint32_t high = range.end; low < high;) {
    const std::uint32_t middle = low + ((high - low) / 2);
    if (key_of(mesh, cloud.x[middle], cloud.y[middle]) < key) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void resize(Cloud& cloud, std::size_t size) {
  cloud.x.resize(size);
  cloud.y.resize(size);
  cloud.z.resize(size);
  cloud.row.resize(size);
}

/// Copies the points of the region into buckets by the bits of their keys above `shift`.
std::vector<Range> scatter(std::span<const Point3> points, const Region& region, const Mesh& mesh,
                           int shift, const Workers& workers, Cloud& cloud) {
  const Point2 origin = mesh.origin();
  const std::size_t chunk = 8 * Workers::point_chunk;
  Buffer<std::uint16_t> bucket_of(points.size());
  auto offsets = workers.map_chunks(points.size(), chunk, [&](std::size_t begin, std::size_t end) {
    std::vector<std::uint32_t> counts(no_bucket + 1);
    for (std::size_t i = begin; i < end; ++i) {
      const Point2 site = site_of(points[i]);
      const std::uint64_t bucket = key_of(mesh, site.x - origin.x, site.y - origin.y) >> shift;
      bucket_of[i] = region.contains(site) ? static_cast<std::uint16_t>(bucket) : no_bucket;
      ++counts[bucket_of[i]];
    }
    return counts;
  });
  std::vector<Range> buckets(no_bucket);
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

void sort_bucket(Cloud& cloud, std::span<const double> tolerances, const Mesh& mesh, Range bucket,
                 int bits) {
  Buffer<SortEntry> entries(bucket.size());
  for (std::uint32_t i = bucket.begin; i < bucket.end; ++i) {
    entries[i - bucket.begin] = {key_of(mesh, cloud.x[i], cloud.y[i]), i};
  }
  const auto rank = [&](std::uint32_t i) {
    const double own = tolerances.empty() ? NAN : tolerances[cloud.row[i]];
    return std::tuple(cloud.x[i], cloud.y[i], cloud.z[i], std::isnan(own) ? INFINITY : own,
                      cloud.row[i]);
  };
  radix_sort(entries, bits, [&](std::uint32_t a, std::uint32_t b) { return rank(a) < rank(b); });
  const auto permute = [&]<class T>(Buffer<T>& column) {
    Buffer<T> sorted(entries.size());
    for (std::size_t k = 0; k < entries.size(); ++k) sorted[k] = column[entries[k].index];
    std::ranges::copy(sorted, column.begin() + bucket.begin);
  };
  permute(cloud.x);
  permute(cloud.y);
  permute(cloud.z);
  permute(cloud.row);
}

void move_site(Cloud& cloud, std::uint32_t from, std::uint32_t to) {
  cloud.x[to] = cloud.x[from];
  cloud.y[to] = cloud.y[from];
  cloud.z[to] = cloud.z[from];
  cloud.row[to] = cloud.row[from];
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
    if (kept != i) move_site(cloud, i, kept);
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

std::span<const Stack> Cloud::stacks_in(Range range) const {
  return {std::ranges::lower_bound(stacks, range.begin, {}, &Stack::site),
          std::ranges::lower_bound(stacks, range.end, {}, &Stack::site)};
}

Cloud make_cloud(std::span<const Point3> points, std::span<const double> tolerances,
                 const Region& region, const Mesh& mesh, const Workers& workers) {
  if (points.size() > std::numeric_limits<std::int32_t>::max()) {
    throw InputError("there are more than 2147483647 points");
  }
  const int root_bits = static_cast<int>(std::bit_width(static_cast<unsigned>(mesh.roots() - 1)));
  const int shift = morton_bits + root_bits - bucket_bits;
  Cloud cloud;
  std::vector<Range> buckets = scatter(points, region, mesh, shift, workers, cloud);
  std::vector<std::vector<Stack>> stacks(buckets.size());
  workers.for_each(buckets.size(), 1, [&](std::size_t b) {
    sort_bucket(cloud, tolerances, mesh, buckets[b], shift);
    stacks[b] = merge_sites(cloud, buckets[b]);
  });

  std::uint32_t total = 0;
  for (std::size_t b = 0; b < buckets.size(); ++b) {
    const std::uint32_t gap = buckets[b].begin - total;
    for (std::uint32_t i = buckets[b].begin; gap > 0 && i < buckets[b].end; ++i) {
      move_site(cloud, i, i - gap);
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
  for (std::uint64_t next = 1; std::cmp_less_equal(next, mesh.roots()); ++next) {
    ranges.push_back({rest.begin, first_with_key(cloud, mesh, rest, next << morton_bits)});
    rest.begin = ranges.back().end;
  }
  return ranges;
}

std::array<Range, 4> child_ranges(const Cloud& cloud, const Mesh& mesh, int level, Range range) {
  if (range.size() == 0) return {range, range, range, range};
  const int shift = 2 * (finest_level - level - 1);
  const std::uint64_t first =
      key_of(mesh, cloud.x[range.begin], cloud.y[range.begin]) >> (shift + 2) << 2;
  const auto start = [&](int child, Range within) {
    return first_with_key(cloud, mesh, within, (first + child) << shift);
  };
  const std::uint32_t c2 = start(2, range);
  const std::uint32_t c1 = start(1, {range.begin, c2});
  const std::uint32_t c3 = start(3, {c2, range.end});
  return {{{range.begin, c1}, {c1, c2}, {c2, c3}, {c3, range.end}}};
}

}  // namespace thbfit::detail
