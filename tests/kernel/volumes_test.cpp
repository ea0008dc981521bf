// Volumes against integrals that are worked out by hand.

#include <oneapi/tbb/task_arena.h>

#include <numbers>

#include "earthworks/integration.hpp"
#include "support/random_domain.hpp"
#include "support/surfaces.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

using std::numbers::pi;

constexpr Point2 far{500'000, 4'000'000};

Ring moved(Ring ring, Point2 by) {
  for (Point2& p : ring) p = {p.x + by.x, p.y + by.y};
  return ring;
}

/// The square from -10 to 10 less the quarter x, y > 0, and less a square of 4 by 4 around
/// (-7.5, -7.5). The circle of radius 7 around zero keeps clear of that hole.
Domain l_shape(Point2 at = {}) {
  return Domain::polygon(moved({{-10, -10}, {10, -10}, {10, 0}, {0, 0}, {0, 10}, {-10, 10}}, at),
                         {moved({{-9.5, -9.5}, {-5.5, -9.5}, {-5.5, -5.5}, {-9.5, -5.5}}, at)});
}

/// A polynomial of degree 2 in x and y as a spline. Its coefficients are its blossoms.
Surface spline_of(const Terrain& terrain, const Domain& domain, int cells, double reach,
                  Point2 at = {}) {
  SurfaceData data{
      .degree = {2, 2}, .knots = {}, .cells = {}, .coefficients = {}, .domain = domain.resolve()};
  const auto knot = [&](int k) { return reach * ((2.0 * std::clamp(k, 0, cells) / cells) - 1); };
  for (int k = 0; k <= cells; ++k) {
    data.knots.x.push_back(at.x + knot(k));
    data.knots.y.push_back(at.y + knot(k));
  }
  data.cells.assign(static_cast<std::size_t>(cells) * cells, SurfaceData::cell_in_domain);
  const auto blossom = [&](const auto& f, int k) {
    return (2 * f((knot(k - 1) + knot(k)) / 2)) - ((f(knot(k - 1)) + f(knot(k))) / 2);
  };
  for (int j = 0; j < cells + 2; ++j) {
    for (int i = 0; i < cells + 2; ++i) {
      data.coefficients.push_back(blossom(
          [&](double y) { return blossom([&](double x) { return terrain(x, y); }, i); }, j));
    }
  }
  return Surface(data);
}

double bowl(double x, double y) { return (x * x) + (y * y); }

/// For the bowl less r^2, on the L.
void expect_bowl(const Volumes& volumes, double r) {
  const double cut = 0.75 * pi * std::pow(r, 4) / 2;
  const double hole = 2 * 4 * (std::pow(9.5, 3) - std::pow(5.5, 3)) / 3;
  const double net = 20'000 - hole - (284 * r * r);
  EXPECT_NEAR(volumes.area, 284, 1e-6);
  EXPECT_NEAR(volumes.cut / cut, 1, 1e-7) << r;
  EXPECT_NEAR(volumes.fill / (net + cut), 1, 1e-7) << r;
}

TEST(Volumes, MatchABowlThatABaseCuts) {
  for (const int cells : {1, 7, 40}) {
    for (const Point2 at : {Point2{}, far}) {
      const Surface surface = spline_of(bowl, l_shape(at), cells, 10.5, at);
      for (const double r : {0.1, 2.0, 7.0}) expect_bowl(Difference(surface, r * r).volumes(), r);
    }
  }
}

TEST(Volumes, MatchTwoSurfacesOnDifferentMeshes) {
  const auto ground = [](double x, double y) { return 300 + (0.01 * x * x * y * y) - (x * y); };
  const auto design = [&](double x, double y) { return ground(x, y) + bowl(x, y) - 25; };
  const Domain square = Domain::polygon({{-11, -11}, {11, -11}, {11, 11}, {-11, 11}});
  const Surface before = spline_of(ground, square, 13, 11);
  expect_bowl(Difference(before, spline_of(design, l_shape(), 9, 10)).volumes(), 5);
  expect_bowl(Difference(before, spline_of(design, square, 9, 12), l_shape()).volumes(), 5);
  const Volumes none = Difference(before, spline_of(ground, square, 9, 12)).volumes();
  EXPECT_LT(none.cut + none.fill, 1e-8);
}

TEST(Volumes, MatchASaddleWithinSlantedSides) {
  const Surface saddle = spline_of([](double x, double y) { return x * y; }, l_shape(), 3, 10.5);
  const Volumes volumes =
      Difference(saddle, 0, Domain::polygon({{6, 0}, {0, 6}, {-6, 0}, {0, -6}})).volumes();
  EXPECT_NEAR(volumes.area, 54, 1e-9);
  EXPECT_NEAR(volumes.fill, std::pow(6, 4) / 24, 1e-6);
  EXPECT_NEAR(volumes.cut, std::pow(6, 4) / 12, 1e-6);
}

TEST(Volumes, FollowASurfaceInOtherCoordinates) {
  // The same bowl in feet and far away, looked up with a turn that leaves it unchanged.
  const Domain square = Domain::polygon(moved({{-50, -50}, {50, -50}, {50, 50}, {-50, 50}}, far));
  const Surface after =
      spline_of([](double x, double y) { return (bowl(0.3048 * x, 0.3048 * y) - 16) / 0.3048; },
                square, 11, 50, far);
  const Placement turned{
      {}, far, {0.6 / 0.3048, 0.8 / 0.3048}, {-0.8 / 0.3048, 0.6 / 0.3048}, 0.3048};
  expect_bowl(Difference(spline_of(zero, l_shape(), 4, 10), after, {}, turned).volumes(), 4);
}

TEST(Volumes, TakeJumpsAndFacesThatAreNoPolynomials) {
  // A wall along the diagonal, with a level floor on one side and a hyperbola on the other.
  const Volumes volumes =
      detail::integrate({.value = [](Point2 p) { return p.y > p.x ? -2 : 1 / (p.x + 0.1); },
                         .contains = [](Point2) { return true; },
                         .breaks = {{{{0, 0}, {1, 1}}}},
                         .bounds = unit_square,
                         .degree = {1, 1}});
  EXPECT_NEAR(volumes.cut, 1, 1e-12);
  EXPECT_NEAR(volumes.fill, 1 - (0.1 * std::log(11)), 1e-7);
}

TEST(Volumes, AddUpOverAnyCutOfAFittedSurface) {
  for (int seed = 0; seed < 12; ++seed) {
    const auto [points, options] = random_trim_case(seed);
    const Surface surface = reconstruct(points, options).surface;
    const auto [a, c] = surface.bounds();
    const double base = points[points.size() / 2].z;
    const Volumes whole = Difference(surface, base).volumes();
    EXPECT_NEAR(whole.area / area_of(surface.domain()), 1, 1e-8) << seed;
    const Volumes one = Difference(surface, base, Domain::polygon({a, {c.x, a.y}, c})).volumes();
    const Volumes two = Difference(surface, base, Domain::polygon({a, {a.x, c.y}, c})).volumes();
    EXPECT_NEAR(one.cut + two.cut, whole.cut, 1e-7 * whole.cut) << seed;
    EXPECT_NEAR(one.fill + two.fill, whole.fill, 1e-7 * whole.fill) << seed;
  }
}

TEST(Volumes, AreTheSameOnAnyNumberOfThreads) {
  const Difference difference(spline_of(bowl, l_shape(), 150, 10), 20);
  const Volumes alone = tbb::task_arena(1).execute([&] { return difference.volumes(); });
  EXPECT_EQ(alone.cut, difference.volumes().cut);
  EXPECT_EQ(alone.fill, difference.volumes().fill);
}

TEST(Volumes, NameWhatIsWrong) {
  const Surface here = spline_of(bowl, l_shape(), 2, 10);
  const Surface there = spline_of(bowl, l_shape(far), 2, 10, far);
  const Domain notch = Domain::polygon({{0, 0}, {5, 0}, {0, 5}});
  EXPECT_THAT(complaint([&] { return Difference(here, there).volumes(); }),
              HasSubstr("not overlap"));
  EXPECT_THAT(complaint([&] { return Difference(here, 0, notch).volumes(); }),
              HasSubstr("outside"));
  EXPECT_THAT(complaint<OptionError>([&] { return Difference(here, NAN); }),
              HasSubstr("base: must"));
  EXPECT_THAT(complaint<OptionError>([&] { return Difference(here, 0, Domain::hull()); }),
              HasSubstr("domain: must"));
  EXPECT_THROW(static_cast<void>(Difference(here, 0).volumes({.cancelled = [] { return true; }})),
               Cancelled);
}

}  // namespace
}  // namespace thbfit::test
