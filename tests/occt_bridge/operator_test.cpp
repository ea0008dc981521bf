#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakeVertex.hxx>
#include <BRepBuilderAPI_MakeWire.hxx>
#include <BRep_Builder.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Geom_BezierCurve.hxx>
#include <Message_ProgressIndicator.hxx>
#include <StdFail_NotDone.hxx>
#include <TopExp.hxx>
#include <TopoDS.hxx>
#include <future>
#include <gp_Circ.hxx>
#include <numbers>
#include <numeric>

#include "support/cad_checks.hpp"
#include "support/expect.hpp"
#include "support/face_probe.hpp"
#include "support/scans.hpp"
#include "thbfit/THBFit_MakeSurface.hxx"
#include "thbfit/shape.hpp"

namespace thbfit::test {
namespace {

class Indicator : public Message_ProgressIndicator {
 public:
  explicit Indicator(double break_at) : break_at_(break_at) {}

  int shown = 0;

 protected:
  void Show(const Message_ProgressScope& /*scope*/, bool /*force*/) override { ++shown; }
  bool UserBreak() override { return GetPosition() > break_at_; }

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
  for (int i = 1; i <= array.Length(); ++i) {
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

TEST(MakeSurface, TakesTheVerticesOfAShapeAndTheNodesOfAMesh) {
  const Options options{.tolerance = 0.1, .surface = SurfaceKind::freeform};
  Options meshed = options;
  const std::vector<Point3> points = mesh(rippled_cylinder, 60, 30, meshed);
  TopoDS_Compound vertices;
  BRep_Builder().MakeCompound(vertices);
  const opencascade::handle<Poly_Triangulation> triangles =
      new Poly_Triangulation(60 * 30, 59 * 29 * 2, false);
  for (int k = 0; k < triangles->NbNodes(); ++k) {
    triangles->SetNode(k + 1, {points[k].x, points[k].y, points[k].z});
    BRep_Builder().Add(vertices, BRepBuilderAPI_MakeVertex(triangles->Node(k + 1)).Vertex());
  }
  for (int k = 0; k < triangles->NbTriangles(); ++k) {
    const auto corner = [&](int c) { return static_cast<int>(meshed.triangles[k][c] + 1); };
    triangles->SetTriangle(k + 1, {corner(0), corner(1), corner(2)});
  }
  THBFit_MakeSurface from_vertices(vertices, options);
  THBFit_MakeSurface from_mesh(triangles, options);
  EXPECT_TRUE(is_valid(from_vertices.Shape()) && is_valid(from_mesh.Shape()));
  EXPECT_TRUE(from_vertices.Surface().data() == reconstruct(points, options).surface.data());
  EXPECT_TRUE(from_mesh.Surface().data() == reconstruct(points, meshed).surface.data());
}

TEST(MakeSurface, FitsInAFrameWithinArcsAndSplines) {
  const gp_Ax3 frame({5, 6, 7}, gp_Dir(1, 2, 0.1));
  gp_Trsf to_world;
  to_world.SetDisplacement(gp::XOY(), frame);
  const auto placed = [&](double x, double y, double z = 0) {
    return gp_Pnt(x, y, z).Transformed(to_world);
  };
  std::vector<gp_Pnt> cloud;
  for (const Point3& p : lattice(60, 60, {{-12, -12}, {12, 12}},
                                 [](double x, double y) { return 4 + (x * y * y / 1000); })) {
    cloud.push_back(placed(p.x, p.y, p.z));
  }
  // Half a disc, closed by a parabola, with a round hole.
  NCollection_Array1<gp_Pnt> poles(1, 3);
  poles(1) = placed(-10, 0);
  poles(2) = placed(0, -18);
  poles(3) = placed(10, 0);
  const TopoDS_Wire outline = BRepBuilderAPI_MakeWire(
      BRepBuilderAPI_MakeEdge(gp_Circ(frame.Ax2(), 10), 0, std::numbers::pi),
      BRepBuilderAPI_MakeEdge(new Geom_BezierCurve(poles)));
  const TopoDS_Wire hole =
      BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(gp_Circ(frame.Ax2(), 3)));
  const TopoDS_Face face =
      BRepBuilderAPI_MakeFace(BRepBuilderAPI_MakeFace(outline), TopoDS::Wire(hole.Reversed()));
  TopoDS_Compound wires;
  BRep_Builder().MakeCompound(wires);
  for (const TopoDS_Wire& wire : {hole, outline}) BRep_Builder().Add(wires, wire);

  const double area = (std::numbers::pi * (50 - 9)) + (2.0 / 3 * 20 * 9);
  for (const TopoDS_Shape& boundary : {TopoDS_Shape(face), TopoDS_Shape(wires)}) {
    THBFit_MakeSurface maker(cloud, {.tolerance = 1e-3});
    maker.SetFrame(frame);
    maker.SetBoundary(boundary, 0.002);
    maker.SetSolid(1);
    EXPECT_TRUE(is_valid(maker.Shape()));
    EXPECT_NEAR(volume_of(maker.Shape()) / (3 * area), 1, 1e-3);
    for (int k = 1; k < 300; ++k) {
      EXPECT_TRUE(
          maker.Surface().contains(9.99999 * std::cos(k / 100.0), 9.99999 * std::sin(k / 100.0)));
      EXPECT_TRUE(maker.Surface().contains(3.00001 * std::cos(k), 3.00001 * std::sin(k)));
    }
    const gp_Pnt top = placed(5, 4, 4.08);
    EXPECT_LT(distances_to(maker.Shape(), {{{top.X(), top.Y(), top.Z()}}}, 1)[0], 1e-3);
  }
}

TEST(MakeSurface, LosesNoPointOfAWavyBoundary) {
  NCollection_Array1<gp_Pnt> poles(1, 14);
  for (int k = 1; k <= 14; ++k) {
    const double radius = k % 2 == 0 ? 12 : 20;
    const double angle = k * std::numbers::pi / 7;
    poles(k) = {125 + (radius * std::cos(angle)), 225 + (radius * std::sin(angle)), 0};
  }
  NCollection_Array1<double> knots(1, 15);
  NCollection_Array1<int> multiplicities(1, 15);
  for (int k = 1; k <= 15; ++k) knots(k) = k - 1;
  multiplicities.Init(1);
  const opencascade::handle<Geom_Curve> curve =
      new Geom_BSplineCurve(poles, knots, multiplicities, 3, true);
  THBFit_MakeSurface maker(terrain(), {.tolerance = 0.5});
  maker.SetBoundary(BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(curve)));
  ASSERT_TRUE(is_valid(maker.Shape()));
  for (int k = 0; k < 2800; ++k) {
    const gp_Pnt p = curve->Value(k / 200.0);
    ASSERT_TRUE(maker.Surface().contains(p.X(), p.Y())) << k;
    ASSERT_LT(distance_to_boundary(maker.Surface().domain(), {p.X(), p.Y()}), 0.01) << k;
  }
}

TEST(MakeSurface, GivesEachFaceItsLevel) {
  THBFit_MakeSurface maker(terrain(), {.tolerance = 0.05});
  maker.SetShapeOptions({.layout = Layout::levels});
  NCollection_IndexedMap<TopoDS_Shape, TopTools_ShapeMapHasher> faces;
  TopExp::MapShapes(maker.Shape(), TopAbs_FACE, faces);
  ASSERT_EQ(std::ssize(maker.Faces()), faces.Size());
  const std::vector<MeshCell> cells = maker.Surface().cells();
  for (const auto& [face, level] : maker.Faces()) {
    EXPECT_TRUE(faces.Contains(face));
    for (const Probe& probe : probes_on(face, 2)) {
      const Point2 site{probe.point.x, probe.point.y};
      const auto holds = [&](const MeshCell& cell) { return cell.box.contains(site); };
      EXPECT_EQ(std::ranges::find_if(cells, holds)->level, level);
    }
  }
}

TEST(MakeSurface, TwoRunAtOnce) {
  const auto build = [](double tolerance) {
    THBFit_MakeSurface maker(terrain(), {.tolerance = tolerance});
    maker.SetSolid(-5);
    const double volume = volume_of(maker.Shape());
    return std::pair(volume, maker.Surface().data());
  };
  auto first = std::async(std::launch::async, build, 0.01);
  auto second = std::async(std::launch::async, build, 0.02);
  const auto together = std::pair(first.get(), second.get());
  EXPECT_TRUE(together == std::pair(build(0.01), build(0.02)));
}

}  // namespace
}  // namespace thbfit::test
