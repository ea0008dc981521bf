#include "stream/footprint.hpp"

#include <set>
#include <tuple>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

bool is_beside_gap(const Footprint& footprint, const Footprint::Entry& entry) {
  for (int k = 0; k < 9; ++k) {
    if (footprint.find(entry.column + (k % 3) - 1, entry.row + (k / 3) - 1) == nullptr) return true;
  }
  return false;
}

Ring corners_of(const Octagon& octagon) {
  const auto [east, ne, north, nw, west, sw, south, se] = octagon.reach;
  Ring corners{{east, ne - east},  {ne - north, north},  {north - nw, north},  {-west, nw - west},
               {-west, west - sw}, {south - sw, -south}, {se - south, -south}, {east, east - se}};
  // The sums were rounded, which must not cut a corner off the box, or add to it.
  const Box box = octagon.box();
  const double slack = 4 * rounding_in(box);
  const auto snapped = [&](double value, double low, double high) {
    if (value <= low + slack) return low;
    return value >= high - slack ? high : value;
  };
  for (Point2& p : corners) {
    p = {snapped(p.x, box.min.x, box.max.x), snapped(p.y, box.min.y, box.max.y)};
  }
  return corners;
}

}  // namespace

std::vector<Point3> sites_of(const Footprint& footprint) {
  std::vector<Point3> sites;
  for (const Footprint::Entry& entry : footprint.entries()) {
    for (const Point2 p : is_beside_gap(footprint, entry) ? corners_of(entry.value)
                                                          : Ring{entry.value.box().centre()}) {
      sites.push_back({p.x + 0.0, p.y + 0.0, entry.value.top + 0.0});
    }
  }
  std::ranges::sort(sites, {}, [](const Point3& p) { return std::tuple(p.x, p.y); });
  sites.erase(std::ranges::unique(sites).begin(), sites.end());
  return sites;
}

std::vector<HeldPoint> witnesses_of(const Footprint& footprint, std::uint64_t above) {
  std::vector<HeldPoint> witnesses;
  for (const Footprint::Entry& entry : footprint.entries()) {
    if (entry.value.hash > above) witnesses.push_back(entry.value.witness);
  }
  std::ranges::sort(witnesses, {}, [](const HeldPoint& held) { return hash_of(held.point); });
  return witnesses;
}

std::size_t points_at(const Footprint& footprint, std::span<const Point3> sites) {
  std::set<const Octagon*> bins;
  std::size_t count = 0;
  for (const Point3& p : sites) {
    const Octagon* const bin = footprint.find(site_of(p));
    if (bin != nullptr && bins.insert(bin).second) count += bin->points;
  }
  return count;
}

}  // namespace thbfit::detail
