#include "network/point_watch.hpp"

#include <random>

#include "chart/meshing.hpp"

namespace thbfit::detail {

PointWatch::PointWatch(std::span<const Point3> points, std::span<const double> tolerances,
                       const Workers& workers)
    : points_(points), entries_(points.size()), workers_(workers) {
  constexpr std::size_t first_watched = 60'000;
  std::mt19937 random;
  for (std::size_t k = 0; k < points.size(); ++k) {
    entries_[k].tolerance = tolerances[k];
    entries_[k].is_watched = random() % points.size() < first_watched;
  }
}

void PointWatch::measure(const Atlas& atlas, std::span<const std::vector<Pull>> pulls,
                         bool takes_all) {
  std::vector<Point3> places;
  std::vector<Spot> spots;
  for (int patch = 0; patch < atlas.size(); ++patch) {
    for (const Pull& pull : pulls[patch]) {
      places.push_back(pull.point);
      spots.push_back({patch, pull.site});
    }
  }
  const auto is_due = [&](const Entry& entry) { return takes_all || entry.is_watched; };
  // A foot on a surface that was still far off may lie anywhere.
  const auto is_lost = [&](const Entry& entry) {
    return is_due(entry) && entry.foot.distance > 3 * entry.tolerance;
  };
  std::optional<Neighbours> neighbours;
  if (std::ranges::any_of(entries_, is_lost)) neighbours.emplace(places);
  workers_.for_each(entries_.size(), 1024, [&](std::size_t k) {
    Entry& entry = entries_[k];
    if (!is_due(entry)) return;
    if (neighbours && is_lost(entry)) {
      entry.foot.spot = spots[neighbours->nearest(points_[k]).first];
    }
    entry.foot = foot_on(atlas, entry.foot.spot, points_[k]);
    entry.is_watched = entry.is_watched || entry.is_missed();
  });
}

void PointWatch::search(const Atlas& atlas, std::span<const std::size_t> numbers) {
  if (numbers.empty()) return;
  std::vector<Point3> wanted(numbers.size());
  std::ranges::transform(numbers, wanted.begin(), [&](std::size_t k) { return points_[k]; });
  const std::vector<Point2> sites = nearest_on_patches(atlas, wanted, 0);
  for (std::size_t n = 0; n < numbers.size(); ++n) {
    const Spot spot = atlas.spot_of(sites[n]);
    PatchFoot& foot = entries_[numbers[n]].foot;
    const double gap = distance(atlas.jet(spot).point, wanted[n]);
    if (gap < foot.distance) foot = {spot, gap};
  }
}

}  // namespace thbfit::detail
