#include "thbfit/domain.hpp"

#include <utility>

#include "domain/outline.hpp"
#include "domain/polygons.hpp"

namespace thbfit {

Domain Domain::automatic(bool holes) {
  Domain domain;
  domain.holes_ = holes;
  return domain;
}

Domain Domain::box() {
  Domain domain;
  domain.kind_ = Kind::box;
  return domain;
}

Domain Domain::hull() {
  Domain domain;
  domain.kind_ = Kind::hull;
  return domain;
}

Domain Domain::polygon(Ring outline, std::vector<Ring> holes) {
  return polygons({Polygon{std::move(outline), std::move(holes)}});
}

Domain Domain::polygons(const std::vector<Polygon>& parts) {
  Domain domain;
  domain.kind_ = Kind::polygons;
  domain.parts_ = detail::unite(parts);
  return domain;
}

Domain Domain::rings(const std::vector<Ring>& rings) { return polygons(detail::nest(rings)); }

std::vector<Polygon> Domain::resolve(std::span<const Point3> points) const {
  if (kind_ == Kind::polygons) return parts_;
  const detail::Workers workers;
  const Box bounds = detail::checked_bounds(points, workers);
  detail::check_spans_area(points, bounds);
  return detail::resolve(*this, points, bounds, workers);
}

}  // namespace thbfit
