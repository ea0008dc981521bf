#include "thbfit/survey_options.hpp"

#include "support/expect.hpp"
#include "support/samples.hpp"

namespace thbfit::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

Options completed(const Options& asked) {
  Survey survey;
  survey.points = survey.rim = lattice(5, 5, unit_square, hills);
  survey.tolerances = {0.5};
  survey.triangles = {{0, 1, 5}};
  return options_for(survey, asked);
}

TEST(SurveyOptions, AHeightFieldTakesTheRimAndTheTolerances) {
  const Options options = completed({.tolerance = 2});
  ASSERT_EQ(options.domain.kind(), Domain::Kind::polygons);
  EXPECT_NEAR(area_of(options.domain.resolve()), 1, 1e-6);
  EXPECT_THAT(options.point_tolerances, ElementsAre(0.5));
  EXPECT_THAT(options.triangles, IsEmpty());
  EXPECT_EQ(options.tolerance, 2);
}

TEST(SurveyOptions, AFreeformSurfaceTakesTheTrianglesAndNoRim) {
  const Options options = completed({.surface = SurfaceKind::freeform});
  EXPECT_EQ(options.domain.kind(), Domain::Kind::automatic);
  EXPECT_THAT(options.point_tolerances, ElementsAre(0.5));
  EXPECT_THAT(options.triangles, ElementsAre(ElementsAre(0, 1, 5)));
  const Domain polygon = Domain::polygon({{0, 0}, {1, 0}, {0, 1}});
  EXPECT_EQ(completed({.domain = polygon, .surface = SurfaceKind::freeform}).triangles.size(), 1U);
}

TEST(SurveyOptions, WhatIsAskedForStands) {
  EXPECT_EQ(completed({.domain = Domain::hull()}).domain.kind(), Domain::Kind::hull);
  EXPECT_TRUE(completed({.domain = Domain::automatic(true)}).domain.keeps_holes());
  const Options options = completed(
      {.point_tolerances = {3}, .surface = SurfaceKind::freeform, .triangles = {{2, 3, 4}}});
  EXPECT_THAT(options.point_tolerances, ElementsAre(3));
  EXPECT_THAT(options.triangles, ElementsAre(ElementsAre(2, 3, 4)));
}

}  // namespace
}  // namespace thbfit::test
