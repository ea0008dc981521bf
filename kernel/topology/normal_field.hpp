#pragma once

#include "brep/evaluator.hpp"
#include "mesh/search.hpp"

namespace thbfit::detail {

/// The outward normals of a shell, averaged over a radius. An offset along them copies the ripples
/// of a fit, where the true offset would fold at each.
class NormalField {
 public:
  /// Empty if the shell is too large for that radius.
  static std::optional<NormalField> of(const Evaluator& shape, double radius);

  /// A unit vector, near a point of the shell with about this normal.
  [[nodiscard]] Point3 at(const Point3& p, const Point3& normal) const;
  [[nodiscard]] double radius() const { return radius_; }
  /// Places about half the radius apart.
  [[nodiscard]] std::span<const Location> sites() const { return sites_; }

 private:
  NormalField(double radius, std::vector<Location> sites, std::vector<Point3> points,
              std::vector<Point3> normals)
      : radius_(radius),
        sites_(std::move(sites)),
        points_(std::move(points)),
        normals_(std::move(normals)) {}

  double radius_;
  std::vector<Location> sites_;
  std::vector<Point3> points_;
  /// As long as the area that each stands for.
  std::vector<Point3> normals_;
  Neighbours neighbours_{points_};
};

}  // namespace thbfit::detail
