// Sparse sections of known shapes, listed one after the other.

#include <numbers>

#include "support/expect.hpp"
#include "support/solids.hpp"
#include "thbfit/reconstruct.hpp"
#include "thbfit/vectors.hpp"

namespace thbfit::test {
namespace {

using namespace vectors;

constexpr double one_turn = 2 * std::numbers::pi;

/// The sections are at t = 0, `step`, 2 `step` and so on.
std::vector<Point3> listed(const Shape& shape, int count, int sections, double step) {
  std::vector<Point3> points;
  points.reserve(static_cast<std::size_t>(count) * sections);
  for (int k = 0; k < count * sections; ++k) {
    const auto [section, place] = std::div(k, count);
    points.push_back(shape(static_cast<double>(place) / count, section * step));
  }
  return points;
}

Reconstruction loft_of(std::span<const Point3> points, double tolerance, bool fills_holes = false) {
  Options options{.tolerance = tolerance};
  options.surface = SurfaceKind::automatic;
  options.fill_holes = fills_holes;
  Reconstruction fit = reconstruct(points, options);
  EXPECT_TRUE(fit.summary.tolerance_met);
  EXPECT_EQ(fit.summary.routes.back().name, "loft");
  return fit;
}

/// From the true shape, between the sections too.
double largest_miss(const Surface& surface, const Shape& shape) {
  const std::vector<Point3> points = scan(shape, 400);
  double largest = 0;
  for (std::size_t k = 0; const Point2 site : surface.nearest_sites(points)) {
    largest = std::max(largest, distance(surface.point(site.x, site.y), points[k++]));
  }
  return largest;
}

/// A cambered, twisted drop with a chord of 40, whose tail is at s = 0.
Point3 thin_blade(double s, double t) {
  const double x = 20 * std::cos(one_turn * s);
  const double y = (1.5 * std::sin(one_turn * s) * std::sin(one_turn * s / 2)) - (x * x / 150);
  return {(x * std::cos(t)) - (y * std::sin(t)), (x * std::sin(t)) + (y * std::cos(t)), 100 * t};
}

TEST(Loft, AThinBladeKeepsItsSidesApartAndItsTailSharp) {
  const std::vector<Point3> points = listed(thin_blade, 60, 9, 1.0 / 8);
  EXPECT_TRUE(is_object(points));
  const Reconstruction fit = loft_of(points, 0.3);
  EXPECT_EQ(fit.surface.shells().open, 1U);
  EXPECT_LT(largest_miss(fit.surface, thin_blade), 0.15);
  const Brep& brep = fit.surface.brep();
  EXPECT_EQ(brep.faces.size(), 2U);
  EXPECT_TRUE(std::ranges::any_of(brep.edges, [&](const Brep::Edge& edge) {
    return !edge.is_smooth && distance(brep.vertices[edge.from] + brep.vertices[edge.to],
                                       thin_blade(0, 0) + thin_blade(0, 1)) < 0.1;
  }));
  EXPECT_EQ(loft_of(points, 0.3, true).surface.shells().solids, 1U);
}

TEST(Loft, ARingMayComeBackHalfATurnOn) {
  const Shape ring = [](double s, double t) {
    const Point2 oval{3 * std::cos(one_turn * s), 1.5 * std::sin(one_turn * s)};
    const double twist = one_turn * t / 2;
    const double radius = 12 + (oval.x * std::cos(twist)) - (oval.y * std::sin(twist));
    return Point3{radius * std::cos(one_turn * t), radius * std::sin(one_turn * t),
                  (oval.x * std::sin(twist)) + (oval.y * std::cos(twist))};
  };
  const Reconstruction fit = loft_of(listed(ring, 24, 30, 1.0 / 30), 0.05);
  EXPECT_EQ(fit.surface.shells().solids, 1U);
  EXPECT_LT(largest_miss(fit.surface, ring), 0.08);
}

TEST(Loft, EachCornerOfADuctIsAnEdge) {
  const Shape duct = [](double s, double t) {
    const double size = 5 + (3 * t * t);
    const double norm = std::abs(std::cos(one_turn * s)) + std::abs(std::sin(one_turn * s));
    return Point3{size * std::cos(one_turn * s) / norm, size * std::sin(one_turn * s) / norm,
                  40 * t};
  };
  const Reconstruction fit = loft_of(listed(duct, 20, 6, 0.2), 0.02);
  EXPECT_EQ(fit.surface.brep().faces.size(), 4U);
  EXPECT_LT(largest_miss(fit.surface, duct), 0.06);
}

TEST(Loft, AShaftStaysStraightOnBothSidesOfAShoulder) {
  std::vector<Point3> points;
  for (const auto& [radius, z] : Ring{{10, 0}, {10, 40}, {10.3, 40.5}, {10.3, 80}}) {
    // The last point is the first but for rounding.
    for (int k = 0; k <= 40; ++k) {
      points.push_back(
          {radius * std::cos(one_turn * k / 40), radius * std::sin(one_turn * k / 40), z});
    }
  }
  EXPECT_TRUE(is_object(points));
  const Shape shank = [](double s, double t) {
    return Point3{10 * std::cos(one_turn * s), 10 * std::sin(one_turn * s), 39 * t};
  };
  EXPECT_LT(largest_miss(loft_of(points, 0.05, true).surface, shank), 0.06);
}

TEST(Loft, TheContoursOfAHillAreTerrain) {
  const Shape hill = [](double s, double t) {
    return Point3{(50 - (40 * t)) * std::cos(one_turn * s),
                  (40 - (32 * t)) * std::sin(one_turn * s), 20 * t};
  };
  std::vector<Point3> points = listed(hill, 40, 9, 1.0 / 8);
  EXPECT_FALSE(is_object(points));
  for (Point3& p : points) p.z *= 100;
  EXPECT_FALSE(is_object(points));
}

}  // namespace
}  // namespace thbfit::test
