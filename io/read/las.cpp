// LAS 1.0 to 1.4, point formats 0 to 10.

#include <fmt/core.h>

#include <bitset>
#include <cmath>
#include <map>
#include <numeric>

#include "read/binary.hpp"
#include "read/chunks.hpp"
#include "read/formats.hpp"
#include "read/text_file.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/memory.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t ground = 2;
constexpr std::size_t chunk_points = 1U << 16U;
using Classes = std::bitset<256>;

struct Header {
  std::size_t size = 0;
  bool is_extended = false;
  /// The point records.
  std::string_view records{};
  std::size_t record_size = 0;
  std::size_t count = 0;
  /// Formats 6 and up keep the class in a byte of its own.
  bool wide_classes = false;
  std::array<double, 3> scale{};
  std::array<double, 3> offset{};

  [[nodiscard]] const char* record(std::size_t k) const {
    return records.data() + (k * record_size);
  }
  [[nodiscard]] bool is_withheld(std::size_t k) const {
    return (load<std::uint8_t>(record(k) + 15) & (wide_classes ? 0x04U : 0x80U)) != 0;
  }
  [[nodiscard]] std::size_t class_of(std::size_t k) const {
    return wide_classes ? load<std::uint8_t>(record(k) + 16)
                        : load<std::uint8_t>(record(k) + 15) & 0x1FU;
  }
};

Header read_header(const Source& source) {
  constexpr std::array<std::size_t, 11> record_sizes{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};
  const std::string_view bytes = source.bytes();
  if (bytes.size() < 227) source.fail("the LAS file is cut off in its header");
  const char* const at = bytes.data();
  const unsigned format = load<std::uint8_t>(at + 104);
  if (format >= 64) {
    source.fail(
        "LAZ is compressed, and cannot be read; convert it first: laszip -i in.laz -o out.las, or "
        "pdal translate in.laz out.las");
  }
  if (at[24] != 1 || load<std::uint8_t>(at + 25) > 4) {
    source.fail("only LAS 1.0 to 1.4 can be read");
  }
  Header header{.size = load<std::uint16_t>(at + 94),
                .record_size = load<std::uint16_t>(at + 105),
                .wide_classes = format >= 6};
  const std::size_t start = load<std::uint32_t>(at + 96);
  if (format >= record_sizes.size() || header.record_size < record_sizes.at(format) ||
      header.size < 227 || start < header.size) {
    source.fail("the LAS header is damaged");
  }
  if (start > bytes.size()) source.fail("the LAS file is cut off before its points");
  header.is_extended = at[25] == 4 && header.size >= 375;
  header.count = header.is_extended ? load<std::uint64_t>(at + 247) : 0;
  if (header.count == 0) header.count = load<std::uint32_t>(at + 107);
  header.records = bytes.substr(start);
  if (header.count > header.records.size() / header.record_size) {
    source.fail(fmt::format("the LAS file is cut off: it declares {} points, but has room for {}",
                            header.count, header.records.size() / header.record_size));
  }
  for (std::size_t d = 0; d < 3; ++d) {
    header.scale.at(d) = load<double>(at + 131 + (8 * d));
    header.offset.at(d) = load<double>(at + 155 + (8 * d));
    if (!std::isnormal(header.scale.at(d)) || !std::isfinite(header.offset.at(d))) {
      source.fail("the LAS header has no usable scale");
    }
  }
  return header;
}

/// The records about the CRS, by their number.
std::map<int, std::string_view> projection_records(std::string_view bytes, const Header& header) {
  std::map<int, std::string_view> found;
  const auto scan = [&](std::uint64_t start, std::uint32_t count, std::size_t head) {
    for (std::string_view rest = bytes.substr(std::min<std::uint64_t>(start, bytes.size()));
         count > 0 && rest.size() >= head; --count) {
      const std::uint64_t size =
          head == 54 ? load<std::uint16_t>(&rest[20]) : load<std::uint64_t>(&rest[20]);
      if (size > rest.size() - head) break;
      if (rest.substr(2).starts_with("LASF_Projection")) {
        found.emplace(load<std::uint16_t>(&rest[18]), rest.substr(head, size));
      }
      rest.remove_prefix(head + size);
    }
  };
  scan(header.size, load<std::uint32_t>(&bytes[100]), 54);
  if (header.is_extended) {
    scan(load<std::uint64_t>(&bytes[235]), load<std::uint32_t>(&bytes[243]), 60);
  }
  return found;
}

