#include "chart/outline.hpp"

#include <algorithm>
#include <map>
#include <unordered_set>

#include "domain/curves.hpp"
#include "domain/outline.hpp"
#include "domain/polygons.hpp"
#include "domain/region.hpp"
#include "domain/triangulation.hpp"
#include "support/plane.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// A gap among bare points is a hole from this many openings of their alpha shape. That is five
/// spacings or more, and the widest gap among a million random points has under five.
constexpr double least_hole = 1.45;
/// In tolerances: the band in which an outline follows the border of a mesh.
constexpr double mesh_band = 1.5;
constexpr std::size_t most_sites = 100'000;

/// A ring with the scan on its left.
struct Border {
  Ring ring;
  double spacing = 0;
  bool is_ragged = false;
  /// How far the outline may leave it.
  double reach = HUGE_VAL;
  /// The sites that an attempt has lost near it.
  Ring lost{};
  /// The attempts at smooth edges that it has spoilt.
  int failures = 0;
};

double median_edge(const Ring& ring) {
  std::vector<double> lengths;
  for_each_edge(ring, [&](Point2 a, Point2 b) { lengths.push_back(distance(a, b)); });
  std::ranges::sort(lengths);
  return lengths[lengths.size() / 2];
}

std::vector<Ring> rings_of(const HalfedgeMesh& sheet, std::span<const Point2> sites) {
  std::vector<Ring> rings;
  for (const auto& loop : sheet.borders()) {
    Ring& ring = rings.emplace_back();
    for (const std::uint32_t v : loop) ring.push_back(sites[sheet.sources()[v]]);
  }
  std::ranges::stable_sort(rings, std::greater{},
                           [](const Ring& ring) { return std::abs(signed_area(ring)); });
  if (!rings.empty() && signed_area(rings[0]) < 0) {
    for (Ring& ring : rings) std::ranges::reverse(ring);
  }
  return rings;
}

/// The distance to the nearest edge, and where that is, counted in edges.
std::pair<double, double> nearest_on(const Ring& ring, Point2 site) {
  std::pair<double, double> best{HUGE_VAL, 0};
  double number = 0;
  for_each_edge(ring, [&](Point2 a, Point2 b) {
    const Point2 closest = nearest_on_segment(site, a, b);
    if (const double gap = distance(closest, site); gap < best.first) {
      best = {gap, number + std::clamp(distance(a, closest) / distance(a, b), 1e-6, 1 - 1e-6)};
    }
    ++number;
  });
  return best;
}

/// Each lost site becomes a vertex where the ring passes it.
Ring with_lost_sites(const Border& border) {
  std::multimap<double, Point2> places;
  for (const Point2 p : border.ring) places.emplace(static_cast<double>(places.size()), p);
  for (const Point2 p : border.lost) {
    if (std::ranges::count(border.ring, p) == 0) {
      places.emplace(nearest_on(border.ring, p).second, p);
    }
  }
  Ring ring;
  for (const auto& [place, p] : places) ring.push_back(p);
  ring.erase(std::ranges::unique(ring).begin(), ring.end());
  return ring;
}

class Outliner {
 public:
  Outliner(std::vector<Border> borders, std::span<const Point2> held, const OutlineStyle& style)
      : borders_(std::move(borders)), held_(held), style_(style) {}

  std::optional<Outline> run() && {
    for (int round = 0; round < 12; ++round) {
      for (std::size_t k = 0; k < borders_.size(); ++k) {
        if (loops_[k].empty()) loops_[k] = loop_for(borders_[k]);
      }
      std::optional<Outline> outline = assemble();
      if (!outline) {
        if (!blame_crossings()) return std::nullopt;
      } else if (!find_lost(Region(outline->parts))) {
        return outline;
      } else if (is_hopeless_) {
        break;
      }
    }
    return std::nullopt;
  }

 private:
  static constexpr int most_failures = 3;

