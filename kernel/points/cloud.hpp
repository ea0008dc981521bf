#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "domain/region.hpp"
#include "points/morton.hpp"
#include "support/buffer.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// The sites [begin, end) of a cloud.
struct Range {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  [[nodiscard]] std::uint32_t size() const { return end - begin; }
  /// The k-th of `count` sites that are spread evenly over the range.
  [[nodiscard]] std::uint32_t spread(std::uint32_t k, std::uint32_t count) const {
    return begin + static_cast<std::uint32_t>(((2ULL * k) + 1) * size() / (2ULL * count));
  }
};

/// A height and the position in the input of the first point that has it.
struct Height {
  double z = 0;
  std::uint32_t row = 0;
};

/// A site with several different heights, lowest first.
struct Stack {
  std::uint32_t site = 0;
  std::vector<Height> heights;

  [[nodiscard]] double low() const { return heights.front().z; }
  [[nodiscard]] double high() const { return heights.back().z; }
};

/// The distinct sites in a domain, local to a mesh and sorted so that the sites of any cell, on
/// any level, are contiguous. The order depends on their coordinates alone.
struct Cloud {
  Buffer<double> x;
  Buffer<double> y;
  /// At a stack, a height between its extremes.
  Buffer<double> z;
  Buffer<std::uint32_t> row;
  /// Sorted by site.
  std::vector<Stack> stacks;

  /// The extremes of the heights.
  double low = 0;
  double high = 0;

  std::size_t duplicates = 0;
  std::size_t outside = 0;

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(x.size()); }
  /// The number of distinct points, which counts every height of a stack.
  [[nodiscard]] std::size_t point_count() const;
  [[nodiscard]] std::span<const Stack> stacks_in(Range range) const;
  [[nodiscard]] Point3 point(std::uint32_t site) const { return {x[site], y[site], z[site]}; }

  /// Calls `visit(site, height)` for each distinct point.
  template <class Visit>
  void for_each_point(Range range, const Visit& visit) const {
    const std::span<const Stack> within = stacks_in(range);
    auto stack = within.begin();
    for (std::uint32_t site = range.begin; site < range.end; ++site) {
      if (stack != within.end() && stack->site == site) {
        for (const Height& height : stack++->heights) visit(site, height);
      } else {
        visit(site, Height{z[site], row[site]});
      }
    }
  }
};

/// `tolerances` is empty or has one for each point: of exact duplicates, the tightest is kept.
Cloud make_cloud(std::span<const Point3> points, std::span<const double> tolerances,
                 const Region& region, const Mesh& mesh, const Workers& workers);

/// The sites in each cell of the first grid.
std::vector<Range> root_ranges(const Cloud& cloud, const Mesh& mesh);

/// The sites in each child of a cell of some level, given its own.
std::array<Range, 4> child_ranges(const Cloud& cloud, const Mesh& mesh, int level, Range range);

}  // namespace thbfit::detail
