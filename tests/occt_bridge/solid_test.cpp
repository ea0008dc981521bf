#include <BRepAlgoAPI_Cut.hxx>
#include <BRepPrimAPI_MakeBox.hxx>
#include <map>

#include "support/cad_checks.hpp"
#include "support/expect.hpp"
#include "support/face_probe.hpp"
#include "support/random_domain.hpp"
#include "support/tins.hpp"
#include "support/vectors.hpp"
#include "thbfit/read.hpp"
#include "thbfit/shape.hpp"
#include "thbfit/thbfit.hpp"

namespace thbfit::test {
namespace {

using namespace detail;

double waves(double x, double y) { return 10 + (3 * std::sin(x / 9) * std::cos(y / 7)); }

/// The integral of `waves` over a box.
double under_waves(double x0, double y0, double x1, double y1) {
  return (10 * (x1 - x0) * (y1 - y0)) +
         (189 * (std::cos(x0 / 9) - std::cos(x1 / 9)) * (std::sin(y1 / 7) - std::sin(y0 / 7)));
}

Ring rectangle(double x0, double y0, double x1, double y1) {
  return {{x0, y0}, {x1, y0}, {x1, y1}, {x0, y1}};
}

/// An L with a hole, and a square apart from it.
Surface two_blocks() {
  const Domain domain = Domain::rings({{{0, 0}, {90, 0}, {90, 40}, {50, 40}, {50, 80}, {0, 80}},
                                       rectangle(10, 10, 30, 25),
                                       rectangle(60, 50, 90, 80)});
  return reconstruct(lattice(181, 161, {{0, 0}, {90, 80}}, waves),
                     {.tolerance = 2e-4, .domain = domain})
      .surface;
}

double two_blocks_volume() {
  return under_waves(0, 0, 90, 40) + under_waves(0, 40, 50, 80) - under_waves(10, 10, 30, 25) +
         under_waves(60, 50, 90, 80);
}

TopoDS_Shape cut(const TopoDS_Shape& solid, const gp_Pnt& low, const gp_Pnt& high) {
  return BRepAlgoAPI_Cut(solid, BRepPrimAPI_MakeBox(low, high).Shape()).Shape();
}

TEST(Solid, HasTheAnalyticVolumeThroughFilesAndCuts) {
  const Surface surface = two_blocks();
  const TopoDS_Shape made = make_shape(surface, {.solid = 0});
  const double exact = two_blocks_volume();
  for (const TopoDS_Shape& shape : {made, through("a.step", made), through("a.iges", made)}) {
    EXPECT_TRUE(is_valid(shape));
    EXPECT_EQ(count_of(shape, TopAbs_SOLID), 2);
    EXPECT_NEAR(volume_of(shape) / exact, 1, 1e-5);
    const TopoDS_Shape rest = cut(shape, {35, -5, 4}, {70, 30, 20});
    EXPECT_TRUE(is_valid(rest));
    EXPECT_EQ(count_of(rest, TopAbs_SOLID), 2);
    const double removed = under_waves(35, 0, 70, 30) - (4 * 35 * 30);
    EXPECT_NEAR(volume_of(rest) / (exact - removed), 1, 1e-5);
  }
}

TEST(Solid, TakesABaseAboveAndFollowsOriginAndScale) {
  const Surface surface = two_blocks();
  const TopoDS_Shape lake = make_shape(surface, {Layout::levels, {5, 6, 7}, 2, 20});
  EXPECT_TRUE(is_valid(lake));
  EXPECT_NEAR(volume_of(lake) / 8 / ((20 * area_of(surface.domain())) - two_blocks_volume()), 1,
              1e-5);
}

TEST(Solid, AsAMeshIsClosed) {
  const TriangleMesh mesh = triangulate(two_blocks(), 0.005, 0);
  std::map<std::pair<std::size_t, std::size_t>, int> sides;
  for (const auto& corners : mesh.triangles) {
    for (int k = 0; k < 3; ++k) ++sides[{corners[k], corners[(k + 1) % 3]}];
  }
  EXPECT_TRUE(std::ranges::all_of(sides, [&](const auto& side) {
    return side.second == 1 && sides.contains({side.first.second, side.first.first});
  }));
  EXPECT_NEAR(volume_in(mesh) / two_blocks_volume(), 1, 2e-4);
}

TEST(Solid, RefusesABaseThatCutsTheSurface) {
  const Surface surface = two_blocks();
  for (const double base : {7.001, 10.0, 12.999}) {
    EXPECT_THAT(complaint<OptionError>([&] { return make_shape(surface, {.solid = base}); }),
                HasSubstr("cuts or touches the surface; put it below 6.9"));
  }
  EXPECT_TRUE(is_valid(make_shape(surface, {.solid = 6.998})));
}

TEST(Solid, IsValidOnAwkwardDomains) {
  for (int seed = 1; seed <= 12; ++seed) {
    SCOPED_TRACE(seed);
    const auto [points, options] = random_trim_case(seed);
    const Surface surface = reconstruct(points, options).surface;
    const double base =
        std::ranges::min(surface.data().coefficients) - (surface.bounds().diagonal() / 10);
    const TopoDS_Shape shape =
        through("a.step", make_shape(surface, {.origin = suggest_origin(surface), .solid = base}));
    EXPECT_TRUE(is_valid(shape));
    EXPECT_EQ(count_of(shape, TopAbs_SOLID), std::ssize(surface.domain()));
    EXPECT_GT(volume_of(shape), 0);
  }
}

TEST(Solid, OfARealSurveyWithAConcaveOutline) {
  const auto file = data_file("topo0.asc");
  if (!file) GTEST_SKIP() << "THBFIT_DATA is not set";
  const std::vector<Point3> points = read_points(*file).points;
  const Surface surface =
      reconstruct(points, {.tolerance = 1, .outliers = Outliers::reject}).surface;
  ASSERT_LT(area_of(surface.domain()), 0.97 * area_of(Domain::hull().resolve(points)));
  const Point2 centre = surface.bounds().centre();
  const TopoDS_Shape solid =
      through("a.step", make_shape(surface, {.origin = {centre.x, centre.y, 0}, .solid = 570}));
  EXPECT_TRUE(is_valid(solid));
  const double volume = volume_of(solid);
  EXPECT_NEAR(volume / volume_in(triangulate(surface, 0.005, 570)), 1, 1e-4);
  const TopoDS_Shape west = cut(solid, {0, -1e4, 0}, {1e4, 1e4, 1000});
  const TopoDS_Shape east = cut(solid, {-1e4, -1e4, 0}, {0, 1e4, 1000});
  EXPECT_TRUE(is_valid(west) && is_valid(east));
  EXPECT_NEAR((volume_of(west) + volume_of(east)) / volume, 1, 1e-4);
}

}  // namespace
}  // namespace thbfit::test
