#pragma once

// docs/laz-format.md, "Positions".

#include <utility>

#include "laz/stream.hpp"
#include "read/las_record.hpp"

namespace thbfit::detail::laz {

struct Returns {
  std::uint32_t number = 0;
  std::uint32_t count = 0;
};

/// The group of a point, in hexadecimal. Both tables are symmetric in n and r.
template <std::size_t Size>
std::uint32_t group_in(const std::array<std::string_view, Size>& table, Returns returns) {
  const char digit = table[returns.count][returns.number];
  return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

/// For formats 0 to 5.
inline constexpr std::array<std::string_view, 8> short_groups{
    "fedcba98", "e0136aa9", "d1247bba", "c3458ccb", "b6789ddc", "aabcdeed", "9abcdefe", "89abcdef"};

/// For formats 6 to 10.
inline constexpr std::array<std::string_view, 16> long_groups{
    "0123453445555555", "1013333333333333", "2124444444433333", "3345444444444444",
    "4344544444444444", "5344454444444444", "3344445444444444", "4344444544444444",
    "4344444454444444", "5344444445444444", "5344444444544444", "5334444444455444",
    "5334444444455544", "5334444444445554", "5334444444444555", "5334444444444455"};

class RunningMedian {
 public:
  [[nodiscard]] std::int32_t middle() const { return sorted_[2]; }

  void add(std::int32_t value) {
    const std::int32_t old_middle = middle();
    // One pass of a sorting network, which has no branch to mispredict on noisy steps.
    const std::size_t first = drops_largest_ ? 0 : 1;
    const std::array kept{sorted_[first], sorted_[first + 1], sorted_[first + 2],
                          sorted_[first + 3]};
    sorted_[0] = std::min(value, kept[0]);
    for (std::size_t k = 1; k < 4; ++k) {
      sorted_[k] = std::min(std::max(value, kept[k - 1]), kept[k]);
    }
    sorted_[4] = std::max(value, kept[3]);
    drops_largest_ = value == old_middle ? !drops_largest_ : value < old_middle;
  }

 private:
  std::array<std::int32_t, 5> sorted_{};
  bool drops_largest_ = true;
};

class Positions {
 public:
  explicit Positions(std::int32_t first_z) { last_z_.fill(first_z); }

  /// Moves a record to the next position. `group` is under 16. An empty `heights` leaves z as it
  /// is.
  void advance(Stream& plan, Stream& heights, Returns returns, std::uint32_t group,
               LasRecord& record) {
    const std::uint32_t single = returns.count == 1 ? 1 : 0;
    const auto context = [&](std::uint32_t k, std::uint32_t most) {
      return single + (std::min(k, most) & ~1U);
    };
    const auto step = [&](std::size_t axis, std::uint32_t correction) {
      RunningMedian& median = medians_[group][axis];
      const std::int32_t length = sum(median.middle(), correction);
      median.add(length);
      record.position[axis] = sum(record.position[axis], length);
    };
    step(0, x_.correction(plan, single));
    step(1, y_.correction(plan, context(x_.magnitude(), 20)));
    if (heights.is_empty()) return;
    const auto [low, high] = std::minmax(returns.number, returns.count);
    std::int32_t& z = last_z_[std::min(high - low, 7U)];
    z = sum(z, z_.correction(heights, context((x_.magnitude() + y_.magnitude()) / 2, 18)));
    record.position[2] = z;
  }

 private:
  static std::int32_t sum(std::uint32_t a, std::uint32_t b) {
    return static_cast<std::int32_t>(a + b);
  }

  Integers x_{2};
  Integers y_{22};
  Integers z_{20};
  std::array<std::array<RunningMedian, 2>, 16> medians_{};
  std::array<std::int32_t, 8> last_z_{};
};

}  // namespace thbfit::detail::laz
