// The Point Cloud Library's PCD: ascii, binary and binary_compressed.

#include <liblzf/lzf.h>

#include <map>

#include "read/binary.hpp"
#include "read/formats.hpp"
#include "read/text_file.hpp"

namespace thbfit::detail {
namespace {

/// Three bytes of LZF unpack to at most 264.
constexpr std::size_t best_compression = 88;

struct Coordinate {
  Scalar type;
  /// Its place among the values of a point, and among its bytes.
  std::size_t position = 0;
  std::size_t offset = 0;
};

struct Header {
  std::array<Coordinate, 3> axes;
  std::size_t values = 0;
  std::size_t size = 0;
  std::size_t points = 0;
  std::string_view encoding;
  std::string_view data;
};

[[noreturn]] void cut_off(const Source& source) {
  source.fail("the PCD file is cut off: it declares more than it holds");
}

Header read_header(const Source& source) {
  std::map<std::string, std::vector<std::string_view>> entries;
  Header header{};
  for (header.data = source.bytes(); !entries.contains("data");) {
    const std::size_t end = header.data.find(line_end_of(source.bytes()));
    if (end == std::string_view::npos) cut_off(source);
    std::string_view line = header.data.substr(0, end);
    header.data.remove_prefix(end + 1);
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

std::vector<Point3> read_text(const Source& source, Header header) {
  std::vector<Point3> points;
  while (points.size() < header.points) {
    std::array<double, 3> xyz{};
    for (std::size_t k = 0; k < header.values; ++k) {
      const std::string_view word = take_word(header.data, " \t\r\n");
      if (word.empty()) cut_off(source);
      const std::size_t axis =
          std::ranges::find(header.axes, k, &Coordinate::position) - header.axes.begin();
      if (axis == 3) continue;
      const std::optional<double> value = parse_number(word);
      if (!value) source.fail(quoted_piece(word) + " is not a number");
      xyz.at(axis) = *value;
    }
    points.push_back({xyz[0], xyz[1], xyz[2]});
  }
  return points;
}

std::string unpack(const Source& source, const Header& header) {
  if (header.data.size() < 8) cut_off(source);
  const auto packed = load<std::uint32_t>(std::to_address(header.data.begin()));
  const auto size = load<std::uint32_t>(&header.data[4]);
  if (packed == 0 || packed > header.data.size() - 8 || size > best_compression * packed) {
    cut_off(source);
  }
  std::string bytes(size, '\0');
  if (lzf_decompress(&header.data[8], packed, bytes.data(), size) != size) {
    source.fail("the compressed PCD data is damaged");
  }
  return bytes;
}

}  // namespace

RawPoints parse_pcd(const Source& source) {
  const Header header = read_header(source);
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
  if (header.points > data.size() / header.size) cut_off(source);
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
