#include "segment/meeting.hpp"

#include <algorithm>

namespace thbfit::detail {
namespace {

constexpr int settling_steps = 8;

}  // namespace

double Meeting::gap(const Point3& p) const {
  double largest = 0;
  for (const Primitive* surface : surfaces) {
    largest = std::max(largest, std::abs(surface->distance(p)));
  }
  return largest;
}

Point3 Meeting::settle(Point3 p, double least_sine) const {
  const std::array axes{Point3{1, 0, 0}, Point3{0, 1, 0}, Point3{0, 0, 1}};
  for (int step = 0; step < settling_steps && !surfaces.empty(); ++step) {
    // The columns of the normal matrix.
    std::array<Point3, 3> m;
    std::ranges::transform(axes, m.begin(),
                           [&](const Point3& e) { return least_sine * least_sine * e; });
    Point3 loads;
    const auto add = [&](const Point3& row, double value) {
      for (std::size_t k = 0; k < 3; ++k) m.at(k) = m.at(k) + (dot(row, axes.at(k)) * row);
      loads = loads - (value * row);
    };
    for (const Primitive* surface : surfaces) add(surface->normal(p), surface->distance(p));
    for (const auto& [a, b] : contacts) {
      const auto bend = [&](const Primitive* s) {
        if (s->kind == Primitive::Kind::cone) return s->meridian_of(p).x / std::cos(s->angle);
        return s->is_canal() ? s->radius : HUGE_VAL;
      };
      const double radius = std::min(bend(a), bend(b));
      if (std::isinf(radius) || radius == 0) continue;
      const auto twist = [&](const Point3& at) {
        return radius * cross(a->normal(at), b->normal(at));
      };
      const double h = 1e-5 * radius;
      std::array<Point3, 3> slopes;
      for (std::size_t k = 0; k < 3; ++k) {
        slopes.at(k) = (0.5 / h) * (twist(p + (h * axes.at(k))) - twist(p - (h * axes.at(k))));
      }
      for (const Point3& e : axes) {
        add({dot(slopes[0], e), dot(slopes[1], e), dot(slopes[2], e)}, dot(twist(p), e));
      }
    }
    const Point3 change = (1 / dot(m[0], cross(m[1], m[2]))) *
                          Point3{dot(loads, cross(m[1], m[2])), dot(loads, cross(m[2], m[0])),
                                 dot(loads, cross(m[0], m[1]))};
    if (p + change == p || !is_finite(change)) break;
    p = p + change;
  }
  return p;
}

}  // namespace thbfit::detail
