#include "read/text_file.hpp"

#include <fast_float/fast_float.h>
#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <system_error>

#include "thbfit/errors.hpp"

namespace thbfit::detail {

namespace {

struct Encoding {
  /// The bytes in a code unit, and in the byte-order mark.
  std::size_t width = 1;
  std::size_t mark = 0;
  bool big_endian = false;
};

Encoding encoding_of(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xEF\xBB\xBF")) return {1, 3};
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {4, 4};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {4, 4, true};
  if (bytes.starts_with("\xFF\xFE")) return {2, 2};
  if (bytes.starts_with("\xFE\xFF")) return {2, 2, true};
  // With no mark, UTF-16 shows by a NUL in each of its first characters.
  const auto nul_at = [&](std::size_t side) {
    return bytes.size() >= 8 && std::ranges::all_of(std::array{0U, 2U, 4U, 6U}, [&](std::size_t k) {
             return bytes[k + side] == '\0' && bytes[k + 1 - side] != '\0';
           });
  };
  if (nul_at(0) || nul_at(1)) return {2, 0, nul_at(0)};
  return {};
}

/// As UTF-8. Characters past U+FFFF matter to no reader, and become '?'.
std::string decoded(std::string_view bytes) {
  const auto [width, mark, big_endian] = encoding_of(bytes);
  if (width == 1) return std::string(bytes.substr(mark));
  std::string text;
  const auto put = [&](unsigned byte) { text += static_cast<char>(byte); };
  for (std::size_t at = mark; at + width <= bytes.size(); at += width) {
    unsigned code = 0;
    for (std::size_t k = 0; k < width; ++k) {
      code =
          (code << 8U) | static_cast<unsigned char>(bytes[at + (big_endian ? k : width - 1 - k)]);
    }
    if (code > 0xFFFF || (code >= 0xD800 && code <= 0xDFFF)) code = '?';
    if (code >= 0x800) {
      put(0xE0U | (code >> 12U));
      put(0x80U | ((code >> 6U) & 0x3FU));
    } else if (code >= 0x80) {
      put(0xC0U | (code >> 6U));
    }
    put(code < 0x80 ? code : 0x80U | (code & 0x3FU));
  }
  return text;
}

/// Old programs end a text with Ctrl-Z, and some pad it with NULs.
constexpr std::string_view padding("\x1A\0", 2);

}  // namespace

bool looks_like_text(std::string_view bytes) {
  std::string head = decoded(bytes.substr(0, 4096));
  if (bytes.size() <= 4096) head.erase(head.find_last_not_of(padding) + 1);
  return !head.empty() && std::ranges::none_of(head, [](unsigned char c) {
    return c < '\t' || (c > '\r' && c < 0x1A);
  });
}

std::optional<std::string> to_utf8(std::string text, const std::string& encoding) {
  iconv_t converter = ::iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string result(4 * text.size(), '\0');
  char* in = text.data();
  char* out = result.data();
  std::size_t unread = text.size();
  std::size_t room = result.size();
  ::iconv(converter, &in, &unread, &out, &room);
  ::iconv_close(converter);
  result.resize(result.size() - room);
  return unread == 0 ? std::optional(std::move(result)) : std::nullopt;
}

std::string start_of_text(std::string_view bytes) {
  const std::string head = decoded(bytes.substr(0, 1024));
  return lower_case(head.substr(std::min(head.find_first_not_of(" \t\r\n"), head.size())));
}

TextFile::TextFile(const Source& source)
    : Source(encoding_of(source.bytes()).width == 1
                 ? source
                 : Source(source.name(), decoded(source.bytes()))),
      text_(bytes()) {
  while (text_.starts_with("\xEF\xBB\xBF")) text_.remove_prefix(3);
  text_ = text_.substr(0, text_.find_last_not_of(padding) + 1);
  if (text_.find_first_not_of(" \t\r\n") == std::string_view::npos) fail("the file is empty");
  if (!looks_like_text(source.bytes())) fail("this is not a text file");
}

std::size_t TextFile::line_of(std::string_view piece) const {
  std::size_t line = 1;
  for (const char* c = text_.data(); c < piece.data(); ++c) {
    if (*c == '\n' || (*c == '\r' && (c + 1 == std::to_address(text_.end()) || c[1] != '\n'))) {
      ++line;
    }
    release_before(c);
  }
  return line;
}

void TextFile::fail_at(std::string_view piece, std::string_view problem) const {
  throw InputError(fmt::format("{}, line {}: {}", name(), line_of(piece), problem));
}

double TextFile::number(std::string_view piece) const {
  const std::optional<double> value = parse_number(piece);
  if (!value) fail_at(piece, quoted_piece(piece) + " is not a number");
  if (!std::isfinite(*value)) fail_at(piece, quoted_piece(piece) + " is not a finite number");
  return *value;
}

double TextFile::local_number(std::string_view piece) const {
  if (const std::size_t comma = piece.find(','); comma != std::string_view::npos) {
    const auto value = parse_number(std::string(piece).replace(comma, 1, "."));
    if (value && std::isfinite(*value)) return *value;
  }
  return number(piece);
}

std::string_view take_raw_line(std::string_view& text) {
  const std::size_t end = std::ranges::find_if(text, is_line_end) - text.begin();
  const std::string_view line = text.substr(0, end);
  text.remove_prefix(end);
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
  return line;
}

std::string_view take_row(std::string_view& text) {
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    if (!line.empty() && !is_comment(line)) return line;
  }
  return {};
}

std::string_view take_word(std::string_view& text, std::string_view separators) {
  text.remove_prefix(std::min(text.find_first_not_of(separators), text.size()));
  const std::string_view word = text.substr(0, text.find_first_of(separators));
  text.remove_prefix(word.size());
  return word;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = fast_float::from_chars(std::to_address(text.begin()), end, value);
  if (error == std::errc::invalid_argument || stop != end) return std::nullopt;
  return value;
}

std::size_t parse_count(const Source& source, std::string_view text) {
  const double value = parse_number(text).value_or(-1);
  if (!(value >= 0 && value < 0x1p32) || value != std::floor(value)) {
    source.fail("the header has the impossible count " + quoted_piece(text));
  }
  return static_cast<std::size_t>(value);
}

}  // namespace thbfit::detail
