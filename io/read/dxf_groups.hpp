#pragma once

// A DXF file is a sequence of groups, each a code and a value whose type the code tells. Code 0
// starts a record, such as an entity. This reads the text form and the binary one.

#include <optional>
#include <string>
#include <vector>

#include "read/text_file.hpp"
#include "thbfit/geometry.hpp"

namespace thbfit::detail {

struct DxfGroup {
  int code = 0;
  /// A piece of the file. For a binary number, its bytes.
  std::string_view text;
};

/// A group with code 0, and those up to the next.
struct DxfRecord {
  std::string_view type;
  std::vector<DxfGroup> groups;

  /// The first group with that code, or null.
  [[nodiscard]] const DxfGroup* find(int code) const;
  /// Its text, or an empty one.
  [[nodiscard]] std::string_view text(int code) const;
};

class DxfReader {
 public:
  explicit DxfReader(const Source& source);

  /// Reads the next record. Returns false at the end of the file.
  bool read(DxfRecord& record);

  /// Throws InputError unless the value is a finite number.
  [[nodiscard]] double number(const DxfGroup& group) const;
  /// Throws InputError unless it is also whole, and fits.
  [[nodiscard]] int integer(const DxfGroup& group) const;
  [[nodiscard]] double number(const DxfRecord& record, int code, double otherwise = 0) const;
  [[nodiscard]] int integer(const DxfRecord& record, int code, int otherwise = 0) const;
  /// The point whose x has that code. Those of y and z are 10 and 20 higher.
  [[nodiscard]] Point3 point(const DxfRecord& record, int code, const Point3& otherwise = {}) const;
  /// All such points, in order.
  [[nodiscard]] std::vector<Point3> points(const DxfRecord& record, int code) const;
  [[nodiscard]] std::vector<double> numbers(const DxfRecord& record, int code) const;

  /// Throws InputError with the line or the byte at which a piece of the file starts.
  [[noreturn]] void fail_at(std::string_view piece, std::string_view problem) const;

 private:
  std::optional<DxfGroup> take_group();
  DxfGroup take_binary_group();
  std::string_view take_bytes(std::size_t count);

  Source source_;
  /// Empty for a binary file.
  std::optional<TextFile> text_;
  /// Before release 13, a binary code has one byte.
  bool has_short_codes_ = false;
  std::string_view rest_;
  std::optional<DxfGroup> ahead_;
};

/// A name or a text as UTF-8. Before 2007 it is in a code page, such as "ANSI_1252".
std::string decode_dxf_text(std::string_view text, std::string_view code_page);

}  // namespace thbfit::detail
