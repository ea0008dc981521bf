#include "brep/geometry.hpp"

#include <algorithm>

#include "brep/validity.hpp"
#include "domain/curves.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The meridian is (radius, height), with its first two derivatives.
Derivatives revolved(const Brep::Frame& frame, const std::array<Point2, 3>& meridian, double u) {
  const Axes axes = axes_of(frame);
  const Point3 out = (std::cos(u) * axes.x) + (std::sin(u) * axes.y);
  const Point3 round = cross(axes.z, out);
  const auto lifted = [&](Point2 p) { return (p.x * out) + (p.y * axes.z); };
  const auto& [p, dp, ddp] = meridian;
  return {axes.origin + lifted(p), p.x * round, lifted(dp), -p.x * out, dp.x * round, lifted(ddp)};
}

Derivatives on_revolution(const Brep::Geometry& surface, double u, double v) {
  const auto line = [&](const auto& s, double lean) {
    const Point2 along{std::sin(lean), std::cos(lean)};
    return revolved(s.frame, {Point2{s.radius, 0} + (v * along), along, {}}, u);
  };
  const auto circle = [&](const Brep::Frame& frame, double centre, double radius) {
    const Point2 p = radius * Point2{std::cos(v), std::sin(v)};
    return revolved(frame, {Point2{centre, 0} + p, {-p.y, p.x}, -1 * p}, u);
  };
  if (const auto* s = std::get_if<Brep::Cylinder>(&surface)) return line(*s, 0);
  if (const auto* s = std::get_if<Brep::Cone>(&surface)) return line(*s, s->half_angle);
  if (const auto* s = std::get_if<Brep::Sphere>(&surface)) return circle(s->frame, 0, s->radius);
  const auto& torus = std::get<Brep::Torus>(surface);
  return circle(torus.frame, torus.radius, torus.minor_radius);
}

Derivatives thb_derivatives(const Piecewise& spline, Point2 site) {
  const Point2 local = site - spline.mesh().origin();
  const int leaf = spline.mesh().locate(local);
  const Frame frame = spline.frame(leaf);
  // `plan` holds the same derivative of x = u and y = v, for a height field.
  const auto partial = [&](int nu, int nv, Point2 plan) {
    const Functional along_s = derivative_at(frame.s(local.x), nu, spline.p());
    const Functional along_t = derivative_at(frame.t(local.y), nv, spline.q());
    const double chain = std::pow(frame.scale.x, nu) * std::pow(frame.scale.y, nv);
    const auto value = [&](int c) {
      if (nu + nv == 0) return spline.value(local, c);
      return chain * apply(spline.polynomial(leaf, c), spline.p(), spline.q(), along_s, along_t);
    };
    return spline.components() == 1 ? Point3{plan.x, plan.y, value(0)}
                                    : Point3{value(0), value(1), value(2)};
  };
  return {partial(0, 0, site), partial(1, 0, {1, 0}), partial(0, 1, {0, 1}),
          partial(2, 0, {}),   partial(1, 1, {}),     partial(0, 2, {})};
}

}  // namespace

std::shared_ptr<const Thb> decode(const SurfaceData& data) {
  require(!data.cells.empty() || !data.coefficients.empty(),
          "there are no cells or coefficients, as in the data of a shape in pieces");
  Mesh mesh = decode_mesh(data);
  require(data.components == 1 || data.components == 3, "a surface has 1 or 3 components");
  require(std::ranges::all_of(data.coefficients, [](double c) { return std::isfinite(c); }),
          "a coefficient is not a finite number");
  require(!data.domain.empty(), "the domain is empty");
  check_loops(data.edges);
  const Box grid = bounds_of(data.knots);
  for_each_ring(data.domain, [&](const Ring& ring) {
    require(std::ranges::all_of(ring, [&](Point2 p) { return grid.contains(p); }),
            "the domain leaves the first grid");
    require(signed_area(ring) != 0, "a ring of the domain has no area");
  });
  return std::make_shared<const Thb>(
      Piecewise(std::move(mesh), data.coefficients, data.components));
}

bool Geometry::is_ruled() const {
  if (patch() != nullptr) return patch()->v.pole_count() == 2;
  return std::holds_alternative<Brep::Cylinder>(*source_) ||
         std::holds_alternative<Brep::Cone>(*source_);
}

Point3 Geometry::point(Point2 site) const {
  if (!thb_) return derivatives(site, 0).point;
  const Piecewise& spline = thb_->spline;
  const auto value = [&](int c) { return spline.value(site - spline.mesh().origin(), c); };
  return spline.components() == 1 ? Point3{site.x, site.y, value(0)}
                                  : Point3{value(0), value(1), value(2)};
}

Jet Geometry::jet(Point2 site) const {
  if (!thb_) {
    const Derivatives d = derivatives(site, 1);
    return {d.point, d.du, d.dv};
  }
  Jet jet = jet_at(thb_->spline, site - thb_->spline.mesh().origin());
  if (thb_->spline.components() == 1) jet.point = {site.x, site.y, jet.point.z};
  return jet;
}

Point2 Geometry::closest_site(const Point3& point, Point2 near) const {
  const auto nearest = [](double angle, double to) {
    return to + std::remainder(angle - to, full_turn);
  };
  const auto on = [&]<class Kind>(const Kind& s) {
    if constexpr (requires { s.frame; }) {
      const auto [x, y, z] = axes_of(s.frame).to_local(point);
      if constexpr (std::is_same_v<Kind, Brep::Plane>) {
        return Point2{x, y};
      } else {
        const double u = nearest(std::atan2(y, x), near.x);
        const double out = std::hypot(x, y) - (std::is_same_v<Kind, Brep::Sphere> ? 0 : s.radius);
        if constexpr (std::is_same_v<Kind, Brep::Cone>) {
          return Point2{u, (out * std::sin(s.half_angle)) + (z * std::cos(s.half_angle))};
        }
        return Point2{
            u, std::is_same_v<Kind, Brep::Cylinder> ? z : nearest(std::atan2(z, out), near.y)};
      }
    }
    return near;
  };
  return std::visit(on, *source_);
}

Derivatives Geometry::derivatives(Point2 site, int order) const {
  if (thb_) return thb_derivatives(thb_->spline, site);
  if (patch() != nullptr) return derivatives_of(*patch(), site, order);
  if (plane() == nullptr) return on_revolution(*source_, site.x, site.y);
  const Axes axes = axes_of(plane()->frame);
  return {axes.to_world({site.x, site.y, 0}), axes.x, axes.y, {}, {}, {}};
}

}  // namespace thbfit::detail
