#pragma once

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <mutex>

#include "stream/messages.hpp"
#include "thbfit/stream.hpp"

namespace thbfit::detail {

inline HeldPoint held_point(const PointBlock& block, std::size_t k) {
  return {block.points[k], block.tolerances.empty() ? NAN : block.tolerances[k]};
}

/// Measures blocks of points against the surface of an order, which must outlive it.
class BlockCheck {
 public:
  explicit BlockCheck(const Order& order);

  /// Several threads may call it at once.
  void add(const PointBlock& block, BlockTally& own);
  /// All but the blocks.
  Tally take();

 private:
  /// What one thread has found, and has not yet added to the tally.
  struct Findings {
    std::vector<Miss> misses;
    std::vector<Point2> lost;
    std::vector<Outlier> outliers;
    Miss worst;
    Bins<MissCount> neighbourhoods;
  };

  void judge(const HeldPoint& held, double height, std::size_t index, BlockTally& own,
             Findings& found) const;
  void hand_over(Findings& found);

  const Order& order_;
  Surface surface_;
  std::mutex mutex_;
  Tally tally_;
  tbb::enumerable_thread_specific<Findings> findings_;
};

}  // namespace thbfit::detail
