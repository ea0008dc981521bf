#pragma once

// The problem: cut a rectangle into convex tiles, none of which is crossed by any of some segments.
// The segments may cross and overlap each other.
//
// This is a binary space partition: a tile is cut in two along one of its segments, until it has
// none. It needs no exact arithmetic, since no topology is kept, and a wrong decision misplaces
// only a sliver of the width of the rounding.

#include <array>
#include <functional>
#include <vector>

#include "earthworks/convex.hpp"

namespace thbfit::detail {

using PlanSegment = std::array<Point2, 2>;

/// The sides of the boxes, joined where they run on in one line.
std::vector<PlanSegment> joined_sides(const std::vector<Box>& boxes);

class Tile {
 public:
  /// A segment that keeps within `slack` of a tile's side does not cross it.
  Tile(const Box& box, std::vector<PlanSegment> segments, double slack);

  /// Cuts it into tiles that have at most `most_segments` each, in a fixed order.
  void divide(std::size_t most_segments, const std::function<void(Tile&&)>& visit) &&;

  /// Anticlockwise.
  [[nodiscard]] const Ring& ring() const { return ring_; }

 private:
  Tile() = default;
  [[nodiscard]] HalfPlane best_cut() const;
  [[nodiscard]] Tile part_in(const HalfPlane& half) const;

  Ring ring_;
  std::vector<PlanSegment> segments_;
  double slack_ = 0;
};

}  // namespace thbfit::detail
