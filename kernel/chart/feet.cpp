#include "chart/feet.hpp"

#include <algorithm>

#include "chart/meshing.hpp"
#include "chart/patch_feet.hpp"
#include "chart/piece_feet.hpp"
#include "support/plane.hpp"

namespace thbfit {
namespace detail {
namespace {

constexpr int most_steps = 24;

/// Calls `visit(site)` for a lattice in each leaf, as far as it lies in the domain.
template <class Visit>
void for_each_probe(const SurfaceState& surface, int per_side, const Visit& visit) {
  const Mesh& mesh = surface.spline.mesh();
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (!mesh[leaf].is_leaf() || !mesh[leaf].inside) continue;
    const Box box = mesh.box(leaf);
    const int count = std::max(per_side, 64 >> std::min<int>(mesh[leaf].level, 8));
    for (int j = 0; j < count; ++j) {
      for (int i = 0; i < count; ++i) {
        const Point2 site =
            mesh.origin() + box.min +
            Point2{(i + 0.5) / count * box.width(), (j + 0.5) / count * box.height()};
        if (surface.region.contains(site)) visit(site);
      }
    }
  }
}

/// Damped Gauss-Newton steps towards a point, over the sites that are `allowed`.
template <class Allowed>
Point2 descend(const Piecewise& spline, Point2 site, const Point3& point, const Allowed& allowed) {
  const Point2 origin = spline.mesh().origin();
  Jet jet = jet_at(spline, site - origin);
  double share = 1;
  for (int k = 0; k < most_steps; ++k) {
    const Point3 miss = point - jet.point;
    const Point3 normal = cross(jet.du, jet.dv);
    const Point2 step = (share / dot(normal, normal)) *
                        Point2{dot(cross(miss, jet.dv), normal), dot(cross(jet.du, miss), normal)};
    if (!(norm((step.x * jet.du) + (step.y * jet.dv)) > 1e-4 * norm(miss))) break;
    const Jet next = jet_at(spline, site + step - origin);
    if (distance(next.point, point) < norm(miss) && allowed(site + step)) {
      site = site + step;
      jet = next;
      share = std::min(2 * share, 1.0);
    } else {
      share /= 2;
    }
  }
  return site;
}

Point2 nearest_on_boundary(const Region& region, Point2 site) {
  Point2 best{HUGE_VAL, HUGE_VAL};
  for (const Region::Edge& edge : region.edges()) {
    const Point2 foot = nearest_on_segment(site, edge.from, edge.to);
    if (dot(foot - site, foot - site) < dot(best - site, best - site)) best = foot;
  }
  return best;
}

}  // namespace

Point3 height_over(const Piecewise& shape, const Piecewise& normals, const Box& box, Point2 start,
                   const Point3& point) {
  const Point2 origin = shape.mesh().origin();
  Point3 best{start.x, start.y, 0};
  double least = HUGE_VAL;
  Point2 step;
  // Newton's method, which halves a step that does not bring the normal nearer to the point.
  for (int k = 0; k < most_steps && (k == 0 || norm(step) > 1e-10 * box.width()); ++k) {
    const Point2 site{std::clamp(best.x + step.x, box.min.x, box.max.x),
                      std::clamp(best.y + step.y, box.min.y, box.max.y)};
    const Jet base = jet_at(shape, site - origin);
    const Jet up = jet_at(normals, site - origin);
    const double height = dot(point - base.point, up.point) / dot(up.point, up.point);
    const Point3 miss = point - base.point - (height * up.point);
    if (!(norm(miss) < least)) {
      step = 0.5 * step;
      continue;
    }
    least = norm(miss);
    best = {site.x, site.y, height};
    const Point3 du = base.du + (height * up.du);
    const Point3 dv = base.dv + (height * up.dv);
    const double volume = dot(cross(du, dv), up.point);
    if (!(volume > 0)) break;
    step = (1 / volume) * Point2{dot(cross(miss, dv), up.point), dot(cross(du, miss), up.point)};
  }
  return best;
}

Point2 foot_on(const Piecewise& spline, Point2 start, const Point3& point) {
  return descend(spline, start, point, [](Point2 /*site*/) { return true; });
}

Point2 nearest_site(const SurfaceState& surface, Point2 start, const Point3& point) {
  // The way to a foot in the domain may cut a corner of the boundary.
  const Point2 free = foot_on(surface.spline, start, point);
  const auto is_inside = [&](Point2 site) { return surface.region.contains(site); };
  if (is_inside(free)) return free;
  const auto gap = [&](Point2 site) {
    const Point2 local = site - surface.spline.mesh().origin();
    return is_inside(site) ? distance(jet_at(surface.spline, local).point, point) : HUGE_VAL;
  };
  const Point2 rim = nearest_on_boundary(surface.region, free);
  return std::ranges::min(
      {descend(surface.spline, start, point, is_inside), rim + (1e-4 * (rim - free))}, {}, gap);
}

std::optional<Point3> find_fold(const SurfaceState& surface, const Piecewise& normals) {
  const Point2 origin = surface.spline.mesh().origin();
  std::optional<Point3> fold;
  for_each_probe(surface, 4, [&](Point2 site) {
    const Jet jet = jet_at(surface.spline, site - origin);
    if (dot(jet.normal(), jet_at(normals, site - origin).point) <= 0) fold = jet.point;
  });
  return fold;
}

}  // namespace detail

std::vector<Point2> Surface::nearest_sites(std::span<const Point3> points, int threads) const {
  using namespace detail;
  if (state_->patchwork) return nearest_on_pieces(*this, points, threads);
  if (state_->atlas) return nearest_on_patches(*state_->atlas, points, threads);
  std::vector<Point2> sites;
  for_each_probe(*state_, 3, [&](Point2 site) { sites.push_back(site); });
  for (const Region::Edge& edge : state_->region.edges()) sites.push_back(edge.from);
  std::vector<Point3> probes(sites.size());
  std::ranges::transform(sites, probes.begin(), [&](Point2 p) { return point(p.x, p.y); });
  const Neighbours neighbours(probes);
  std::vector<Point2> result(points.size(), {NAN, NAN});
  with_threads(threads, [&] {
    Workers().for_each(points.size(), 1024, [&](std::size_t k) {
      const Point3& p = points[k];
      if (!is_usable(p.x) || !is_usable(p.y) || !is_usable(p.z)) return;
      // On a thin shape, the nearest probe may lie on the other side.
      double least = HUGE_VAL;
      for (const std::uint32_t probe : neighbours.around(p, 8)) {
        const double apart = distance(sites[probe], result[k]);
        const Jet jet = jet_at(state_->spline, sites[probe] - state_->spline.mesh().origin());
        if (apart * std::max(norm(jet.du), norm(jet.dv)) < 1.2 * distance(jet.point, p)) continue;
        const Point2 site = nearest_site(*state_, sites[probe], p);
        const double gap = distance(point(site.x, site.y), p);
        if (gap < least) std::tie(least, result[k]) = std::pair(gap, site);
      }
    });
  });
  return result;
}

}  // namespace thbfit
