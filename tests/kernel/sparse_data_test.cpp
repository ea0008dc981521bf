// The surface between sparse points.

#include <cmath>
#include <numbers>
#include <numeric>

#include "support/surfaces.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

double long_waves(double x, double y) { return 3 * std::sin(x / 17) * std::cos(y / 23); }

TEST(SparseData, OfASmoothSurfaceGivesASmallTrueShape) {
  double mean_error = 0;
  for (int seed = 1; seed <= 10; ++seed) {
    const auto [surface, summary] =
        reconstruct(scatter(400, {{0, 0}, {200, 200}}, long_waves, seed),
                    {.tolerance = 0.001, .domain = Domain::hull()});
    EXPECT_TRUE(summary.tolerance_met && summary.converged && !summary.layered);
    EXPECT_LE(summary.coefficients, 500U);
    EXPECT_LE(shape_size(surface).faces, 2U);
    const std::vector<double> errors = offsets(surface, long_waves, 100);
    mean_error += std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) /
                            static_cast<double>(errors.size())) /
                  10;
  }
  EXPECT_LE(mean_error, 0.025);
}

TEST(SparseData, KeepsItsTrendAtTheRim) {
  const auto sphere = [](double x, double y) { return std::sqrt(2500 - (x * x) - (y * y)); };
  std::vector<Point3> points{{0, 0, 50}};
  for (int ring = 1; ring <= 20; ++ring) {
    for (int k = 0; k < 6 * ring; ++k) {
      const double angle = std::numbers::pi * k / (3 * ring);
      const Point2 p{2 * ring * std::cos(angle), 2 * ring * std::sin(angle)};
      points.push_back({p.x, p.y, sphere(p.x, p.y)});
    }
  }
  const auto [surface, summary] =
      reconstruct(points, {.tolerance = 0.01, .domain = Domain::hull()});
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_LE(summary.coefficients, 200U);
  EXPECT_EQ(shape_size(surface).faces, 1U);
  EXPECT_THAT(deviations(surface, sphere), between(-0.02, 0.02));
}

TEST(SparseData, OfSmoothGroundKeepsAStepInIt) {
  const auto ground = [](double x, double y) { return (3 * long_waves(x, y)) + (x / 5); };
  const auto with_house = [&](double x, double y) {
    return ground(x, y) + (std::max(std::abs(x - 100), std::abs(y - 100)) < 10 ? 4 : 0);
  };
  const auto [surface, summary] = reconstruct(scatter(3000, {{0, 0}, {200, 200}}, with_house),
                                              {.tolerance = 0.005, .effort = Effort::quick});
  EXPECT_EQ(summary.degree, Degree{3});
  EXPECT_THAT(deviations(surface, ground, 500), between(-1.6, 5.6));
}

TEST(SparseData, OfWallsIsMetWithoutRinging) {
  const auto [surface, summary] =
      reconstruct(houses(5), {.tolerance = 0.05, .domain = Domain::hull()});
  EXPECT_TRUE(summary.tolerance_met && summary.converged);
  const auto [low, high] = std::ranges::minmax(houses(5), {}, &Point3::z);
  const double margin = (high.z - low.z) / 10;
  EXPECT_THAT(deviations(surface, zero, 800), between(low.z - margin, high.z + margin));
}

TEST(SparseData, APartOfTheDomainWithNoPointsStaysCalm) {
  const auto ground = [](double x, double y) { return 3 * std::sin(x / 17) * std::cos(y / 23); };
  const std::vector<Point3> points = scatter(3000, {{0, 0}, {200, 200}}, ground);
  for (const double side : {5.0, 30.0, 100.0, 250.0}) {
    const Polygon site{{{10, 10}, {90, 10}, {90, 90}, {10, 90}}};
    const Polygon empty{{{300, 300}, {300 + side, 300}, {300 + side, 300 + side}}};
    const auto [surface, summary] =
        reconstruct(points, {.tolerance = 0.02,
                             .domain = Domain::polygons(std::vector{site, empty}),
                             .max_coefficients = 2000});
    EXPECT_TRUE(summary.tolerance_met) << side;
    EXPECT_LT(std::abs(surface.height(300 + (0.7 * side), 300 + (0.3 * side))), 4) << side;
  }
}

}  // namespace
}  // namespace thbfit::test
