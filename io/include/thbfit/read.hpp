#pragma once

// Readers of input files. Each throws InputError with the file's name and, where it helps, the
// line. The path "-" is standard input. docs/input.md describes the formats.

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "thbfit/options.hpp"
#include "thbfit/units.hpp"

namespace thbfit {

struct ReadOptions {
  /// The columns of x, y and z in a table, counted from 1 or named by its header: "2,3,4".
  std::string columns{};
  /// The most threads to use; 0 means one for each core.
  int threads = 0;
  /// The column with each point's tolerance. By default, one headed "tolerance" or "tol".
  std::string tolerance_column{};
};

struct PointFile {
  /// As they stand in the file, duplicates included.
  std::vector<Point3> points;
  /// Empty if the file states none.
  std::optional<Unit> unit;
  /// What was skipped or guessed, in sentences for the user.
  std::vector<std::string> notes;
  /// Empty, or one for each point, as Options::point_tolerances takes them.
  std::vector<double> tolerances{};
};

PointFile read_points(const std::filesystem::path& path, const ReadOptions& options = {});

/// A table that needs only x and y. Every z of the result is 0.
PointFile read_sites(const std::filesystem::path& path, const ReadOptions& options = {});

/// A boundary as WKT, or as "x y" rings with a blank line between them.
Domain read_domain(const std::filesystem::path& path);

/// The lines of a first grid: those of x, then those of y.
Knots read_knots(const std::filesystem::path& path);

}  // namespace thbfit
