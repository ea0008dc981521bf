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

std::optional<std::uint32_t> find_wild_height(const Cloud& cloud, double tolerance) {
  const double far = 1e6 * tolerance;
  if (cloud.high - cloud.low <= far) return std::nullopt;
  const double middle = decile(cloud, 5, [&](std::uint32_t i) { return cloud.z[i]; });
  // The others end at the first gap of that size. Each pass takes in what lies before it.
  double spread = 0;
  for (int pass = 0; pass < 4; ++pass) {
    const double reach = std::max(far, 1000 * spread);
    const double before = spread;
    std::vector<std::uint32_t> wild;
    for (std::uint32_t i = 0; i < cloud.size(); ++i) {
      const double offset = std::abs(cloud.z[i] - middle);
      if (offset <= reach) {
        spread = std::max(spread, offset);
      } else if (wild.size() <= cloud.size() / 20) {
        wild.push_back(i);
      }
    }
    if (wild.empty()) break;
    if (spread > before) continue;
    // On level ground, a lone height may be the very thing to fit.
    if (spread > tolerance && wild.size() <= cloud.size() / 20) return wild.front();
    break;
  }
  return std::nullopt;
}

}  // namespace thbfit::detail
