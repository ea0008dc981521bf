#include "chart/patch_feet.hpp"

#include <algorithm>

#include "chart/meshing.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The Gauss-Newton step, which runs along a side that it would cross.
Point2 step_towards(const Jet& jet, Point2 site, const Point3& miss) {
  const Point3 normal = cross(jet.du, jet.dv);
  const Point2 step = (1 / dot(normal, normal)) *
                      Point2{dot(cross(miss, jet.dv), normal), dot(cross(jet.du, miss), normal)};
  const auto leaves = [](double position, double move) {
    return (position == 0 && !(move > 0)) || (position == 1 && !(move < 0));
  };
  const Point2 along{dot(miss, jet.du) / dot(jet.du, jet.du),
                     dot(miss, jet.dv) / dot(jet.dv, jet.dv)};
  if (leaves(site.x, step.x) && !leaves(site.y, along.y)) return {0, along.y};
  return leaves(site.x, step.x) || leaves(site.y, step.y) ? Point2{along.x, 0} : step;
}

PatchFoot descend(const Atlas& atlas, Spot spot, const Point3& point) {
  const Piecewise& spline = atlas.spline(spot.patch);
  Jet jet = jet_at(spline, spot.site);
  double share = 1;
  for (int k = 0; k < 24; ++k) {
    const Point3 miss = point - jet.point;
    const Point2 aim = spot.site + (share * step_towards(jet, spot.site, miss));
    const Point2 site{std::clamp(aim.x, 0.0, 1.0), std::clamp(aim.y, 0.0, 1.0)};
    const Point2 step = site - spot.site;
    if (!(norm((step.x * jet.du) + (step.y * jet.dv)) > 1e-3 * norm(miss))) break;
    const Jet next = jet_at(spline, site);
    if (distance(next.point, point) < norm(miss)) {
      spot.site = site;
      jet = next;
      share = std::min(2 * share, 1.0);
    } else {
      share /= 2;
    }
  }
  return {spot, distance(jet.point, point)};
}

}  // namespace

PatchFoot foot_on(const Atlas& atlas, Spot start, const Point3& point) {
  PatchFoot best = descend(atlas, start, point);
  for (int hop = 0; hop < 6; ++hop) {
    const Spot from = best.spot;
    for (int number = 0; number < 4; ++number) {
      const PatchSide side{from.patch, number};
      if (dot(from.site - side.site(0), side.inward()) > 0) continue;
      const std::optional<PatchSide> other = atlas.topology().across(side);
      if (!other) continue;
      const PatchFoot foot =
          descend(atlas, {other->patch, other->site(1 - side.share(from.site))}, point);
      if (foot.distance < 0.9999 * best.distance) best = foot;
    }
    if (best.spot.patch == from.patch) break;
  }
  return best;
}

std::vector<Point2> nearest_on_patches(const Atlas& atlas, std::span<const Point3> points,
                                       int threads) {
  std::vector<Spot> spots;
  std::vector<Point3> probes;
  for (int patch = 0; patch < atlas.size(); ++patch) {
    for (const auto& [box, level] : atlas.splines()[patch].cells()) {
      const int columns = std::max(3, static_cast<int>(16 * box.width()));
      const int rows = std::max(3, static_cast<int>(16 * box.height()));
      for (int k = 0; k < columns * rows; ++k) {
        const int row = k / columns;
        spots.push_back({patch, box.min + Point2{((k % columns) + 0.5) / columns * box.width(),
                                                 (row + 0.5) / rows * box.height()}});
        probes.push_back(atlas.jet(spots.back()).point);
      }
    }
  }
  const Neighbours neighbours(probes);
  std::vector<Point2> result(points.size(), {NAN, NAN});
  with_threads(threads, [&] {
    Workers().for_each(points.size(), 256, [&](std::size_t k) {
      const Point3& p = points[k];
      if (!is_usable(p.x) || !is_usable(p.y) || !is_usable(p.z)) return;
      // On a thin shape, the nearest probes may lie on the other side.
      PatchFoot best;
      std::vector<std::pair<int, Point3>> tried;
      for (const std::uint32_t probe : neighbours.around(p, 24)) {
        const std::pair own(spots[probe].patch, atlas.jet(spots[probe]).normal());
        const auto is_like = [&](const auto& other) {
          return other.first == own.first && dot(other.second, own.second) > 0.8;
        };
        if (std::ranges::any_of(tried, is_like)) continue;
        tried.push_back(own);
        best = std::ranges::min(best, foot_on(atlas, spots[probe], p), {}, &PatchFoot::distance);
      }
      result[k] = atlas.site_of(best.spot);
    });
  });
  return result;
}

}  // namespace thbfit::detail
