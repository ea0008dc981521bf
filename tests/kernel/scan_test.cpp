// Scans as a designer judges them: the kind, the triangles, the edges and the curvature.

#include <algorithm>
#include <numbers>

#include "domain/curves.hpp"
#include "support/expect.hpp"
#include "support/plane.hpp"
#include "support/scans.hpp"
#include "support/vectors.hpp"
#include "thbfit/thbfit.hpp"

namespace thbfit::test {
namespace {

using namespace detail;
using std::numbers::pi;

Options automatic(double tolerance) {
  return {.tolerance = tolerance, .surface = SurfaceKind::automatic};
}

/// The largest of a measure over a lattice in the domain.
template <class Measure>
double largest(const Surface& surface, const Measure& measure) {
  double most = 0;
  for (const Point3& p : lattice(90, 90, surface.bounds(), hills)) {
    if (surface.contains(p.x, p.y)) most = std::max(most, measure(surface.derivatives(p.x, p.y)));
  }
  return most;
}

double off_cylinder(const Derivatives& d) {
  return std::abs(std::hypot(d.point.x, d.point.y) - 30);
}

Shape cylinder(double degrees) {
  return [=](double s, double t) {
    return Point3{30 * std::cos(s * degrees * pi / 180), 30 * std::sin(s * degrees * pi / 180),
                  80 * t};
  };
}

/// A profile in x and z, drawn out along y with two triangles for each of its segments.
std::vector<Point3> extruded(const Ring& profile, Options& options) {
  const auto last = static_cast<double>(profile.size() - 1);
  return mesh(
      [&](double s, double t) {
        const Point2 p = profile[std::lround(s * last)];
        return Point3{p.x, 60 * t, p.y};
      },
      static_cast<int>(profile.size()), 2, options);
}

double off_profile(const Ring& profile, const Derivatives& d) {
  double least = HUGE_VAL;
  for (std::size_t k = 1; k < profile.size(); ++k) {
    least =
        std::min(least, distance_to_segment({d.point.x, d.point.z}, profile[k - 1], profile[k]));
  }
  return least;
}

/// A plate of 100 by 60, with a hole of radius 10 in its middle.
std::vector<Point3> plate(int count, std::uint64_t seed) {
  std::vector<Point3> points =
      scan([](double s, double t) { return Point3{100 * s, 60 * t, 0}; }, count, 0.01, seed);
  std::erase_if(points, [](const Point3& p) { return std::hypot(p.x - 50, p.y - 30) < 10; });
  return points;
}

TEST(Scan, IsAHeightFieldOnlyWhereThatIsSound) {
  const Shape arch = [](double s, double t) {
    const Point3 p = cylinder(90)(s + 0.5, t);
    return Point3{p.x, p.z, p.y};
  };
  EXPECT_EQ(reconstruct(scan(arch, 3000), automatic(0.05)).summary.chart, Chart::xy);
  for (const Shape& shape : {cylinder(90), cylinder(250), Shape(deep_bowl)}) {
    const auto [surface, summary] = reconstruct(scan(shape, 5000), automatic(0.05));
    EXPECT_TRUE(summary.tolerance_met && !surface.is_height_field());
  }
  Options terrain = automatic(0.05);
  terrain.lines = {{{0, 0, 30}, {0, 80, 30}}};
  EXPECT_EQ(reconstruct(scan(arch, 500), terrain).summary.follow, Follow::lines);
}

TEST(Scan, ACoarseCylinderBecomesACylinder) {
  // Each chord of the coarsest lies 0.26 inside.
  for (const auto& [degrees, columns] : {std::pair(90, 32), {90, 7}, {240, 25}}) {
    Options options = automatic(0.02);
    const std::vector<Point3> points = mesh(cylinder(degrees), columns, 2, options);
    const auto [surface, summary] = reconstruct(points, options);
    EXPECT_TRUE(summary.tolerance_met);
    EXPECT_EQ(summary.follow, Follow::faces);
    EXPECT_LE(largest(surface, off_cylinder), 0.04) << columns;
    const Quilt quilt = make_quilt(surface);
    EXPECT_EQ(quilt.faces.size(), 1U);
    EXPECT_EQ(quilt.edges.size(), 4U);
  }
}

TEST(Scan, PlanesBesideFilletsAndSlightFoldsStayFlat) {
  Ring channel{{-40, 30}};
  for (int k = 0; k <= 6; ++k) {
    channel.push_back(
        {-20 - (5 * std::sin((6 - k) * pi / 18)), 5 - (5 * std::cos((6 - k) * pi / 18))});
  }
  for (int k = 7; k >= 0; --k) channel.push_back({-channel[k].x, channel[k].y});
  for (const Ring& profile :
       {channel, Ring{{0, 0}, {40, 10}, {80, 0}}, Ring{{0, 12}, {30, 0}, {60, 0}, {90, 12}}}) {
    Options options{.tolerance = 0.05, .surface = SurfaceKind::freeform};
    const std::vector<Point3> points = extruded(profile, options);
    const auto [surface, summary] = reconstruct(points, options);
    EXPECT_TRUE(summary.tolerance_met);
    EXPECT_LE(largest(surface, [&](const Derivatives& d) { return off_profile(profile, d); }), 0.1);
  }
}

TEST(Scan, AMeshOfPlanesComesOutAsPlanes) {
  Options options = automatic(0.05);
  const std::vector<Point3> points =
      extruded({{0, 12}, {30, 0}, {60, 0}, {60, 20}, {90, 20}}, options);
  const Quilt quilt = make_quilt(reconstruct(points, options).surface);
  EXPECT_EQ(quilt.faces.size(), 4U);
  EXPECT_TRUE(std::ranges::all_of(quilt.faces, &Quilt::Face::is_plane));
}

TEST(Scan, SectionsInAnyOrderGiveTheSurfaceBetweenThem) {
  std::vector<Point3> points;
  Random random(2);
  for (int section = 0; section < 5; ++section) {
    for (int k = 0, count = 150 + (20 * section); k <= count; ++k) {
      points.push_back(cylinder(270)(static_cast<double>(k) / count, section * section / 16.0));
    }
  }
  std::ranges::shuffle(points, random.engine());
  const auto [surface, summary] = reconstruct(points, automatic(0.02));
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_EQ(summary.points, points.size());
  EXPECT_LE(largest(surface, off_cylinder), 0.05);
}

TEST(Scan, SectionsMayBeDenserThanTheirNoise) {
  std::vector<Point3> points;
  for (int section = 0; section < 4; ++section) {
    const Shape curve = [=](double s, double /*t*/) { return cylinder(150)(s, section / 3.0); };
    std::ranges::copy(scan(curve, 2000, 0.03, section + 1), std::back_inserter(points));
  }
  const auto [surface, summary] = reconstruct(points, automatic(0.15));
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_EQ(summary.points, points.size());
  EXPECT_LE(largest(surface, off_cylinder), 0.15);
}

TEST(Scan, ASectionMayHaveAGap) {
  std::vector<Point3> points;
  for (int section = 0; section < 4; ++section) {
    for (int k = 0; k <= 300; ++k) {
      if (section == 1 && std::abs(k - 150) < 15) continue;
      points.push_back(cylinder(170)(k / 300.0, section / 3.0));
    }
  }
  const auto [surface, summary] = reconstruct(points, automatic(0.05));
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_LE(largest(surface, off_cylinder), 0.2);
}

TEST(Scan, ACoarseConeIsRoundOutToItsCorners) {
  for (const double least : {4, 10, 13}) {
    const Shape cone = [=](double s, double t) {
      const double radius = std::lerp(least, 30, t);
      return Point3{radius * std::cos(pi * s), radius * std::sin(pi * s), 40 * t};
    };
    const auto off_cone = [=](const Derivatives& d) {
      return std::abs(std::hypot(d.point.x, d.point.y) - std::lerp(least, 30, d.point.z / 40));
    };
    // Each chord of the wide rim lies 0.26 inside.
    Options options = automatic(0.05);
    const std::vector<Point3> points = mesh(cone, 13, 2, options);
    const auto [surface, summary] = reconstruct(points, options);
    EXPECT_TRUE(summary.tolerance_met);
    EXPECT_LE(largest(surface, off_cone), 0.1) << least;
  }
}

TEST(Scan, ARoundedRectangleHasASmoothOutline) {
  for (const int steps : {4, 6, 12}) {
    Options options = automatic(0.05);
    std::vector<Point3> points;
    for (const Point2 centre : Ring{{42, 22}, {-42, 22}, {-42, -22}, {42, -22}}) {
      const double start = std::floor(std::atan2(centre.y, centre.x) / (pi / 2));
      for (int k = 0; k <= steps; ++k) {
        const double angle = (start + (static_cast<double>(k) / steps)) * pi / 2;
        points.push_back({centre.x + (8 * std::cos(angle)), centre.y + (8 * std::sin(angle)), 0});
      }
    }
    for (std::uint32_t k = 2; k < points.size(); ++k) options.triangles.push_back({0, k - 1, k});
    const Surface surface = reconstruct(points, options).surface;
    ASSERT_EQ(surface.data().edges.size(), 1U) << steps;
    EXPECT_LE(surface.data().edges[0].size(), 8U);
    EXPECT_NEAR(signed_area(ring_of(surface.data().edges[0])), 6000 - (64 * (4 - pi)), 20);
  }
}

TEST(Scan, BarePointsKeepARoundHoleAndFourCorners) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    const std::vector<Point3> points = plate(static_cast<int>(4000 * seed), seed);
    const auto [surface, summary] = reconstruct(points, automatic(0.06));
    EXPECT_EQ(summary.outside, 0U);
    const std::vector<CurveLoop>& edges = surface.data().edges;
    ASSERT_EQ(edges.size(), 2U) << seed;
    EXPECT_EQ(edges[0].size(), 4U) << seed;
    EXPECT_NEAR(signed_area(ring_of(edges[0])), 6000, 60);
    for (const Point2 p : ring_of(edges[1])) ASSERT_NEAR(distance(p, {50, 30}), 10, 0.5);
  }
}

