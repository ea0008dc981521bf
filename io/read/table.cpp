// Points from a text table.

#include <fast_float/fast_float.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

#include "read/chunks.hpp"
#include "read/codes.hpp"
#include "read/formats.hpp"
#include "read/table_layout.hpp"
#include "thbfit/memory.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t lines_listed = 5;

/// A run of whole lines, read on its own thread.
struct RowChunk {
  std::string_view text;
  CodeFilter codes;
  std::vector<Point3> points{};
  /// The number of its lines; and the points, each with its line, that follow a line with no point.
  std::size_t lines = 0;
  std::vector<std::pair<std::size_t, std::size_t>> runs{};
  std::vector<double> tolerances{};
  std::vector<Point3> normals{};
  /// The rows that hold no point: their number, and the first few.
  std::size_t skipped = 0;
  std::vector<std::string_view> first_skipped{};
  /// The sum of the lines that hold one whole number, as between the scans of a PTS file.
  double announced = 0;
  /// The first row that is wrong, and how.
  std::string_view bad_row{};
  std::string problem{};
};

class RowReader {
 public:
  RowReader(const TableLayout& layout, RowChunk& chunk)
      : layout_(layout), chunk_(chunk), axis_of_(std::ranges::max(layout.columns) + 1, -1) {
    for (std::size_t d = 0; d < layout.columns.size(); ++d) {
      axis_of_[layout.columns[d]] = static_cast<int>(d);
    }
  }

  /// Fills in the chunk from its text, up to the first row that is wrong.
  void run() {
    chunk_.points.reserve(chunk_.text.size() / 24);
    const bool may_be_plain = !layout_.tolerance_column && !layout_.normal_column &&
                              layout_.dialect.other_marks == 0 && !is_filtered_ &&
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
    if (is_filtered_) chunk_.codes.place(chunk_.points.back());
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
    if (is_comment(trimmed(row))) return {};
    if (std::ranges::all_of(fields_, &std::string_view::empty)) return {};
    if (fields_.size() == 1 && !layout_.count_line.empty() && value(0)) {
      chunk_.announced += value(0).value_or(0);
      return {};
    }
    const auto numbers =
        std::ranges::count_if(layout_.columns, [&](std::size_t k) { return value(k).has_value(); });
    const std::size_t first = std::ranges::min(layout_.columns);
    const bool is_labelled = !value(first) && std::ranges::none_of(field(first), is_digit);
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
    if (is_filtered_ && !has_wanted_code()) return {};
    add_point(xyz);
    if (const std::optional<std::size_t>& k = layout_.normal_column) {
      chunk_.normals.push_back(
          {value(*k).value_or(0), value(*k + 1).value_or(0), value(*k + 2).value_or(0)});
    }
    return read_tolerance();
  }

  std::string read_tolerance() {
    if (!layout_.tolerance_column) return {};
    const std::size_t column = *layout_.tolerance_column;
    const double tolerance =
        chunk_.tolerances.emplace_back(is_missing(field(column)) ? NAN : value(column).value_or(0));
    if (std::isnan(tolerance) || (tolerance > 0 && std::isfinite(tolerance))) return {};
    return "the tolerance " + quoted_piece(field(column)) + " is not a number above 0";
  }

  const TableLayout& layout_;
  RowChunk& chunk_;
  bool is_filtered_ = chunk_.codes.is_active() && !layout_.code_columns.empty();
  /// For each column up to the last coordinate: 0 to 2 for x to z, or -1.
  std::vector<int> axis_of_;
  Fields fields_;
  std::size_t next_line_ = SIZE_MAX;
};

constexpr std::size_t chunk_bytes = 1U << 18U;

std::size_t chunk_count(std::string_view text) {
  return (text.size() + chunk_bytes - 1) / chunk_bytes;
}

/// The whole lines that follow the one in which the chunk's first byte lies. It may have none.
std::string_view chunk_of(std::string_view text, std::size_t number) {
  const auto start = [&](std::size_t k) {
    std::string_view rest = text.substr(std::min(k * chunk_bytes, text.size()));
    if (k > 0) take_raw_line(rest);
    return text.size() - rest.size();
  };
  const std::size_t first = start(number);
  return text.substr(first, start(number + 1) - first);
}

/// A file that stops in the middle of a row of numbers was cut off.
void check_last_row(const TextFile& file, const TableLayout& layout) {
  const std::size_t end = layout.body.find_last_not_of(" \t\r\n") + 1;
  const std::size_t start = layout.body.substr(0, end).find_last_of("\r\n") + 1;
  const std::string_view row =
      layout.body.substr(start, layout.body.find_first_of("\r\n", end) - start);
  Fields fields;
  split_fields(row, layout.dialect.separator, fields);
  const auto is_number = [&](std::string_view field) {
    return field_value(field, layout.dialect.decimal_mark).has_value();
  };
  if (!fields.empty() && fields.size() <= std::ranges::max(layout.columns) &&
      std::ranges::all_of(fields, is_number)) {
    file.fail_at(row, fmt::format("expected {} columns, but found {}; is the file cut off?",
                                  std::ranges::max(layout.columns) + 1, fields.size()));
  }
}