  /// A border that fails is followed more loosely or more closely, and in the end by a polygon.
  CurveLoop loop_for(Border& border) const {
    const Ring ring = with_lost_sites(border);
    const double exact =
        std::clamp(style_.tolerance.value_or(size_ / 1000), 1e-6 * size_, size_ / 400);
    for (; style_.is_smooth && border.failures < most_failures; ++border.failures) {
      const double band =
          border.is_ragged ? std::clamp(1.5 * border.spacing, exact, size_ / 40) : 2 * exact;
      const RingPrecision precision{
          std::min(
              band *
                  (border.is_ragged && border.failures == 1 ? 2 : std::ldexp(1, -border.failures)),
              std::ldexp(border.reach, -border.failures)),
          border.is_ragged, std::clamp(band / 16, 5e-6 * size_, 1e-4 * size_)};
      if (std::optional<CurveLoop> loop = smooth_ring(ring, precision)) return *loop;
    }
    // Enough to smooth the steps of a scanner's raster, and too little to lose a designed shape.
    const double room =
        std::min({border.spacing, border.reach, size_ / (border.is_ragged ? 100 : 400)}) /
        (border.failures > most_failures ? 16 : 1);
    CurveLoop loop;
    for_each_edge(simplify_outward(is_simple(ring) ? ring : border.ring,
                                   {room, room / 2, grown(bounds_, size_ / 1000)}),
                  [&](Point2 a, Point2 b) { loop.push_back(segment(a, b)); });
    return loop;
  }

  [[nodiscard]] std::optional<Outline> assemble() const {
    try {
      const auto is_polygon = [](const CurveLoop& loop) {
        return std::ranges::all_of(loop, is_straight);
      };
      if (!std::ranges::all_of(loops_, is_polygon)) return Outline{domain_of(loops_), loops_};
      // Parts with straight edges may overlap, and are united.
      std::vector<Polygon> parts;
      for (const CurveLoop& loop : loops_) {
        Ring ring = ring_of(loop);
        if (parts.empty() || signed_area(ring) > 0) {
          parts.push_back({std::move(ring)});
        } else {
          parts.back().holes.push_back(std::move(ring));
        }
      }
      return Outline{unite(parts)};
    } catch (const InputError&) {
      return std::nullopt;
    }
  }

  /// Of two loops that cross, each has vertices on both sides of the other.
  bool blame_crossings() {
    std::vector<Ring> rings;
    rings.reserve(loops_.size());
    for (const CurveLoop& loop : loops_) rings.push_back(ring_of(loop));
    bool has_found = false;
    for (std::size_t a = 0; a < rings.size(); ++a) {
      const Region region(unite({{rings[a]}}));
      for (std::size_t b = 0; b < rings.size(); ++b) {
        const auto inside =
            std::ranges::count_if(rings[b], [&](Point2 p) { return region.contains(p); });
        if (a == b || inside == 0 || inside == std::ssize(rings[b])) continue;
        has_found = true;
        loops_[a].clear();
        loops_[b].clear();
      }
    }
    for (std::size_t k = 0; k < rings.size(); ++k) {
      if (!has_found) loops_[k].clear();
      if (loops_[k].empty()) borders_[k].failures += has_found ? 1 : most_failures;
    }
    return std::ranges::max(borders_, {}, &Border::failures).failures <= 2 * most_failures;
  }

  bool find_lost(const Region& region) {
    bool has_found = false;
    for (const Point2 site : held_) {
      if (region.contains(site)) continue;
      const auto own = std::ranges::min_element(
          borders_, {}, [&](const Border& border) { return nearest_on(border.ring, site).first; });
      // Such a site lies beside a mesh, and is no part of its border.
      is_hopeless_ = nearest_on(own->ring, site).first > std::min(3 * own->spacing, size_ / 20);
      if (is_hopeless_) return true;
      CurveLoop& loop = loops_[own - borders_.begin()];
      // A site that the fit was given is lost beside a corner, or across a bend.
      const bool was_given =
          std::ranges::count(own->lost, site) + std::ranges::count(own->ring, site) > 0;
      if (was_given && !loop.empty()) ++own->failures;
      if (!was_given) own->lost.push_back(site);
      loop.clear();
      has_found = true;
    }
    return has_found;
  }

