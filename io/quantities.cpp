// Stockpiles, and the volumes of several polygons.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "read/shapes.hpp"
#include "thbfit/comparison.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit {
namespace {

/// An outline is sampled in steps of this share of its size.
constexpr double toe_step = 1.0 / 200;
constexpr double whole_share = 0.999;

Line toe_along(const Ring& ring, const Surface& surface) {
  Box box;
  for (const Point2 p : ring) box.extend(p);
  Line toe;
  for (std::size_t k = 0; k < ring.size(); ++k) {
    const auto [from, to] = std::pair(ring[k], ring[(k + 1) % ring.size()]);
    const double steps =
        std::ceil(std::hypot(to.x - from.x, to.y - from.y) / (toe_step * box.diagonal()));
    for (int step = 0; step < steps; ++step) {
      const Point2 p{std::lerp(from.x, to.x, step / steps), std::lerp(from.y, to.y, step / steps)};
      toe.push_back({p.x, p.y, surface.height(p.x, p.y)});
      if (!std::isnan(toe.back().z)) continue;
      throw InputError(fmt::format(
          "the outline leaves the surface at ({:.10g}, {:.10g}), so it has no height there", p.x,
          p.y));
    }
  }
  toe.push_back(toe.at(0));
  return toe;
}

}  // namespace

Domain union_of(std::span<const Domain> polygons) {
  std::vector<Polygon> parts;
  for (const Domain& own : polygons) std::ranges::move(own.resolve(), std::back_inserter(parts));
  return parts.empty() ? Domain() : Domain::polygons(parts);
}

Comparison compare_with_outline(const Model& model, std::span<const Domain> polygons,
                                const Monitor& monitor) {
  const Domain within = union_of(polygons);
  Options options{.domain = Domain::hull()};
  for (const Polygon& part : polygons.empty() ? model.surface.domain() : within.resolve()) {
    options.lines.push_back(toe_along(part.outline, model.surface));
  }
  Model base = model;
  std::vector<Point3> points;
  for (const Line& toe : options.lines) points.insert(points.end(), toe.begin(), toe.end());
  base.surface = tin_surface(points, options, monitor);
  Comparison comparison = compare(base, model, within, monitor);
  comparison.is_from_outline = true;
  if (polygons.size() < 2) return comparison;
  // Bays that adjoin have a toe each.
  Volumes& total = comparison.volumes;
  total.cut = total.fill = total.area = 0;
  for (const Domain& polygon : polygons) {
    const Volumes own = compare_with_outline(model, {&polygon, 1}, monitor).volumes;
    comparison.polygons.push_back(own);
    total.cut += own.cut;
    total.fill += own.fill;
    total.area += own.area;
  }
  return comparison;
}

void add_polygons(std::span<const Domain> polygons, Comparison& comparison,
                  const Monitor& monitor) {
  if (polygons.empty()) return;
  const double area = detail::area_of(union_of(polygons).resolve());
  if (comparison.volumes.area < whole_share * area) {
    comparison.warnings.push_back(
        fmt::format("the volumes cover only {:.1f}% of the domain; the rest lies off the surface",
                    100 * comparison.volumes.area / area));
  }
  if (polygons.size() == 1 || comparison.is_from_outline) return;
  for (const Domain& polygon : polygons) {
    try {
      comparison.polygons.push_back(comparison.difference.within(polygon).volumes(monitor));
    } catch (const InputError&) {
      comparison.polygons.emplace_back();
    }
  }
}

}  // namespace thbfit
