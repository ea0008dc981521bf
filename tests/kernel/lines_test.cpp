// Breaklines, contours and shores. Errors are measured on dense samples of the input.

#include <numbers>

#include "support/expect.hpp"
#include "support/tins.hpp"

namespace thbfit::test {
namespace {

/// Spots on level ground at 20, clear of a ditch along y = 25.
std::vector<Point3> spots() {
  return lattice(11, 6, {{0, 0}, {100, 50}}, [](double /*x*/, double /*y*/) { return 20; });
}

std::vector<Line> ditch() {
  return {
      {{0, 22, 20}, {100, 22, 20}}, {{0, 25, 18.5}, {100, 25, 18.5}}, {{0, 28, 20}, {100, 28, 20}}};
}

void expect_followed(const Reconstruction& fit, const std::vector<Line>& lines, double tolerance) {
  EXPECT_TRUE(fit.summary.tolerance_met);
  EXPECT_LE(fit.summary.max_error, tolerance);
  for (const Line& line : lines) {
    EXPECT_LE(error_along(fit.surface, line), fit.summary.max_error + 1e-9);
  }
}

TEST(Lines, ADitchKeepsItsDepthBetweenItsVertices) {
  const Reconstruction fit = reconstruct(spots(), {.tolerance = 0.02, .lines = ditch()});
  EXPECT_EQ(fit.summary.follow, Follow::lines);
  EXPECT_EQ(fit.summary.points, spots().size() + 6);
  expect_followed(fit, ditch(), 0.02);
  for (const Point3& p : spots()) EXPECT_NEAR(fit.surface.height(p.x, p.y), 20, 0.02);
}

TEST(Lines, CountAsTheirVerticesWherePointsAreFollowed) {
  const auto [surface, summary] =
      reconstruct(spots(), {.tolerance = 0.02, .lines = ditch(), .follow = Follow::points});
  EXPECT_EQ(summary.follow, Follow::points);
  EXPECT_NEAR(surface.height(0, 25), 18.5, 0.02);
  EXPECT_GT(surface.height(50, 25), 19);
}

TEST(Lines, NeedNoPoints) {
  std::vector<Line> contours;
  for (int k = 0; k < 8; ++k) {
    const double z = 13 - std::abs(k - 3);
    contours.push_back({{0, 5.0 * k, z}, {100, 5.0 * k, z}});
  }
  const Reconstruction fit = reconstruct({}, {.tolerance = 0.02, .lines = contours});
  expect_followed(fit, contours, 0.02);
  EXPECT_NEAR(area_of(fit.surface.domain()), 3500, 1e-6);
  EXPECT_NEAR(fit.surface.height(50, 27.5), 10.5, 0.1);
}

TEST(Lines, HoldAtAnyAngleAndPlace) {
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Point2 centre = seed % 2 == 0 ? Point2{} : Point2{512'345.6, 4'987'654.3};
    std::vector<Line> rings;
    for (int ring = 1; ring <= 4; ++ring) {
      Line& line = rings.emplace_back();
      const double start = random.uniform(0, 6);
      const double level = random.uniform(0, 3);
      for (int k = 0; k < 9; ++k) {
        const double angle = start + (2 * std::numbers::pi * k / 9);
        line.push_back({centre.x + (10 * ring * std::cos(angle)),
                        centre.y + (10 * ring * std::sin(angle)), level + random.uniform(0, 1)});
      }
      line.push_back(line[0]);
    }
    expect_followed(reconstruct({}, {.tolerance = 0.02, .lines = rings}), rings, 0.02);
  }
}

TEST(Lines, GiveOneResultInAnyOrderAndDirection) {
  std::vector<Line> lines = ditch();
  const Surface first = reconstruct(spots(), {.tolerance = 0.05, .lines = lines}).surface;
  std::ranges::reverse(lines);
  std::ranges::reverse(lines[1]);
  EXPECT_TRUE(
      reconstruct(spots(), {.tolerance = 0.05, .threads = 1, .lines = lines}).surface.data() ==
      first.data());
}

TEST(Lines, ThatCrossAtTwoHeightsAreNamedWithThePlace) {
  std::vector<Line> lines = ditch();
  lines.push_back({{35, 0, 20}, {35, 50, 20}});
  const auto [surface, summary] = reconstruct(spots(), {.tolerance = 0.02, .lines = lines});
  EXPECT_FALSE(summary.tolerance_met);
  ASSERT_EQ(summary.conflicts.size(), 1U);
  EXPECT_NEAR(summary.conflicts[0].site.x, 35, 0.02);
  EXPECT_NEAR(summary.conflicts[0].site.y, 25, 0.02);
  EXPECT_DOUBLE_EQ(summary.conflicts[0].low, 18.5);
  EXPECT_DOUBLE_EQ(summary.conflicts[0].high, 20);
  EXPECT_GE(summary.max_error, 0.75);
  EXPECT_LE(error_along(surface, {{40, 25, 18.5}, {100, 25, 18.5}}), 0.02);
}

TEST(Lines, WithNoHeightsRunStraightBetweenThePointsThatTheyJoin) {
  std::vector<Point3> points = spots();
  points.insert(points.end(), {{0, 25, 18}, {100, 25, 19}});
  const Line joining{{0, 25, NAN}, {100, 25, NAN}};
  expect_followed(reconstruct(points, {.tolerance = 0.02, .lines = {joining}}),
                  {{{0, 25, 18}, {100, 25, 19}}}, 0.02);
  const Line loose{{3, 4, NAN}, {77, 8, NAN}};
  EXPECT_LE(error_along(reconstruct(spots(), {.tolerance = 0.02, .lines = {loose}}).surface,
                        {{3, 4, 20}, {77, 8, 20}}),
            0.02);
}

TEST(Lines, RefuseHeightsAtOnlySomeVertices) {
  const Line line{{0, 25, 18}, {100, 25, NAN}};
  EXPECT_THAT(complaint<OptionError>([&] { return reconstruct(spots(), {.lines = {line}}); }),
              HasSubstr("line 1"));
}

TEST(Shore, HoldsItsLevelAndTheBedStaysBelow) {
  Line shore;
  Ring outline;
  for (int k = 0; k <= 40; ++k) {
    const double angle = 2 * std::numbers::pi * (k % 40) / 40;
    const double radius = 100 + (20 * std::sin(3 * angle));
    shore.push_back({radius * std::cos(angle), radius * std::sin(angle), 0});
    if (k < 40) outline.push_back({shore.back().x, shore.back().y});
  }
  // The soundings shoal fast, so that a free surface would rise out of the water beyond them.
  const std::vector<Point3> soundings =
      lattice(31, 5, {{-40, -40}, {40, 40}},
              [](double x, double y) { return std::min((((x * x) + (y * y)) / 300) - 8, -0.2); });
  const Reconstruction fit = reconstruct(
      soundings, {.tolerance = 0.05, .domain = Domain::polygon(outline), .boundary_z = 0});
  expect_followed(fit, {shore}, 0.05);
  for (const Point3& p : lattice(300, 300, fit.surface.bounds(), hills)) {
    ASSERT_FALSE(fit.surface.height(p.x, p.y) > 0.05) << p.x << ' ' << p.y;
  }
}

}  // namespace
}  // namespace thbfit::test
