#include "points/ball_tree.hpp"

#include <utility>

namespace thbfit::detail {

BallTree::BallTree(const Cloud& cloud, const Workers& workers) : size_(cloud.size()) {
  Buffer<Box>& runs = tiers_.emplace_back((size_ + run_length - 1) / run_length);
  workers.for_each(runs.size(), Workers::point_chunk / run_length, [&](std::size_t run) {
    const Range sites = sites_of(run, run_length);
    Box box;
    for (std::uint32_t i = sites.begin; i < sites.end; ++i) box.extend({cloud.x[i], cloud.y[i]});
    runs[run] = box;
  });
  static_assert(Workers::point_chunk % (1U << fan_out_bits) == 0, "siblings share a thread");
  while (tiers_.back().size() > 1) {
    const Buffer<Box>& below = tiers_.back();
    Buffer<Box> above(((below.size() - 1) >> fan_out_bits) + 1);
    workers.for_each(below.size(), Workers::point_chunk,
                     [&](std::size_t node) { above[node >> fan_out_bits].merge(below[node]); });
    tiers_.push_back(std::move(above));
  }
}

double BallTree::typical_spacing() const {
  std::vector<double> sizes;
  const Buffer<Box>& runs = tiers_.front();
  for (std::size_t k = 0; k < runs.size(); k += 1 + (runs.size() / 1000)) {
    sizes.push_back(runs[k].diagonal());
  }
  std::ranges::sort(sizes);
  return sizes[sizes.size() / 2] / std::sqrt(4.0 * run_length);
}

}  // namespace thbfit::detail