void read_crs(const Source& source, const Header& header, Spelling spell, RawPoints& result) {
  std::map<int, std::string_view> records = projection_records(source.bytes(), header);
  std::map<int, int> keys;
  for (std::string_view rest = records[34735]; rest.size() >= 8; rest.remove_prefix(8)) {
    if (load<std::uint16_t>(&rest[2]) == 0) {
      keys[load<std::uint16_t>(std::to_address(rest.begin()))] = load<std::uint16_t>(&rest[6]);
    }
  }
  const std::map<int, Unit> units{{9001, Unit::metre}, {9002, Unit::foot}, {9003, Unit::us_foot}};
  if (units.contains(keys[3076])) result.state_unit(units.at(keys[3076]));
  if (units.contains(keys[4099])) result.height_unit = in_metres(units.at(keys[4099]));
  const auto is_code = [](int key) { return key >= 1024 && key < 32767; };
  // A projection of the file's own has a geographic code too, which is not the CRS.
  const int code = keys[3072] == 0 && keys[1024] != 1 ? keys[2048] : keys[3072];
  result.crs = records[2112].substr(0, records[2112].find('\0'));
  if (result.crs.find('[') != std::string::npos) return;
  result.crs = is_code(code) ? fmt::format("EPSG:{}", code) : "";
  if (code == 32767) {
    result.warnings.push_back(
        source.about("ignored its CRS, which has no EPSG code; " + spell("crs") + " sets one"));
  }
  if (is_code(code) && keys[4096] >= 5600 && is_code(keys[4096]) && !result.height_unit) {
    result.crs += fmt::format("+{}", keys[4096]);
  }
}

Classes given_classes(std::string_view text) {
  if (lower_case(text) == "all") return Classes().set();
  Classes classes;
  for (auto word = take_word(text, ", "); !word.empty(); word = take_word(text, ", ")) {
    const double number = parse_number(word).value_or(-1);
    if (!(number >= 0 && number <= 255) || number != std::floor(number)) {
      throw OptionError("classes", "takes all, or numbers from 0 to 255 such as 2,9, but got " +
                                       quoted_piece(word));
    }
    classes.set(static_cast<std::size_t>(number));
  }
  return classes;
}

/// Dividing by 100 gives the double nearest to a number of hundredths; multiplying by 0.01 may not.
double scaled(std::int32_t value, double scale, double divisor, double offset) {
  return offset + (divisor > 0 ? value / divisor : value * scale);
}

}  // namespace

RawPoints parse_las(const Source& source, const ReadOptions& options) {
  const Header header = read_header(source);
  RawPoints result;
  read_crs(source, header, options.spelling, result);
  const std::size_t chunks = (header.count + chunk_points - 1) / chunk_points;
  const auto for_each_point = [&](std::size_t chunk, const auto& visit) {
    for (std::size_t k = chunk * chunk_points;
         k < std::min((chunk + 1) * chunk_points, header.count); ++k) {
      if (!header.is_withheld(k)) visit(k);
    }
    const std::size_t bytes = chunk_points * header.record_size;
    source.release(header.records.substr(chunk * bytes, bytes));
  };
  std::vector<std::array<std::uint32_t, 256>> counts(chunks);
  for_each_chunk(options.threads, chunks, [&](std::size_t c) {
    for_each_point(c, [&](std::size_t k) { ++counts[c][header.class_of(k)]; });
  });

  const bool has_ground =
      std::ranges::any_of(counts, [](const auto& count) { return count[ground] > 0; });
  const Classes classes = given_classes(
      options.classes.empty() ? std::string(has_ground ? "2" : "all") : options.classes);
  std::vector<std::size_t> starts(chunks + 1);
  std::size_t present = 0;
  for (std::size_t c = 0; c < chunks; ++c) {
    starts[c + 1] = starts[c];
    for (std::size_t k = 0; k < classes.size(); ++k) {
      starts[c + 1] += classes[k] ? counts[c].at(k) : 0;
    }
    present += std::accumulate(counts[c].begin(), counts[c].end(), std::size_t{0});
  }
  if (present > 0 && starts.back() == 0) {
    throw OptionError("classes", source.name() + " has no point of those classes");
  }
  if (options.classes.empty() && has_ground && present > starts.back()) {
    result.notes.push_back(
        source.about(fmt::format("took the {} ground points of {}; {} changes that", starts.back(),
                                 present, options.spelling("classes"))));
  }
  if (present < header.count) {
    result.notes.push_back(
        source.about(fmt::format("withheld points left out: {}", header.count - present)));
  }

  std::array<double, 3> divisors{};
  std::ranges::transform(header.scale, divisors.begin(), [](double s) {
    return 1 / std::round(1 / s) == s ? std::round(1 / s) : 0;
  });
  reserve_large(result.points, starts.back());
  result.points.resize(starts.back());
  for_each_chunk(options.threads, chunks, [&](std::size_t c) {
    std::size_t next = starts[c];
    for_each_point(c, [&](std::size_t k) {
      const auto value = [&](std::size_t d) {
        return scaled(load<std::int32_t>(header.record(k) + (4 * d)), header.scale[d], divisors[d],
                      header.offset[d]);
      };
      if (classes[header.class_of(k)]) result.points[next++] = {value(0), value(1), value(2)};
    });
  });
  return result;
}

}  // namespace thbfit::detail
