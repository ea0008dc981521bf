#include "thbfit/survey_options.hpp"

#include "support/expect.hpp"
#include "support/samples.hpp"
#include "thbfit/reconstruct.hpp"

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

Options with_tin(const Options& asked) {
  Survey survey;
  survey.points = lattice(5, 5, unit_square, hills);
  survey.triangles = {{0, 1, 5}};
  survey.hidden_triangles = {{2, 2, 2}};
  survey.lines = {{survey.points[0], survey.points[1]}};
  return options_for(survey, asked);
}

TEST(SurveyOptions, OnlyAHeightFieldTakesLinesAndHiddenTriangles) {
  const Options options = with_tin({.lines = {{{0, 0, 0}, {1, 1, 1}}}});
  EXPECT_THAT(options.triangles, ElementsAre(ElementsAre(0, 1, 5)));
  EXPECT_THAT(options.hidden_triangles, ElementsAre(ElementsAre(2, 2, 2)));
  EXPECT_EQ(options.lines.size(), 2U);
  const Options freeform = with_tin({.surface = SurfaceKind::freeform});
  EXPECT_THAT(freeform.lines, IsEmpty());
  EXPECT_THAT(freeform.hidden_triangles, IsEmpty());
  EXPECT_FALSE(freeform.follow);
}

TEST(SurveyOptions, FollowsTheMostThatTheInputAndTheOptionsAllow) {
  EXPECT_EQ(with_tin({}).follow, Follow::faces);
  EXPECT_EQ(with_tin({.follow = Follow::points}).follow, Follow::points);
  const auto followed = [](Options options) {
    options.tolerance = 0.1;
    if (!options.point_tolerances.empty()) options.point_tolerances.resize(25, 1);
    const auto level = [](double /*x*/, double /*y*/) { return 0.0; };
    return reconstruct(lattice(5, 5, {{0, 0}, {4, 4}}, level), options).summary.follow;
  };
  EXPECT_EQ(followed(with_tin({.method = Method::local})), Follow::points);
  for (const Options& asked :
       {Options{.outliers = Outliers::reject}, Options{.within = 99}, Options{.noise = 0.1},
        Options{.validation = 0.1}, Options{.point_tolerances = {1}}}) {
    EXPECT_EQ(followed(with_tin(asked)), Follow::lines);
  }
  EXPECT_EQ(followed(completed({})), Follow::points);
  EXPECT_EQ(followed(completed({.boundary_z = 0})), Follow::lines);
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