/// Whether the first row, though it reads as a point, is a header such as "3 8345 16": whole
/// numbers, one of them the count of the other rows, and unlike those rows.
bool is_count_header(std::string_view row, std::span<const Point3> points) {
  if (points.size() < 4 || row.find_first_not_of("0123456789 \t,;") != std::string_view::npos) {
    return false;
  }
  const std::span<const Point3> others = points.subspan(1);
  const auto is_whole = [](Point3 p) { return is_whole_number(p.x) && is_whole_number(p.y); };
  for (const auto axis : {&Point3::x, &Point3::y, &Point3::z}) {
    const double count = points[0].*axis;
    if (count != static_cast<double>(others.size())) continue;
    const auto [low, high] = std::ranges::minmax(others, {}, axis);
    const double range = high.*axis - low.*axis;
    const bool stands_apart = count > high.*axis + range || count < low.*axis - range;
    // A height may stand apart as a peak does; a site that does is no part of the survey.
    if (stands_apart && axis != &Point3::z) return true;
    if (others.size() >= 100 && std::ranges::none_of(others, is_whole) && stands_apart) return true;
  }
  return false;
}

/// Whether the last point is the sum of the others, as under a spreadsheet's columns.
bool ends_with_totals(const std::vector<Point3>& points) {
  if (points.size() < 5) return false;
  // A sum of survey coordinates lies far beyond them, which saves adding up most files.
  const Point3& last = points.back();
  const auto size = [](const Point3& p) { return std::abs(p.x) + std::abs(p.y); };
  if (size(last) <= 2 * size(points[points.size() - 2])) return false;
  return std::ranges::all_of(std::array{&Point3::x, &Point3::y, &Point3::z}, [&](auto axis) {
    double sum = 0;
    for (const Point3& p : std::span(points).first(points.size() - 1)) sum += p.*axis;
    return std::abs(sum - last.*axis) <= 1e-9 * std::abs(sum) && (sum != 0 || axis == &Point3::z);
  });
}

void report_skipped(const TextFile& file, const std::vector<RowChunk>& chunks,
                    const TableLayout& layout, std::size_t rows_read, RawPoints& result) {
  std::size_t skipped = 0;
  double announced = layout.count_line.empty() ? 0 : file.number(layout.count_line);
  std::vector<std::size_t> lines;
  for (const RowChunk& chunk : chunks) {
    skipped += chunk.skipped;
    announced += chunk.announced;
    for (const std::string_view row : chunk.first_skipped) {
      if (lines.size() < lines_listed) lines.push_back(file.line_of(row));
    }
  }
  const std::size_t rows = rows_read + skipped;
  if (announced > static_cast<double>(rows)) {
    file.fail_at(layout.count_line,
                 fmt::format("this line announces {} points, but {} follow; is the file cut off?",
                             announced, rows));
  }
  if (skipped == 0) return;
  result.warnings.push_back(file.about(fmt::format(
      "skipped {0} row{1} with no point: line{1} {2}{3}", skipped, skipped == 1 ? "" : "s",
      fmt::join(lines, ", "), skipped > lines.size() ? ", ..." : "")));
}

/// East Asian keyboards have wide forms of all ASCII signs, at U+FF01 to U+FF5E.
TextFile narrowed(TextFile file) {
  std::string_view rest = file.text();
  if (!contains(rest.substr(0, chunk_bytes), "\xEF\xBC")) return file;
  std::string text;
  while (!rest.empty()) {
    const bool is_wide =
        rest.size() > 2 && (rest.starts_with("\xEF\xBC") || rest.starts_with("\xEF\xBD"));
    const auto bits = [&](std::size_t k) { return static_cast<unsigned char>(rest[k]) & 0x3FU; };
    const unsigned code = is_wide ? (((bits(1) & 1U) << 6U) | bits(2)) + ' ' : 0x7F;
    text += code < 0x7F ? static_cast<char>(code) : rest[0];
    rest.remove_prefix(code < 0x7F ? 3 : 1);
  }
  return TextFile(Source(file.name(), std::move(text)));
}

class TableBlocks : public BlockReader {
 public:
  TableBlocks(TextFile file, TableLayout layout, const ReadOptions& options)
      : file_(std::move(file)), layout_(std::move(layout)), codes_(options) {
    const std::string_view start = chunk_of(layout_.body, block_count() / 2);
    const auto lines = std::max(std::ranges::count(start, '\n'), std::ranges::count(start, '\r'));
    size_ = layout_.body.size() * (lines + 1) / (start.size() + 1);
  }

  [[nodiscard]] std::size_t block_count() const override {
    return (chunk_count(layout_.body) + run - 1) / run;
  }
  [[nodiscard]] std::size_t estimated_size() const override { return size_; }

  void read(std::size_t number, PointBlock& block) const override {
    RowChunk chunk = rows_of(number, std::move(block.points));
    block = {std::move(chunk.points), std::move(chunk.tolerances), chunk.skipped};
  }

