#pragma once

// What the writers of text formats share.

#include <fmt/format.h>

#include <iosfwd>
#include <iterator>
#include <string>
#include <string_view>
#include <utility>

namespace thbfit::detail {

/// For XML and HTML, in an element or a quoted attribute. What they cannot hold, such as control
/// characters and bytes that are not UTF-8, is replaced.
std::string escaped(std::string_view text);

/// The EPSG code that WKT gives for the whole CRS, or an empty text.
std::string epsg_code(std::string_view wkt);

/// Formats into a buffer, which it passes to a stream in large pieces.
class TextWriter {
 public:
  explicit TextWriter(std::ostream& out) : out_(out) {}

  template <class... Values>
  void print(fmt::format_string<Values...> format, Values&&... values) {
    fmt::format_to(std::back_inserter(buffer_), format, std::forward<Values>(values)...);
    if (buffer_.size() > 1U << 16U) flush();
  }

  /// Call it at the end. Throws OutputError if the stream has failed.
  void flush();

 private:
  std::ostream& out_;
  fmt::memory_buffer buffer_;
};

}  // namespace thbfit::detail
