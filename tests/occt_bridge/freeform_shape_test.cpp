// Freeform fits, measured on the STEP file read back.

#include "support/cad_checks.hpp"
#include "support/expect.hpp"
#include "support/face_probe.hpp"
#include "support/scans.hpp"
#include "support/vectors.hpp"
#include "thbfit/read.hpp"
#include "thbfit/shape.hpp"
#include "thbfit/thbfit.hpp"

namespace thbfit::test {
namespace {

using namespace detail;

TopoDS_Shape expect_held(const std::vector<Point3>& points, const Options& options,
                         std::size_t most_rejected = 0) {
  const auto [surface, summary] = reconstruct(points, options);
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_FALSE(summary.fold);
  EXPECT_LE(summary.outliers.size() + summary.outside, most_rejected);
  TopoDS_Shape shape = through("a.step", make_shape(surface));
  EXPECT_TRUE(is_valid(shape));
  std::vector<double> gaps = distances_to(shape, points, 2 * summary.tolerance);
  for (const std::size_t row : summary.outliers) gaps[row] = 0;
  EXPECT_LE(std::ranges::max(gaps), summary.tolerance * (1 + 1e-6));
  return shape;
}

class RippledCylinder : public testing::TestWithParam<int> {};

TEST_P(RippledCylinder, MeetsAThousandthOfItsRadiusAndDoesNotFold) {
  const TopoDS_Shape shape = expect_held(scan(posed(rippled_cylinder, GetParam()), 50'000),
                                         {.tolerance = 0.1, .surface = SurfaceKind::freeform});
  const Shape axis = posed([](double /*s*/, double t) { return Point3{0, 0, t}; }, GetParam());
  const Point3 along = axis(0, 1) - axis(0, 0);
  const std::vector<Probe> probes = probes_on(shape, 100);
  ASSERT_GT(probes.size(), 5000U);
  double least = 1;
  for (const auto& [point, normal] : probes) {
    const Point3 offset = point - axis(0, 0);
    least = std::min(least, dot(normal, unit(offset - (dot(offset, along) * along))));
  }
  // The true normals lean by up to 15 degrees from the radius.
  EXPECT_GT(least, 0.9);
}

INSTANTIATE_TEST_SUITE_P(Pose, RippledCylinder, testing::Values(1, 2));

TEST(RealScan, AnOpenMeshOnItsSide) {
  const auto path = data_file("InterpolatingOnSTL_final.stl");
  if (!path) GTEST_SKIP() << "THBFIT_DATA is not set";
  PointFile file = read_points(*path);
  for (Point3& p : file.points) p = {p.x, -p.z, p.y};
  Options options{.tolerance = 0.1, .surface = SurfaceKind::freeform};
  expect_held(file.points, options);
  options.triangles = file.triangles;
  expect_held(file.points, options);
}

TEST(RealScan, ARangeScanWithIslands) {
  const auto path = data_file("lato000.ply");
  if (!path) GTEST_SKIP() << "THBFIT_DATA is not set";
  const PointFile file = read_points(*path);
  expect_held(file.points,
              {.tolerance = 0.3, .surface = SurfaceKind::freeform, .triangles = file.triangles},
              file.points.size() / 100);
}

}  // namespace
}  // namespace thbfit::test
