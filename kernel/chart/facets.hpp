#pragma once

// The smooth surface that a mesh's flat triangles stand for.
//
// Across a hinge that turns by the angle theta, the true tangent plane lies between the two
// triangles, at the angle alpha to one of them. With l the length of a hinge, t the unit vector
// across it and A the triangle's area, the triangle's shape operator is
//
//     S = sum over its hinges of (alpha l / A) t t'
//
// (Grinspun, Gingold, Reisman and Zorin, 2006). The surface then rises by e' S e / 8 over the
// middle of an edge e, and is the quadratic through the corners and those three points.

#include <numbers>

#include "chart/scan.hpp"

namespace thbfit::detail {

/// A hinge that turns by more is a crease.
inline constexpr double default_crease_angle = 35 * std::numbers::pi / 180;

/// A point of that surface, which a fit is to pass near.
struct Guide {
  Corners corners{};
  /// Its barycentric weights.
  std::array<double, 3> shares{};
  Point3 point;
  /// How far the estimate may be off: half the bulge.
  double slack = 0;
};

class CurvedFacets {
 public:
  /// The points must outlive this object. A bulge under `negligible` is not worth a doubt.
  CurvedFacets(std::span<const Point3> points, std::vector<Corners> triangles, double negligible,
               const Workers& workers, double crease_angle = default_crease_angle);

  [[nodiscard]] std::size_t size() const { return triangles_.size(); }
  [[nodiscard]] const Corners& corners(std::size_t triangle) const { return triangles_[triangle]; }

  /// Whether the mesh is one of planes that meet at edges, and stands for no smooth surface.
  [[nodiscard]] bool is_polyhedral(double scan_size) const;

  /// Points at most about `step` apart, in rows along the longest edge, and none on a corner. An
  /// edge belongs to one of its triangles.
  [[nodiscard]] std::vector<Guide> guides_on(std::size_t triangle, double step) const;
  /// Those on the triangles that are large, in a number that a fit can take.
  [[nodiscard]] std::vector<Guide> first_guides(double scan_size) const;

  /// From the middle of each edge to the surface. Edge k runs from corner k to the next.
  [[nodiscard]] const std::array<Point3, 3>& rises(std::size_t triangle) const {
    return rises_[triangle];
  }

 private:
  static constexpr std::uint32_t none = UINT32_MAX;

  /// Hinge k runs from corner k to the next.
  struct Hinge {
    std::uint32_t other = none;
    /// Positive where the other triangle turns away from this one's normal; NaN at a crease or a
    /// border.
    double angle = NAN;
    /// The other triangle's width across it, over this one's.
    double ratio = 1;
    /// Of the angle, for this triangle.
    double share = 0;
  };

  void find_hinges(double crease_angle);
  /// Over each edge of a triangle, before its neighbours have their say.
  [[nodiscard]] std::array<Point3, 3> rises_of(std::size_t triangle) const;
  /// Whether it and its two neighbours have a crease or a border opposite the corner k + 2.
  [[nodiscard]] bool is_in_fan(std::size_t triangle, int k) const;
  /// The far corner of the neighbour, if hinge k is the diagonal of a flat trapezium.
  [[nodiscard]] std::optional<Point3> fourth_corner(std::size_t triangle, int k) const;
  /// The halves of a cone's facets differ in width, so trapezia are compared as wholes.
  void compare_facets();
  [[nodiscard]] Point3 corner(std::size_t triangle, int k) const {
    return points_[triangles_[triangle][k % 3]];
  }
  [[nodiscard]] Point3 area_normal(std::size_t triangle) const;
  [[nodiscard]] bool is_part_of_a_bend(std::uint32_t triangle, int k) const;
  [[nodiscard]] Point3 rise_over(std::uint32_t triangle, const Point3& edge) const;
  [[nodiscard]] Guide guide_at(std::size_t triangle, const std::array<double, 3>& shares) const;

  std::span<const Point3> points_;
  std::vector<Corners> triangles_;
  double negligible_;
  std::vector<std::array<Hinge, 3>> hinges_;
  std::vector<std::array<Point3, 3>> rises_;
};

}  // namespace thbfit::detail
