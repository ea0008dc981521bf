// The vertices and faces of a PLY file, text or binary.

#include <fmt/core.h>

#include <cmath>
#include <map>

#include "read/binary.hpp"
#include "read/formats.hpp"
#include "read/text_file.hpp"

namespace thbfit::detail {
namespace {

struct Property {
  std::string_view name;
  Scalar type;
  /// The type of a list's length.
  std::optional<Scalar> length;
};

struct Element {
  std::string_view name;
  std::size_t count = 0;
  std::vector<Property> properties;
};

class PlyReader {
 public:
  explicit PlyReader(const Source& source) : source_(source), rest_(source.bytes()) {}

  RawPoints run() {
    RawPoints result;
    // Every element is read through, so that a file cut off in its faces is noticed too.
    for (const Element& element : read_header()) {
      if (element.properties.empty()) continue;
      if (element.count > rest_.size() / element.properties.size()) cut_off();
      const std::vector<int> axes = axes_of(element);
      for (std::size_t k = 0; k < element.count; ++k) {
        std::array<double, 4> values{};
        for (std::size_t p = 0; p < axes.size(); ++p) {
          const Property& property = element.properties[p];
          values.at(axes[p]) = take(property);
          if (property.length && element.name == "face" &&
              property.name.starts_with("vertex_ind")) {
            add_face(source_, list_, result);
          }
        }
        if (element.name == "vertex") result.points.push_back({values[0], values[1], values[2]});
      }
    }
    return result;
  }

 private:
  [[noreturn]] void cut_off() const {
    source_.fail("the PLY file is cut off: it declares more than it holds");
  }

  [[nodiscard]] Scalar scalar(std::string_view name) const {
    static const std::map<std::string_view, Scalar> types{
        {"char", {'I', 1}},   {"int8", {'I', 1}},   {"uchar", {'U', 1}},  {"uint8", {'U', 1}},
        {"short", {'I', 2}},  {"int16", {'I', 2}},  {"ushort", {'U', 2}}, {"uint16", {'U', 2}},
        {"int", {'I', 4}},    {"int32", {'I', 4}},  {"uint", {'U', 4}},   {"uint32", {'U', 4}},
        {"int64", {'I', 8}},  {"uint64", {'U', 8}}, {"float", {'F', 4}},  {"float32", {'F', 4}},
        {"double", {'F', 8}}, {"float64", {'F', 8}}};
    if (!types.contains(name)) {
      source_.fail("the PLY header has the unknown type " + quoted_piece(name));
    }
    return types.at(name);
  }

  std::vector<Element> read_header() {
    std::vector<Element> elements;
    const char line_end = line_end_of(rest_);
    for (;;) {
      const std::size_t end = rest_.find(line_end);
      if (end == std::string_view::npos) cut_off();
      std::string_view line = rest_.substr(0, end);
      rest_.remove_prefix(end + 1);
      const auto word = [&] { return take_word(line, " \t\r"); };
      const std::string_view key = word();
      if (key == "end_header") return elements;
      if (key == "format") {
        const std::string_view format = word();
        is_text_ = format == "ascii";
        order_ = format == "binary_big_endian" ? std::endian::big : std::endian::little;
        if (!is_text_ && !format.starts_with("binary_")) {
          source_.fail("the PLY format " + quoted_piece(format) + " is unknown");
        }
      } else if (key == "element") {
        elements.push_back({word(), parse_count(source_, word()), {}});
      } else if (key == "property" && !elements.empty()) {
        const std::string_view type = word();
        Property& property = elements.back().properties.emplace_back();
        if (type == "list") property.length = scalar(word());
        property.type = scalar(type == "list" ? word() : type);
        property.name = word();
      }
    }
  }

  /// For each property, 0 to 2 if it is x, y or z of a vertex, and else 3.
  [[nodiscard]] std::vector<int> axes_of(const Element& element) const {
    std::vector<int> axes(element.properties.size(), 3);
    for (int axis = 0; axis < 3 && element.name == "vertex"; ++axis) {
      const std::string name(1, static_cast<char>('x' + axis));
      const auto found = std::ranges::find(element.properties, name,
                                           [](const Property& p) { return lower_case(p.name); });
      if (found == element.properties.end() || found->length) {
        source_.fail("the PLY vertices have no " + name);
      }
      axes[found - element.properties.begin()] = axis;
    }
    return axes;
  }

  double take(Scalar type) {
    if (is_text_) {
      const std::string_view word = take_word(rest_, " \t\r\n");
      if (word.empty()) cut_off();
      const std::optional<double> value = parse_number(word);
      if (!value) source_.fail(quoted_piece(word) + " is not a number");
      return *value;
    }
    if (rest_.size() < type.size) cut_off();
    const double value = type.read(std::to_address(rest_.begin()), order_);
    rest_.remove_prefix(type.size);
    return value;
  }

  double take(const Property& property) {
    if (!property.length) return take(property.type);
    const double length = take(*property.length);
    if (!(length >= 0 && length <= static_cast<double>(rest_.size()))) cut_off();
    list_.clear();
    for (auto k = static_cast<std::size_t>(length); k > 0; --k) {
      list_.push_back(take(property.type));
    }
    return 0;
  }

  const Source& source_;
  std::string_view rest_;
  /// The last list that was read.
  std::vector<double> list_;
  bool is_text_ = true;
  std::endian order_ = std::endian::little;
};

}  // namespace

RawPoints parse_ply(const Source& source) { return PlyReader(source).run(); }

}  // namespace thbfit::detail
