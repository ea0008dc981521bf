#include "read/table_rows.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace thbfit::detail {
namespace {

class RowReader {
 public:
  RowReader(const TableLayout& layout, RowChunk& chunk)
      : layout_(layout), chunk_(chunk), axis_of_(std::ranges::max(layout.columns) + 1, -1) {
    for (std::size_t d = 0; d < layout.columns.size(); ++d) {
      axis_of_[layout.columns[d]] = static_cast<int>(d);
    }
  }

  void run() {
    chunk_.points.reserve(chunk_.text.size() / 24);
    const bool may_be_plain = !layout_.tolerance_column && layout_.dialect.other_marks == 0 &&
                              !is_filtered() &&
                              !(layout_.hemispheres && layout_.hemispheres->columns);
    for (std::string_view rest = chunk_.text; !rest.empty() && chunk_.problem.empty();
         ++chunk_.lines) {
      if (may_be_plain && take_plain_row(rest)) continue;
      chunk_.bad_row = take_raw_line(rest);
      chunk_.problem = read_any_row(chunk_.bad_row);
    }
  }

 private:
  void add_point(std::array<double, 3> xyz) {
    if (layout_.hemispheres) layout_.hemispheres->apply(fields_, xyz);
    if (chunk_.lines != next_line_) chunk_.runs.emplace_back(chunk_.points.size(), chunk_.lines);
    next_line_ = chunk_.lines + 1;
    chunk_.points.push_back({xyz[0], xyz[1], xyz[2]});
  }

  [[nodiscard]] bool is_filtered() const {
    return chunk_.codes.is_active() && !layout_.code_columns.empty();
  }

  /// Between blanks, a description at the end of the row may have several words.
  bool has_wanted_code() {
    Fields codes;
    for (const std::size_t column : layout_.code_columns) {
      codes.push_back(field(column));
      if (layout_.dialect.separator == ' ' && column + 1 < fields_.size() &&
          column > std::ranges::max(layout_.columns)) {
        codes.back() = {codes.back().begin(), fields_.back().end()};
      }
    }
    return chunk_.codes.takes(codes);
  }

  /// Moves past one field that is not wanted. Returns false if it needs a closer look.
  bool skip_field(const char*& at, const char* end) const {
    const char separator = layout_.dialect.separator;
    if (at == end || is_comment({at, end}) || *at == '"' || *at == '\'') return false;
    while (at < end && *at != separator && !is_line_end(*at) && (separator != ' ' || *at != '\t')) {
      ++at;
    }
    return true;
  }

  /// Moves to the end of the line, and returns the number of words on the way.
  static std::size_t skip_words(const char*& at, const char* end) {
    std::size_t words = 0;
    for (bool in_word = false; at < end && !is_line_end(*at); ++at) {
      if (!std::exchange(in_word, !is_blank(*at)) && in_word) ++words;
    }
    return words;
  }

  /// The quick way, for a row whose coordinates are bare, finite numbers.
  bool take_plain_row(std::string_view& text) {
    const char separator = layout_.dialect.separator;
    const fast_float::parse_options format(fast_float::chars_format::general,
                                           layout_.dialect.decimal_mark);
    const char* at = std::to_address(text.begin());
    const char* const end = at + text.size();
    const auto skip_blanks = [&] {
      const char* const from = at;
      while (at < end && (*at == ' ' || (*at == '\t' && separator != '\t'))) ++at;
      return at != from;
    };
    if (separator == layout_.dialect.decimal_mark) return false;
    std::array<double, 3> xyz{};
    bool separated = true;
    for (const int axis : axis_of_) {
      skip_blanks();
      if (!separated || (axis < 0 && !skip_field(at, end))) return false;
      if (axis >= 0) {
        const auto [stop, error] = fast_float::from_chars_advanced(at, end, xyz[axis], format);
        if (error != std::errc() || !std::isfinite(xyz[axis])) return false;
        at = stop;
      }
      separated = skip_blanks() && separator == ' ';
      if (separator != ' ' && at < end && *at == separator) {
        separated = true;
        ++at;
      }
    }
    if (!separated && at < end && !is_line_end(*at)) return false;
    const std::size_t fields = axis_of_.size() + skip_words(at, end);
    if (layout_.width > 0 && fields != layout_.width) return false;
    if (std::cmp_greater(at - text.data(), longest_line)) return false;
    if (at < end && *at == '\r') ++at;
    if (at < end && *at == '\n') ++at;
    text = {at, end};
    add_point(xyz);
    return true;
  }

