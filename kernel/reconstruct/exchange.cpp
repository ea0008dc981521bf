#include "reconstruct/exchange.hpp"

#include <algorithm>

#include "brep/projection.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Between probes, as shares of the size.
constexpr double longest_step = 1.0 / 100;
constexpr double shortest_step = 1.0 / 3000;
constexpr std::size_t most_for_a_triangle = 24;
/// A probe is missed beyond this share of its triangle's leeway, which leaves some for the way to
/// the next; or this many tolerances, and half its bulge, from the curved surface.
constexpr double probed_share = 0.94;
constexpr double curved_tolerances = 1.25;

HalfedgeMesh mesh_of(const Scan& scan) {
  HalfedgeMesh mesh(scan.mesh.sheets);
  if (scan.is_lofted()) mesh.set_triangles(without_gaps(mesh.points(), mesh.triangles()));
  return mesh;
}

}  // namespace

SampleExchange::SampleExchange(const Scan& scan, const std::vector<Point2>& sites, double tolerance,
                               const Workers& workers)
    : scan_(scan),
      sites_(sites),
      workers_(workers),
      tolerance_(tolerance),
      mesh_(mesh_of(scan)),
      corners_(mesh_.source_triangles()),
      facets_(mesh_, scan.leeway(tolerance),
              sharp_hinges(mesh_, scan.leeway(tolerance), default_crease_angle), workers),
      samples_(facets_.first_samples(scan.size)) {}

Point2 SampleExchange::site_of(const SurfaceSample& sample) const {
  const auto [a, b, c] = corners_of(sample);
  return sites_[a] + ((sample.shares[1] * (sites_[b] - sites_[a])) +
                      (sample.shares[2] * (sites_[c] - sites_[a])));
}

double SampleExchange::step_over(const SurfaceState& surface, std::size_t triangle) const {
  const Mesh& mesh = surface.spline().mesh();
  const Corners& corners = corners_[triangle];
  double step = longest_step * scan_.size;
  for (std::size_t k = 0; k < 3; ++k) {
    const std::uint32_t a = corners.at(k);
    const std::uint32_t b = corners.at((k + 1) % 3);
    const double length = distance(scan_.points[a], scan_.points[b]);
    const int count = 1 + static_cast<int>(std::min(length / step, 1 / longest_step));
    for (int n = 0; n < count; ++n) {
      const Point2 site =
          sites_[a] + ((static_cast<double>(n) / count) * (sites_[b] - sites_[a])) - mesh.origin();
      const Box cell = mesh.box(mesh.locate(site));
      const Jet jet = jet_at(surface.spline(), site);
      step = std::min({step, cell.width() * norm(jet.du) / 3, cell.height() * norm(jet.dv) / 3});
    }
  }
  return std::max(step, shortest_step * scan_.size);
}

double SampleExchange::excess_at(const SurfaceState& surface, const SurfaceSample& sample,
                                 double extra) const {
  const Piecewise& spline = surface.spline();
  const Point2 site = spline.components() == 1
                          ? detail::site_of(sample.point)
                          : project_from(spline, site_of(sample), sample.point);
  if (!surface.region().contains(site)) return 0;
  const Jet jet = jet_at(spline, site - spline.mesh().origin());
  const double from_flat = std::abs(dot(jet.point - (sample.point - sample.rise), jet.normal()));
  return std::max(from_flat / ((probed_share * facets_.allowed(sample.triangle)) + extra),
                  distance(jet.point, sample.point) /
                      ((curved_tolerances * tolerance_) + (norm(sample.rise) / 2) + extra));
}

SampleExchange::Misses SampleExchange::misses_of(const SurfaceState& surface,
                                                 std::span<const double> extra) const {
  const auto on_chunk = [&](std::size_t begin, std::size_t end) {
    Misses misses;
    for (std::size_t t = begin; t < end; ++t) {
      const auto [a, b, c] = corners_[t];
      if (std::isnan(extra[a] + extra[b] + extra[c])) continue;
      const double more = std::max({extra[a], extra[b], extra[c]});
      std::vector<std::pair<double, SurfaceSample>> own;
      for (SurfaceSample& sample : facets_.samples_on(t, step_over(surface, t))) {
        const double excess = excess_at(surface, sample, more);
        misses.excess = std::max(misses.excess, excess);
        sample.slack += more;
        if (excess > 1) own.emplace_back(excess, sample);
      }
      std::ranges::stable_sort(own, std::greater{}, [](const auto& entry) { return entry.first; });
      for (std::size_t k = 0; k < own.size(); k += 1 + (own.size() / most_for_a_triangle)) {
        misses.samples.push_back(own[k].second);
      }
    }
    return misses;
  };
  Misses all;
  for (const Misses& part : workers_.map_chunks(facets_.size(), 256, on_chunk)) {
    all.samples.insert(all.samples.end(), part.samples.begin(), part.samples.end());
    all.excess = std::max(all.excess, part.excess);
  }
  return all;
}

void SampleExchange::add(const Misses& misses) {
  samples_.insert(samples_.end(), misses.samples.begin(), misses.samples.end());
}

}  // namespace thbfit::detail
