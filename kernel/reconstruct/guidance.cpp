#include "reconstruct/guidance.hpp"

#include <algorithm>

#include "chart/feet.hpp"
#include "chart/sections.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {

Guidance::Guidance(const Scan& scan, const std::vector<Point2>& sites, double tolerance,
                   const Workers& workers)
    : scan_(scan),
      sites_(sites),
      workers_(workers),
      facets_(scan.points,
              scan.is_lofted ? without_gaps(scan.points, scan.triangles) : scan.triangles,
              tolerance / 8, workers),
      guides_(facets_.first_guides(scan.size)) {}

Point2 Guidance::site_of(const Guide& guide) const {
  const Point2 first = sites_[guide.corners[0]];
  return first + ((guide.shares[1] * (sites_[guide.corners[1]] - first)) +
                  (guide.shares[2] * (sites_[guide.corners[2]] - first)));
}

double Guidance::step_over(const SurfaceState& surface, std::size_t triangle) const {
  const Mesh& mesh = surface.spline.mesh();
  const Corners& corners = facets_.corners(triangle);
  double step = scan_.size / 100;
  for (std::size_t k = 0; k < 3; ++k) {
    const std::uint32_t a = corners.at(k);
    const std::uint32_t b = corners.at((k + 1) % 3);
    const double length = distance(scan_.points[a], scan_.points[b]);
    const int count = 1 + static_cast<int>(std::min(length / step, 100.0));
    for (int n = 0; n < count; ++n) {
      const Point2 site =
          sites_[a] + ((static_cast<double>(n) / count) * (sites_[b] - sites_[a])) - mesh.origin();
      const Box cell = mesh.box(mesh.locate(site));
      const Jet jet = jet_at(surface.spline, site);
      step = std::min({step, cell.width() * norm(jet.du) / 3, cell.height() * norm(jet.dv) / 3});
    }
  }
  return std::max(step, scan_.size / 3000);
}

Guidance::Misses Guidance::misses_of(const SurfaceState& surface, double tolerance) const {
  constexpr std::size_t most_for_a_triangle = 24;
  const auto on_chunk = [&](std::size_t begin, std::size_t end) {
    Misses misses;
    for (std::size_t t = begin; t < end; ++t) {
      if (std::ranges::any_of(facets_.corners(t),
                              [&](std::uint32_t v) { return std::isnan(sites_[v].x); })) {
        continue;
      }
      std::vector<std::pair<double, Guide>> own;
      for (const Guide& guide : facets_.guides_on(t, step_over(surface, t))) {
        const Point2 site = surface.spline.components() == 1
                                ? detail::site_of(guide.point)
                                : foot_on(surface.spline, site_of(guide), guide.point);
        if (!surface.region.contains(site)) continue;
        const double error =
            distance(jet_at(surface.spline, site - surface.spline.mesh().origin()).point,
                     guide.point) -
            guide.slack - (tolerance / 4);
        if (error > misses.worst) {
          std::tie(misses.worst, misses.place) = std::pair(error, guide.point);
        }
        if (error > tolerance) own.emplace_back(error, guide);
      }
      std::ranges::stable_sort(own, std::greater{}, [](const auto& entry) { return entry.first; });
      for (std::size_t k = 0; k < own.size(); k += 1 + (own.size() / most_for_a_triangle)) {
        misses.guides.push_back(own[k].second);
      }
    }
    return misses;
  };
  Misses all;
  for (const Misses& part : workers_.map_chunks(facets_.size(), 256, on_chunk)) {
    all.guides.insert(all.guides.end(), part.guides.begin(), part.guides.end());
    if (part.worst > all.worst) std::tie(all.worst, all.place) = std::pair(part.worst, part.place);
  }
  return all;
}

void Guidance::add(const Misses& misses) {
  guides_.insert(guides_.end(), misses.guides.begin(), misses.guides.end());
}

}  // namespace thbfit::detail
