// The model file. docs/model-format.md has its keys.

#include "thbfit/model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <utility>

#include "read/formats.hpp"
#include "summary_json.hpp"
#include "thbfit/brep.hpp"
#include "thbfit/errors.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// In the order of the alternatives.
constexpr std::array<std::string_view, 7> surface_kinds{"plane", "cylinder", "cone",  "sphere",
                                                        "torus", "bspline",  "spline"};
constexpr std::array<std::string_view, 4> curve_kinds{"line", "ellipse", "bspline", "on_surface"};
constexpr const auto& kinds_of(const Brep::Geometry& /*surface*/) { return surface_kinds; }
constexpr const auto& kinds_of(const Brep::Path& /*curve*/) { return curve_kinds; }

/// Calls `visit(key, member)` for each member of a part of a Brep. The key is the member's name, so
/// one list serves all parts, and both reading and writing.
template <class Part, class Visit>
void for_each_member(Part& part, const Visit& visit) {
#define THBFIT_MEMBER(name) \
  if constexpr (requires { part.name; }) visit(#name, part.name)
  THBFIT_MEMBER(vertices);
  THBFIT_MEMBER(edges);
  THBFIT_MEMBER(surfaces);
  THBFIT_MEMBER(faces);
  THBFIT_MEMBER(shells);
  THBFIT_MEMBER(frame);
  THBFIT_MEMBER(origin);
  THBFIT_MEMBER(x);
  THBFIT_MEMBER(z);
  THBFIT_MEMBER(radius);
  THBFIT_MEMBER(minor_radius);
  THBFIT_MEMBER(half_angle);
  THBFIT_MEMBER(u);
  THBFIT_MEMBER(v);
  THBFIT_MEMBER(degree);
  THBFIT_MEMBER(knots);
  THBFIT_MEMBER(multiplicity);
  THBFIT_MEMBER(values);
  THBFIT_MEMBER(level);
  THBFIT_MEMBER(poles);
  THBFIT_MEMBER(curve);
  THBFIT_MEMBER(from);
  THBFIT_MEMBER(to);
  THBFIT_MEMBER(first);
  THBFIT_MEMBER(last);
  THBFIT_MEMBER(tolerance);
  THBFIT_MEMBER(is_smooth);
  THBFIT_MEMBER(edge);
  THBFIT_MEMBER(pcurve);
  THBFIT_MEMBER(surface);
  THBFIT_MEMBER(loops);
  THBFIT_MEMBER(is_reversed);
  THBFIT_MEMBER(is_closed);
  THBFIT_MEMBER(cavity_in);
#undef THBFIT_MEMBER
}

/// This and the next leave out its domain and edges.
void add_spline(const SurfaceData& data, Json& json, bool with_coefficients = true) {
  std::string cells;
  for (const std::uint8_t flags : data.cells) cells += static_cast<char>('0' + flags);
  json.update({{"degree", {data.degree.x, data.degree.y}},
               {"components", data.components},
               {"knots_x", data.knots.x},
               {"knots_y", data.knots.y},
               {"cells", cells},
               {"coefficients", with_coefficients ? Json(data.coefficients) : Json()}});
}

SurfaceData spline_from_json(const Json& json) {
  SurfaceData data;
  const Json& degree = json.at("degree");
  data.degree = {static_cast<int>(count_from_json(degree.at(0), 100)),
                 static_cast<int>(count_from_json(degree.at(1), 100))};
  data.components = static_cast<int>(count_from_json(json.at("components"), 100));
  json.at("knots_x").get_to(data.knots.x);
  json.at("knots_y").get_to(data.knots.y);
  for (const char digit : json.at("cells").get_ref<const std::string&>()) {
    data.cells.push_back(static_cast<std::uint8_t>(digit - '0'));
  }
  json.at("coefficients").get_to(data.coefficients);
  return data;
}

Curve curve_from_json(const Json& json) {
  Curve curve;
  for (const Json& n : json) {
    curve.nodes.push_back({n.at(0), {n.at(1), n.at(2)}, {n.at(3), n.at(4)}});
  }
  return curve;
}

template <class Value>
Json encoded(const Value& value) {
  Json json = Json::object();
  if constexpr (std::is_arithmetic_v<Value>) {
    json = value;
  } else if constexpr (std::is_same_v<Value, Point3>) {
    json = {value.x, value.y, value.z};
  } else if constexpr (std::is_same_v<Value, Curve>) {
    json = Json::array();
    for (const auto& [t, site, tangent] : value.nodes) {
      json.push_back({t, site.x, site.y, tangent.x, tangent.y});
    }
  } else if constexpr (std::is_same_v<Value, SurfaceData>) {
    add_spline(value, json);
  } else if constexpr (requires { value.has_value(); }) {
    json = value ? encoded(*value) : Json();
  } else if constexpr (std::ranges::range<Value>) {
    json = Json::array();
    for (const auto& item : value) json.push_back(encoded(item));
  } else if constexpr (requires { value.index(); }) {
    json["kind"] = kinds_of(value).at(value.index());
    json.update(std::visit([](const auto& own) { return encoded(own); }, value));
  } else {
    for_each_member(value, [&](const char* key, const auto& own) { json[key] = encoded(own); });
  }
  return json;
}

template <class Value>
void decode(const Json& json, Value& value);

template <std::size_t index = 0, class Variant>
void decode_alternative(const Json& json, Variant& value) {
  if constexpr (index == std::variant_size_v<Variant>) {
    throw InputError("a surface or a curve is of an unknown kind");
  } else if (json.at("kind").get<std::string>() == kinds_of(value)[index]) {
    decode(json, value.template emplace<index>());
  } else {
    decode_alternative<index + 1>(json, value);
  }
}

template <class Value>
void decode(const Json& json, Value& value) {
  if constexpr (std::is_same_v<Value, bool> || std::is_same_v<Value, double>) {
    json.get_to(value);
  } else if constexpr (std::is_integral_v<Value>) {
    value = static_cast<Value>(count_from_json(json, INT32_MAX));
  } else if constexpr (std::is_same_v<Value, Point3>) {
    value = {json.at(0), json.at(1), json.at(2)};
  } else if constexpr (std::is_same_v<Value, Curve>) {
    value = curve_from_json(json);
  } else if constexpr (std::is_same_v<Value, SurfaceData>) {
    value = spline_from_json(json);
    if (value.knots.x.empty() || value.knots.y.empty()) throw InputError("a spline has no knots");
    const auto [x0, x1] = std::ranges::minmax(value.knots.x);
    const auto [y0, y1] = std::ranges::minmax(value.knots.y);
    value.domain = {{{{x0, y0}, {x1, y0}, {x1, y1}, {x0, y1}}}};
  } else if constexpr (requires { value.has_value(); }) {
    if (!json.is_null()) decode(json, value.emplace());
  } else if constexpr (std::ranges::range<Value>) {
    for (const Json& item : json.get_ref<const Json::array_t&>()) {
      decode(item, value.emplace_back());
    }
  } else if constexpr (requires { value.index(); }) {
    decode_alternative(json, value);
  } else {
    for_each_member(value, [&](const char* key, auto& own) { decode(json.at(key), own); });
  }
}

constexpr std::string_view format_name = "thbfit-model";
/// A surface is written in the oldest version that holds it, so that older releases open it too.
constexpr std::size_t plain_version = 1;
constexpr std::size_t pieces_version = 2;
constexpr std::size_t brep_version = 3;
/// In the order of Pieces::Kind.
constexpr std::array<std::string_view, 4> kind_names{"spline", "plane", "flat_wall", "ruled"};
/// The format's name stands within this many bytes of the start.
constexpr std::size_t head_size = 64;
constexpr int deepest_nesting = 16;

bool has_signature(std::string_view bytes) {
  return bytes.substr(0, head_size).find(fmt::format("\"{}\"", format_name)) !=
         std::string_view::npos;
}

Json domain_to_json(const std::vector<Polygon>& domain) {
  Json parts = Json::array();
  for (const Polygon& part : domain) {
    Json& rings = parts.emplace_back(Json::array());
    const auto add = [&](const Ring& ring) {
      Json& vertices = rings.emplace_back(Json::array());
      for (const Point2 p : ring) vertices.push_back({p.x, p.y});
    };
    add(part.outline);
    std::ranges::for_each(part.holes, add);
  }
  return parts;
}

std::vector<Polygon> domain_from_json(const Json& parts) {
  std::vector<Polygon> domain;
  for (const Json& rings : parts) {
    Polygon& part = domain.emplace_back();
    for (std::size_t k = 0; k < rings.size(); ++k) {
      Ring& ring = k == 0 ? part.outline : part.holes.emplace_back();
      for (const Json& p : rings.at(k)) ring.push_back({p.at(0), p.at(1)});
    }
  }
  // Evaluation and trimming trust these rings, so they must pass a boundary's checks.
  static_cast<void>(Domain::polygons(domain));
  return domain;
}

std::vector<CurveLoop> edges_from_json(const Json& json, const std::vector<Polygon>& domain) {
  Box box;
  for (const Polygon& part : domain) {
    for (const Point2 p : part.outline) box.extend(p);
  }
  const double slack = 1e-6 * box.diagonal();
  box = {{box.min.x - slack, box.min.y - slack}, {box.max.x + slack, box.max.y + slack}};
  std::vector<CurveLoop> loops;
  for (const Json& curves : json) {
    CurveLoop& loop = loops.emplace_back();
    for (const Json& nodes : curves) {
      for (const Curve::Node& node : loop.emplace_back(curve_from_json(nodes)).nodes) {
        if (!box.contains(node.site)) throw InputError("an edge leaves the domain");
      }
    }
  }
  return loops;
}

void add_pieces(const Pieces& pieces, Json& json) {
  for (const Point3& p : pieces.vertices) json["vertices"].push_back({p.x, p.y, p.z});
  auto spline = pieces.splines.begin();
  for (const auto& [kind, loops] : pieces.pieces) {
    Json piece{{"kind", kind_names.at(static_cast<std::size_t>(kind))}, {"loops", loops}};
    if (kind == Pieces::Kind::spline) add_spline(*spline++, piece);
    json["pieces"].push_back(std::move(piece));
  }
}

void add_network(const Network& network, Json& json) {
  for (const auto& [spline, edges] : network.patches) {
    Json patch{{"edges", edges}};
    add_spline(spline, patch);
    json["patches"].push_back(std::move(patch));
  }
  json.update({{"creases", network.creases}, {"cavities", network.cavities}});
}

Pieces pieces_from_json(const Json& json) {
  Pieces pieces;
  for (const Json& p : json.at("vertices")) pieces.vertices.push_back({p.at(0), p.at(1), p.at(2)});
  for (const Json& source : json.at("pieces")) {
    const auto* const name = std::ranges::find(kind_names, source.at("kind").get<std::string>());
    if (name == kind_names.end()) throw InputError("a piece is of an unknown kind");
    auto& [kind, loops] = pieces.pieces.emplace_back();
    kind = static_cast<Pieces::Kind>(name - kind_names.begin());
    for (const Json& loop : source.at("loops")) {
      loops.emplace_back();
      for (const Json& vertex : loop) loops.back().push_back(count_from_json(vertex, UINT32_MAX));
    }
    if (kind == Pieces::Kind::spline) pieces.splines.push_back(spline_from_json(source));
  }
  return pieces;
}

Network network_from_json(const Json& json) {
  const auto number = [](const Json& value) {
    return static_cast<std::uint32_t>(count_from_json(value, UINT32_MAX));
  };
  Network network;
  for (const Json& source : json.at("patches")) {
    auto& [spline, edges] = network.patches.emplace_back();
    spline = spline_from_json(source);
    spline.domain = {{{{0, 0}, {1, 0}, {1, 1}, {0, 1}}}};
    for (std::size_t k = 0; k < 4; ++k) edges.at(k) = number(source.at("edges").at(k));
  }
  for (const Json& edge : json.at("creases")) network.creases.push_back(number(edge));
  for (const Json& pair : json.at("cavities")) {
    network.cavities.push_back({number(pair.at(0)), number(pair.at(1))});
  }
  return network;
}

Surface surface_from_json(const Json& json, std::size_t version) {
  if (version == brep_version) {
    Brep brep;
    decode(json, brep);
    return Surface::from_brep(std::move(brep));
  }
  if (version != plain_version && json.contains("patches")) {
    return Surface::from_network(network_from_json(json));
  }
  if (version == plain_version || !json.contains("pieces")) {
    SurfaceData data = spline_from_json(json);
    data.domain = domain_from_json(json.at("domain"));
    if (version != plain_version) data.edges = edges_from_json(json.at("edges"), data.domain);
    return Surface(std::move(data));
  }
  Pieces pieces = pieces_from_json(json);
  pieces.domain = domain_from_json(json.at("domain"));
  return Surface::from_pieces(std::move(pieces));
}

Model model_from_json(const Json& json, std::size_t version) {
  const std::optional<Unit> unit = parse_unit(json.at("units").get<std::string>());
  if (!unit) throw InputError("its unit is unknown");
  return {surface_from_json(json, version),
          summary_from_json(json.at("summary")),
          *unit,
          json.at("units_assumed"),
          json.at("name"),
          json.at("crs")};
}

bool check_depth(int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
  if (depth > deepest_nesting) throw InputError("its lists are nested too deeply");
  return true;
}

/// In pieces, since all of them as JSON would take several times their own memory.
void write_numbers(std::span<const double> numbers, std::ostream& out) {
  constexpr std::size_t piece = 1U << 16U;
  for (std::size_t first = 0; first < numbers.size(); first += piece) {
    const std::span own = numbers.subspan(first, std::min(piece, numbers.size() - first));
    const std::string text = Json(std::vector(own.begin(), own.end())).dump();
    out << (first == 0 ? '[' : ',') << std::string_view(text).substr(1, text.size() - 2);
  }
  out << ']';
}

}  // namespace

