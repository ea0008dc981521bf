#include "reconstruct/held_points.hpp"

#include <map>

#include "support/plane.hpp"
#include "thbfit/memory.hpp"

namespace thbfit::detail {

HeldPoints::HeldPoints(std::vector<HeldPoint> sample) : sample_size_(sample.size()) {
  // Threads and ranks hand them over in any order.
  std::ranges::sort(sample, {}, [](const HeldPoint& held) { return as_tuple(held.point); });
  reserve_large(points_, 2 * sample.size());
  for (const HeldPoint& held : sample) add(held);
}

void HeldPoints::add(const HeldPoint& held) {
  points_.push_back(held.point);
  if (tolerances_.empty() && std::isnan(held.tolerance)) return;
  tolerances_.resize(points_.size(), NAN);
  tolerances_.back() = held.tolerance;
}

void HeldPoints::name_in(Order& order, const Reconstruction& fit) const {
  std::vector<Point2> sites(points_.size());
  std::ranges::transform(points_, sites.begin(), site_of);
  const std::vector<double> heights = fit.surface.heights(sites);
  const double share = order.most_near > 0 ? near_share : 1;
  // Noise puts a quarter of the points out of the tolerance, so it shows among this many.
  constexpr std::size_t telling = 32;
  const auto is_in_area = [&](Point2 site) { return order.noisy.contains(site); };
  Bins<MissCount> noisy(empty_footprint().level(),
                        std::ranges::count_if(sites, is_in_area) / telling);
  for (std::size_t k = 0; k < points_.size(); ++k) {
    const bool has_own = !tolerances_.empty() && !std::isnan(tolerances_[k]);
    // Another processor may round the height differently.
    const double limit = 0.999 * share * (has_own ? tolerances_[k] : order.tolerance);
    const double error = std::abs(heights[k] - points_[k].z);
    if (error > limit) order.held.push_back(hash_of(points_[k]));
    if (order.noisy.contains(sites[k])) {
      noisy.at(sites[k]).merge({1, share * error > limit ? 1U : 0U});
    }
  }
  order.given_up.side = noisy.side();
  for (const auto& [column, row, count] : noisy.entries()) {
    if (count.missed > 0) {
      order.given_up.indices.push_back({static_cast<double>(column), static_cast<double>(row)});
    }
  }
  std::ranges::sort(order.given_up.indices);
  for (const std::size_t k : fit.summary.outliers) order.outliers.push_back(hash_of(points_[k]));
  std::ranges::sort(order.held);
  std::ranges::sort(order.outliers);
}

std::vector<Point3> HeldPoints::take_sample(const Summary& summary) {
  points_.resize(sample_size_);
  for (const std::size_t k : summary.outliers) {
    if (k < sample_size_) points_[k].z = NAN;
  }
  std::erase_if(points_, [](const Point3& p) { return std::isnan(p.z); });
  return std::move(points_);
}

std::vector<Miss> worst_first(const Bins<Miss>& bins) {
  std::vector<Miss> misses;
  for (const Bins<Miss>::Entry& entry : bins.entries()) {
    if (entry.value.error >= 0) misses.push_back(entry.value);
  }
  std::ranges::sort(misses, std::greater(), &Miss::rank);
  return misses;
}

std::vector<Miss> overdrawn_misses(const Tally& tally, double share, bool is_short, double rate,
                                   double gross) {
  constexpr double chance_deviations = 5;
  std::vector<Miss> chosen;
  std::map<const MissCount*, double> added;
  for (const Miss& miss : worst_first(tally.misses)) {
    const MissCount* const count = tally.neighbourhoods.find(site_of(miss.held.point));
    const double allowed = share * static_cast<double>(count->points);
    const double surplus = static_cast<double>(count->missed) - allowed;
    const double chance = std::sqrt(allowed);
    if (miss.error - 1 > gross || (surplus > (is_short ? 0 : chance_deviations * chance) &&
                                   added[count]++ < rate * (surplus + chance))) {
      chosen.push_back(miss);
    }
  }
  return chosen;
}

}  // namespace thbfit::detail
