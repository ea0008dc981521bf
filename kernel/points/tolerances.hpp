#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "points/cloud.hpp"

namespace thbfit::detail {

/// The tolerance of each point of the input.
struct PointTolerances {
  double common = 0;
  /// Empty, or one for each point; NaN stands for the common one.
  std::span<const double> by_row{};

  [[nodiscard]] double of(std::uint32_t row) const {
    return by_row.empty() || std::isnan(by_row[row]) ? common : by_row[row];
  }
};

/// How far the surface may lie from the cloud's z at each site: the tolerance, narrowed where a
/// site has several heights, and widened where the tolerance cannot be met.
class Tolerances {
 public:
  /// Moves the z of each stack to the middle of the heights that meet all its points. Where
  /// there are none, the site is a conflict, and its room reaches just past its extremes.
  Tolerances(const PointTolerances& asked, Cloud& cloud);

  [[nodiscard]] const PointTolerances& asked() const { return asked_; }
  [[nodiscard]] double common() const { return asked_.common; }
  /// Whether each of these sites has one height, with the common tolerance as its room.
  [[nodiscard]] bool is_plain(Range sites) const {
    return shares_.empty() ||
           (asked_.by_row.empty() &&
            std::all_of(shares_.begin() + sites.begin, shares_.begin() + sites.end,
                        [](float share) { return share == 1; }));
  }
  [[nodiscard]] double room(std::uint32_t site) const {
    return shares_.empty() ? asked_.common : asked_.common * shares_[site];
  }
  /// The positions in the cloud's `stacks` of those that no surface can meet.
  [[nodiscard]] const std::vector<std::size_t>& conflicts() const { return conflicts_; }

  /// Gives up the tolerance at a site, for this much room if that is more.
  void widen(std::uint32_t site, double room);
  /// As `widen`, for a height that another one contradicts, and so is no sound guide to the ground.
  void doubt(std::uint32_t site, double room);
  [[nodiscard]] bool is_doubtful(std::uint32_t site) const {
    return !doubtful_.empty() && doubtful_[site];
  }

 private:
  void set_room(std::uint32_t site, double room);

  PointTolerances asked_;
  std::uint32_t size_;
  /// Room as a share of the common tolerance. Floats halve the memory of a huge cloud.
  std::vector<float> shares_;
  std::vector<bool> doubtful_;
  std::vector<std::size_t> conflicts_;
};

}  // namespace thbfit::detail
