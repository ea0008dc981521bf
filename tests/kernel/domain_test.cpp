#include "thbfit/domain.hpp"

#include <cmath>
#include <numbers>

#include "support/expect.hpp"
#include "support/samples.hpp"

namespace thbfit::test {
namespace {

Ring rectangle(double x0, double y0, double x1, double y1) {
  return {{x0, y0}, {x1, y0}, {x1, y1}, {x0, y1}};
}

std::vector<Point3> sample(int count, const std::function<bool(double, double)>& keep,
                           int seed = 1) {
  std::vector<Point3> points = scatter(count, unit_square, hills, seed);
  std::erase_if(points, [&](const Point3& p) { return !keep(p.x, p.y); });
  return points;
}

std::size_t count_lost(const std::vector<Polygon>& domain, const std::vector<Point3>& points) {
  return std::ranges::count_if(points, [&](const Point3& p) {
    return !is_inside(domain, {p.x, p.y}) && distance_to_boundary(domain, {p.x, p.y}) > 1e-10;
  });
}

TEST(GivenDomain, OrientsRingsAndDropsTheClosingVertex) {
  const auto parts =
      Domain::polygon({{0, 0}, {0, 4}, {4, 4}, {4, 0}, {0, 0}}, {rectangle(1, 1, 2, 2)}).resolve();
  EXPECT_EQ(parts,
            (std::vector<Polygon>{{rectangle(0, 0, 4, 4), {{{1, 1}, {1, 2}, {2, 2}, {2, 1}}}}}));
}

TEST(GivenDomain, UnitesPartsThatOverlapOrShareAnEdge) {
  const auto parts = Domain::polygons({{rectangle(0, 0, 2, 2)},
                                       {rectangle(1, 1, 3, 3)},
                                       {rectangle(3, 1, 4, 2)},
                                       {rectangle(7, 7, 8, 8)}})
                         .resolve();
  EXPECT_EQ(parts.size(), 2U);
  EXPECT_DOUBLE_EQ(area_of(parts), 9);
}

TEST(GivenDomain, NestsRingsIntoHolesAndIslands) {
  const auto parts =
      Domain::rings({rectangle(2, 2, 4, 4), rectangle(0, 0, 6, 6), rectangle(1, 1, 5, 5)})
          .resolve();
  ASSERT_EQ(parts.size(), 2U);
  EXPECT_EQ(parts[0].holes.size(), 1U);
  EXPECT_DOUBLE_EQ(area_of(parts), 36 - 16 + 4);
}

TEST(GivenDomain, TakesARingThatTouchesItself) {
  const auto parts =
      Domain::polygon({{0, 0}, {2, 0}, {1, 2}, {3, 2}, {2, 0}, {4, 0}, {4, 4}, {0, 4}}).resolve();
  EXPECT_EQ(parts.at(0).holes.size(), 1U);
  EXPECT_DOUBLE_EQ(area_of(parts), 14);
}

TEST(GivenDomain, NamesWhatIsWrong) {
  const auto refusal = [](const Ring& outline, const std::vector<Ring>& holes = {}) {
    return complaint([&] { return Domain::polygon(outline, holes); });
  };
  EXPECT_THAT(refusal({{0, 0}, {2, 2}, {2, 0}, {0, 2}}), HasSubstr("crosses itself at (1, 1)"));
  EXPECT_THAT(refusal({{0, 0}, {1, 1}, {3, 3}, {3, 0}, {1, 1}, {0, 2}}),
              HasSubstr("crosses itself near"));
  EXPECT_THAT(refusal(rectangle(0, 0, 2, 2), {rectangle(1, 1, 3, 3)}), HasSubstr("hole"));
  EXPECT_THAT(refusal(rectangle(0, 0, 2, 2), {rectangle(0, 0, 2, 2)}), HasSubstr("no area"));
  EXPECT_THAT(refusal({{0, 0}, {1, 1}, {2, 2}}), HasSubstr("no area"));
  EXPECT_THAT(refusal({{0, 0}, {1, 1}, {0, 0}}), HasSubstr("fewer than three"));
  EXPECT_THAT(refusal({{0, 0}, {1, NAN}, {0, 1}}), HasSubstr("finite"));
}

TEST(Hull, IsConvexAndMadeOfThePoints) {
  const std::vector<Point3> points = scatter(40'000, unit_square, hills);
  const auto parts = Domain::hull().resolve(points);
  const Ring& ring = parts.at(0).outline;
  for (std::size_t k = 0; k < ring.size(); ++k) {
    EXPECT_GT(area_of({{{ring[k], ring[(k + 1) % ring.size()], ring[(k + 2) % ring.size()]}}}), 0);
    EXPECT_TRUE(
        std::ranges::any_of(points, [&](const Point3& p) { return Point2{p.x, p.y} == ring[k]; }));
  }
  EXPECT_EQ(count_lost(parts, points), 0U);
}

TEST(Outline, OfAGridIsItsRectangle) {
  for (const auto& [columns, rows] : {std::pair{2, 2}, {3, 50}, {30, 20}, {400, 300}}) {
    const auto points = lattice(columns, rows, {{5e5, 4e6}, {5e5 + 90.3, 4e6 + 70.1}}, hills);
    EXPECT_EQ(Domain::automatic(true).resolve(points),
              std::vector<Polygon>{{rectangle(5e5, 4e6, 5e5 + 90.3, 4e6 + 70.1)}});
  }
}

TEST(Outline, OfATurnedGridHasFourEdges) {
  for (const int side : {25, 200}) {
    std::vector<Point3> points = lattice(side, side, unit_square, hills);
    for (Point3& p : points) p = {(0.8 * p.x) - (0.6 * p.y), (0.6 * p.x) + (0.8 * p.y), p.z};
    const auto parts = Domain::automatic().resolve(points);
    EXPECT_EQ(parts.at(0).outline.size(), 4U);
    EXPECT_NEAR(area_of(parts), 1, 1e-9);
  }
}

TEST(Outline, FollowsAnLShapeWithFewEdges) {
  for (const int count : {2'000, 200'000}) {
    const auto points = sample(count, [](double x, double y) { return x < 0.5 || y < 0.5; });
    const auto parts = Domain::automatic().resolve(points);
    ASSERT_EQ(parts.size(), 1U);
    EXPECT_NEAR(area_of(parts), 0.75, 0.03);
    EXPECT_LE(parts[0].outline.size(), 20U);
    EXPECT_EQ(count_lost(parts, points), 0U);
  }
}

TEST(Outline, KeepsAGapOpenOnlyOnRequest) {
  const auto points =
      sample(10'000, [](double x, double y) { return std::hypot(x - 0.5, y - 0.5) > 0.2; });
  EXPECT_TRUE(Domain::automatic().resolve(points).at(0).holes.empty());
  const auto parts = Domain::automatic(true).resolve(points);
  EXPECT_EQ(parts.at(0).holes.size(), 1U);
  EXPECT_NEAR(area_of(parts), 1 - (std::numbers::pi * 0.04), 0.02);
  EXPECT_EQ(count_lost(parts, points), 0U);
}

TEST(Outline, MakesAPartOfEachDistantGroup) {
  const auto points =
      sample(20'000, [](double x, double y) { return x < 0.3 || (x > 0.7 && y > 0.6); });
  EXPECT_EQ(Domain::automatic().resolve(points).size(), 2U);
}

TEST(Outline, LosesNoPointOfClustersTracksAndStrays) {
  for (int seed = 0; seed < 60; ++seed) {
    Random random(seed);
    std::vector<Point3> points = scatter(random.integer(3, 8), unit_square, hills, seed);
    for (int group = random.integer(0, 5); group > 0; --group) {
      const Point2 a = random.in(unit_square);
      const Point2 b = random.chance(0.5) ? a : random.in(unit_square);
      const double spread = random.chance(0.3) ? 0 : std::pow(10, random.uniform(-4, -1));
      for (int k = random.integer(1, seed % 10 == 0 ? 30'000 : 500); k > 0; --k) {
        const double t = random.uniform();
        points.push_back({std::lerp(a.x, b.x, t) + (spread * random.normal()),
                          std::lerp(a.y, b.y, t) + (spread * random.normal()), 0});
      }
    }
    const Domain domain = Domain::automatic(seed % 3 == 0);
    const auto parts = domain.resolve(points);
    EXPECT_EQ(count_lost(parts, points), 0U) << "seed " << seed;
    std::ranges::shuffle(points, random.engine());
    EXPECT_EQ(domain.resolve(points), parts) << "seed " << seed;
  }
}

}  // namespace
}  // namespace thbfit::test
