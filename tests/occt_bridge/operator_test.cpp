#include <Message_ProgressIndicator.hxx>
#include <StdFail_NotDone.hxx>

#include "support/cad_checks.hpp"
#include "support/expect.hpp"
#include "support/samples.hpp"
#include "thbfit/THBFit_MakeSurface.hxx"
#include "thbfit/shape.hpp"

namespace thbfit::test {
namespace {

class Indicator : public Message_ProgressIndicator {
 public:
  explicit Indicator(double break_at) : break_at_(break_at) {}

  void Show(const Message_ProgressScope& /*scope*/, bool /*force*/) override { ++shown; }
  bool UserBreak() override { return GetPosition() > break_at_; }

  int shown = 0;

 private:
  double break_at_;
};

std::vector<Point3> terrain() {
  return scatter(5000, {{100, 200}, {150, 250}},
                 [](double x, double y) { return 9 * hills((x - 100) / 50, (y - 200) / 50); });
}

TEST(MakeSurface, BuildsWhereThePointsAreAndShowsProgress) {
  const std::vector<Point3> points = terrain();
  NCollection_Array1<gp_Pnt> array(1, static_cast<int>(points.size()));
  for (int i = 1; i <= array.Size(); ++i) {
    array(i) = {points[i - 1].x, points[i - 1].y, points[i - 1].z};
  }
  THBFit_MakeSurface maker(array, {.tolerance = 0.05});
  Indicator indicator(2);
  maker.Build(indicator.Start());
  ASSERT_TRUE(maker.IsDone());
  EXPECT_EQ(maker.Status(), THBFit_Done);
  EXPECT_GT(indicator.shown, 3);
  EXPECT_NEAR(indicator.GetPosition(), 1, 1e-9);
  EXPECT_THAT(find_faults(maker.Shape(), {maker.Surface().domain(), points, 0.05, {}, 1}),
              testing::IsEmpty());
}

TEST(MakeSurface, BuildsOnDemandAndMakesAScaleModel) {
  const std::vector<Point3> points = terrain();
  THBFit_MakeSurface maker(points, {.tolerance = 0.05});
  maker.SetShapeOptions({Layout::single, {125, 225, 3}, 0.5});
  const TopoDS_Shape shape = maker;
  EXPECT_EQ(measure_shape(shape).faces, 1U);
  EXPECT_THAT(find_faults(shape, {maker.Surface().domain(), points, 0.05, {125, 225, 3}, 0.5}),
              testing::IsEmpty());
}

TEST(MakeSurface, DoesNotRunAgainAfterABreak) {
  THBFit_MakeSurface maker(terrain(), {.tolerance = 0.05});
  Indicator indicator(0.2);
  maker.Build(indicator.Start());
  EXPECT_EQ(maker.Status(), THBFit_Cancelled);
  EXPECT_THROW(maker.Shape(), StdFail_NotDone);
  EXPECT_FALSE(maker.IsDone());
}

TEST(MakeSurface, TellsAMissFromAFailure) {
  THBFit_MakeSurface rough(terrain(), {.tolerance = 1e-6, .max_levels = 2});
  EXPECT_FALSE(rough.Shape().IsNull());
  EXPECT_EQ(rough.Status(), THBFit_ToleranceMissed);
  THBFit_MakeSurface bad(terrain(), {.tolerance = -1});
  bad.Build();
  EXPECT_EQ(bad.Status(), THBFit_Failed);
  EXPECT_THAT(bad.ErrorMessage(), HasSubstr("tolerance"));
  EXPECT_THROW(static_cast<void>(bad.Summary()), StdFail_NotDone);
}

}  // namespace
}  // namespace thbfit::test
