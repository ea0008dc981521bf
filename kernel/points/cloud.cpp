#include "points/cloud.hpp"

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <algorithm>
#include <limits>
#include <tuple>
#include <utility>

#include "points/buckets.hpp"
#include "points/radix_sort.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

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
  for (std::uint64_t next = 1; std::cmp_less_equal(next, mesh.roots()); ++next) {
    ranges.push_back({rest.begin, first_site(rest, [&](std::uint32_t site) {
                        return key_of(mesh, cloud.x[site], cloud.y[site]) >> morton_bits >= next;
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
