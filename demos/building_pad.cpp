// Levels a building pad on a hillside: makes the terrain a solid, measures cut and fill with
// Boolean operations, and writes the graded site as STEP.

#include <BRepAlgoAPI_Common.hxx>
#include <BRepAlgoAPI_Cut.hxx>
#include <BRepAlgoAPI_Fuse.hxx>
#include <BRepCheck_Analyzer.hxx>
#include <BRepGProp.hxx>
#include <BRepPrimAPI_MakeBox.hxx>
#include <GProp_GProps.hxx>
#include <cmath>
#include <iostream>
#include <thbfit/THBFit_MakeSurface.hxx>
#include <thbfit/exchange.hpp>
#include <thbfit/output_file.hpp>

namespace {

/// A survey of 100 by 80 metres. `thbfit::read_survey` would read a real one.
std::vector<gp_Pnt> hillside() {
  std::vector<gp_Pnt> points;
  for (int y = 0; y <= 80; ++y) {
    for (int x = 0; x <= 100; ++x) {
      points.emplace_back(x, y, 20 + (0.15 * x) + (2 * std::sin(x / 11.0) * std::cos(y / 9.0)));
    }
  }
  return points;
}

double volume(const TopoDS_Shape& solid) {
  GProp_GProps properties;
  BRepGProp::VolumeProperties(solid, properties, 1e-6);
  return properties.Mass();
}

void run(const char* path) {
  THBFit_MakeSurface maker(hillside(), {.tolerance = 0.005});
  maker.SetSolid(10);
  const TopoDS_Shape& terrain = maker.Shape();

  const double level = 27;
  const TopoDS_Shape above = BRepPrimAPI_MakeBox(gp_Pnt(30, 25, level), gp_Pnt(70, 55, 100));
  const TopoDS_Shape below = BRepPrimAPI_MakeBox(gp_Pnt(30, 25, 15), gp_Pnt(70, 55, level));
  const TopoDS_Shape site = BRepAlgoAPI_Fuse(BRepAlgoAPI_Cut(terrain, above), below);
  std::cout << "cut: " << std::lround(volume(BRepAlgoAPI_Common(terrain, above))) << " m3\n"
            << "fill: " << std::lround(volume(BRepAlgoAPI_Cut(below, terrain))) << " m3\n"
            << "valid: " << (BRepCheck_Analyzer(site).IsValid() ? "yes" : "no") << '\n';

  thbfit::OutputFile file(path);
  thbfit::write_step(site, {.name = "graded site", .unit = thbfit::Unit::metre}, file.stream());
  file.commit();
}

}  // namespace

int main(int argc, char** argv) {
  try {
    run(argc > 1 ? argv[1] : "pad.step");
    return 0;
  } catch (const Standard_Failure& failure) {
    std::cerr << failure << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
  }
  return 1;
}
