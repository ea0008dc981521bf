#pragma once

// The untrimmed curves and surfaces of a Brep.

#include <array>
#include <memory>

#include "spline/piecewise.hpp"
#include "support/power_form.hpp"
#include "thbfit/brep.hpp"
#include "thbfit/patches.hpp"

namespace thbfit::detail {

/// That of a straight line across a THB-spline of the highest degree.
inline constexpr int max_curve_degree = 2 * max_degree;

/// Whether the knots describe a continuous B-spline that can be evaluated here.
bool is_valid(const KnotVector& knots);

/// The B-splines that are not zero at a parameter, by the recurrence of Cox and de Boor. Beyond the
/// knots, the nearest span goes on.
class BSplinesAt {
 public:
  /// With their derivatives up to `order`, which is at most 2.
  BSplinesAt(const KnotVector& knots, double t, int order);

  /// A derivative of the curve whose pole k is `pole(k)`.
  template <class Pole>
  [[nodiscard]] Point3 sum(int order, const Pole& pole) const {
    // Offsets from one pole keep the digits of survey coordinates.
    const Point3 base = pole(first_);
    Point3 total;
    for (int k = 1; k <= degree_; ++k) {
      total = total + (values_[order][k] * (pole(first_ + k) - base));
    }
    return order > 0 ? total : base + total;
  }

 private:
  int degree_;
  std::size_t first_;
  std::array<std::array<double, max_curve_degree + 1>, 3> values_{};
};

/// Derivatives beyond `order` are left zero.
Derivatives derivatives_of(const Patch& patch, Point2 site, int order);

/// Those of a curve as a cubic B-spline: double, at each node.
KnotVector knots_of(const Curve& curve);

/// That B-spline's poles lie a third of each span along the tangents at the span's ends. For each,
/// this calls `visit(node, step)` with that third.
template <class Visit>
void for_each_pole(const Curve& curve, const Visit& visit) {
  const std::vector<Curve::Node>& nodes = curve.nodes;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    visit(nodes[k], k > 0 ? (nodes[k - 1].t - nodes[k].t) / 3 : 0);
    visit(nodes[k], k + 1 < nodes.size() ? (nodes[k + 1].t - nodes[k].t) / 3 : 0);
  }
}

/// A plane whose unit normal rises by less is vertical.
inline constexpr double least_rise = 1e-9;

inline Axes axes_of(const Brep::Frame& frame) {
  return {frame.origin, frame.x, cross(frame.z, frame.x), frame.z};
}

inline Brep::Plane plane_through(const Point3& origin, const Point3& normal) {
  return {{origin, Axes::around(origin, normal).x, normal}};
}

inline Box bounds_of(const Knots& knots) {
  return {{knots.x.front(), knots.y.front()}, {knots.x.back(), knots.y.back()}};
}

/// A THB-spline, decoded.
struct Thb {
  Piecewise spline;
};

/// Throws InputError if the parts of `data` do not agree.
std::shared_ptr<const Thb> decode(const SurfaceData& data);

/// One untrimmed surface of a Brep, ready to evaluate.
class Geometry {
 public:
  /// The source must outlive this object. `thb` is null unless it is a THB-spline.
  Geometry(const Brep::Geometry& source, std::shared_ptr<const Thb> thb)
      : source_(&source), thb_(std::move(thb)) {}

  /// Null unless it is of that kind.
  [[nodiscard]] const Thb* thb() const { return thb_.get(); }
  [[nodiscard]] const Brep::Plane* plane() const { return std::get_if<Brep::Plane>(source_); }
  [[nodiscard]] const Patch* patch() const { return std::get_if<Patch>(source_); }
  [[nodiscard]] bool is_analytic() const { return thb() == nullptr && patch() == nullptr; }
  /// Whether its lines of constant u are straight, as on a cylinder, a cone or a ruled patch.
  [[nodiscard]] bool is_ruled() const;

  [[nodiscard]] Point3 point(Point2 site) const;
  [[nodiscard]] Jet jet(Point2 site) const;
  /// Those beyond `order` may be left zero.
  [[nodiscard]] Derivatives derivatives(Point2 site, int order = 2) const;
  /// Of an analytic surface: the site of its closest point, with each angle within half a turn of
  /// that of `near`.
  [[nodiscard]] Point2 closest_site(const Point3& point, Point2 near) const;

 private:
  const Brep::Geometry* source_;
  std::shared_ptr<const Thb> thb_;
};

}  // namespace thbfit::detail
