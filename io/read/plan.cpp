#include "read/plan.hpp"

#include <cmath>

#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// Too thin for a Domain, as a wall is when seen from above.
bool is_sliver(const Ring& ring) {
  Box box;
  for (const Point2 p : ring) box.extend(p);
  return !(area_of(ring) > 2e-8 * box.diagonal() * box.diagonal());
}

}  // namespace

Ring plan_of(const Line& line) {
  Ring ring;
  for (const Point3& p : line) ring.push_back({p.x, p.y});
  return ring;
}

double area_of(const Ring& ring) {
  double sum = 0;
  for (std::size_t k = 2; k < ring.size(); ++k) {
    sum += ((ring[k - 1].x - ring[0].x) * (ring[k].y - ring[0].y)) -
           ((ring[k - 1].y - ring[0].y) * (ring[k].x - ring[0].x));
  }
  return std::abs(sum) / 2;
}

std::vector<Polygon> ground_under(const PointFile& tin) {
  std::vector<Polygon> parts;
  for (const auto& [a, b, c] : tin.triangles) {
    Ring ring = plan_of({tin.points[a], tin.points[b], tin.points[c]});
    if (!is_sliver(ring)) parts.push_back({std::move(ring)});
  }
  if (parts.empty()) return parts;
  parts = Domain::polygons(parts).resolve();
  for (Polygon& part : parts) std::erase_if(part.holes, is_sliver);
  return parts;
}

std::vector<Polygon> ground_under(const Source& source, std::span<const Shape> shapes) {
  PointFile tin;
  for (const Shape& shape : shapes) {
    if (shape.kind == Shape::Kind::mesh) add_shape(shape, tin);
  }
  try {
    return ground_under(tin);
  } catch (const InputError& error) {
    source.fail(error.what());
  }
}

}  // namespace thbfit::detail
