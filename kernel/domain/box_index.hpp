#pragma once

#include <memory>
#include <span>
#include <vector>

#include "support/plane.hpp"

namespace thbfit::detail {

/// Finds things by their bounding boxes, with Boost's R-tree. Copies share their memory.
class BoxIndex {
 public:
  explicit BoxIndex(std::span<const Box> boxes);

  /// `box_of(item)` gives each box.
  template <class Items, class BoxOf>
  static BoxIndex of(const Items& items, const BoxOf& box_of) {
    std::vector<Box> boxes;
    boxes.reserve(items.size());
    for (const auto& item : items) boxes.push_back(box_of(item));
    return BoxIndex(boxes);
  }

  /// The positions of those that touch a box, ascending.
  [[nodiscard]] std::vector<int> meeting(const Box& box) const;

  /// The first with the least `distance_to(position)`, which is never less than that of its box.
  /// There must be some.
  template <class Distance>
  [[nodiscard]] int nearest(Point2 site, const Distance& distance_to) const {
    std::pair best(HUGE_VAL, nearest_box(site));
    best.first = distance_to(best.second);
    for (const int item : meeting(grown({site, site}, best.first))) {
      best = std::min(best, std::pair<double, int>(distance_to(item), item));
    }
    return best.second;
  }

 private:
  [[nodiscard]] int nearest_box(Point2 site) const;

  struct Tree;
  std::shared_ptr<const Tree> tree_;
};

}  // namespace thbfit::detail
