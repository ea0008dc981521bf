#include "chart/outline.hpp"

#include <algorithm>

#include "domain/simplify.hpp"
#include "domain/triangulation.hpp"
#include "support/plane.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

double median_edge(const Ring& ring) {
  std::vector<double> lengths;
  for_each_edge(ring, [&](Point2 a, Point2 b) { lengths.push_back(distance(a, b)); });
  std::ranges::sort(lengths);
  return lengths[lengths.size() / 2];
}

std::vector<Ring> rings_of(const Sheet& sheet, std::span<const Point2> sites) {
  std::vector<Ring> rings;
  for (const auto& loop : sheet.borders()) {
    Ring& ring = rings.emplace_back();
    for (const std::uint32_t v : loop) ring.push_back(sites[sheet.sources[v]]);
  }
  std::ranges::stable_sort(rings, std::greater{},
                           [](const Ring& ring) { return std::abs(signed_area(ring)); });
  if (!rings.empty() && signed_area(rings[0]) < 0) {
    for (Ring& ring : rings) std::ranges::reverse(ring);
  }
  return rings;
}

}  // namespace

std::optional<Domain> outline_of(std::span<const Sheet> sheets, std::span<const Point2> sites,
                                 bool holes) {
  Box bounds;
  for (const Sheet& sheet : sheets) {
    for (const std::uint32_t source : sheet.sources) bounds.extend(sites[source]);
  }
  const double size = bounds.diagonal();
  std::vector<Polygon> parts;
  for (const Sheet& sheet : sheets) {
    const std::vector<Ring> rings = rings_of(sheet, sites);
    if (rings.empty() || !is_simple(rings[0])) return std::nullopt;
    // Enough to smooth the steps of a scanner's raster, and too little to lose a designed shape.
    const double room = std::min(median_edge(rings[0]), size / 400);
    const Slack slack{room, room / 2, grown(bounds, size / 1000)};
    Polygon& part = parts.emplace_back(Polygon{simplify_outward(rings[0], slack)});
    for (const Ring& ring : std::span(rings).subspan(1)) {
      if (holes && signed_area(ring) < -16 * room * room && is_simple(ring)) {
        part.holes.push_back(simplify_outward(ring, slack));
      }
    }
  }
  try {
    return Domain::polygons(parts);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace thbfit::detail
