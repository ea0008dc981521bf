#include "text_file.hpp"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <memory>
#include <system_error>

#include "thbfit/errors.hpp"

namespace thbfit::detail {

std::string printable(std::string_view text) {
  std::string result(text);
  std::ranges::replace_if(result, [](unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
  return result;
}

std::string quoted_piece(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string piece = printable(text.substr(0, longest));
  // The file's encoding is unknown, and the message must stay valid text.
  std::ranges::replace_if(piece, [](unsigned char c) { return c > 0x7F; }, '?');
  return fmt::format("'{}{}'", piece, text.size() > longest ? "..." : "");
}

std::string name_of(const std::filesystem::path& path) {
  return path == "-" ? "standard input" : printable(path.string());
}

std::string read_bytes(const std::filesystem::path& path) {
  const auto fail = [&] {
    throw InputError(
        fmt::format("cannot read {}: {}", name_of(path), std::generic_category().message(errno)));
  };
  const auto close = [](std::FILE* file) {
    if (file != stdin) static_cast<void>(std::fclose(file));
  };
  const std::unique_ptr<std::FILE, decltype(close)> file(
      path == "-" ? stdin : std::fopen(path.c_str(), "rb"), close);
  if (!file) fail();
  std::error_code unknown;
  const std::uintmax_t expected = std::filesystem::file_size(path, unknown);
  std::string bytes(unknown ? 1U << 16U : expected + 1, '\0');
  std::size_t size = 0;
  for (;; bytes.resize(2 * size)) {
    size += std::fread(bytes.data() + size, 1, bytes.size() - size, file.get());
    // A stream of NUL bytes, which no reader takes, could otherwise go on for ever.
    if (size < bytes.size() || bytes[size - 1] == '\0') break;
  }
  if (std::ferror(file.get()) != 0) fail();
  bytes.resize(size);
  return bytes;
}

TextFile::TextFile(const std::filesystem::path& path)
    : name_(name_of(path)),
      bytes_(read_bytes(path)),
      start_(bytes_.starts_with("\xEF\xBB\xBF") ? 3 : 0) {
  if (text().find_first_not_of(" \t\r\n") == std::string_view::npos) fail("the file is empty");
  if (text().substr(0, 4096).find('\0') != std::string_view::npos) {
    fail("this is not a text file in ASCII or UTF-8");
  }
}

std::size_t TextFile::line_of(std::string_view piece) const {
  std::size_t line = 1;
  for (const char* c = bytes_.data(); c < piece.data(); ++c) {
    if (*c == '\n' || (*c == '\r' && c[1] != '\n')) ++line;
  }
  return line;
}

void TextFile::fail(std::string_view problem) const {
  throw InputError(fmt::format("{}: {}", name_, problem));
}

void TextFile::fail_at(std::string_view piece, std::string_view problem) const {
  throw InputError(fmt::format("{}, line {}: {}", name_, line_of(piece), problem));
}

double TextFile::number(std::string_view piece) const {
  const std::optional<double> value = parse_number(piece);
  if (!value) fail_at(piece, quoted_piece(piece) + " is not a number");
  if (!std::isfinite(*value)) fail_at(piece, quoted_piece(piece) + " is not a finite number");
  return *value;
}

std::string_view take_line(std::string_view& text) {
  const std::size_t end = std::ranges::find_if(text, is_line_end) - text.begin();
  const std::string_view line = text.substr(0, end);
  text.remove_prefix(end);
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
  return trimmed(line);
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

}  // namespace thbfit::detail
