#include "points/spikes.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "points/trend.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr std::uint32_t neighbour_count = 20;
/// So many of the neighbours may be spikes themselves.
constexpr int most_trimmed = 4;
/// Two of this many nearest neighbours bear a point out, if they lie off on the same side.
constexpr std::size_t witness_count = 12;

/// The trend of the points, without those that stand out from the rest by over `least`.
Trend trimmed_trend(std::vector<Point3> points, double least, double deviations) {
  Trend trend(points, 2);
  Trend trial = trend;
  for (int trimmed = 0; trimmed < most_trimmed && trial.scatter() > least / deviations; ++trimmed) {
    const auto worst = std::ranges::max_element(points, {}, [&](const Point3& p) {
      return std::pow(trial.residual(p), 2) / std::max(1 - trial.leverage(p), 1e-6);
    });
    const Point3 gone = *worst;
    points.erase(worst);
    trial = Trend(points, 2);
    // Several spikes hide each other, so trimming goes on, and counts once one stands out.
    const double spread = std::max(least, deviations * trial.scatter());
    if (std::abs(trial.residual(gone)) > spread * std::sqrt(1 + trial.leverage(gone))) {
      trend = trial;
    }
  }
  return trend;
}

}  // namespace

bool is_spike(const Cloud& cloud, const BallTree& tree, std::uint32_t site, double z,
              double tolerance, double deviations) {
  if (cloud.size() <= neighbour_count) return false;
  const Point3 point{cloud.x[site], cloud.y[site], z};
  const std::vector<Point3> neighbours = neighbours_of(cloud, tree, site, neighbour_count);
  const Trend plain(neighbours, 2);
  if (std::max(std::abs(plain.residual(point)), 2 * plain.scatter()) <= tolerance) return false;

  const Trend trend = trimmed_trend(neighbours, tolerance, deviations);
  const double offset = trend.residual(point);
  const double spread = std::max(tolerance, deviations * trend.scatter());
  if (std::abs(offset) <= spread * std::sqrt(1 + trend.leverage(point))) return false;
  // A wall among the neighbours can throw their trend far past their heights.
  const auto [low, high] = std::ranges::minmax(neighbours, {}, &Point3::z);
  const bool is_among = z >= low.z - tolerance && z <= high.z + tolerance;
  if (is_among && (trend.leverage(point) > 20 || std::abs(offset) > high.z - low.z)) return false;
  const auto bears_out = [&](const Point3& p) { return trend.residual(p) / offset > 0.5; };
  // Along a wall or a crest, the witnesses are further off, but at the point's own height.
  const auto is_level_with = [&](const Point3& p) {
    return std::abs(p.z - z) < std::abs(offset) / 8 && bears_out(p);
  };
  return std::ranges::count_if(std::span(neighbours).first(witness_count), bears_out) < 2 &&
         std::ranges::count_if(neighbours, is_level_with) < 2;
}

Buffer<std::uint8_t> screen_for_spikes(const Cloud& cloud, double tolerance,
                                       const Workers& workers) {
  constexpr std::uint32_t run = 24;
  Buffer<std::uint8_t> cleared(cloud.size(), 0);
  workers.for_each(cloud.size() / run, 256, [&](std::size_t number) {
    const auto first = static_cast<std::uint32_t>(number * run);
    std::array<Point3, run> points;
    for (std::uint32_t k = 0; k < run; ++k) points[k] = cloud.point(first + k);
    const Trend trend(points, 2);
    if (trend.scatter() > tolerance / 2) return;
    for (std::uint32_t k = 0; k < run; ++k) {
      // A point draws the quadratic towards itself by its leverage.
      const double limit = 0.75 * tolerance * (1 - trend.leverage(points[k]));
      cleared[first + k] = std::abs(trend.residual(points[k])) < limit ? 1 : 0;
    }
  });
  return cleared;
}

}  // namespace thbfit::detail
