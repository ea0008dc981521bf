// Breaklines, contours and shores. Errors are measured on dense samples of the input.

#include <numbers>

#include "support/expect.hpp"
#include "support/plane.hpp"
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

TEST(Lines, LeaveLevelGroundLevelAndBanksStraight) {
  const Surface surface = reconstruct(spots(), {.tolerance = 0.02, .lines = ditch()}).surface;
  const auto truth = [](double /*x*/, double y) {
    return std::min(20.0, 18.5 + (std::abs(y - 25) / 2));
  };
  // 2% of the widest fold, which is 3. The smoothest surface is off by 0.24.
  for (const Point3& p : lattice(41, 251, {{0, 0}, {100, 50}}, truth)) {
    ASSERT_NEAR(surface.height(p.x, p.y), p.z, 0.06) << p.x << ' ' << p.y;
  }
}

TEST(Lines, LeaveNoTerraceOrCraterOnAHill) {
  const auto dome = [](double r) { return 10 - (r * r / 160); };
  std::vector<Line> contours;
  for (const double r : {10, 20, 30, 40}) {
    Line& line = contours.emplace_back();
    for (int k = 0; k <= 120; ++k) {
      const double angle = 2 * std::numbers::pi * (k % 120) / 120;
      line.push_back({r * std::cos(angle), r * std::sin(angle), dome(r)});
    }
  }
  const Surface surface = reconstruct({}, {.tolerance = 0.02, .lines = contours}).surface;
  // The surface lies between the dome and the cones through its contours, with a flat top.
  for (int r = 0; r < 40; ++r) {
    const double inner = r - (r % 10);
    const double cone = std::min(dome(10), std::lerp(dome(inner), dome(inner + 10), r % 10 / 10.0));
    EXPECT_GE(surface.height(r, 0), cone - 0.06) << r;
    EXPECT_LE(surface.height(r, 0), dome(r) + 0.06) << r;
  }
}

TEST(Lines, MakeNoSuspectsOfThePointsBesideThem) {
  const auto ground = [](double x, double y) { return 3 * std::sin(x / 17) * std::cos(y / 23); };
  const Line gully{{0, 95, -4}, {200, 105, -4}};
  std::vector<Point3> points = lattice(20, 20, {{0, 0}, {200, 200}}, ground);
  points[45].z += 9;
  EXPECT_THAT(reconstruct(points, {.tolerance = 0.05, .lines = {gully}}).summary.suspects,
              testing::ElementsAre(points[45]));
}

Line closed_line(const Ring& ring, double z) {
  Line line;
  for (const Point2 p : ring) line.push_back({p.x, p.y, z});
  line.push_back(line[0]);
  return line;
}

TEST(Lines, ThatHoldAWallAreFollowedAsFaces) {
  const Line site = closed_line(detail::ring_of({{0, 0}, {40, 30}}), 10);
  const Line top = closed_line(detail::ring_of({{10, 10}, {30, 20}}), 10);
  const Line foot = closed_line(detail::ring_of({{10.05, 10.05}, {29.95, 19.95}}), 7);
  const auto [surface, summary] = reconstruct({}, {.tolerance = 0.02, .lines = {site, top, foot}});
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_EQ(summary.follow, Follow::faces);
  EXPECT_NEAR(surface.height(9.9, 15), 10, 0.02);
  EXPECT_NEAR(surface.height(10.1, 15), 7, 0.02);
  EXPECT_EQ(reconstruct({}, {.tolerance = 0.02, .lines = {site, top}}).summary.follow,
            Follow::lines);
}

TEST(Lines, AreNotClaimedWhereThereAreNone) {
  EXPECT_EQ(reconstruct(spots(), {.follow = Follow::lines}).summary.follow, Follow::points);
}

TEST(Lines, ThatEncloseEverythingAreTheOutline) {
  const Line toe = closed_line({{0, 0}, {60, 0}, {60, 20}, {20, 20}, {20, 50}, {0, 50}}, 10);
  std::vector<Point3> points{{10, 10, 12}};
  const auto area = [&] {
    return area_of(reconstruct(points, {.tolerance = 0.1, .lines = {toe}}).surface.domain());
  };
  EXPECT_NEAR(area(), 1800, 1e-9);
  points.push_back({30, 30, 10});
  EXPECT_GT(area(), 1850);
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
  for (int k = 0; k <= 140; ++k) {
    EXPECT_NEAR(fit.surface.height(50, k / 4.0), 13 - std::abs((k / 20.0) - 3), 0.04) << k;
  }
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
