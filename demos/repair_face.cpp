// Repairs a solid that has lost a fillet, from a noisy scan of it: the new face runs through the
// edges of the gap, and is tangent to the two walls beside it. With --compare, OpenCASCADE's own
// filling is given the same task.

#include <BRepAdaptor_Curve.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepBuilderAPI_MakeSolid.hxx>
#include <BRepBuilderAPI_Sewing.hxx>
#include <BRepCheck_Analyzer.hxx>
#include <BRepFilletAPI_MakeFillet.hxx>
#include <BRepOffsetAPI_MakeFilling.hxx>
#include <BRepPrimAPI_MakeBox.hxx>
#include <BRep_Tool.hxx>
#include <ShapeAnalysis_Surface.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <chrono>
#include <cmath>
#include <iostream>
#include <numbers>
#include <random>
#include <string_view>
#include <thbfit/THBFit_MakeSurface.hxx>
#include <thbfit/exchange.hpp>
#include <thbfit/output_file.hpp>

namespace {

constexpr double noise = 0.02;
/// A ten-thousandth of the block's size.
constexpr double sewing_tolerance = 0.01;

struct Damage {
  TopoDS_Face lost;
  std::vector<TopoDS_Face> others;
  /// The edges of the gap, each with the face that still has it.
  std::vector<THBFit_Constraint> gap;
};

/// A block of 80 by 50 by 40 mm, less the fillet of radius 15 on one edge.
Damage damaged_block() {
  const TopoDS_Shape box = BRepPrimAPI_MakeBox(80, 50, 40);
  BRepFilletAPI_MakeFillet fillet(box);
  fillet.Add(15, TopoDS::Edge(TopExp_Explorer(box, TopAbs_EDGE).Current()));
  Damage damage;
  for (TopExp_Explorer faces(fillet.Shape(), TopAbs_FACE); faces.More(); faces.Next()) {
    const TopoDS_Face& face = TopoDS::Face(faces.Current());
    (BRepAdaptor_Surface(face).GetType() == GeomAbs_Plane ? damage.others.emplace_back()
                                                          : damage.lost) = face;
  }
  for (TopExp_Explorer lost(damage.lost, TopAbs_EDGE); lost.More(); lost.Next()) {
    const TopoDS_Edge& edge = TopoDS::Edge(lost.Current());
    const bool is_on_wall = BRepAdaptor_Curve(edge).GetType() == GeomAbs_Line;
    for (const TopoDS_Face& face : damage.others) {
      for (TopExp_Explorer own(face, TopAbs_EDGE); own.More(); own.Next()) {
        if (own.Current().IsSame(edge)) {
          damage.gap.push_back({edge, face, is_on_wall ? GeomAbs_G1 : GeomAbs_C0});
        }
      }
    }
  }
  return damage;
}

gp_Pnt point_on(const BRepAdaptor_Surface& surface, double s, double t) {
  return surface.Value(std::lerp(surface.FirstUParameter(), surface.LastUParameter(), s),
                       std::lerp(surface.FirstVParameter(), surface.LastVParameter(), t));
}

std::vector<gp_Pnt> scan_of(const TopoDS_Face& face, int count) {
  const BRepAdaptor_Surface surface(face);
  std::mt19937 random(1);
  std::uniform_real_distribution share(0.01, 0.99);
  std::normal_distribution error(0.0, noise);
  std::vector<gp_Pnt> points;
  for (int k = 0; k < count; ++k) {
    const double s = share(random);
    points.push_back(point_on(surface, s, share(random))
                         .Translated({error(random), error(random), error(random)}));
  }
  return points;
}

/// Empty unless the faces close up to a valid solid.
TopoDS_Shape sewn(const Damage& damage, const TopoDS_Shape& face) {
  BRepBuilderAPI_Sewing sewing(sewing_tolerance);
  sewing.Add(face);
  for (const TopoDS_Face& other : damage.others) sewing.Add(other);
  sewing.Perform();
  if (sewing.NbFreeEdges() > 0) return {};
  const TopoDS_Shape solid = BRepBuilderAPI_MakeSolid(TopoDS::Shell(sewing.SewedShape()));
  return BRepCheck_Analyzer(solid).IsValid() ? solid : TopoDS_Shape();
}

/// Against the face that was lost: the largest distance, that along its edges, and the largest
/// angle along the walls.
void print_errors(const Damage& damage, const TopoDS_Face& face) {
  constexpr int steps = 40;
  const BRepAdaptor_Surface exact(damage.lost);
  ShapeAnalysis_Surface fitted(BRep_Tool::Surface(face));
  double distance = 0;
  double gap = 0;
  double angle = 0;
  for (int i = 0; i <= steps; ++i) {
    for (int j = 0; j <= steps; ++j) {
      const double u = std::lerp(exact.FirstUParameter(), exact.LastUParameter(), 1.0 * i / steps);
      const double v = std::lerp(exact.FirstVParameter(), exact.LastVParameter(), 1.0 * j / steps);
      const gp_Pnt2d foot = fitted.ValueOfUV(exact.Value(u, v), 1e-7);
      distance = std::max(distance, fitted.Gap());
      if (i % steps == 0 || j % steps == 0) gap = std::max(gap, fitted.Gap());
      if (i % steps != 0) continue;
      const auto along = [&](int du, int dv) {
        return fitted.Surface()->DN(foot.X(), foot.Y(), du, dv);
      };
      const double own = along(1, 0)
                             .Crossed(along(0, 1))
                             .Angle(exact.DN(u, v, 1, 0).Crossed(exact.DN(u, v, 0, 1)));
      angle = std::max(angle, std::min(own, std::numbers::pi - own));
    }
  }
  std::cout << "error " << distance << " mm, gap " << gap << " mm, angle "
            << angle * 180 / std::numbers::pi
            << " degrees, solid: " << (sewn(damage, face).IsNull() ? "no" : "valid") << '\n';
}

template <class Make>
TopoDS_Shape repair(std::string_view name, int count, const Make& make) {
  const Damage damage = damaged_block();
  const std::vector<gp_Pnt> points = scan_of(damage.lost, count);
  const auto start = std::chrono::steady_clock::now();
  const TopoDS_Face face = TopoDS::Face(make(damage, points));
  const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
  std::cout << name << ", " << count << " points: " << time.count() << " s, ";
  if (face.IsNull()) {
    std::cout << "failed\n";
    return {};
  }
  print_errors(damage, face);
  return sewn(damage, face);
}

TopoDS_Shape with_thbfit(const Damage& damage, const std::vector<gp_Pnt>& points) {
  THBFit_MakeSurface maker(points, {.tolerance = 5 * noise});
  for (const auto& [edge, support, order] : damage.gap) maker.Add(edge, support, order);
  return maker.Shape();
}

TopoDS_Shape with_filling(const Damage& damage, const std::vector<gp_Pnt>& points) {
  BRepOffsetAPI_MakeFilling maker;
  for (const auto& [edge, support, order] : damage.gap) maker.Add(edge, support, order);
  for (const gp_Pnt& p : points) maker.Add(p);
  maker.Build();
  return maker.IsDone() ? maker.Shape() : TopoDS_Shape();
}

void run(std::string_view argument) {
  std::cout.precision(3);
  if (argument == "--compare") {
    for (const int count : {100, 1000, 3000}) {
      repair("thbfit", count, with_thbfit);
      repair("MakeFilling", count, with_filling);
    }
    return;
  }
  const TopoDS_Shape solid = repair("thbfit", 3000, with_thbfit);
  thbfit::OutputFile file(argument);
  thbfit::write_step(solid, {.name = "repaired block", .unit = thbfit::Unit::millimetre},
                     file.stream());
  file.commit();
}

}  // namespace

int main(int argc, char** argv) {
  try {
    run(argc > 1 ? argv[1] : "repaired.step");
    return 0;
  } catch (const Standard_Failure& failure) {
    std::cerr << failure << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
  }
  return 1;
}