  [[nodiscard]] std::string_view field(std::size_t column) const {
    return column < fields_.size() ? fields_[column] : "";
  }
  [[nodiscard]] std::optional<double> value(std::size_t column) const {
    return field_value(field(column), layout_.dialect.mark_of(column));
  }

  /// Between blanks, a value left out or a name of two words moves the columns after it.
  [[nodiscard]] bool has_shifted() const {
    return fields_.size() < layout_.width ||
           (layout_.width > 0 && fields_.size() > layout_.width && !value(0));
  }

  /// Returns what is wrong with the row, if anything. A row of words, or one with a coordinate
  /// left out, is skipped; one with a garbled coordinate is wrong.
  std::string read_any_row(std::string_view row) {
    if (row.size() > longest_line) return "the line is longer than 1 MB";
    split_fields(row, layout_.dialect.separator, fields_);
    if (is_comment(trimmed(row)) || std::ranges::all_of(fields_, &std::string_view::empty)) {
      return {};
    }
    if (fields_.size() == 1 && !layout_.count_line.empty() && value(0)) {
      chunk_.announced += value(0).value_or(0);
      return {};
    }
    const auto numbers =
        std::ranges::count_if(layout_.columns, [&](std::size_t k) { return value(k).has_value(); });
    const bool is_labelled = !value(std::ranges::min(layout_.columns)) &&
                             field(std::ranges::min(layout_.columns)).find_first_of("0123456789") ==
                                 std::string_view::npos;
    const bool is_words =
        is_labelled || (numbers <= 1 && std::ranges::none_of(layout_.columns, [&](std::size_t k) {
                          return !value(k) && field(k).find_first_of("0123456789") == 0;
                        }));
    std::array<double, 3> xyz{};
    for (std::size_t d = 0; d < layout_.columns.size(); ++d) {
      const std::size_t column = layout_.columns[d];
      xyz.at(d) = value(column).value_or(0);
      if (!std::isfinite(xyz.at(d))) return quoted_piece(field(column)) + " is not a finite number";
      if (!value(column) && !is_words && !is_missing(field(column))) {
        return quoted_piece(field(column)) + " is not a number";
      }
    }
    if (std::cmp_less(numbers, layout_.columns.size()) || has_shifted()) {
      if (chunk_.skipped++ < lines_listed) chunk_.first_skipped.push_back(row);
      return {};
    }
    if (is_filtered() && !has_wanted_code()) return {};
    add_point(xyz);
    return read_tolerance();
  }

  std::string read_tolerance() {
    if (!layout_.tolerance_column) return {};
    const std::size_t column = *layout_.tolerance_column;
    const double tolerance =
        chunk_.tolerances.emplace_back(is_missing(field(column)) ? NAN : value(column).value_or(0));
    if (tolerance <= 0 || std::isinf(tolerance)) {
      return "the tolerance " + quoted_piece(field(column)) + " is not a number above 0";
    }
    return {};
  }

  const TableLayout& layout_;
  RowChunk& chunk_;
  /// For each column up to the last coordinate: 0 to 2 for x to z, or -1.
  std::vector<int> axis_of_;
  Fields fields_;
  std::size_t next_line_ = SIZE_MAX;
};

}  // namespace

void read_rows(const TableLayout& layout, RowChunk& chunk) { RowReader(layout, chunk).run(); }

}  // namespace thbfit::detail
