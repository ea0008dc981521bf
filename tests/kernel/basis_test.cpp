// Properties of the THB-spline basis on random hierarchies, degrees and first grids.

#include <cmath>

#include "support/expect.hpp"
#include "support/slow_basis.hpp"

namespace thbfit::test {
namespace {

class RandomHierarchy : public testing::TestWithParam<int> {
 protected:
  Random random{static_cast<std::uint64_t>(GetParam())};
  SurfaceData data = random_surface(random);

  /// Random sites, half of them in random cells so that the fine levels get their share.
  std::vector<Point2> sites(int count) {
    const Surface surface(data);
    const std::vector<MeshCell> cells = surface.cells();
    std::vector<Point2> result(count);
    for (Point2& p : result) {
      const Box cell = cells[random.integer(0, static_cast<int>(cells.size()) - 1)].box;
      p = random.in(random.chance(0.5) ? cell : surface.bounds());
    }
    return result;
  }
};

TEST_P(RandomHierarchy, IsAPartitionOfUnity) {
  std::ranges::fill(data.coefficients, 1.0);
  for (const double sum : Surface(data).heights(sites(200))) EXPECT_NEAR(sum, 1, 1e-13);
}

TEST_P(RandomHierarchy, IsNonNegative) {
  const std::vector<Point2> where = sites(400);
  for (int trial = 0; trial < 12; ++trial) {
    std::ranges::fill(data.coefficients, 0.0);
    data.coefficients[random.integer(0, static_cast<int>(data.coefficients.size()) - 1)] = 1;
    EXPECT_GE(std::ranges::min(Surface(data).heights(where)), -1e-14);
  }
}

TEST_P(RandomHierarchy, ReproducesPolynomials) {
  // Marsden's identity gives the coefficients of (x - a)^p (y - b)^q.
  const SlowBasis slow(data);
  const Point2 root = random.in(Surface(data).bounds());
  for (std::size_t k = 0; k < data.coefficients.size(); ++k) {
    const auto [level, i, j] = slow.mothers()[k];
    data.coefficients[k] = 1;
    for (int m = 1; m <= data.degree.x; ++m) {
      data.coefficients[k] *= slow.knots_x(level)[i + m] - root.x;
    }
    for (int m = 1; m <= data.degree.y; ++m) {
      data.coefficients[k] *= slow.knots_y(level)[j + m] - root.y;
    }
  }
  const Surface surface(data);
  const auto [low, high] = std::ranges::minmax(data.coefficients);
  for (const auto [x, y] : sites(200)) {
    EXPECT_NEAR(surface.height(x, y),
                std::pow(x - root.x, data.degree.x) * std::pow(y - root.y, data.degree.y),
                1e-12 * (high - low));
  }
}

TEST_P(RandomHierarchy, AgreesWithTheDefinition) {
  const SlowBasis slow(data);
  const SlowBasis::Net net = slow.combine(data.coefficients);
  const Surface surface(data);
  EXPECT_EQ(surface.coefficient_count(), slow.mothers().size());
  for (const Point2 p : sites(60)) {
    const Derivatives d = surface.derivatives(p.x, p.y);
    const auto expect_same = [&](const Point3& got, int du, int dv) {
      const double wanted = slow.value(net, p, du, dv);
      EXPECT_NEAR(got.z, wanted, 1e-11 * std::pow(300, du + dv))
          << "derivative " << du << "," << dv;
    };
    expect_same(d.point, 0, 0);
    expect_same(d.du, 1, 0);
    expect_same(d.dv, 0, 1);
    expect_same(d.duu, 2, 0);
    expect_same(d.duv, 1, 1);
    expect_same(d.dvv, 0, 2);
    const Point3 n = surface.normal(p.x, p.y);
    EXPECT_NEAR(n.z, 1 / std::hypot(1, d.du.z, d.dv.z), 1e-12);
    EXPECT_NEAR(n.x, -n.z * d.du.z, 1e-12);
    EXPECT_NEAR(n.y, -n.z * d.dv.z, 1e-12);
  }
}

TEST_P(RandomHierarchy, EvaluatesABatchAsOneAtATime) {
  const Surface surface(data);
  const std::vector<Point2> where = sites(100);
  const std::vector<double> heights = surface.heights(where, 2);
  for (std::size_t k = 0; k < where.size(); ++k) {
    EXPECT_NEAR(heights[k], surface.height(where[k].x, where[k].y), 1e-14);
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomHierarchy, testing::Range(0, 40));

TEST(Surface, NeedsFewCellsForTheDeepestLevel) {
  SurfaceData data{{1, 1}, {{0, 1}, {0, 1}}, {3}, 1, {}, {{{{0, 0}, {1, 0}, {1, 1}, {0, 1}}}}};
  for (int level = 1; level <= 20; ++level) {
    data.cells.insert(data.cells.end(), {static_cast<std::uint8_t>(level < 20 ? 3 : 2), 2, 2, 2});
  }
  // Each level swaps the corner function for the four that fit in the corner cell.
  data.coefficients.assign(9 + (19 * 3), 0);
  data.coefficients[data.coefficients.size() - 4] = 1;
  const Surface surface(data);
  EXPECT_EQ(surface.levels(), 21);
  EXPECT_EQ(surface.cells().size(), 61U);
  EXPECT_DOUBLE_EQ(surface.height(0x1p-21, 0x1p-21), 0.25);
  EXPECT_EQ(surface.height(0x1p-19, 0), 0);
}

TEST(Surface, RefusesDataThatDoesNotAgree) {
  Random random(3);
  const SurfaceData good = random_surface(random);
  const auto refusal = [&](const std::function<void(SurfaceData&)>& damage) {
    SurfaceData data = good;
    damage(data);
    return complaint([&] { return Surface(data); });
  };
  EXPECT_THAT(refusal([](SurfaceData& d) { d.degree.x = 6; }), HasSubstr("degrees"));
  EXPECT_THAT(refusal([](SurfaceData& d) { d.knots.x[1] = d.knots.x[0]; }),
              HasSubstr("increasing"));
  EXPECT_THAT(refusal([](SurfaceData& d) { d.cells.pop_back(); }), HasSubstr("cells"));
  EXPECT_THAT(refusal([](SurfaceData& d) { d.coefficients.pop_back(); }),
              HasSubstr("coefficients"));
  EXPECT_THAT(refusal([](SurfaceData& d) { d.coefficients[0] = NAN; }), HasSubstr("finite"));
  EXPECT_THAT(refusal([](SurfaceData& d) { d.domain[0].outline[0].x -= 1; }), HasSubstr("domain"));
}

}  // namespace
}  // namespace thbfit::test
