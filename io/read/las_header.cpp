#include "read/las_header.hpp"

#include <fmt/core.h>

#include <cmath>

#include "read/binary.hpp"

namespace thbfit::detail {
namespace {

/// `head` is 54 for the records before the points, and 60 for those after.
void add_records(std::string_view bytes, std::uint64_t start, std::uint32_t count, std::size_t head,
                 LasHeader& header) {
  for (std::string_view rest = bytes.substr(std::min<std::uint64_t>(start, bytes.size()));
       count > 0 && rest.size() >= head; --count) {
    const std::uint64_t size =
        head == 54 ? load<std::uint16_t>(&rest[20]) : load<std::uint64_t>(&rest[20]);
    if (size > rest.size() - head) break;
    const std::string_view owner = rest.substr(2, 16);
    header.records.emplace(
        std::pair(owner.substr(0, owner.find('\0')), load<std::uint16_t>(&rest[18])),
        rest.substr(head, size));
    rest.remove_prefix(head + size);
  }
}

}  // namespace

LasHeader::LasHeader(const Source& source) {
  constexpr std::array<std::size_t, 11> record_sizes{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};
  const std::string_view bytes = source.bytes();
  if (bytes.size() < 227) source.fail("the LAS file is cut off in its header");
  const char* const at = bytes.data();
  const unsigned minor = load<std::uint8_t>(at + 25);
  if (at[24] != 1 || minor > 5) source.fail("only LAS 1.0 to 1.5 can be read");
  format = load<std::uint8_t>(at + 104) & 0x3FU;
  is_compressed = load<std::uint8_t>(at + 104) != format;
  record_size = load<std::uint16_t>(at + 105);
  start = load<std::uint32_t>(at + 96);
  const std::size_t size = load<std::uint16_t>(at + 94);
  if (format >= record_sizes.size() || record_size < record_sizes.at(format) || size < 227 ||
      start < size) {
    source.fail("the LAS header is damaged");
  }
  if (start > bytes.size()) source.fail("the LAS file is cut off before its points");
  const bool is_extended = minor >= 4 && size >= 375;
  count = is_extended ? load<std::uint64_t>(at + 247) : 0;
  if (count == 0) count = load<std::uint32_t>(at + 107);
  if (const std::size_t room = (bytes.size() - start) / record_size;
      !is_compressed && count > room) {
    source.fail(fmt::format("the LAS file is cut off: it declares {} points, but has room for {}",
                            count, room));
  }
  for (std::size_t d = 0; d < 3; ++d) {
    scale.at(d) = load<double>(at + 131 + (8 * d));
    offset.at(d) = load<double>(at + 155 + (8 * d));
    high.at(d) = load<double>(at + 179 + (16 * d));
    low.at(d) = load<double>(at + 187 + (16 * d));
    if (!std::isnormal(scale.at(d)) || !std::isfinite(offset.at(d))) {
      source.fail("the LAS header has no usable scale");
    }
  }
  add_records(bytes, size, load<std::uint32_t>(at + 100), 54, *this);
  if (is_extended) {
    add_records(bytes, load<std::uint64_t>(at + 235), load<std::uint32_t>(at + 243), 60, *this);
  }
}

std::string_view LasHeader::record(std::string_view owner, int number) const {
  const auto found = records.find({owner, number});
  return found == records.end() ? std::string_view() : found->second;
}

}  // namespace thbfit::detail