  /// Reads on until the codes are borne out, or else reports those that match nothing.
  void check_codes(const Spelling& spelling, RawPoints& result) const {
    result.has_codes = !layout_.code_columns.empty();
    CodeFilter codes = codes_;
    for (const std::size_t number : preview_order(block_count())) {
      if (!codes.is_active() || !result.has_codes || codes.is_borne_out()) return;
      codes.merge(rows_of(number, {}).codes);
    }
    codes.report(file_, spelling, result);
  }

 private:
  /// The chunks in a block.
  static constexpr std::size_t run = 4;

  [[nodiscard]] RowChunk rows_of(std::size_t number, std::vector<Point3> room) const {
    const std::string_view first = chunk_of(layout_.body, run * number);
    const std::string_view last = chunk_of(layout_.body, (run * number) + run - 1);
    RowChunk chunk{{first.begin(), last.end()}, codes_, std::move(room)};
    RowReader(layout_, chunk).run();
    file_.release(chunk.text);
    if (!chunk.problem.empty()) file_.fail_at(chunk.bad_row, chunk.problem);
    return chunk;
  }

  TextFile file_;
  TableLayout layout_;
  CodeFilter codes_;
  std::size_t size_ = 0;
};

/// A surveyor's table, which is small, names each point before its coordinates.
void read_names(const TextFile& file, const TableLayout& layout, RowLines& rows) {
  if (std::ranges::min(layout.columns) == 0 || chunk_count(layout.body) > 1) return;
  Fields fields;
  std::size_t line = file.line_of(layout.body);
  for (std::string_view rest = layout.body; !rest.empty(); ++line) {
    split_fields(take_line(rest), layout.dialect.separator, fields);
    if (!fields.empty()) rows.set_name(line, printable(fields[0]));
  }
}

}  // namespace

RawPoints parse_table(const Source& source, const ReadOptions& options, std::size_t dimensions,
                      Portion portion) {
  const TextFile as_written = narrowed(TextFile(source));
  const std::optional<DecimalDegrees> angles = rewrite_angles(as_written, !options.columns.empty());
  const TextFile& file = angles ? angles->file : as_written;
  const TableLayout layout = find_layout(file, options, dimensions, angles ? &*angles : nullptr);
  CodeFilter codes(options);
  RawPoints result = layout.facts;
  result.is_table = true;
  // Totals and counts of rows are checked only in a table that is read whole, as a surveyor's is.
  if (portion == Portion::preview && options.breaklines.empty() &&
      layout.body.size() > chunk_bytes / 4) {
    check_last_row(file, layout);
    const auto blocks = std::make_shared<TableBlocks>(file, layout, options);
    blocks->check_codes(options.spelling, result);
    add_preview(blocks, result);
    source.release(source.bytes());
    return result;
  }
  std::vector<RowChunk> chunks(chunk_count(layout.body), {{}, codes});
  result.rows.set_file(file.name());
  read_names(file, layout, result.rows);
  std::size_t line = file.line_of(layout.body);
  const auto read = [&](std::size_t k) {
    chunks[k].text = chunk_of(layout.body, k);
    RowReader(layout, chunks[k]).run();
    source.release(chunks[k].text);
  };
  const auto collect = [&](std::size_t k) {
    RowChunk& chunk = chunks[k];
    // Room that stays untouched costs nothing.
    if (k == 0) reserve_large(result.points, chunk.points.size() * chunks.size() * 5 / 4);
    for (const auto& [point, own_line] : std::exchange(chunk.runs, {})) {
      result.rows.add(result.points.size() + point, line + own_line);
    }
    line += chunk.lines;
    codes.merge(chunk.codes);
    result.points.insert(result.points.end(), chunk.points.begin(), chunk.points.end());
    result.tolerances.insert(result.tolerances.end(), chunk.tolerances.begin(),
                             chunk.tolerances.end());
    result.normals.insert(result.normals.end(), chunk.normals.begin(), chunk.normals.end());
    chunk.points = chunk.normals = std::vector<Point3>();
  };
  stream_chunks(options.threads, chunks.size(), read, collect);

  for (const RowChunk& chunk : chunks) {
    if (!chunk.problem.empty()) file.fail_at(chunk.bad_row, chunk.problem);
  }
  check_last_row(file, layout);
  report_skipped(file, chunks, layout, result.points.size() + codes.left_out(), result);
  codes.report(file, options.spelling, result);

  if (ends_with_totals(result.points)) {
    result.points.pop_back();
    if (!result.tolerances.empty()) result.tolerances.pop_back();
    result.warnings.push_back(
        file.about("skipped the last row, which holds the totals of the others"));
  }
  std::string_view body = layout.body;
  const std::string_view first_row = take_row(body);
  if (layout.count_line.empty() && is_count_header(first_row, result.points)) {
    result.rows.filter(result.points.size(), [](std::size_t k) { return k > 0; });
    result.points.erase(result.points.begin());
    if (!result.tolerances.empty()) result.tolerances.erase(result.tolerances.begin());
    result.notes.push_back(file.about(fmt::format(
        "skipped line {}, a header that gives the number of rows", file.line_of(first_row))));
  }
  return result;
}

}  // namespace thbfit::detail
