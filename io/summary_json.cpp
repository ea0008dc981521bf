#include "summary_json.hpp"

#include <algorithm>
#include <ostream>

#include "read/source.hpp"
#include "thbfit/comparison.hpp"
#include "thbfit/inspect.hpp"
#include "thbfit/model.hpp"
#include "thbfit/names.hpp"
#include "thbfit/version.hpp"
#include "write/image.hpp"

namespace thbfit {
namespace detail {
namespace {

constexpr std::array repair_keys{std::pair("welded_vertices", &Repairs::welded_vertices),
                                 std::pair("dropped_triangles", &Repairs::dropped_triangles),
                                 std::pair("flipped_triangles", &Repairs::flipped_triangles),
                                 std::pair("parted_vertices", &Repairs::parted_vertices),
                                 std::pair("filled_holes", &Repairs::filled_holes),
                                 std::pair("turned_edges", &Repairs::turned_edges)};

template <class Enum>
Enum enum_from_json(const Json& json) {
  const auto name = json.get<std::string>();
  if (const std::optional<Enum> value = find_named<Enum>(name)) return *value;
  throw InputError("the name " + quoted_piece(name) + " is unknown");
}

Json point_to_json(const Point3& p) { return {p.x, p.y, p.z}; }
Point3 point_from_json(const Json& p) { return {p.at(0), p.at(1), p.at(2)}; }

Json noise_to_json(const Noise& n) {
  return {{"points", n.points},
          {"deviation", n.deviation},
          {"area", {n.area.min.x, n.area.min.y, n.area.max.x, n.area.max.y}}};
}

Json validation_to_json(const Validation& v) {
  return {{"points", v.points},
          {"points_missed", v.points_missed},
          {"max_error", v.max_error},
          {"rms_error", v.rms_error}};
}

int int_from_json(const Json& json) { return static_cast<int>(count_from_json(json, 1'000'000)); }

}  // namespace

std::size_t count_from_json(const Json& json, std::size_t most) {
  if (!json.is_number_unsigned() || json.get<std::size_t>() > most) {
    throw InputError("a count is out of range");
  }
  return json.get<std::size_t>();
}

std::string to_text(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

Json summary_to_json(const Summary& s) {
  Json steps = Json::array();
  for (const Step& step : s.steps) {
    steps.push_back({{"levels", step.levels},
                     {"coefficients", step.coefficients},
                     {"max_error", step.max_error},
                     {"rms_error", step.rms_error}});
  }
  Json conflicts = Json::array();
  for (const Conflict& c : s.conflicts) {
    conflicts.push_back(
        {{"x", c.site.x}, {"y", c.site.y}, {"low", c.low}, {"high", c.high}, {"gap", c.gap}});
  }
  Json suspects = Json::array();
  for (const Point3& p : s.suspects) suspects.push_back(point_to_json(p));
  Json islands = Json::array();
  for (const auto& [points, place, used] : s.islands) {
    islands.push_back({{"points", points}, {"place", point_to_json(place)}, {"used", used}});
  }
  Json routes = Json::array();
  for (const auto& [name, reason, loss] : s.routes) {
    routes.push_back({{"name", name}, {"reason", reason}, {"loss", loss}});
  }
  Json repairs;
  for (const auto& [key, count] : repair_keys) repairs[key] = s.repairs.*count;
  std::vector<std::size_t> rows = s.outliers;
  for (std::size_t& row : rows) ++row;
  return {{"tolerance", s.tolerance},
          {"within", s.within},
          {"tolerance_met", s.tolerance_met},
          {"tolerance_chosen", s.tolerance_chosen},
          {"workable_tolerance", s.workable_tolerance},
          {"stop", name_of(s.stop)},
          {"max_error", s.max_error},
          {"rms_error", s.rms_error},
          {"worst_point", point_to_json(s.worst_point)},
          {"points", s.points},
          {"points_missed", s.points_missed},
          {"duplicates", s.duplicates},
          {"outside", s.outside},
          {"outliers", s.outliers.size()},
          {"coefficients", s.coefficients},
          {"levels", s.levels},
          {"method", name_of(s.method)},
          {"degree", {s.degree.x, s.degree.y}},
          {"grid", {s.grid.x, s.grid.y}},
          {"sigma", s.sigma},
          {"local_degree_shares", s.local_degree_shares},
          {"best_step", s.best_step},
          {"steps", steps},
          {"validation", s.validation ? validation_to_json(*s.validation) : Json()},
          {"noise", s.noise ? noise_to_json(*s.noise) : Json()},
          {"conflicts", conflicts},
          {"suspects", suspects},
          {"stray_point", s.stray ? point_to_json(*s.stray) : Json()},
          {"chart", name_of(s.chart)},
          {"islands", islands},
          {"layered", s.layered},
          {"layer_gap", s.layer_gap},
          {"fold", s.fold ? point_to_json(*s.fold) : Json()},
          {"converged", s.converged},
          {"follow", name_of(s.follow)},
          {"pieces", s.pieces},
          {"strays_left_out", s.strays_left_out},
          {"rim_gap", s.rim_gap},
          {"rim_angle", s.rim_angle},
          {"seam_angle", s.seam_angle},
          {"crossing", s.crossing ? point_to_json(*s.crossing) : Json()},
          {"repairs", repairs},
          {"bulge", s.bulge},
          {"passes", s.passes},
          {"mesh_distance", s.mesh_distance ? Json(*s.mesh_distance) : Json()},
          {"routes", routes},
          {"faceted_share", s.faceted_share},
          {"far_share", s.far_share},
          {"far_distance", s.far_distance},
          {"off_ground", s.off_ground},
          {"overlap", s.overlap ? point_to_json(*s.overlap) : Json()},
          {"outlier_rows", rows}};
}

Summary summary_from_json(const Json& json) {
  Summary s;
  s.tolerance = json.at("tolerance");
  s.within = json.value("within", s.within);
  if (!(s.within >= 50 && s.within <= 100)) throw InputError("a percentage is out of range");
  s.converged = json.value("converged", true);
  if (json.contains("follow")) s.follow = enum_from_json<Follow>(json.at("follow"));
  if (json.contains("pieces")) s.pieces = count_from_json(json.at("pieces"));
  s.strays_left_out = count_from_json(json.value("strays_left_out", Json(0U)));
  s.passes = int_from_json(json.value("passes", Json(1U)));
  s.bulge = json.value("bulge", 0.0);
  if (const Json d = json.value("mesh_distance", Json()); !d.is_null()) {
    s.mesh_distance = d.get<double>();
  }
  for (const Json& r : json.value("routes", Json::array())) {
    s.routes.push_back({r.at("name"), r.at("reason"), r.at("loss")});
  }
  s.far_share = json.value("far_share", 0.0);
  s.far_distance = json.value("far_distance", 0.0);
  s.off_ground = json.value("off_ground", std::size_t{0});
  s.faceted_share = json.value("faceted_share", 0.0);
  if (const Json p = json.value("overlap", Json()); !p.is_null()) s.overlap = point_from_json(p);
  s.rim_gap = json.value("rim_gap", 0.0);
  s.rim_angle = json.value("rim_angle", 0.0);
  s.seam_angle = json.value("seam_angle", 0.0);
  if (const Json p = json.value("crossing", Json()); !p.is_null()) s.crossing = point_from_json(p);
  for (const auto& [key, count] : repair_keys) {
    if (json.contains("repairs")) s.repairs.*count = count_from_json(json.at("repairs").at(key));
  }
  s.tolerance_met = json.at("tolerance_met");
  s.stop = enum_from_json<Stop>(json.at("stop"));
  s.max_error = json.at("max_error");
  s.rms_error = json.at("rms_error");
  s.tolerance_chosen = json.at("tolerance_chosen");
  s.workable_tolerance = json.at("workable_tolerance");
  s.worst_point = point_from_json(json.at("worst_point"));
  if (const Json& p = json.at("stray_point"); !p.is_null()) s.stray = point_from_json(p);
  for (const Json& p : json.at("suspects")) s.suspects.push_back(point_from_json(p));
  if (const Json& n = json.at("noise"); !n.is_null()) {
    const Json& area = n.at("area");
    s.noise = {count_from_json(n.at("points")),
               n.at("deviation"),
               {{area.at(0), area.at(1)}, {area.at(2), area.at(3)}}};
  }
  if (const Json& v = json.at("validation"); !v.is_null()) {
    s.validation = {count_from_json(v.at("points")), count_from_json(v.at("points_missed")),
                    v.at("max_error"), v.at("rms_error")};
  }
  s.points = count_from_json(json.at("points"));
  s.points_missed = count_from_json(json.at("points_missed"));
  s.duplicates = count_from_json(json.at("duplicates"));
  s.outside = count_from_json(json.at("outside"));
  s.coefficients = count_from_json(json.at("coefficients"));
  s.levels = int_from_json(json.at("levels"));
  s.method = enum_from_json<Method>(json.at("method"));
  s.degree = {int_from_json(json.at("degree").at(0)), int_from_json(json.at("degree").at(1))};
  s.grid = {int_from_json(json.at("grid").at(0)), int_from_json(json.at("grid").at(1))};
  s.sigma = json.at("sigma");
  json.at("local_degree_shares").get_to(s.local_degree_shares);
  for (const Json& step : json.at("steps")) {
    s.steps.push_back({int_from_json(step.at("levels")), count_from_json(step.at("coefficients")),
                       step.at("max_error"), step.at("rms_error")});
  }
  s.best_step = count_from_json(json.at("best_step"), std::max<std::size_t>(s.steps.size(), 1) - 1);
  for (const Json& c : json.at("conflicts")) {
    s.conflicts.push_back({{c.at("x"), c.at("y")}, c.at("low"), c.at("high"), c.at("gap")});
  }
  s.chart = enum_from_json<Chart>(json.at("chart"));
  for (const Json& i : json.at("islands")) {
    s.islands.push_back(
        {count_from_json(i.at("points")), point_from_json(i.at("place")), i.at("used")});
  }
  s.layered = json.at("layered");
  s.layer_gap = json.value("layer_gap", 0.0);
  if (const Json& p = json.at("fold"); !p.is_null()) s.fold = point_from_json(p);
  for (const Json& row : json.at("outlier_rows")) s.outliers.push_back(count_from_json(row) - 1);
  return s;
}

}  // namespace detail

void write_summary(const Model& model, const RunRecord& run, std::ostream& out) {
  detail::Json json{{"thbfit", version()},
                    {"name", model.name},
                    {"units", symbol(model.unit)},
                    {"units_assumed", model.unit_assumed},
                    {"crs", model.crs},
                    {"origin", {run.origin.x, run.origin.y, run.origin.z}},
                    {"scale", run.scale}};
  if (run.faces) json["faces"] = *run.faces;
  if (run.poles) json["poles"] = *run.poles;
  for (const auto& [kind, count] : face_kinds(model.surface.brep())) {
    json["face_kinds"][name_of(kind)] = count;
  }
  json["bores"] = detail::Json::array();
  for (const Bore& bore : bores(model.surface.brep())) {
    json["bores"].push_back({{"point", detail::point_to_json(bore.point)},
                             {"direction", detail::point_to_json(bore.direction)},
                             {"diameter", bore.diameter},
                             {"depth", bore.depth},
                             {"through", bore.is_through}});
  }
  json["seconds"] = {{"read", run.read_seconds},
                     {"fit", run.fit_seconds},
                     {"build", run.build_seconds},
                     {"write", run.write_seconds}};
  json.update(detail::summary_to_json(model.summary));
  out << detail::to_text(json, 2) << '\n';
}

void write_summary(const Comparison& comparison, std::ostream& out) {
  const auto figures = [&](const Volumes& volumes) {
    return detail::Json{{"cut", volumes.cut},
                        {"fill", volumes.fill},
                        {"net", volumes.fill - volumes.cut},
                        {"area", volumes.area},
                        {"uncertainty", comparison.uncertainty(volumes)}};
  };
  detail::Json json{{"thbfit", version()}};
  json.update(figures(comparison.volumes));
  json["polygons"] = detail::Json::array();
  for (const Volumes& own : comparison.polygons) json["polygons"].push_back(figures(own));
  json["base"] = comparison.is_from_outline ? detail::Json("outline") : detail::Json();
  if (comparison.base) json["base"] = *comparison.base;
  json["units"] = symbol(comparison.unit);
  json["units_assumed"] = comparison.unit_assumed;
  json["crs"] = comparison.crs;
  detail::check_written(out << detail::to_text(json, 2) << '\n');
}

}  // namespace thbfit
