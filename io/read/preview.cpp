// A few points of a file that is read in blocks. Its units and CRS are settled from those.

#include <algorithm>
#include <numeric>

#include "read/formats.hpp"

namespace thbfit::detail {

std::vector<std::size_t> preview_order(std::size_t blocks) {
  std::vector<std::size_t> order(blocks);
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t k = 1; k < preview_blocks && blocks > 2 * preview_blocks; ++k) {
    std::swap(order[k], order[k * blocks / preview_blocks + (blocks / preview_blocks / 2)]);
  }
  return order;
}

void add_preview(std::shared_ptr<const BlockReader> blocks, RawPoints& raw) {
  constexpr std::size_t from_each = 128;
  bool has_heights = false;
  for (std::size_t count = 0; const std::size_t number : preview_order(blocks->block_count())) {
    if (count++ >= preview_blocks && has_heights) break;
    PointBlock block;
    blocks->read(number, block);
    // Marks for no data are told by the range of the other heights, so its ends are taken too.
    const HeightCensus census = census_of(block.points, 1);
    for (const double end : {census.low, census.high}) {
      const auto point = std::ranges::find(block.points, end, &Point3::z);
      if (point != block.points.end()) raw.points.push_back(*point);
    }
    has_heights = has_heights || census.low <= census.high;
    if (count > preview_blocks && !has_heights && !raw.points.empty()) continue;
    for (std::size_t k = 0; k < block.points.size(); k += 1 + (block.points.size() / from_each)) {
      raw.points.push_back(block.points[k]);
    }
  }
  blocks->rest();
  raw.blocks = std::move(blocks);
}

}  // namespace thbfit::detail
