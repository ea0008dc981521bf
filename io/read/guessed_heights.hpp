#pragma once

// The only number of a breakline is as often a code or a width as it is a height.

#include <cmath>
#include <span>
#include <string>

#include "thbfit/geometry.hpp"
#include "thbfit/spelling.hpp"

namespace thbfit::detail {

class HeightRange {
 public:
  /// By the finite heights, times a factor.
  void extend(std::span<const Point3> points, double factor = 1);
  [[nodiscard]] bool is_empty() const { return low_ > high_; }
  /// Whether the gap between the two is wider than either. False if one is empty.
  [[nodiscard]] bool is_far_from(const HeightRange& other) const;

 private:
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
};

/// The note for heights from a field that the user did not name.
std::string describe_guess(const std::string& field);
/// The warning for lines that are draped after all.
std::string describe_refuted(const std::string& field, const Spelling& spelling);

}  // namespace thbfit::detail
