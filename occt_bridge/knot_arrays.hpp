#pragma once

#include <NCollection_Array1.hxx>
#include <algorithm>
#include <gp_Pnt.hxx>

#include "thbfit/patches.hpp"

namespace thbfit::detail {

inline gp_Pnt to_pnt(const Point3& p) { return {p.x, p.y, p.z}; }
inline Point3 to_point(const gp_Pnt& p) { return {p.X(), p.Y(), p.Z()}; }

struct KnotArrays {
  NCollection_Array1<double> values;
  NCollection_Array1<int> multiplicities;

  explicit KnotArrays(const KnotVector& knots)
      : values(1, static_cast<int>(knots.values.size())), multiplicities(1, values.Length()) {
    std::ranges::copy(knots.values, values.begin());
    multiplicities.Init(knots.multiplicity);
    multiplicities.ChangeFirst() = multiplicities.ChangeLast() = knots.degree + 1;
  }
};

}  // namespace thbfit::detail