  std::vector<Border> borders_;
  std::span<const Point2> held_;
  OutlineStyle style_;
  Box bounds_ = bounds_of(held_);
  double size_ = bounds_.diagonal();
  bool is_hopeless_ = false;
  /// Empty where one is to be made again.
  std::vector<CurveLoop> loops_ = std::vector<CurveLoop>(borders_.size());
};

/// Whether half its area lies in triangles as long as only CAD makes them: a scanner's are far
/// shorter.
bool has_long_triangles(const HalfedgeMesh& sheet) {
  const double least = Extent(sheet.points()).diagonal() / 5;
  double area = 0;
  for (const auto& [a, b, c] : sheet.triangles()) {
    const std::span<const Point3> v = sheet.points();
    if (std::max({distance(v[a], v[b]), distance(v[b], v[c]), distance(v[c], v[a])}) > least) {
      area += norm(cross(v[b] - v[a], v[c] - v[a])) / 2;
    }
  }
  return 2 * area > sheet.area();
}

/// At most about `most_sites`: the first in each cell of a lattice.
Ring thinned(std::span<const Point2> sites) {
  Ring kept(sites.begin(), sites.end());
  std::ranges::sort(kept, lexicographic_less);
  kept.erase(std::ranges::unique(kept).begin(), kept.end());
  const Box box = bounds_of(sites);
  for (double cell = std::sqrt(box.width() * box.height() / (2 * most_sites));
       kept.size() > most_sites; cell *= 1.5) {
    std::unordered_set<std::int64_t> taken;
    std::erase_if(kept, [&](Point2 p) {
      const auto index = [&](double offset) { return static_cast<std::int64_t>(offset / cell); };
      return !taken.insert((index(p.x - box.min.x) << 32) + index(p.y - box.min.y)).second;
    });
  }
  return kept;
}

}  // namespace

std::optional<Outline> outline_of(std::span<const HalfedgeMesh> sheets,
                                  std::span<const Point2> sites, std::span<const Point2> held,
                                  const OutlineStyle& style) {
  const double size = bounds_of(held).diagonal();
  std::vector<Border> borders;
  for (const HalfedgeMesh& sheet : sheets) {
    const std::vector<Ring> rings = rings_of(sheet, sites);
    if (rings.empty() || !is_simple(rings[0])) return std::nullopt;
    // A scanner leaves out single triangles, where a designed hole has many vertices or is wide.
    const double least_width = 4 * std::min(median_edge(rings[0]), size / 400);
    const bool is_designed = has_long_triangles(sheet);
    for (const Ring& ring : rings) {
      const double width = is_designed ? std::min(least_width, median_edge(ring) / 2) : least_width;
      const bool is_hole =
          -signed_area(ring) > (ring.size() >= 12 ? 0 : width * width) && is_simple(ring);
      if (&ring != rings.data() && !(style.has_holes && is_hole)) continue;
      const double spacing = median_edge(ring);
      borders.push_back(
          {ring, spacing,
           spacing < size / 30 &&
               zigzags(ring, std::clamp(style.tolerance.value_or(0), spacing / 20, spacing / 5)),
           mesh_band * style.tolerance.value_or(HUGE_VAL)});
    }
  }
  return Outliner(std::move(borders), held, style).run();
}

std::optional<Outline> outline_of(std::span<const Point2> sites, const OutlineStyle& style,
                                  const Workers& workers) {
  const AlphaShape shape =
      alpha_shape(thinned(sites), {0, style.has_holes ? least_hole : HUGE_VAL});
  workers.check();
  std::vector<Border> borders;
  const std::vector<Polygon> parts = unite(shape.parts);
  for_each_ring(parts,
                [&](const Ring& ring) { borders.push_back({ring, shape.opening / 2.5, true}); });
  return Outliner(std::move(borders), sites, style).run();
}

}  // namespace thbfit::detail
