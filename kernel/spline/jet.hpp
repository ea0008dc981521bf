#pragma once

#include "spline/piecewise.hpp"
#include "support/vectors.hpp"

namespace thbfit::detail {

/// A point of a surface with its first derivatives.
struct Jet {
  Point3 point, du, dv;

  [[nodiscard]] Point3 normal() const { return unit(cross(du, dv)); }
};

/// At a local position. For a height, x and y are those of the mesh.
inline Jet jet_at(const Piecewise& spline, Point2 position) {
  const int leaf = spline.mesh().locate(position);
  const Frame frame = spline.frame(leaf);
  const double s = frame.s(position.x);
  const double t = frame.t(position.y);
  const Point2 origin = spline.mesh().origin();
  Jet jet{{origin.x + position.x, origin.y + position.y, 0}, {1, 0, 0}, {0, 1, 0}};
  constexpr std::array axes{&Point3::x, &Point3::y, &Point3::z};
  for (int c = 0; c < spline.components(); ++c) {
    const double* const polynomial = spline.polynomial(leaf, c);
    double value = 0;
    double along_s = 0;
    double along_t = 0;
    for (int l = spline.q(); l >= 0; --l) {
      double row = 0;
      double slope = 0;
      for (int k = spline.p(); k >= 0; --k) {
        slope = (slope * s) + row;
        row = (row * s) + polynomial[(l * (spline.p() + 1)) + k];
      }
      along_t = (along_t * t) + value;
      value = (value * t) + row;
      along_s = (along_s * t) + slope;
    }
    const auto axis = axes[3 - spline.components() + c];
    jet.point.*axis = value;
    jet.du.*axis = along_s * frame.scale.x;
    jet.dv.*axis = along_t * frame.scale.y;
  }
  return jet;
}

}  // namespace thbfit::detail
