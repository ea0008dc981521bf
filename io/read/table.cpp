// Points from a text table.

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
#include "read/table_rows.hpp"
#include "thbfit/memory.hpp"

namespace thbfit::detail {
namespace {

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
  const auto is_whole = [](const Point3& p) {
    return p.x == std::floor(p.x) && p.y == std::floor(p.y);
  };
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
  if (std::abs(last.x) + std::abs(last.y) <=
      2 * (std::abs(points[points.size() - 2].x) + std::abs(points[points.size() - 2].y))) {
    return false;
  }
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
  result.warnings.push_back(
      file.about(fmt::format("skipped {} {} with no point: {} {}{}", skipped,
                             skipped == 1 ? "row" : "rows", skipped == 1 ? "line" : "lines",
                             fmt::join(lines, ", "), skipped > lines.size() ? ", ..." : "")));
}

/// East Asian keyboards have wide forms of all ASCII signs, at U+FF01 to U+FF5E.
TextFile narrowed(TextFile file) {
  std::string_view rest = file.text();
  if (rest.substr(0, chunk_bytes).find("\xEF\xBC") == std::string_view::npos) return file;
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
    read_rows(layout_, chunk);
    file_.release(chunk.text);
    if (!chunk.problem.empty()) file_.fail_at(chunk.bad_row, chunk.problem);
    return chunk;
  }

  TextFile file_;
  TableLayout layout_;
  CodeFilter codes_;
  std::size_t size_ = 0;
};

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
  if (portion == Portion::preview && layout.body.size() > chunk_bytes / 4) {
    check_last_row(file, layout);
    const auto blocks = std::make_shared<TableBlocks>(file, layout, options);
    blocks->check_codes(options.spelling, result);
    add_preview(blocks, result);
    source.release(source.bytes());
    return result;
  }
  std::vector<RowChunk> chunks(chunk_count(layout.body), {{}, codes});
  result.rows.set_file(file.name());
  std::size_t line = file.line_of(layout.body);
  const auto read = [&](std::size_t k) {
    chunks[k].text = chunk_of(layout.body, k);
    read_rows(layout, chunks[k]);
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
    chunk.points = std::vector<Point3>();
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