TEST(Scan, HolesCanBeFilledAndEdgesStraightAndNeitherIsCurvedUnasked) {
  const std::vector<Point3> points = plate(6000, 1);
  Options options = automatic(0.06);
  options.fill_holes = true;
  EXPECT_TRUE(reconstruct(points, options).surface.contains(50, 30));
  options = automatic(0.06);
  options.edges = Edges::straight;
  const Surface straight = reconstruct(points, options).surface;
  EXPECT_TRUE(!straight.contains(50, 30) && straight.data().edges.empty());
  options = {
      .tolerance = 0.06, .domain = Domain::automatic(true), .surface = SurfaceKind::freeform};
  EXPECT_TRUE(reconstruct(points, options).surface.data().edges.empty());
  options = {.tolerance = 0.06, .domain = Domain::automatic(true), .edges = Edges::smooth};
  EXPECT_EQ(reconstruct(points, options).surface.data().edges.size(), 2U);
}

TEST(Scan, RandomPointsAloneMakeNoHole) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const Shape flat = [](double s, double t) { return Point3{100 * s, 60 * t, s * t}; };
    EXPECT_THAT(reconstruct(scan(flat, 5000, 0, seed), automatic(0.1)).surface.domain().at(0).holes,
                testing::IsEmpty());
  }
}

