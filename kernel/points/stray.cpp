#include "points/stray.hpp"

#include <algorithm>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr std::uint32_t sample_size = 500;

/// The value below which that many tenths of a sample lie.
template <class Value>
double decile(const Cloud& cloud, std::size_t tenths, const Value& value) {
  std::vector<double> sample;
  for (std::uint32_t i = 0; i < cloud.size(); i += 1 + (cloud.size() / sample_size)) {
    sample.push_back(value(i));
  }
  std::ranges::sort(sample);
  return sample[(sample.size() - 1) * tenths / 10];
}

}  // namespace

std::optional<std::uint32_t> find_stray(const Cloud& cloud, const Box& bounds) {
  const Point2 middle{decile(cloud, 5, [&](std::uint32_t i) { return cloud.x[i]; }),
                      decile(cloud, 5, [&](std::uint32_t i) { return cloud.y[i]; })};
  const auto remoteness = [&](std::uint32_t i) {
    return distance({cloud.x[i], cloud.y[i]}, middle);
  };
  double farthest = 100 * decile(cloud, 9, remoteness);
  std::optional<std::uint32_t> stray;
  for (std::uint32_t i = 0, end = farthest < bounds.diagonal() ? cloud.size() : 0; i < end; ++i) {
    if (remoteness(i) <= farthest) continue;
    farthest = remoteness(i);
    stray = i;
  }
  return stray;
}

}  // namespace thbfit::detail
