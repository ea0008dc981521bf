#include <algorithm>
#include <numbers>

#include "support/expect.hpp"
#include "support/scans.hpp"
#include "support/vectors.hpp"
#include "thbfit/thbfit.hpp"

namespace thbfit::test {
namespace {

using namespace detail;
using std::numbers::pi;

Options freeform(double tolerance) {
  return {.tolerance = tolerance, .surface = SurfaceKind::freeform};
}

/// An upper bound: the distance to some point of the surface in its domain.
double farthest(const Surface& surface, const std::vector<Point3>& points) {
  const std::vector<Point2> sites = surface.nearest_sites(points);
  double most = 0;
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (!surface.contains(sites[k].x, sites[k].y)) return HUGE_VAL;
    most = std::max(most, distance(surface.point(sites[k].x, sites[k].y), points[k]));
  }
  return most;
}

double area_in_space(const Surface& surface) {
  const TriangleMesh flat = triangulate(surface, 0.02);
  double area = 0;
  for (const auto& [a, b, c] : flat.triangles) {
    area += norm(cross(flat.vertices[b] - flat.vertices[a], flat.vertices[c] - flat.vertices[a]));
  }
  return area / 2;
}

double area_in_space(const Shape& shape) {
  Options options;
  const std::vector<Point3> points = mesh(shape, 300, 300, options);
  double area = 0;
  for (const auto& [a, b, c] : options.triangles) {
    area += norm(cross(points[b] - points[a], points[c] - points[a]));
  }
  return area / 2;
}

/// A fold or a skirt would add area.
void expect_faithful(const Reconstruction& fit, const Shape& shape,
                     const std::vector<Point3>& points, double tolerance) {
  EXPECT_TRUE(fit.summary.tolerance_met);
  EXPECT_FALSE(fit.summary.fold);
  EXPECT_THAT(fit.summary.outliers, testing::IsEmpty());
  EXPECT_LE(farthest(fit.surface, points), tolerance * (1 + 1e-6));
  EXPECT_NEAR(area_in_space(fit.surface) / area_in_space(shape), 1, 0.04);
  const Shape inner = [&](double s, double t) {
    return shape(0.03 + (0.94 * s), 0.03 + (0.94 * t));
  };
  EXPECT_LE(farthest(fit.surface, scan(inner, 3000, 0, 99)), 2 * tolerance);
}

Point3 wall(double s, double t) { return {100 * s, 15 * std::sin(4 * s) * t, 80 * t}; }

TEST(Freeform, AWallInAnyPoseIsAHeightOverItsPlane) {
  for (const Shape& shape : {Shape(wall), posed(wall, 1), posed(wall, 2)}) {
    const std::vector<Point3> points = scan(shape, 4000);
    const Reconstruction fit = reconstruct(points, freeform(0.02));
    EXPECT_EQ(fit.summary.chart, Chart::plane);
    expect_faithful(fit, shape, points, 0.02);
  }
}

TEST(Freeform, AnExactPlaneHasFourControlPoints) {
  const Shape plane = posed([](double s, double t) { return Point3{s, 2 * t, 0}; }, 3);
  EXPECT_EQ(reconstruct(scan(plane, 500), freeform(1e-6)).summary.coefficients, 4U);
}

TEST(Freeform, BarePointsThatCurlGetAConformalChart) {
  for (const Shape& shape : {posed(rippled_cylinder, 4), posed(deep_bowl, 5), posed(blade, 6)}) {
    const std::vector<Point3> points = scan(shape, 15'000, 0.01);
    const Reconstruction fit = reconstruct(points, freeform(0.1));
    EXPECT_EQ(fit.summary.chart, Chart::conformal);
    expect_faithful(fit, shape, points, 0.1);
  }
}

TEST(Freeform, AMeshKeepsItsSidesApartAndItsOrientation) {
  // Two turns of a scroll, whose layers lie closer than the vertices of either.
  const Shape scroll = [](double s, double t) {
    const double radius = 50 + (4 * s);
    return Point3{radius * std::cos(4 * pi * s), radius * std::sin(4 * pi * s), 100 * t};
  };
  Options options = freeform(0.05);
  const std::vector<Point3> points = mesh(scroll, 160, 12, options);
  const auto [surface, summary] = reconstruct(points, options);
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_NEAR(area_in_space(surface) / area_in_space(scroll), 1, 0.04);
  const Point2 middle = surface.bounds().centre();
  const Point3 p = surface.point(middle.x, middle.y);
  EXPECT_GT(dot(surface.normal(middle.x, middle.y), unit({p.x, p.y, 0})), 0.99);
}

TEST(Freeform, TakesScanLinesAndLargeMeshes) {
  Options options = freeform(0.1);
  const Shape shape = posed(rippled_cylinder, 9);
  const std::vector<Point3> lines = mesh(shape, 60, 800, options);
  expect_faithful(reconstruct(lines, freeform(0.1)), shape, lines, 0.1);
  options.triangles.clear();
  const std::vector<Point3> vertices = mesh(shape, 200, 100, options);
  expect_faithful(reconstruct(vertices, options), shape, vertices, 0.1);
}

TEST(Freeform, GivenParametersKeepTheirMeaning) {
  Options options = freeform(0.05);
  options.domain = Domain::box();
  std::vector<Point3> points;
  for (const Point3& site : scatter(8000, unit_square, hills)) {
    options.parameters.push_back({270 * site.x, site.y});
    points.push_back(rippled_cylinder(site.x, site.y));
  }
  const auto [surface, summary] = reconstruct(points, options);
  EXPECT_EQ(summary.chart, Chart::given);
  EXPECT_LT(summary.coefficients, 3000U);
  EXPECT_LE(farthest(surface, points), 0.05 * (1 + 1e-6));
  EXPECT_LE(distance(surface.point(81, 0.6), rippled_cylinder(0.3, 0.6)), 0.5);
}

TEST(Freeform, DoesNotDependOnOrderOrThreads) {
  std::vector<Point3> points = scan(deep_bowl, 3000);
  Options options = freeform(0.1);
  const Surface first = reconstruct(points, options).surface;
  std::ranges::shuffle(points, Random(7).engine());
  options.threads = 1;
  EXPECT_TRUE(reconstruct(points, options).surface.data() == first.data());
}

TEST(Freeform, ReportsAnIsland) {
  std::vector<Point3> points = scan(deep_bowl, 6000);
  const Shape flake = [](double s, double t) { return Point3{20 * s, 20 * t, 150 + (s * t)}; };
  std::ranges::copy(scan(flake, 60), std::back_inserter(points));
  const Summary summary = reconstruct(points, freeform(0.1)).summary;
  EXPECT_TRUE(summary.tolerance_met);
  ASSERT_EQ(summary.islands.size(), 1U);
  EXPECT_EQ(summary.islands[0].points, 60U);
  EXPECT_GE(summary.islands[0].place.z, 150);
  ASSERT_EQ(summary.outliers.size(), 60U);
  EXPECT_EQ(summary.outliers[0], 6000U);
}

TEST(Freeform, RefusesWhatIsNotOneOpenSheet) {
  const auto refusal = [](const Shape& shape) {
    return complaint([&] { return reconstruct(scan(posed(shape, 8), 9000), freeform(0.1)); });
  };
  EXPECT_THAT(refusal([](double s, double t) { return deep_bowl(1.405 * s, t); }),
              HasSubstr("closed all round"));
  EXPECT_THAT(refusal([](double s, double t) { return rippled_cylinder(s * 4 / 3, t); }),
              HasSubstr("closed like a tube"));
  EXPECT_THAT(refusal([](double s, double t) {
                const double angle = 2 * pi / 3 * std::floor(3 * s);
                const double radius = 100 * std::fmod(3 * s, 1);
                return Point3{radius * std::cos(angle), radius * std::sin(angle), 150 * t};
              }),
              HasSubstr("branches"));
}

TEST(Freeform, AHeightFitNoticesLayers) {
  const Shape lying = [](double s, double t) {
    const Point3 p = rippled_cylinder(s, t);
    return Point3{p.z, p.x, p.y};
  };
  EXPECT_TRUE(reconstruct(scan(lying, 5000), {.tolerance = 1}).summary.layered);
  EXPECT_FALSE(reconstruct(scatter(5000, unit_square, hills), {.tolerance = 0.01}).summary.layered);
}

}  // namespace
}  // namespace thbfit::test
