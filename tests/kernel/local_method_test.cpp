// The local method against the figures of the paper and of an independent trial implementation.

#include <cmath>

#include "support/expect.hpp"
#include "support/samples.hpp"
#include "thbfit/read.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

Options paper_options(double tolerance, int degree, int cells, double sigma) {
  return {.tolerance = tolerance,
          .domain = Domain::box(),
          .method = Method::local,
          .degree = Degree{degree},
          .grid = Grid{cells},
          .sigma = sigma,
          .guard = false};
}

const std::vector<Point3>& peak_points() {
  static const std::vector<Point3> points = scatter(16'000, {{-1, -1}, {1, 1}}, peak);
  return points;
}

TEST(LocalMethod, MatchesTheGlacierTable) {
  const auto path = data_file("vol87.dat");
  if (!path) GTEST_SKIP() << "THBFIT_DATA is not set";
  const Summary summary =
      reconstruct(read_points(*path).points, paper_options(16, 2, 16, 0.2)).summary;
  const std::vector<Step> wanted{{1, 324, 57.68, 13.47},
                                 {2, 1080, 34.36, 6.417},
                                 {3, 2226, 21.61, 3.982},
                                 {4, 2581, 15.73, 3.818}};
  ASSERT_EQ(summary.steps.size(), wanted.size());
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    EXPECT_EQ(summary.steps[k].levels, wanted[k].levels);
    EXPECT_EQ(summary.steps[k].coefficients, wanted[k].coefficients);
    EXPECT_NEAR(summary.steps[k].max_error / wanted[k].max_error, 1, 0.01);
    EXPECT_NEAR(summary.steps[k].rms_error / wanted[k].rms_error, 1, 0.01);
  }
  EXPECT_EQ(summary.duplicates, 7U);
}

TEST(LocalMethod, MeetsThePeakAtDegreeFour) {
  const Summary summary = reconstruct(peak_points(), paper_options(2e-3, 4, 15, 1e-6)).summary;
  EXPECT_TRUE(summary.tolerance_met);
  EXPECT_EQ(summary.levels, 4);
  EXPECT_NEAR(static_cast<double>(summary.coefficients), 2390, 100);
  EXPECT_EQ(summary.local_degree_shares.at(4), 1);
}

TEST(LocalMethod, ReturnsItsBestStepWhenDegreeTwoMissesThePeak) {
  Options options = paper_options(2e-3, 2, 15, 1e-6);
  options.max_levels = 7;
  const auto [surface, summary] = reconstruct(peak_points(), options);
  EXPECT_EQ(summary.stop, Stop::level_limit);
  EXPECT_FALSE(summary.tolerance_met);
  EXPECT_EQ(summary.steps.back().levels, 7);
  EXPECT_EQ(surface.levels(), 4);
  EXPECT_NEAR(summary.max_error, 2.8e-3, 0.8e-3);
  for (const Step& later : std::span(summary.steps).subspan(4)) {
    EXPECT_GT(later.max_error, 5 * summary.max_error);
  }
  const Point3 worst = summary.worst_point;
  EXPECT_NEAR(std::abs(surface.height(worst.x, worst.y) - worst.z), summary.max_error, 1e-14);
}

TEST(LocalMethod, SavesALevelFromANonUniformStart) {
  Options options = paper_options(5e-2, 2, 15, 1e-6);
  const Summary uniform = reconstruct(peak_points(), options).summary;
  EXPECT_EQ(uniform.levels, 3);
  EXPECT_NEAR(static_cast<double>(uniform.coefficients), 553, 30);
  options.grid.reset();
  options.knots =
      Knots{{-1, -.7, -.4, -.15, 0, .1, .17, .23, .28, .32, .37, .43, .5, .6, .75, 1},
            {-1, -.75, -.6, -.5, -.43, -.37, -.32, -.28, -.23, -.17, -.1, 0, .15, .4, .7, 1}};
  const Summary graded = reconstruct(peak_points(), options).summary;
  EXPECT_TRUE(graded.tolerance_met);
  EXPECT_EQ(graded.levels, 2);
  EXPECT_EQ(graded.grid, (Grid{15, 15}));
}

TEST(LocalMethod, ReproducesPolynomialsOfItsDegree) {
  for (int degree = 1; degree <= 5; ++degree) {
    const auto f = [&](double x, double y) { return std::pow(x - (2 * y) + 0.3, degree) + y; };
    const auto [surface, summary] =
        reconstruct(scatter(3000, unit_square, f), paper_options(1e-6, degree, 4, 1e-7));
    EXPECT_EQ(summary.levels, 1);
    EXPECT_NEAR(surface.height(0.123, 0.789), f(0.123, 0.789), 1e-9);
  }
}

TEST(LocalMethod, NamesAFirstGridThatIsTooFine) {
  std::vector<Point3> points = scatter(5000, {{0, 0}, {0.05, 0.05}}, hills);
  points.push_back({1, 1, 0});
  Options options = paper_options(0.1, 2, 64, 0.05);
  EXPECT_THAT(complaint<OptionError>([&] { return reconstruct(points, options); }),
              testing::AllOf(testing::StartsWith("grid: "), HasSubstr("coarser")));
  options.grid.reset();
  EXPECT_TRUE(reconstruct(points, options).summary.tolerance_met);
}

TEST(LocalMethod, GuardCalmsTheSurfaceBetweenTracks) {
  std::vector<Point3> points;
  Random random(2);
  for (Point3 p : scatter(2000, unit_square, hills)) {
    p.y = (std::round(4 * p.y) / 4) + random.uniform(0, 0.002);
    points.push_back({p.x, p.y, random.uniform(-1, 1)});
  }
  Options options = paper_options(10, 2, 24, 1e-8);
  const auto swing = [&] {
    return std::ranges::max(reconstruct(points, options).surface.data().coefficients);
  };
  EXPECT_GT(swing(), 100);
  options.guard = true;
  EXPECT_LT(swing(), 5);
}

TEST(LocalMethod, CleaningDropsTheSpikes) {
  std::vector<Point3> points = scatter(20'000, unit_square, hills);
  std::vector<std::size_t> spikes;
  for (std::size_t i = 17; i < points.size(); i += 500) {
    points[i].z += 0.5;
    spikes.push_back(i);
  }
  Options options = paper_options(0.02, 2, 2, 0.05);
  options.outliers = Outliers::rms;
  const auto [surface, summary] = reconstruct(points, options);
  EXPECT_THAT(summary.outliers, testing::IsSupersetOf(spikes));
  EXPECT_EQ(summary.points + summary.outliers.size(), points.size());
  EXPECT_GT(summary.points, points.size() * 8 / 10);
  for (const std::size_t i : spikes) {
    EXPECT_NEAR(surface.height(points[i].x, points[i].y), points[i].z - 0.5, 0.05);
  }
}

TEST(LocalMethod, DropsFunctionsOutsideTheDomain) {
  Options options = paper_options(10, 2, 8, 0.05);
  options.domain = Domain::polygon({{0, 0}, {1, 0}, {1, 0.5}, {0.5, 0.5}, {0.5, 1}, {0, 1}});
  EXPECT_EQ(reconstruct(scatter(5000, unit_square, hills), options).summary.coefficients,
            (10U * 10) - (4 * 4));
}

}  // namespace
}  // namespace thbfit::test
