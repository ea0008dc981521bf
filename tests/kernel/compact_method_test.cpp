// The default method on made-up data whose truth is known.

#include <cmath>
#include <numbers>
#include <set>

#include "support/surfaces.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

double waves(double x, double y) { return (std::sin(3 * x) * std::cos(4 * y)) + (x * x); }

TEST(CompactMethod, FitsAMillionPointsOfHillsClosely) {
  const auto [surface, summary] =
      reconstruct(scatter(1'000'000, unit_square, hills), {.tolerance = 1e-4});
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_LE(summary.coefficients, 3300U);
  EXPECT_THAT(deviations(surface, hills, 1500), between(-3e-4, 3e-4));
}

TEST(CompactMethod, GivesAPlaneOnePatchWithTheFewestPoles) {
  const auto points =
      scatter(5000, {{0, 0}, {50, 2}}, [](double x, double y) { return (3 * x) - y; });
  for (const auto& [degree, poles] :
       {std::pair<std::optional<Degree>, std::size_t>{{}, 4}, {Degree{2, 3}, 12}}) {
    const Quilt quilt =
        make_quilt(reconstruct(points, {.tolerance = 1e-6, .degree = degree}).surface);
    ASSERT_EQ(quilt.faces.size(), 1U);
    EXPECT_EQ(quilt.faces[0].patch.poles.size(), poles);
  }
}

TEST(CompactMethod, IgnoresOffsetAndUnit) {
  for (const auto& points :
       {with_noise(scatter(3000, unit_square, hills), 1e-3), lattice(65, 65, unit_square, hills)}) {
    const auto count = [&](double shift, double unit) {
      std::vector<Point3> moved = points;
      for (Point3& p : moved) {
        p = {(100 * p.x * unit) + shift, (100 * p.y * unit) + (7 * shift), (p.z * unit) + shift};
      }
      return static_cast<double>(
          reconstruct(moved, {.tolerance = 4e-3 * unit}).summary.coefficients);
    };
    EXPECT_NEAR(count(1e6, 1) / count(0, 1), 1, 0.02);
    EXPECT_NEAR(count(0, 1 / 0.3048) / count(0, 1), 1, 0.02);
  }
}

TEST(CompactMethod, GivesALongStripSquareCells) {
  const auto points = scatter(20'000, {{0, 0}, {100, 1}},
                              [](double x, double y) { return std::sin(3 * x) * std::cos(4 * y); });
  const auto [surface, summary] = reconstruct(points, {.tolerance = 0.01});
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_NEAR(surface.cells()[0].box.width() / surface.cells()[0].box.height(), 1, 0.25);
}

TEST(CompactMethod, FollowsDataThatIsStretchedOneWay) {
  std::vector<Point3> points = scatter(5000, unit_square, hills);
  const std::size_t plain = reconstruct(points, {.tolerance = 0.005}).summary.coefficients;
  for (Point3& p : points) p.x *= 300;
  EXPECT_LT(reconstruct(points, {.tolerance = 0.005}).summary.coefficients, plain * 5 / 4);
}

