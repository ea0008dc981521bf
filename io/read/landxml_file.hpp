#pragma once

#include <optional>
#include <pugixml.hpp>
#include <string>
#include <vector>

#include "read/source.hpp"
#include "thbfit/geometry.hpp"
#include "thbfit/units.hpp"

namespace thbfit::detail {

using XmlNodes = std::vector<pugi::xml_node>;

/// Without a namespace prefix.
std::string_view tag_of(pugi::xml_node node);
/// The name of an element, or else its tag.
std::string title_of(pugi::xml_node node);

/// The elements of a LandXML file, and the numbers in them.
class LandXmlFile : public Source {
 public:
  /// Throws InputError if the source is not LandXML.
  explicit LandXmlFile(const Source& source);

  [[nodiscard]] pugi::xml_node root() const { return document_.document_element(); }
  /// The elements under a node that have one of the tags, in order; none under those.
  [[nodiscard]] XmlNodes all(pugi::xml_node node,
                             std::initializer_list<std::string_view> tags) const;
  /// The first element with each name in a text such as "A,B". Throws UnknownLayer for `option`.
  [[nodiscard]] XmlNodes choose(const XmlNodes& choices, const char* option,
                                const std::string& wanted) const;

  /// The unit that an attribute of `Units` names, such as "linearUnit".
  [[nodiscard]] std::optional<Unit> unit(const char* attribute) const;
  /// Empty if the file names none.
  [[nodiscard]] std::string crs() const;

  /// The point in an element, if any. Its z is NaN if it has no height.
  [[nodiscard]] std::optional<Point3> point_in(pugi::xml_node node) const;
  /// Those of a `PntList3D`, or of a `PntList2D` with NaN for z.
  [[nodiscard]] Line points_in(pugi::xml_node list) const;

 private:
  [[nodiscard]] std::vector<double> numbers_in(pugi::xml_node node) const;

  pugi::xml_document document_;
};

}  // namespace thbfit::detail
