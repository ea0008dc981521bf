// PLY and PCD: a header in text declares the values, which follow in text or in binary.

#include <liblzf/lzf.h>

#include <map>
#include <utility>

#include "read/binary.hpp"
#include "read/formats.hpp"
#include "read/text_file.hpp"

namespace thbfit::detail {
namespace {

// The vertices and faces of a PLY file, text or binary.

[[noreturn]] void cut_off(const Source& source, const std::string& format) {
  source.fail("the " + format + " file is cut off: it declares more than it holds");
}

std::string_view take_header_line(const Source& source, const char* format, char line_end,
                                  std::string_view& rest) {
  const std::size_t end = rest.find(line_end);
  if (end == std::string_view::npos) cut_off(source, format);
  return std::exchange(rest, rest.substr(end + 1)).substr(0, end);
}

double number_from(const Source& source, std::string_view word) {
  const std::optional<double> value = parse_number(word);
  if (!value) source.fail(quoted_piece(word) + " is not a number");
  return *value;
}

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
      if (element.count > rest_.size() / element.properties.size()) cut_off(source_, "PLY");
      const std::vector<int> axes = axes_of(element);
      const bool has_normals = std::ranges::count(axes, 6) > 0;
      for (std::size_t k = 0; k < element.count; ++k) {
        std::array<double, 7> values{};
        for (std::size_t p = 0; p < axes.size(); ++p) {
          const Property& property = element.properties[p];
          values.at(axes[p]) = take(property);
          if (property.length && element.name == "face" &&
              property.name.starts_with("vertex_ind")) {
            add_face(source_, list_, result);
          }
        }
        if (element.name == "vertex") result.points.push_back({values[0], values[1], values[2]});
        if (has_normals) result.normals.push_back({values[4], values[5], values[6]});
      }
    }
    return result;
  }

 private:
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
      std::string_view line = take_header_line(source_, "PLY", line_end, rest_);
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

  /// For each property, 0 to 2 if it is x, y or z of a vertex, 4 to 6 for its normal, and else 3.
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
      const auto normal = std::ranges::find(element.properties, 'n' + name, &Property::name);
      if (normal != element.properties.end()) axes[normal - element.properties.begin()] = 4 + axis;
    }
    return axes;
  }

  double take(Scalar type) {
    if (is_text_) {
      const std::string_view word = take_word(rest_, " \t\r\n");
      if (word.empty()) cut_off(source_, "PLY");
      return number_from(source_, word);
    }
    if (rest_.size() < type.size) cut_off(source_, "PLY");
    const double value = type.read(std::to_address(rest_.begin()), order_);
    rest_.remove_prefix(type.size);
    return value;
  }

  double take(const Property& property) {
    if (!property.length) return take(property.type);
    const double length = take(*property.length);
    if (!(length >= 0 && length <= static_cast<double>(rest_.size()))) cut_off(source_, "PLY");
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

// The Point Cloud Library's PCD: ascii, binary and binary_compressed.

/// Three bytes of LZF unpack to at most 264.
constexpr std::size_t best_compression = 88;

struct Coordinate {
  Scalar type;
  /// Its place among the values of a point, and among its bytes.
  std::size_t position = 0;
  std::size_t offset = 0;
};

struct PcdHeader {
  std::array<Coordinate, 3> axes;
  std::size_t values = 0;
  std::size_t size = 0;
  std::size_t points = 0;
  std::string_view encoding;
  std::string_view data;
};

PcdHeader read_header(const Source& source) {
  std::map<std::string, std::vector<std::string_view>> entries;
  PcdHeader header{};
  for (header.data = source.bytes(); !entries.contains("data");) {
    std::string_view line =
        take_header_line(source, "PCD", line_end_of(source.bytes()), header.data);
    std::vector<std::string_view>& words = entries[lower_case(take_word(line, " \t\r"))];
    for (auto word = take_word(line, " \t\r"); !word.empty(); word = take_word(line, " \t\r")) {
      words.push_back(word);
    }
  }
  const auto entry = [&](const char* key, std::size_t k, std::string_view otherwise) {
    return k < entries[key].size() ? entries[key][k] : otherwise;
  };
  std::array<bool, 3> found{};
  for (std::size_t k = 0; k < entries["fields"].size(); ++k) {
    const Scalar type{entry("type", k, "F")[0], parse_count(source, entry("size", k, "4"))};
    const std::size_t count = parse_count(source, entry("count", k, "1"));
    if (!std::has_single_bit(type.size) || type.size > 8 || (type.kind == 'F' && type.size < 4) ||
        count < 1 || count > 1'000'000) {
      source.fail("the PCD header has a field of an unknown type");
    }
    const std::string name = lower_case(entries["fields"][k]);
    if (name == "x" || name == "y" || name == "z") {
      header.axes.at(name[0] - 'x') = {type, header.values, header.size};
      found.at(name[0] - 'x') = true;
    }
    header.values += count;
    header.size += count * type.size;
  }
  if (found != std::array{true, true, true}) source.fail("the PCD file has no fields x, y and z");
  header.points = entries["points"].empty() ? parse_count(source, entry("width", 0, "0")) *
                                                  parse_count(source, entry("height", 0, "1"))
                                            : parse_count(source, entry("points", 0, ""));
  header.encoding = entry("data", 0, "");
  return header;
}

std::vector<Point3> read_text(const Source& source, PcdHeader header) {
  std::vector<Point3> points;
  while (points.size() < header.points) {
    std::array<double, 3> xyz{};
    for (std::size_t k = 0; k < header.values; ++k) {
      const std::string_view word = take_word(header.data, " \t\r\n");
      if (word.empty()) cut_off(source, "PCD");
      const std::size_t axis =
          std::ranges::find(header.axes, k, &Coordinate::position) - header.axes.begin();
      if (axis < 3) xyz.at(axis) = number_from(source, word);
    }
    points.push_back({xyz[0], xyz[1], xyz[2]});
  }
  return points;
}

std::string unpack(const Source& source, const PcdHeader& header) {
  if (header.data.size() < 8) cut_off(source, "PCD");
  const auto packed = load<std::uint32_t>(std::to_address(header.data.begin()));
  const auto size = load<std::uint32_t>(&header.data[4]);
  if (packed == 0 || packed > header.data.size() - 8 || size > best_compression * packed) {
    cut_off(source, "PCD");
  }
  std::string bytes(size, '\0');
  if (lzf_decompress(&header.data[8], packed, bytes.data(), size) != size) {
    source.fail("the compressed PCD data is damaged");
  }
  return bytes;
}

}  // namespace

RawPoints parse_ply(const Source& source) { return PlyReader(source).run(); }

RawPoints parse_pcd(const Source& source) {
  const PcdHeader header = read_header(source);
  RawPoints result;
  if (header.encoding == "ascii") {
    result.points = read_text(source, header);
    return result;
  }
  // Compressed data holds one field after another, and plain data one point after another.
  const bool by_field = header.encoding == "binary_compressed";
  if (!by_field && header.encoding != "binary") {
    source.fail("the PCD encoding " + quoted_piece(header.encoding) + " is unknown");
  }
  const std::string unpacked = by_field ? unpack(source, header) : "";
  const std::string_view data = by_field ? unpacked : header.data;
  if (header.points > data.size() / header.size) cut_off(source, "PCD");
  for (std::size_t k = 0; k < header.points; ++k) {
    const auto value = [&](const Coordinate& c) {
      return c.type.read(&data[by_field ? (c.offset * header.points) + (k * c.type.size)
                                        : (k * header.size) + c.offset]);
    };
    result.points.push_back({value(header.axes[0]), value(header.axes[1]), value(header.axes[2])});
  }
  return result;
}

}  // namespace thbfit::detail
