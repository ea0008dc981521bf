#pragma once

#include "chart/sheet.hpp"

namespace thbfit::detail {

/// For each halfedge 3 t + k of a sheet, the one that runs against it, or -1.
std::vector<int> twins_of(const Sheet& sheet);

/// Puts points that lie near a sheet onto it.
class Walker {
 public:
  struct Landing {
    int triangle = 0;
    Point3 point;
    /// Its barycentric weights, none below 0.
    std::array<double, 3> shares{};
  };

  /// The sheet must outlive this object.
  explicit Walker(const Sheet& sheet) : sheet_(&sheet), twins_(twins_of(sheet)) {}

  /// Walks from a triangle near the point to the one under it, and drops it onto that one's plane.
  [[nodiscard]] Landing land(const Point3& point, int triangle) const;

 private:
  const Sheet* sheet_;
  std::vector<int> twins_;
};

}  // namespace thbfit::detail
