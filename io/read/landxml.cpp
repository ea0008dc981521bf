// The surfaces and points of a LandXML file.

#include <fmt/format.h>

#include <algorithm>
#include <pugixml.hpp>

#include "read/formats.hpp"
#include "read/text_file.hpp"
#include "read/unit_names.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

constexpr int deepest_nesting = 64;

/// Without a namespace prefix.
std::string_view tag_of(pugi::xml_node node) {
  const std::string_view name = node.name();
  return name.substr(name.find(':') + 1);
}

/// The elements with a tag under a node; none under those.
void collect(const Source& source, pugi::xml_node node, std::string_view tag,
             std::vector<pugi::xml_node>& found, int depth = 0) {
  if (depth > deepest_nesting) source.fail("the XML is nested more than 64 deep");
  for (const pugi::xml_node child : node.children()) {
    if (tag_of(child) == tag) {
      found.push_back(child);
    } else {
      collect(source, child, tag, found, depth + 1);
    }
  }
}

class LandXml {
 public:
  LandXml(const Source& source, pugi::xml_node root) : source_(source), root_(root) {}

  RawPoints run(const std::string& layer) && {
    read_units();
    const pugi::xml_node chosen = choose(layer);
    if (tag_of(chosen) == "Surface") {
      for (const pugi::xml_node point : all(chosen, "P")) add_points(point, true);
      // A surface that was never triangulated has only the data that it is made from.
      for (const pugi::xml_node list :
           result_.points.empty() ? all(chosen, "PntList3D") : Nodes()) {
        add_points(list, false);
      }
    } else {
      for (const pugi::xml_node point : all(chosen, "CgPoint")) add_points(point, true);
    }
    if (without_height_ > 0) {
      result_.warnings.push_back(
          source_.about(fmt::format("points with no height left out: {}", without_height_)));
    }
    return std::move(result_);
  }

 private:
  using Nodes = std::vector<pugi::xml_node>;

  [[nodiscard]] Nodes all(pugi::xml_node node, std::string_view tag) const {
    Nodes found;
    collect(source_, node, tag, found);
    return found;
  }

  void read_units() {
    const auto unit_in = [&](pugi::xml_attribute attribute) {
      const std::optional<Unit> unit = unit_named(attribute.value());
      if (!attribute.empty() && !unit) {
        source_.fail("the unit " + quoted_piece(attribute.value()) + " is not supported");
      }
      return unit;
    };
    for (const pugi::xml_node units : all(root_, "Units")) {
      const pugi::xml_node system =
          units.find_child([](pugi::xml_node n) { return !n.attribute("linearUnit").empty(); });
      result_.state_unit(unit_in(system.attribute("linearUnit")));
      if (const auto unit = unit_in(system.attribute("elevationUnit"))) {
        result_.height_unit = in_metres(*unit);
      }
    }
    for (const pugi::xml_node system : all(root_, "CoordinateSystem")) {
      const int code = system.attribute("epsgCode").as_int();
      result_.crs =
          code > 0 ? fmt::format("EPSG:{}", code) : system.attribute("ogcWktCode").value();
    }
  }

  /// A surface, a group of points, or the root for all its points.
  [[nodiscard]] pugi::xml_node choose(const std::string& layer) const {
    Nodes choices = all(root_, "Surface");
    if (layer.empty() && choices.size() <= 1) return choices.empty() ? root_ : choices[0];
    for (const pugi::xml_node group : all(root_, "CgPoints")) choices.push_back(group);
    std::vector<std::string> names;
    for (const pugi::xml_node choice : choices) {
      const std::string name = choice.attribute("name").as_string(choice.name());
      if (lower_case(name) == lower_case(layer)) return choice;
      if (names.size() < 40) names.push_back(printable(name));
    }
    throw OptionError("layer", fmt::format("pick one of these in {}: {}", source_.name(),
                                           fmt::join(names, ", ")));
  }

  /// LandXML writes north, east, height.
  void add_points(pugi::xml_node node, bool is_single) {
    std::string_view text = node.child_value();
    std::vector<double> values;
    for (auto word = take_word(text, " \t\r\n,"); !word.empty();
         word = take_word(text, " \t\r\n,")) {
      const std::optional<double> value = parse_number(word);
      if (!value) source_.fail(quoted_piece(word) + " is not a number");
      values.push_back(*value);
    }
    if (is_single && values.size() == 2) {
      ++without_height_;
    } else if (values.size() % 3 != 0 || (is_single && values.size() > 3)) {
      source_.fail("a point needs north, east and height, but has " +
                   quoted_piece(node.child_value()));
    }
    for (std::size_t k = 0; k + 2 < values.size(); k += 3) {
      result_.points.push_back({values[k + 1], values[k], values[k + 2]});
    }
  }

  const Source& source_;
  pugi::xml_node root_;
  RawPoints result_;
  std::size_t without_height_ = 0;
};

}  // namespace

RawPoints parse_landxml(const Source& source, const ReadOptions& options) {
  // pugixml expands no entities of the file's own, and fetches nothing.
  pugi::xml_document document;
  const pugi::xml_parse_result parsed =
      document.load_buffer(source.bytes().data(), source.bytes().size());
  if (!parsed) {
    source.fail(fmt::format("the XML is cut off or damaged at byte {}: {}", parsed.offset,
                            parsed.description()));
  }
  if (tag_of(document.document_element()) != "LandXML") source.fail("this XML file is not LandXML");
  return LandXml(source, document.document_element()).run(options.layer);
}

}  // namespace thbfit::detail
