// Ground so rough that its fit outgrows one window.

#include "support/surfaces.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

constexpr double rough_tolerance = 0.02;

const std::vector<Point3>& rough_points() {
  static const std::vector<Point3> points = scatter(70'000, unit_square, rough);
  return points;
}

const Reconstruction& rough_fit() {
  static const Reconstruction fit = reconstruct(rough_points(), {.tolerance = rough_tolerance});
  return fit;
}

std::size_t count_misses(const Surface& surface, std::span<const Point3> points) {
  return std::ranges::count_if(
      points, [&](const Point3& p) { return error_at(surface, p) > rough_tolerance; });
}

TEST(Windows, MeetEveryPointWithAsFewCoefficientsAsOneWindowWould) {
  const auto& [surface, summary] = rough_fit();
  ASSERT_GT(summary.coefficients, 20'000U);
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_EQ(count_misses(surface, rough_points()), 0U);
  EXPECT_EQ(summary.coefficients, surface.coefficient_count());
  double squares = 0;
  for (const Point3& p : rough_points()) squares += std::pow(error_at(surface, p), 2);
  EXPECT_NEAR(summary.rms_error, std::sqrt(squares / 70'000), 1e-12);

  // The ground is equally rough all over, and a quarter of it needs no windows.
  std::vector<Point3> quarter = rough_points();
  std::erase_if(quarter, [](const Point3& p) { return p.x > 0.5 || p.y > 0.5; });
  EXPECT_LT(summary.coefficients,
            4.2 * reconstruct(quarter, {.tolerance = rough_tolerance}).summary.coefficients);
}

TEST(Windows, ShowNeitherInTheSurfaceNorInItsCurvature) {
  // Any line along a seam would stand out from the others.
  const Surface& surface = rough_fit().surface;
  std::vector<double> errors;
  std::vector<double> bends;
  for (int line = 4; line <= 396; ++line) {
    const double x = line / 400.0;
    double& error = errors.emplace_back();
    double& bend = bends.emplace_back();
    for (int k = 5; k < 495; ++k) {
      error += std::abs(surface.height(x, k / 500.0) - rough(x, k / 500.0));
      bend += std::abs(surface.derivatives(x, k / 500.0).dvv.z);
    }
  }
  const auto spread = [](std::vector<double> sums) {
    std::ranges::sort(sums);
    return sums.back() / sums[sums.size() / 2];
  };
  // The errors vary by half with the waves themselves.
  EXPECT_LT(spread(errors), 1.7);
  EXPECT_LT(spread(bends), 1.2);
}

TEST(Windows, GiveOneSurfaceForAnyThreadsAndOrder) {
  std::vector<Point3> points = rough_points();
  std::ranges::shuffle(points, Random(2).engine());
  EXPECT_EQ(reconstruct(points, {.tolerance = rough_tolerance, .threads = 1}).surface.data(),
            rough_fit().surface.data());
}

TEST(Windows, BridgeAVoidThatIsWiderThanOneOfThem) {
  const auto ground = [](double x, double y) { return rough(x, y) + (5 * x); };
  std::vector<Point3> points = scatter(90'000, unit_square, ground);
  std::erase_if(points, [](const Point3& p) { return std::hypot(p.x - 0.5, p.y - 0.5) < 0.25; });
  // A share, since so few points would otherwise get a guide, and one window.
  const auto [surface, summary] = reconstruct(points, {.tolerance = rough_tolerance, .within = 99});
  EXPECT_TRUE(summary.tolerance_met);
  for (const Point3& p : lattice(20, 20, {{0.4, 0.4}, {0.6, 0.6}}, zero)) {
    EXPECT_NEAR(surface.height(p.x, p.y), 5 * p.x, 1);
    EXPECT_LT(std::abs(surface.derivatives(p.x, p.y).duu.z), 200) << "a tenth of the ground's own";
  }
}

TEST(Windows, InventNoHillInAVoid) {
  // Hills of every size, so that wide functions swing to meet the shores.
  const auto ground = [](double x, double y) {
    return rough(x, y) + (3 * rough(x / 5, y / 5)) + (9 * rough(x / 23, y / 23));
  };
  std::vector<Point3> points = scatter(250'000, unit_square, ground);
  const std::array<Point3, 3> lakes{{{0.3, 0.72, 0.12}, {0.5, 0.25, 0.08}, {0.76, 0.5, 0.1}}};
  const auto from_shore = [](const Point3& lake, const Point3& p) {
    return std::hypot(p.x - lake.x, p.y - lake.y) - lake.z;
  };
  for (const Point3& lake : lakes) {
    std::erase_if(points, [&](const Point3& p) { return from_shore(lake, p) < 0; });
  }
  const Surface surface = reconstruct(points, {.tolerance = rough_tolerance}).surface;
  for (const Point3& lake : lakes) {
    std::vector<double> shore;
    for (const Point3& p : points) {
      if (from_shore(lake, p) < 0.02) shore.push_back(p.z);
    }
    const auto [low, high] = std::ranges::minmax(shore);
    for (const Point3& p : lattice(100, 100, unit_square, zero)) {
      if (from_shore(lake, p) > -0.01) continue;
      ASSERT_NEAR(surface.height(p.x, p.y), (low + high) / 2, 0.6 * (high - low));
    }
  }
}

TEST(Windows, FollowAStepBetweenTwoCloseLines) {
  const auto ground = [](double x, double y) { return rough(x, y) + (y > 0.48 ? 0.2 : 0); };
  std::vector<Point3> points = scatter(70'000, unit_square, ground);
  std::erase_if(points, [](const Point3& p) { return std::abs(p.y - 0.48) < 2e-4; });
  std::vector<Line> lines;
  for (const double y : {0.48 - 3e-5, 0.48 + 3e-5}) {
    Line& line = lines.emplace_back();
    for (int k = 1; k < 500; ++k) line.push_back({k / 500.0, y, ground(k / 500.0, y)});
  }
  const auto [surface, summary] =
      reconstruct(points, {.tolerance = rough_tolerance, .lines = lines, .follow = Follow::lines});
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_EQ(count_misses(surface, points), 0U);
  EXPECT_LT(summary.levels, 18);
}

TEST(Windows, HoldAShareAndPassOverSpikes) {
  std::vector<Point3> points = rough_points();
  for (std::size_t k = 0; k < points.size(); k += 100) points[k].z += 3;
  const auto [surface, summary] = reconstruct(points, {.tolerance = rough_tolerance, .within = 95});
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_LE(count_misses(surface, points), points.size() / 20);
  EXPECT_LT(summary.coefficients, rough_fit().summary.coefficients);
}

TEST(Windows, FollowALineAcrossThem) {
  Line line;
  for (int k = 1; k < 500; ++k) line.push_back({k / 500.0, 0.3 + (k / 1000.0), 0});
  for (Point3& p : line) p.z = rough(p.x, p.y);
  const auto [surface, summary] =
      reconstruct(rough_points(), {.tolerance = rough_tolerance, .lines = {line}});
  EXPECT_TRUE(summary.tolerance_met);
  for (std::size_t k = 1; k < line.size(); ++k) {
    const auto [a, b] = std::pair(line[k - 1], line[k]);
    EXPECT_LE(error_at(surface, {(a.x + b.x) / 2, (a.y + b.y) / 2, (a.z + b.z) / 2}),
              rough_tolerance);
  }
}

TEST(Windows, KeepALimitOnTheCoefficientsAndUseTheRoomUnderIt) {
  const std::size_t needed = rough_fit().summary.coefficients;
  const auto fit_within = [](std::size_t most) {
    return reconstruct(rough_points(), {.tolerance = rough_tolerance, .max_coefficients = most})
        .summary;
  };
  const Summary short_of_room = fit_within(needed * 3 / 4);
  EXPECT_EQ(short_of_room.stop, Stop::size_limit);
  EXPECT_LE(short_of_room.coefficients, needed * 3 / 4);
  EXPECT_LT(short_of_room.max_error, 1.2 * short_of_room.steps.rbegin()[1].max_error)
      << "a window spoilt a neighbour that had no room left";
  EXPECT_TRUE(fit_within(needed * 21 / 20).tolerance_met);
}

TEST(Windows, CanBeCancelled) {
  std::size_t size = 0;
  int calls = 0;
  const Monitor monitor{[&](const Progress& p) { size = p.step.coefficients; },
                        [&] { return size > 10'000 && ++calls > 50; }};
  EXPECT_THROW(reconstruct(rough_points(), {.tolerance = rough_tolerance}, monitor), Cancelled);
}

}  // namespace
}  // namespace thbfit::test