TEST(Scan, ASphereHasItsCurvatureOutToTheRim) {
  const Shape cap = [](double s, double t) {
    const double radius = 40 * std::sqrt(s);
    return Point3{radius * std::cos(2 * pi * t), radius * std::sin(2 * pi * t),
                  std::sqrt(2500 - (radius * radius))};
  };
  for (const Shape& shape : {cap, posed(cap, 4)}) {
    const auto [surface, summary] = reconstruct(scan(shape, 6000), automatic(0.01));
    EXPECT_TRUE(summary.tolerance_met && summary.degree == Degree{3});
    EXPECT_LE(largest(surface,
                      [](const Derivatives& d) {
                        double most = 0;
                        for (int k = 0; k < 12; ++k) {
                          const double a = std::cos(k * pi / 12);
                          const double b = std::sin(k * pi / 12);
                          const Point3 along = (a * d.du) + (b * d.dv);
                          const Point3 bend =
                              (a * a * d.duu) + (2 * a * b * d.duv) + (b * b * d.dvv);
                          const double curvature =
                              std::abs(dot(bend, unit(cross(d.du, d.dv)))) / dot(along, along);
                          most = std::max(most, std::abs((50 * curvature) - 1));
                        }
                        return most;
                      }),
              0.25);
  }
}

TEST(Scan, AWrongShapeIsNoSuccess) {
  std::vector<Point3> two = scan(deep_bowl, 4000);
  for (const Point3& p : scan(deep_bowl, 2000)) two.push_back((0.7 * p) + Point3{400, 0, 0});
  const Summary parted =
      reconstruct(two, {.tolerance = 0.2, .surface = SurfaceKind::freeform}).summary;
  EXPECT_TRUE(!parted.tolerance_met && parted.stop == Stop::points_left_out);
  // As patches, both would be used.
  const Summary free = reconstruct(two, automatic(0.2)).summary;
  EXPECT_EQ(free.tolerance_met, free.points == two.size());
  // A ball seen from above is two layers, whose scatter passes for noise.
  const std::vector<Point3> ball = scan(
      [](double s, double t) {
        const double radius = 2 * std::sqrt(s * (1 - s));
        return Point3{radius * std::cos(2 * pi * t), radius * std::sin(2 * pi * t), 2 * s};
      },
      4000);
  EXPECT_FALSE(reconstruct(ball, {}).summary.tolerance_met);
}

TEST(Scan, DoesNotDependOnOrderOrThreads) {
  std::vector<Point3> points = plate(5000, 3);
  for (Point3& p : points) p.z += p.x * p.x / 300;
  Options options = automatic(0.06);
  const Surface first = reconstruct(points, options).surface;
  std::ranges::shuffle(points, Random(7).engine());
  options.threads = 1;
  EXPECT_TRUE(reconstruct(points, options).surface.data() == first.data());
}

TEST(Scan, ASmallHoleBetweenLongTrianglesStaysOpen) {
  Options options = automatic(0.05);
  options.edges = Edges::smooth;
  std::vector<Point3> points;
  for (std::uint32_t k = 0; k < 4; ++k) {
    const Point2 corner{k == 1 || k == 2 ? 1.0 : -1.0, k > 1 ? 1.0 : -1.0};
    points.insert(points.end(), {{100 * corner.x, 50 * corner.y, 0}, {corner.x, corner.y, 0}});
    const std::uint32_t next = ((2 * k) + 2) % 8;
    options.triangles.insert(options.triangles.end(),
                             {{2 * k, next, next + 1}, {2 * k, next + 1, (2 * k) + 1}});
  }
  EXPECT_EQ(reconstruct(points, options).surface.domain().at(0).holes.size(), 1U);
}

}  // namespace
}  // namespace thbfit::test
