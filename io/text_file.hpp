#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace thbfit::detail {

/// Text for a one-line message: control characters become '?'.
std::string printable(std::string_view text);

/// A piece of a file in quotes, shortened if need be.
std::string quoted_piece(std::string_view text);

std::string name_of(const std::filesystem::path& path);

/// The whole content of a file, or of standard input for "-". Throws InputError.
std::string read_bytes(const std::filesystem::path& path);

/// A text file in memory, which can name the line of any piece of itself.
class TextFile {
 public:
  /// Throws InputError if the file cannot be read, is empty, or is not text.
  explicit TextFile(const std::filesystem::path& path);

  /// Without a byte-order mark.
  [[nodiscard]] std::string_view text() const { return std::string_view(bytes_).substr(start_); }
  [[nodiscard]] const std::string& name() const { return name_; }
  /// The line, counted from 1, on which a piece of `text()` starts.
  [[nodiscard]] std::size_t line_of(std::string_view piece) const;

  [[noreturn]] void fail(std::string_view problem) const;
  [[noreturn]] void fail_at(std::string_view piece, std::string_view problem) const;

  /// The value of a piece of `text()`. Throws InputError unless it is a finite number.
  [[nodiscard]] double number(std::string_view piece) const;

 private:
  std::string name_;
  std::string bytes_;
  std::size_t start_ = 0;
};

inline bool is_blank(char c) { return c == ' ' || c == '\t'; }
inline bool is_line_end(char c) { return c == '\n' || c == '\r'; }

inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// Removes the first line from `text`, with its LF, CR or CRLF, and returns it trimmed.
std::string_view take_line(std::string_view& text);

/// Removes the first word from `text`, with the separators before it, and returns it.
std::string_view take_word(std::string_view& text, std::string_view separators);

inline bool is_comment(std::string_view line) {
  return line.starts_with('#') || line.starts_with('%') || line.starts_with("//");
}

std::string lower_case(std::string_view text);

/// The value of a text that is a number and nothing else, NaN and infinity included.
std::optional<double> parse_number(std::string_view text);

}  // namespace thbfit::detail