void write_model(const Model& model, std::ostream& out) {
  const Pieces* pieces = model.surface.pieces();
  const Network* network = model.surface.network();
  const std::vector<CurveLoop>& edges = model.surface.data().edges;
  Json json{{"format", format_name},
            {"version", pieces_version},
            {"name", model.name},
            {"units", symbol(model.unit)},
            {"units_assumed", model.unit_assumed},
            {"crs", model.crs},
            {"domain", domain_to_json(model.surface.domain())},
            {"summary", summary_to_json(model.summary)}};
  if (pieces != nullptr) {
    add_pieces(*pieces, json);
  } else if (network != nullptr) {
    add_network(*network, json);
  } else if (model.surface.is_part()) {
    json["version"] = brep_version;
    json.erase("domain");
    json.update(encoded(model.surface.brep()));
  } else {
    add_spline(model.surface.data(), json, false);
    if (edges.empty()) json["version"] = plain_version;
    if (!edges.empty()) json["edges"] = encoded(edges);
  }
  std::string_view before = "{";
  for (const auto& [key, value] : json.items()) {
    out << std::exchange(before, ",\n") << '"' << key << "\":";
    if (key == "coefficients") {
      write_numbers(model.surface.data().coefficients, out);
    } else {
      out << to_text(value);
    }
  }
  out << "}\n";
}

