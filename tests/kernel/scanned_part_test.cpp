// Noisy points on known designs get those faces back.

#include <numbers>
#include <random>

#include "mesh/scan.hpp"
#include "mesh/winding_surface.hpp"
#include "support/expect.hpp"
#include "support/solids.hpp"
#include "thbfit/inspect.hpp"
#include "thbfit/reconstruct.hpp"
#include "thbfit/vectors.hpp"

namespace thbfit::test {
namespace {

using namespace vectors;

constexpr double scan_tolerance = 0.12;
constexpr double scan_noise = scan_tolerance / 6;

/// Planes, cylinders, cones, spheres, tori and splines.
using KindCounts = std::array<std::size_t, 6>;

KindCounts counts_in(const Reconstruction& fit) {
  KindCounts counts{};
  for (const auto& [kind, count] : face_kinds(fit.surface.brep())) {
    counts.at(static_cast<std::size_t>(kind)) = count;
  }
  return counts;
}

/// About two points on each unit of area of a profile of (radius, z) that is turned about z.
std::vector<Point3> turned_cloud(const Ring& profile) {
  std::vector<Point3> points;
  for (std::size_t k = 1; k < profile.size(); ++k) {
    const auto [a, b] = std::pair(profile[k - 1], profile[k]);
    const Shape band = [=](double s, double t) {
      const double radius = std::sqrt(std::lerp(a.x * a.x, b.x * b.x, t));
      const double z = std::lerp(a.y, b.y, a.x == b.x ? t : (radius - a.x) / (b.x - a.x));
      return Point3{radius * std::cos(2 * std::numbers::pi * s),
                    radius * std::sin(2 * std::numbers::pi * s), z};
    };
    const double area = std::numbers::pi * (a.x + b.x) * std::hypot(a.x - b.x, a.y - b.y);
    std::ranges::copy(scan(band, static_cast<int>(2 * area), scan_noise, k),
                      std::back_inserter(points));
  }
  return points;
}

/// The box from the origin to (30, 20, 10).
std::vector<Point3> box_cloud() {
  std::vector<Point3> points;
  for (int side = 0; side < 6; ++side) {
    const Shape face = [=](double s, double t) {
      std::array shares{static_cast<double>(side % 2), s, t};
      std::ranges::rotate(shares, shares.begin() + (side / 2));
      return Point3{30 * shares[0], 20 * shares[1], 10 * shares[2]};
    };
    std::ranges::copy(scan(face, 1200, scan_noise, side + 1), std::back_inserter(points));
  }
  return points;
}

Options scan_options(bool fills_holes = false) {
  Options options{.tolerance = scan_tolerance};
  options.surface = SurfaceKind::automatic;
  options.faces = Faces::automatic;
  options.fill_holes = fills_holes;
  return options;
}

Reconstruction solid_from(std::span<const Point3> points, const Options& options = scan_options()) {
  Reconstruction fit = reconstruct(points, options);
  EXPECT_TRUE(fit.summary.tolerance_met);
  EXPECT_EQ(fit.surface.shells().solids, 1U);
  return fit;
}

TEST(ScannedPart, ABoxGetsItsCornersBackInAnyOrderAndOnAnyThreads) {
  std::vector<Point3> points = box_cloud();
  const Reconstruction fit = solid_from(points);
  EXPECT_EQ(counts_in(fit), (KindCounts{6}));
  ASSERT_EQ(fit.surface.brep().vertices.size(), 8U);
  for (const Point3& p : fit.surface.brep().vertices) {
    EXPECT_LT(std::hypot(std::remainder(p.x, 30), std::remainder(p.y, 20), std::remainder(p.z, 10)),
              scan_noise / 4);
  }
  EXPECT_NEAR(fit.summary.rms_error, scan_noise, scan_noise / 10);
  std::ranges::reverse(points);
  Options options = scan_options();
  options.threads = 1;
  EXPECT_EQ(solid_from(points, options).surface.brep(), fit.surface.brep());
}

TEST(ScannedPart, ABushHasItsBoreAndItsChamfer) {
  const Reconstruction fit =
      solid_from(turned_cloud({{6, 0}, {15, 0}, {15, 12}, {12, 15}, {6, 15}, {6, 0}}));
  EXPECT_THAT(counts_in(fit), testing::ElementsAre(testing::Le(7), 2, 1, 0, 0, 0));
  EXPECT_LT(fit.summary.faceted_share, 1e-3);
  const std::vector<Bore> holes = bores(fit.surface.brep());
  ASSERT_EQ(holes.size(), 1U);
  EXPECT_NEAR(holes[0].diameter, 12, 1e-9);
  EXPECT_EQ(std::abs(holes[0].direction.z), 1);
}

TEST(ScannedPart, AFilletIsATorusOfItsRadius) {
  Ring profile{{0, 0}, {15, 0}};
  for (int k = 0; k <= 16; ++k) {
    profile.push_back({10 + (5 * std::cos(k * std::numbers::pi / 32)),
                       10 + (5 * std::sin(k * std::numbers::pi / 32))});
  }
  profile.push_back({0, 15});
  const Reconstruction fit = solid_from(turned_cloud(profile));
  EXPECT_EQ(counts_in(fit), (KindCounts{2, 1, 0, 0, 1}));
  for (const Brep::Geometry& surface : fit.surface.brep().surfaces) {
    const auto* const ring = std::get_if<Brep::Torus>(&surface);
    EXPECT_NEAR(ring != nullptr ? ring->minor_radius : 5, 5, 0.05);
  }
}

TEST(ScannedPart, AFewPointsShowASphere) {
  const Shape ball = [](double s, double t) {
    const double radius = 20 * std::sqrt(t * (1 - t));
    return Point3{radius * std::cos(2 * std::numbers::pi * s),
                  radius * std::sin(2 * std::numbers::pi * s), 20 * t};
  };
  EXPECT_EQ(counts_in(solid_from(scan(ball, 400))), (KindCounts{0, 0, 0, 1}));
}

TEST(ScannedPart, StraysAreLeftOutAndNamed) {
  std::vector<Point3> points = box_cloud();
  const std::size_t sound = points.size();
  for (int k = 0; k < 8; ++k) points.push_back({3.0 + (3 * k), 2.0 + (2 * k), 10.5 + (0.7 * k)});
  const Reconstruction fit = solid_from(points);
  EXPECT_EQ(counts_in(fit), (KindCounts{6}));
  EXPECT_THAT(fit.summary.outliers,
              testing::AllOf(testing::SizeIs(8), testing::Each(testing::Ge(sound))));
}

TEST(ScannedPart, AHoleAndAnUndersideCloseOnlyOnRequest) {
  std::vector<Point3> points = turned_cloud({{12, 0}, {12, 30}, {0, 30}});
  std::erase_if(points, [](const Point3& p) { return distance(p, {12, 0, 15}) < 6; });
  const Reconstruction open = reconstruct(points, scan_options());
  EXPECT_TRUE(open.summary.tolerance_met);
  EXPECT_EQ(open.surface.shells().open, 1U);
  const Reconstruction closed = solid_from(points, scan_options(true));
  EXPECT_EQ(counts_in(closed), (KindCounts{2, 1}));
  EXPECT_EQ(closed.summary.repairs.filled_holes, 2U);
}

TEST(ScannedPart, ARoundedMeshGetsSharpEdges) {
  const Implicit box = [](const Point3& p) {
    const Point3 out{std::abs(p.x) - 9.7, std::abs(p.y) - 6.7, std::abs(p.z) - 4.7};
    return std::hypot(std::max(out.x, 0.0), std::max(out.y, 0.0), std::max(out.z, 0.0)) +
           std::min(std::max({out.x, out.y, out.z}), 0.0) - 0.15;
  };
  Soup soup = soup_of(box, 12, 0.45);
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, scan_noise);
  for (Point3& p : soup.points) p = p + Point3{noise(random), noise(random), noise(random)};
  Options options = scan_options();
  options.triangles = soup.triangles;
  EXPECT_EQ(counts_in(solid_from(soup.points, options)), (KindCounts{6}));
}

TEST(ScannedPart, TheRestIsSplines) {
  std::vector<Point3> points = box_cloud();
  std::ranges::copy(
      scan([](double s, double t) { return Point3{30 * s, 20 * t, 10}; }, 3000, scan_noise, 9),
      std::back_inserter(points));
  for (Point3& p : points) p.z *= 1 + (0.12 * std::sin(p.x / 3) * std::cos(p.y / 4));
  EXPECT_THAT(counts_in(solid_from(points)), testing::ElementsAre(5, 0, 0, 0, 0, testing::Le(12)));
}

TEST(BarePoints, TheirWindingNumberWrapsThemWithoutNormals) {
  const std::vector<Point3> points = scan(torus, 500);
  const detail::HalfedgeMesh skin = detail::winding_surface(points, {}, 0.3, {});
  ASSERT_TRUE(skin.is_closed());
  EXPECT_EQ(2 * std::ssize(skin.points()), skin.faces());
  EXPECT_NEAR(std::abs(skin.volume()) / (19.7392088 * 40 * 12 * 12), 1, 0.1);
}

TEST(BarePoints, NormalsKeepTheSidesOfAThinWallApart) {
  std::vector<Point3> points =
      scan([](double s, double t) { return Point3{40 * s, 40 * t, 0}; }, 2800, 0.001);
  Options options;
  for (std::size_t k = 0; k < points.size(); ++k) {
    points[k].z += k % 2 == 0 ? 0.7 : -0.7;
    options.normals.push_back({0, 0, points[k].z});
  }
  const detail::Workers workers;
  const auto area_across = [&](const Options& own) {
    double area = 0;
    for (const detail::Scan wall(points, own, workers);
         const detail::HalfedgeMesh& sheet : wall.reconstruction()) {
      for (int half = 0; half < sheet.halves(); ++half) {
        area += sheet.start(half).z * sheet.end(half).z < 0 ? norm(sheet.area_vector(half)) : 0;
      }
    }
    return area;
  };
  EXPECT_GT(area_across({}), 100);
  EXPECT_EQ(area_across(options), 0);
}

TEST(ObjectOrTerrain, WhatEnclosesAVolumeIsAnObjectInAnyPose) {
  EXPECT_TRUE(is_object(box_cloud()));
  EXPECT_TRUE(is_object(turned_cloud({{15, 0}, {15, 40}})));
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    EXPECT_TRUE(is_object(scan(posed(ellipsoid, seed), 500))) << seed;
    EXPECT_TRUE(is_object(scan(posed(torus, seed), 8000, 0.3))) << seed;
  }
}

