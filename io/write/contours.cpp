// The contours of a model, and their files.

#include <algorithm>
#include <array>
#include <span>

#include "gdal/geopackage.hpp"
#include "summary_json.hpp"
#include "thbfit/read.hpp"
#include "thbfit/version.hpp"
#include "thbfit/write.hpp"
#include "write/maps.hpp"
#include "write/text.hpp"

namespace thbfit {

using namespace detail;

Contours contours_of(const Model& model, std::optional<double> step, const Monitor& monitor) {
  const double used =
      step ? *step : default_contour_step(model, HeightMap(model.surface, report_map_side));
  return {used, trace_contours(model.surface, {used, working_tolerance(model)}, monitor)};
}

void write_dxf(const Model& model, const Contours& contours, std::ostream& out) {
  // The codes of $INSUNITS, in the order of Unit.
  constexpr std::array unit_codes{4, 5, 6, 7, 1, 2, 21};
  TextWriter text(out);
  text.print("999\nthbfit {}: contours every {} {}\n", version(), contours.step,
             symbol(model.unit));
  if (!model.crs.empty()) {
    // A value is one line of ASCII, of at most 255 characters.
    std::string name = crs_name(model.crs).substr(0, 200);
    std::ranges::replace_if(name, [](unsigned char c) { return c > 0x7E; }, '?');
    const std::string code = epsg_code(model.crs);
    text.print("999\nCRS: {}{}\n", name, code.empty() ? "" : ", EPSG:" + code);
  }
  // Release 12 needs no tables or handles, and every reader takes it.
  text.print(
      "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$INSUNITS\n70\n{}\n0\nENDSEC\n"
      "0\nSECTION\n2\nENTITIES\n",
      unit_codes.at(static_cast<std::size_t>(model.unit)));
  for (const Contour& line : contours.lines) {
    // The flag 8 is for a polyline in space, 1 for a closed one, and 32 for a vertex in space.
    text.print("0\nPOLYLINE\n8\nCONTOURS\n66\n1\n10\n0\n20\n0\n30\n0\n70\n{}\n",
               line.is_closed() ? 9 : 8);
    for (const auto [x, y] :
         std::span(line.vertices).first(line.vertices.size() - (line.is_closed() ? 1 : 0))) {
      text.print("0\nVERTEX\n8\nCONTOURS\n10\n{}\n20\n{}\n30\n{}\n70\n32\n", x, y, line.level);
    }
    text.print("0\nSEQEND\n8\nCONTOURS\n");
  }
  text.print("0\nENDSEC\n0\nEOF\n");
  text.flush();
}

void write_geojson(const Model& model, const Contours& contours, std::ostream& out) {
  TextWriter text(out);
  text.print(R"({{"type":"FeatureCollection","name":"contours",)");
  if (!model.crs.empty()) {
    const std::string code = epsg_code(model.crs);
    text.print(R"("crs":{{"type":"name","properties":{{"name":{}}}}},)",
               to_text(Json(code.empty() ? model.crs : "urn:ogc:def:crs:EPSG::" + code)));
  }
  text.print(R"("features":[)");
  for (const Contour& line : contours.lines) {
    // With its decimal point, a whole elevation is read as a real number like the others.
    text.print(R"({}{{"type":"Feature","properties":{{"elevation":{}}},)"
               R"("geometry":{{"type":"LineString","coordinates":[)",
               &line == contours.lines.data() ? "\n" : ",\n", to_text(Json(line.level)));
    for (const Point2& p : line.vertices) {
      text.print("{}[{},{},{}]", &p == line.vertices.data() ? "" : ",", p.x, p.y, line.level);
    }
    text.print("]}}}}");
  }
  text.print("\n]}}\n");
  text.flush();
}

void write_geopackage(const Model& model, const Contours& contours, std::ostream& out) {
  write_contours_with_gdal(contours.lines, model.crs, out);
  check_written(out);
}

}  // namespace thbfit