Model read_model(const std::filesystem::path& path) { return parse_model(Source(path)); }

Model detail::parse_model(const Source& source) {
  const std::string_view bytes = source.bytes();
  const auto error = [&](std::string_view problem) { return InputError(source.about(problem)); };
  if (!has_signature(bytes)) throw error("this is not a thbfit model");
  std::size_t version = 0;
  try {
    const Json json = Json::parse(bytes, check_depth);
    version = count_from_json(json.at("version"));
    if (version >= plain_version && version <= brep_version) {
      return model_from_json(json, version);
    }
  } catch (const Json::parse_error& failure) {
    if (failure.byte >= bytes.size()) throw error("the model is cut off");
    throw error(fmt::format("the model is damaged at byte {}", failure.byte));
  } catch (const Json::exception& failure) {
    const std::string_view text = failure.what();
    throw error("the model is damaged: " + printable(text.substr(text.find(']') + 2, 200)));
  } catch (const InputError& failure) {
    throw error(fmt::format("the model is damaged: {}", failure.what()));
  }
  throw error(fmt::format("the model has format version {}, and this thbfit reads up to {}",
                          version, brep_version));
}

bool is_model(const std::filesystem::path& path) {
  // Looking into a pipe would take its first bytes away.
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(path, unknown)) return false;
  std::string head(head_size, '\0');
  std::ifstream(path, std::ios::binary).read(head.data(), head_size);
  return has_signature(head);
}

}  // namespace thbfit
