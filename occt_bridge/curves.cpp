#include "curves.hpp"

#include <Geom2d_BSplineCurve.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Geom_Circle.hxx>
#include <cmath>
#include <gp_Ax2.hxx>
#include <gp_Pnt2d.hxx>
#include <gp_Vec.hxx>

#include "knot_arrays.hpp"

namespace thbfit::detail {
namespace {

using opencascade::handle;

/// With its ends and its middle at the angles m - h, m + h and m, a circle has the radius r towards
/// m, and the vector s a quarter turn on: its chord is 2 s sin h, and its height r (1 - cos h).
handle<Geom_Curve> as_circle(const Geom_BSplineCurve& curve, double gap) {
  const double half = (curve.LastParameter() - curve.FirstParameter()) / 2;
  const double middle = curve.FirstParameter() + half;
  if (half < 0.01 || half > 3) return {};
  const gp_XYZ top = curve.Value(middle).XYZ();
  const gp_XYZ start = curve.StartPoint().XYZ();
  const gp_XYZ end = curve.EndPoint().XYZ();
  const gp_XYZ r = (top - ((start + end) / 2)) / (1 - std::cos(half));
  const gp_XYZ s = (end - start) / (2 * std::sin(half));
  if (!(r.Crossed(s).Modulus() > 1e6 * gap * gap)) return {};
  const gp_Ax2 axes(top - r, r.Crossed(s), (std::cos(middle) * r) - (std::sin(middle) * s));
  handle<Geom_Curve> circle = new Geom_Circle(axes, r.Modulus());
  for (int k = 0, probes = 4 * curve.NbKnots(); k <= probes; ++k) {
    const double t = middle + (half * ((2.0 * k / probes) - 1));
    if (circle->Value(t).Distance(curve.Value(t)) > gap) return {};
  }
  return circle;
}

}  // namespace

handle<Geom_Curve> curve_of(const Quilt::Edge& edge, double gap) {
  NCollection_Array1<gp_Pnt> poles(1, static_cast<int>(edge.poles.size()));
  for (int k = 1; const Point3& pole : edge.poles) poles.SetValue(k++, to_pnt(pole));
  const KnotArrays knots(edge.knots);
  const handle<Geom_BSplineCurve> curve =
      new Geom_BSplineCurve(poles, knots.values, knots.multiplicities, edge.knots.degree);
  const handle<Geom_Curve> circle =
      edge.trace.empty() ? handle<Geom_Curve>() : as_circle(*curve, gap);
  return circle.IsNull() ? handle<Geom_Curve>(curve) : circle;
}

handle<Geom2d_Curve> trace_of(const KnotVector& knots, const std::vector<Point2>& poles) {
  NCollection_Array1<gp_Pnt2d> places(1, static_cast<int>(poles.size()));
  for (int k = 1; const Point2 p : poles) places.SetValue(k++, gp_Pnt2d(p.x, p.y));
  const KnotArrays arrays(knots);
  return new Geom2d_BSplineCurve(places, arrays.values, arrays.multiplicities, knots.degree);
}

}  // namespace thbfit::detail