TEST(ObjectOrTerrain, WoodsBuildingsAndLayersAreTerrain) {
  const auto ground = [](double s, double t) {
    return Point3{100 * s, 100 * t, (3 * std::sin(6 * s)) + (5 * t)};
  };
  const auto with = [&](const Shape& over, double noise) {
    std::vector<Point3> points = scan(ground, 4000);
    std::ranges::copy(scan(over, 6000, noise, 2), std::back_inserter(points));
    return points;
  };
  EXPECT_FALSE(is_object(scan(ground, 5000, 0.5)));
  EXPECT_FALSE(
      is_object(with([&](double s, double t) { return ground(s, t) + Point3{0, 0, 18}; }, 2)));
  EXPECT_FALSE(
      is_object(with([&](double s, double t) { return ground(s, t) + Point3{0, 0, 5}; }, 0)));
  EXPECT_FALSE(is_object(with(
      [](double s, double t) {
        return Point3{50 + (20 * std::cos(7 * s)), 50 + (20 * std::sin(7 * s)), 30 * t};
      },
      0)));
}

TEST(ObjectOrTerrain, AHeightFieldThroughTwoLayersDoesNotPass) {
  std::vector<Point3> points =
      scan([](double s, double t) { return Point3{100 * s, 100 * t, 4 * s * t}; }, 600);
  for (std::size_t k = 0; k < points.size(); k += 2) points[k].z += 2;
  const Summary summary = reconstruct(points, {.tolerance = 0.4}).summary;
  EXPECT_FALSE(summary.tolerance_met);
  EXPECT_NEAR(summary.layer_gap, 2, 0.05);
}

}  // namespace
}  // namespace thbfit::test
