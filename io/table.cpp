// Points from a text table.

#include <fmt/core.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "table_layout.hpp"
#include "thbfit/read.hpp"

namespace thbfit {
namespace {

using namespace detail;

constexpr std::size_t chunk_bytes = 1U << 20U;

/// A run of whole lines, read on its own thread.
struct Chunk {
  std::string_view text;
  std::vector<Point3> points{};
  std::vector<double> tolerances{};
  /// The first row that could not be read.
  std::string_view bad_row{};
};

std::vector<Chunk> cut_into_chunks(std::string_view text) {
  std::vector<Chunk> chunks;
  while (!text.empty()) {
    const std::size_t size = std::min(text.find_first_of("\r\n", chunk_bytes), text.size());
    chunks.push_back({text.substr(0, size)});
    text.remove_prefix(size);
  }
  return chunks;
}

std::string_view field_or_blank(const std::vector<std::string_view>& fields, std::size_t column) {
  return column < fields.size() ? fields[column] : std::string_view();
}

void parse(Chunk& chunk, const TableLayout& layout) {
  std::vector<std::string_view> fields;
  std::string_view rest = chunk.text;
  for (std::string_view row = take_row(rest); !row.empty(); row = take_row(rest)) {
    split_fields(row, layout.separator, fields);
    std::array<double, 3> xyz{};
    for (std::size_t d = 0; d < layout.columns.size(); ++d) {
      const std::size_t column = layout.columns[d];
      xyz[d] = column < fields.size() ? parse_number(fields[column]).value_or(NAN) : NAN;
      if (!std::isfinite(xyz[d])) {
        chunk.bad_row = row;
        return;
      }
    }
    if (layout.tolerance_column) {
      const std::string_view field = field_or_blank(fields, *layout.tolerance_column);
      const double tolerance = field.empty() ? NAN : parse_number(field).value_or(0);
      if (tolerance <= 0 || std::isinf(tolerance)) {
        chunk.bad_row = row;
        return;
      }
      chunk.tolerances.push_back(tolerance);
    }
    chunk.points.push_back({xyz[0], xyz[1], xyz[2]});
  }
}

[[noreturn]] void explain(const TextFile& file, const TableLayout& layout, std::string_view row) {
  std::vector<std::string_view> fields;
  split_fields(row, layout.separator, fields);
  for (const std::size_t column : layout.columns) {
    if (column < fields.size()) static_cast<void>(file.number(fields[column]));
  }
  if (layout.tolerance_column && std::ranges::max(layout.columns) < fields.size()) {
    file.fail_at(row, "the tolerance " +
                          quoted_piece(field_or_blank(fields, *layout.tolerance_column)) +
                          " is not a number above 0");
  }
  file.fail_at(row, fmt::format("expected {} columns, but found {}",
                                std::ranges::max(layout.columns) + 1, fields.size()));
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

PointFile read_table(const std::filesystem::path& path, const ReadOptions& options,
                     std::size_t dimensions) {
  const TextFile file(path);
  const TableLayout layout = find_layout(file, options, dimensions);
  std::vector<Chunk> chunks = cut_into_chunks(layout.body);
  const int cores = tbb::info::default_concurrency();
  tbb::task_arena(options.threads > 0 ? std::min(options.threads, cores) : cores).execute([&] {
    tbb::parallel_for(std::size_t{0}, chunks.size(),
                      [&](std::size_t k) { parse(chunks[k], layout); });
  });

  PointFile result{{}, std::nullopt, layout.notes};
  std::size_t total = 0;
  for (const Chunk& chunk : chunks) {
    if (!chunk.bad_row.empty()) explain(file, layout, chunk.bad_row);
    total += chunk.points.size();
  }
  result.points.reserve(total);
  for (Chunk& chunk : chunks) {
    result.points.insert(result.points.end(), chunk.points.begin(), chunk.points.end());
    result.tolerances.insert(result.tolerances.end(), chunk.tolerances.begin(),
                             chunk.tolerances.end());
    chunk.points = std::vector<Point3>();
  }

  std::string_view body = layout.body;
  const std::string_view first_row = take_row(body);
  if (!layout.count_line.empty()) {
    if (file.number(layout.count_line) != static_cast<double>(total)) {
      file.fail_at(layout.count_line, fmt::format("this line announces {} points, but {} follow",
                                                  quoted_piece(layout.count_line), total));
    }
  } else if (is_count_header(first_row, result.points)) {
    result.points.erase(result.points.begin());
    if (!result.tolerances.empty()) result.tolerances.erase(result.tolerances.begin());
    result.notes.push_back(
        fmt::format("{}: skipped line {}, a header that gives the number of rows", file.name(),
                    file.line_of(first_row)));
  }
  return result;
}

}  // namespace

PointFile read_points(const std::filesystem::path& path, const ReadOptions& options) {
  return read_table(path, options, 3);
}

PointFile read_sites(const std::filesystem::path& path, const ReadOptions& options) {
  return read_table(path, options, 2);
}

}  // namespace thbfit
