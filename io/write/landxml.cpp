// A model as a LandXML 1.2 TIN.

#include <fmt/chrono.h>

#include <array>
#include <ctime>

#include "thbfit/earthworks.hpp"
#include "thbfit/read.hpp"
#include "thbfit/version.hpp"
#include "thbfit/write.hpp"
#include "write/maps.hpp"
#include "write/text.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// The schema also requires units for quantities that a surface does not have.
std::string units_element(Unit unit) {
  // In the order of Unit.
  constexpr std::array names{"millimeter", "centimeter", "meter",       "kilometer",
                             "inch",       "foot",       "USSurveyFoot"};
  const char* const name = names.at(static_cast<std::size_t>(unit));
  if (unit == Unit::inch || unit == Unit::foot || unit == Unit::us_foot) {
    return fmt::format(R"(<Imperial linearUnit="{}" areaUnit="squareFoot" volumeUnit="cubicYard" )"
                       R"(temperatureUnit="fahrenheit" pressureUnit="inHG"/>)",
                       name);
  }
  return fmt::format(R"(<Metric linearUnit="{}" areaUnit="squareMeter" volumeUnit="cubicMeter" )"
                     R"(temperatureUnit="celsius" pressureUnit="milliBars"/>)",
                     name);
}

}  // namespace

void write_landxml(const Model& model, std::ostream& out, const Monitor& monitor) {
  const TriangleMesh mesh = make_tin(model.surface, working_tolerance(model) / 2, monitor);
  TextWriter text(out);
  text.print(R"(<?xml version="1.0" encoding="UTF-8"?>
<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2" date="{0:%Y-%m-%d}" time="{0:%H:%M:%S}">
<Units>{1}</Units>
)",
             fmt::gmtime(std::time(nullptr)), units_element(model.unit));
  if (!model.crs.empty()) {
    const std::string code = epsg_code(model.crs);
    text.print("<CoordinateSystem name=\"{}\"{} ogcWktCode=\"{}\"/>\n",
               escaped(crs_name(model.crs)), code.empty() ? "" : " epsgCode=\"" + code + '"',
               escaped(model.crs));
  }
  text.print(R"(<Application name="thbfit" version="{}"/>
<Surfaces>
<Surface name="{}">
<Definition surfType="TIN">
<Pnts>
)",
             version(), escaped(model.name.empty() ? "Surface" : model.name));
  for (std::size_t k = 0; k < mesh.vertices.size(); ++k) {
    const auto [east, north, height] = mesh.vertices[k];
    text.print("<P id=\"{}\">{} {} {}</P>\n", k + 1, north, east, height);
  }
  text.print("</Pnts>\n<Faces>\n");
  for (const auto& [a, b, c] : mesh.triangles) text.print("<F>{} {} {}</F>\n", a + 1, b + 1, c + 1);
  text.print("</Faces>\n</Definition>\n</Surface>\n</Surfaces>\n</LandXML>\n");
  text.flush();
}

}  // namespace thbfit