TEST(CompactMethod, RaisesTheDegreeForSmoothExactData) {
  const auto [surface, summary] =
      reconstruct(scatter(20'000, unit_square, waves), {.tolerance = 1e-5});
  EXPECT_EQ(summary.degree, Degree{3});
  EXPECT_LT(summary.coefficients, 1500U);
  EXPECT_THAT(deviations(surface, waves), between(-1e-4, 1e-4));
}

TEST(CompactMethod, GivesContoursSlopesNotTerraces) {
  std::vector<Point3> points;
  for (int ring = 1; ring <= 8; ++ring) {
    for (int k = 0; k < 1000; ++k) {
      const double angle = std::numbers::pi * k / 500;
      points.push_back({ring * std::cos(angle), ring * std::sin(angle), -10.0 * ring});
    }
  }
  const Surface surface = reconstruct(points, {.tolerance = 0.2}).surface;
  // The slope eases off at the first and last contour, beyond which the ground is taken as level.
  for (int k = 0; k < 550; ++k) {
    const double radius = 2 + (k / 100.0);
    const Derivatives d = surface.derivatives(radius * std::cos(k), radius * std::sin(k));
    EXPECT_NEAR(std::hypot(d.du.z, d.dv.z), 10, 2.5) << radius;
  }
}

TEST(CompactMethod, StaysNearTheDataOutToALargeBoundary) {
  const Domain large = Domain::polygon({{-2, -2}, {3, -2}, {3, 3}, {-2, 3}});
  for (const Terrain& terrain : {Terrain(hills), Terrain(waves),
                                 Terrain([](double x, double y) { return (x * x) + (y * y); })}) {
    const std::vector<Point3> points = scatter(5000, unit_square, terrain);
    const auto [low, high] = std::ranges::minmax(points, {}, &Point3::z);
    const double margin = (high.z - low.z) / 10;
    EXPECT_THAT(deviations(reconstruct(points, {.tolerance = 0.01, .domain = large}).surface, zero),
                between(low.z - margin, high.z + margin));
  }
}

TEST(CompactMethod, HoldsControlPointsTighter) {
  std::vector<Point3> points = with_noise(scatter(5000, unit_square, hills), 0.005);
  Options options{.tolerance = 0.03};
  options.point_tolerances.assign(points.size(), NAN);
  for (std::size_t i = 0; i < points.size(); i += 100) options.point_tolerances[i] = 1e-4;
  // The tightest of some duplicates counts, wherever it stands.
  points.push_back(points[1]);
  options.point_tolerances.push_back(1e-5);
  const auto [surface, summary] = reconstruct(points, options);
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_LT(summary.coefficients, 600U);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double own = options.point_tolerances[i];
    EXPECT_NEAR(surface.height(points[i].x, points[i].y), points[i].z,
                std::isnan(own) ? 0.03 : own);
  }
  options.point_tolerances.pop_back();
  EXPECT_THROW(reconstruct(points, options), OptionError);
}

TEST(CompactMethod, IsNotSpoiltByOneLooseTolerance) {
  const auto points = scatter(400, unit_square, waves);
  Options options{.domain = Domain::hull()};
  options.point_tolerances.assign(points.size(), 1e-4);
  options.point_tolerances[7] = 10;
  const auto [surface, summary] = reconstruct(points, options);
  EXPECT_EQ(summary.tolerance, 10);
  EXPECT_THAT(deviations(surface, waves), between(-0.01, 0.01));
}

TEST(CompactMethod, ValidatesOnPointsThatItDidNotSee) {
  const auto points = with_noise(scatter(10'000, unit_square, waves), 0.01);
  const auto [surface, summary] = reconstruct(points, {.tolerance = 0.05, .validation = 0.1});
  const Validation validation = summary.validation.value_or(Validation{});
  EXPECT_EQ(validation.points, 1000U);
  EXPECT_NEAR(validation.rms_error, 0.011, 0.002);
  EXPECT_TRUE(surface.data() == reconstruct(points, {.tolerance = 0.05}).surface.data());
  // Random heights can be met, but not predicted.
  const Summary rough = reconstruct(with_noise(scatter(300, unit_square, zero), 1),
                                    {.tolerance = 0.01, .validation = 0.1, .noise = 0})
                            .summary;
  EXPECT_TRUE(rough.tolerance_met);
  EXPECT_GT(rough.validation.value_or(Validation{}).rms_error, 0.8);
}

TEST(CompactMethod, GivesASmallerShapeForMoreEffort) {
  const auto points = scatter(5000, {{0, 0}, {1, 0.7}}, hills);
  const auto cost = [&](Effort effort) {
    const auto [surface, summary] = reconstruct(points, {.tolerance = 1e-3, .effort = effort});
    EXPECT_TRUE(summary.tolerance_met);
    for (const Point3& p : points) EXPECT_LE(error_at(surface, p), 1e-3);
    const auto [faces, poles] = shape_size(surface);
    return poles + (150 * faces) + summary.coefficients;
  };
  const std::size_t normal = cost(Effort::normal);
  EXPECT_LE(normal, cost(Effort::quick));
  EXPECT_LT(cost(Effort::best), normal);
}

TEST(ChosenTolerance, ClearsTheNoiseOrFollowsTheRelief) {
  const Summary noisy =
      reconstruct(with_noise(scatter(10'000, unit_square, waves), 0.02), {}).summary;
  EXPECT_TRUE(noisy.tolerance_met && noisy.tolerance_chosen);
  EXPECT_NEAR(noisy.tolerance, 0.1, 0.01);
  EXPECT_NEAR(reconstruct(scatter(10'000, unit_square, waves), {}).summary.tolerance, 0.01, 0.002);
  EXPECT_EQ(reconstruct(lattice(9, 9, unit_square, zero), {}).summary.coefficients, 4U);
}

TEST(Unreachable, NoiseIsNamedAndTheRestIsMet) {
  std::vector<Point3> points = scatter(20'000, unit_square, waves);
  Random random(3);
  for (Point3& p : points) p.z += p.x > 0.6 ? 0.05 * random.normal() : 0;
  const auto [surface, summary] = reconstruct(points, {.tolerance = 0.01});
  EXPECT_EQ(summary.stop, Stop::noise);
  const Noise noise = summary.noise.value_or(Noise{});
  EXPECT_NEAR(noise.deviation, 0.05, 0.005);
  EXPECT_NEAR(noise.area.min.x, 0.6, 0.05);
  EXPECT_LT(summary.coefficients, 1000U);
  for (const Point3& p : points) {
    if (p.x >= 0.55) continue;
    EXPECT_NEAR(surface.height(p.x, p.y), p.z, 0.01);
  }
  EXPECT_TRUE(reconstruct(points, {.tolerance = summary.workable_tolerance}).summary.tolerance_met);
}

TEST(Unreachable, AWildHeightIsRefusedOrRejected) {
  for (const double wild : {-3e6, 1e20}) {
    std::vector<Point3> points = scatter(3000, unit_square, hills);
    points.push_back({0.25, 0.5, wild});
    EXPECT_THAT(complaint<OptionError>([&] { return reconstruct(points, {.tolerance = 0.01}); }),
                HasSubstr("(0.25, 0.5)"));
    const Summary summary =
        reconstruct(points, {.tolerance = 0.01, .outliers = Outliers::reject}).summary;
    EXPECT_TRUE(summary.tolerance_met);
    EXPECT_THAT(summary.outliers, testing::Contains(3000U));
  }
}

TEST(Unreachable, AFarStrayPointMakesNoWalls) {
  const auto slope = [](double x, double y) {
    return 30 * hills((x - 5e5) / 100, (y - 41e5) / 100);
  };
  std::vector<Point3> points = scatter(10'000, {{5e5, 41e5}, {500'100, 4'100'100}}, slope);
  points.push_back({0, 0, 0});
  const Summary summary = reconstruct(points, {.tolerance = 0.05}).summary;
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_TRUE(summary.stray.has_value());
}

TEST(Unreachable, AWallNeitherRingsNorIsChased) {
  const auto step = [](double x, double /*y*/) { return x > 0.5 ? 1.0 : 0.0; };
  for (const double gap : {0.0, 1e-6, 1e-4}) {
    std::vector<Point3> points = scatter(5000, unit_square, step);
    for (int k = 0; k <= 70; ++k) {
      points.insert(points.end(), {{0.5, k / 70.0, 0}, {0.5 + gap, k / 70.0, 1}});
    }
    const auto [surface, summary] = reconstruct(points, {.tolerance = 0.01});
    EXPECT_EQ(summary.stop, Stop::conflicting_heights);
    EXPECT_LE(summary.points_missed, 142U);
    EXPECT_LE(summary.levels, 13);
    EXPECT_THAT(deviations(surface, zero), between(-0.15, 1.15));
    EXPECT_TRUE(
        reconstruct(points, {.tolerance = summary.workable_tolerance}).summary.tolerance_met);
  }
}

TEST(Spikes, AreFoundAndGoodPointsKept) {
  std::vector<Point3> points = with_noise(scatter(50'000, unit_square, waves), 0.002);
  Random random(9);
  std::set<std::size_t> spikes;
  for (std::size_t i = 0; i < points.size(); i += 100) {
    points[i].z += 0.002 * random.uniform(20, 60) * (random.chance(0.5) ? 1 : -1);
    spikes.insert(i);
  }
  const Summary summary =
      reconstruct(points, {.tolerance = 0.01, .outliers = Outliers::reject}).summary;
  const std::size_t found =
      std::ranges::count_if(summary.outliers, [&](std::size_t i) { return spikes.contains(i); });
  EXPECT_GE(found, 495U);
  EXPECT_LE(summary.outliers.size() - found, 99U);
  EXPECT_TRUE(summary.tolerance_met);
}

TEST(Spikes, AreKeptAndNamedByDefault) {
  std::vector<Point3> points = scatter(5000, unit_square, waves);
  EXPECT_THAT(reconstruct(points, {.tolerance = 0.01}).summary.suspects, testing::IsEmpty());
  points[42].z += 0.3;
  const Summary summary = reconstruct(points, {.tolerance = 0.01}).summary;
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_THAT(summary.outliers, testing::IsEmpty());
  EXPECT_THAT(summary.suspects, testing::ElementsAre(points[42]));
}

TEST(Spikes, DoNotIncludePointsBesideASurveyedWall) {
  const auto terrain = [](double x, double y) {
    return (waves(x, y) / 10) + (x > 0.50005 ? 5 : 0);
  };
  std::vector<Point3> points = scatter(5000, unit_square, terrain);
  for (const Point3& p : lattice(2, 200, {{0.5, 0.1}, {0.5001, 0.9}}, terrain)) points.push_back(p);
  EXPECT_LE(reconstruct(points, {.tolerance = 0.05, .outliers = Outliers::reject})
                .summary.outliers.size(),
            2U);
}

TEST(Spikes, DoNotIncludeCliffsOrRidges) {
  const std::vector<Terrain> terrains{
      [](double x, double y) { return x + (0.3 * y) > 0.6 ? 1 : 0; },
      [](double x, double y) { return -3 * std::abs(x - (0.2 * y) - 0.4); },
      [](double x, double) { return std::abs(x - 0.5) < 1e-3 ? 1 : 0; }};
  for (const Terrain& terrain : terrains) {
    const auto points = with_noise(lattice(61, 61, unit_square, terrain), 0.002);
    EXPECT_THAT(
        reconstruct(points, {.tolerance = 0.01, .outliers = Outliers::reject}).summary.outliers,
        testing::IsEmpty());
  }
}

}  // namespace
}  // namespace thbfit::test
