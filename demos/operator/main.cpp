// The operator in an OpenCASCADE program: fits a dome with a skylight, checks and measures the
// shell, and writes it as STEP.

#include <BRepCheck_Analyzer.hxx>
#include <BRepGProp.hxx>
#include <GProp_GProps.hxx>
#include <cmath>
#include <iostream>
#include <thbfit/THBFit_MakeSurface.hxx>
#include <thbfit/exchange.hpp>
#include <thbfit/output_file.hpp>

namespace {

int run(const char* path) {
  NCollection_Array1<gp_Pnt> cloud(1, 20'000);
  for (int i = cloud.Lower(); i <= cloud.Upper(); ++i) {
    const double radius = 15 * std::sqrt(i / 20'000.0);
    const double angle = 2.39996 * i;  // A sunflower pattern.
    cloud(i) = {radius * std::cos(angle), radius * std::sin(angle),
                std::sqrt(400 - (radius * radius))};
  }

  thbfit::Options options;
  options.tolerance = 0.001;
  options.domain = thbfit::Domain::polygon({{-10, -10}, {10, -10}, {10, 10}, {-10, 10}},
                                           {{{-3, 0}, {0, -3}, {3, 0}, {0, 3}}});
  THBFit_MakeSurface maker(cloud, options);
  maker.Build();
  if (!maker.IsDone()) {
    std::cerr << maker.ErrorMessage() << '\n';
    return 1;
  }

  const TopoDS_Shape& shell = maker.Shape();
  GProp_GProps properties;
  BRepGProp::SurfaceProperties(shell, properties);
  std::cout << "max error: " << maker.Summary().max_error << " m\n"
            << "area: " << properties.Mass() << " m2\n"
            << "valid: " << (BRepCheck_Analyzer(shell).IsValid() ? "yes" : "no") << '\n';

  thbfit::OutputFile file(path);
  thbfit::write_step(shell, {.name = "dome", .unit = thbfit::Unit::metre}, file.stream());
  file.commit();
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run(argc > 1 ? argv[1] : "dome.step");
  } catch (const Standard_Failure& failure) {
    std::cerr << failure << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
  }
  return 1;
}
