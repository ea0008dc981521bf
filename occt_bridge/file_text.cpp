#include "file_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>

#include "thbfit/version.hpp"

namespace thbfit::detail {
namespace {

constexpr int longest_name = 200;

/// Removes the first character from a text that is not empty, and returns its code point.
unsigned take_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  bool valid = length >= 2 && length <= 4 && length <= text.size();
  unsigned code = lead & (0x7FU >> length);
  for (std::size_t k = 1; valid && k < length; ++k) {
    const auto byte = static_cast<unsigned char>(text[k]);
    valid = (byte & 0xC0U) == 0x80;
    code = (code << 6U) | (byte & 0x3FU);
  }
  constexpr std::array<unsigned, 5> least{0, 0, 0x80, 0x800, 0x10000};
  valid = valid && code >= least.at(length) && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
  text.remove_prefix(valid ? length : 1);
  return valid ? code : lead;
}

std::string encoded(unsigned code) {
  if (code == '\\') return R"(\\)";
  if (code >= ' ' && code <= '~') return {static_cast<char>(code)};
  return code <= 0xFFFF ? fmt::format(R"(\X2\{:04X}\X0\)", code)
                        : fmt::format(R"(\X4\{:08X}\X0\)", code);
}

}  // namespace

std::string to_ascii(std::string_view text, std::size_t most_bytes) {
  std::string result;
  for (int count = 0; count < longest_name && !text.empty(); ++count) {
    const std::string next = encoded(take_character(text));
    if (result.size() + next.size() > most_bytes) break;
    result += next;
  }
  return result;
}

std::string to_step_string(std::string_view text) {
  std::string result;
  for (const char c : to_ascii(text)) result.append(c == '\'' ? 2 : 1, c);
  return result;
}

std::string to_exact_text(double value) { return fmt::format("{}", value); }

std::vector<std::string> placement_notes(const ExchangeInfo& info) {
  std::vector<std::string> notes{
      fmt::format("input unit {}{}", symbol(info.unit), info.unit_assumed ? " (assumed)" : ""),
      fmt::format("origin {:.15g} {:.15g} {:.15g}", info.origin.x, info.origin.y, info.origin.z),
      fmt::format("scale {}", info.scale), "input = shape / scale + origin, in the input unit"};
  if (info.crs.empty()) return notes;
  std::string& crs = notes.emplace_back("CRS " + info.crs.substr(0, 68));
  std::ranges::replace_if(
      crs, [](char c) { return c < ' ' || c > '~' || c == '\'' || c == '\\'; }, '_');
  return notes;
}

std::string program_name() { return fmt::format("thbfit {}", version()); }

}  // namespace thbfit::detail
