#include "read/landxml_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "read/layers.hpp"
#include "read/text_file.hpp"
#include "read/unit_names.hpp"

namespace thbfit::detail {
namespace {

constexpr int deepest_nesting = 64;

void collect(const Source& source, pugi::xml_node node,
             std::initializer_list<std::string_view> tags, XmlNodes& found, int depth = 0) {
  if (depth > deepest_nesting) source.fail("the XML is nested more than 64 deep");
  for (const pugi::xml_node child : node.children()) {
    if (std::ranges::count(tags, tag_of(child)) > 0) {
      found.push_back(child);
    } else {
      collect(source, child, tags, found, depth + 1);
    }
  }
}

}  // namespace

std::string_view tag_of(pugi::xml_node node) {
  const std::string_view name = node.name();
  return name.substr(name.find(':') + 1);
}

std::string title_of(pugi::xml_node node) { return node.attribute("name").as_string(node.name()); }

LandXmlFile::LandXmlFile(const Source& source) : Source(source) {
  // pugixml expands no entities of the file's own, and fetches nothing.
  const pugi::xml_parse_result parsed = document_.load_buffer(bytes().data(), bytes().size());
  if (!parsed) {
    fail(fmt::format("the XML is cut off or damaged at byte {}: {}", parsed.offset,
                     parsed.description()));
  }
  if (tag_of(root()) != "LandXML") fail("this XML file is not LandXML");
}

XmlNodes LandXmlFile::all(pugi::xml_node node, std::initializer_list<std::string_view> tags) const {
  XmlNodes found;
  collect(*this, node, tags, found);
  return found;
}

XmlNodes LandXmlFile::choose(const XmlNodes& choices, const char* option,
                             const std::string& wanted) const {
  std::vector<std::string> names(choices.size());
  std::ranges::transform(choices, names.begin(), title_of);
  const NameMatch match = match_names(wanted, names);
  XmlNodes chosen;
  std::set<std::string> taken;
  for (std::size_t k = 0; k < choices.size(); ++k) {
    if (match.is_named[k] && taken.insert(lower_case(names[k])).second) {
      chosen.push_back(choices[k]);
    }
  }
  if (match.is_whole && !chosen.empty()) return chosen;
  names.resize(std::min<std::size_t>(names.size(), 40));
  std::ranges::transform(names, names.begin(), printable);
  throw UnknownLayer(
      {option, fmt::format("pick one of these in {}: {}", name(), fmt::join(names, ", "))}, match);
}

std::optional<Unit> LandXmlFile::unit(const char* attribute) const {
  std::optional<Unit> result;
  for (const pugi::xml_node units : all(root(), {"Units"})) {
    const pugi::xml_attribute word =
        units.find_child([](pugi::xml_node n) { return !n.attribute("linearUnit").empty(); })
            .attribute(attribute);
    if (word.empty()) continue;
    result = unit_named(word.value());
    if (!result) fail("the unit " + quoted_piece(word.value()) + " is not supported");
  }
  return result;
}

std::string LandXmlFile::crs() const {
  const XmlNodes systems = all(root(), {"CoordinateSystem"});
  if (systems.empty()) return {};
  const int code = systems.back().attribute("epsgCode").as_int();
  return code > 0 ? fmt::format("EPSG:{}", code) : systems.back().attribute("ogcWktCode").value();
}

std::vector<double> LandXmlFile::numbers_in(pugi::xml_node node) const {
  std::string_view text = node.child_value();
  std::vector<double> values;
  for (auto word = take_word(text, " \t\r\n,"); !word.empty(); word = take_word(text, " \t\r\n,")) {
    const std::optional<double> value = parse_number(word);
    if (!value) fail(quoted_piece(word) + " is not a number");
    if (!std::isfinite(*value)) fail(quoted_piece(word) + " is not a finite number");
    values.push_back(*value);
  }
  return values;
}

// LandXML writes north, east, height.

std::optional<Point3> LandXmlFile::point_in(pugi::xml_node node) const {
  const std::vector<double> values = numbers_in(node);
  if (values.empty()) return std::nullopt;
  if (values.size() != 2 && values.size() != 3) {
    fail("a point needs north, east and height, but has " + quoted_piece(node.child_value()));
  }
  return Point3{values[1], values[0], values.size() == 3 ? values[2] : NAN};
}

Line LandXmlFile::points_in(pugi::xml_node list) const {
  const std::vector<double> values = numbers_in(list);
  const std::size_t size = tag_of(list) == "PntList2D" ? 2 : 3;
  if (values.size() % size != 0) {
    fail(fmt::format("a point needs {}, but has {}",
                     size == 2 ? "north and east" : "north, east and height",
                     quoted_piece(list.child_value())));
  }
  Line points;
  for (std::size_t k = 0; k < values.size(); k += size) {
    points.push_back({values[k + 1], values[k], size == 3 ? values[k + 2] : NAN});
  }
  return points;
}

}  // namespace thbfit::detail
