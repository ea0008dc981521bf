#pragma once

// Writes a model in any format, which the extension of each name picks: .step, .stp, .iges, .igs,
// .brep, .stl, .tif, .png, .html, .thb or .json.

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "thbfit/model.hpp"
#include "thbfit/patches.hpp"

namespace thbfit {

struct ExportOptions {
  ShapeOptions shape{};
  /// `suggest_origin` replaces `shape.origin`.
  bool automatic_origin = true;
  /// The cell size of a raster.
  std::optional<double> cell{};
  /// For a report: the points given to the fit, and sentences to list.
  std::span<const Point3> points{};
  std::vector<std::string> remarks{};
  /// Told of each temporary file, so that a signal handler can remove it.
  std::function<void(const std::filesystem::path&)> on_temporary{};
  /// How warnings and the report name the options that they suggest.
  Spelling spelling{};
};

bool has_known_format(const std::filesystem::path& path);

/// Throws what `export_model` would for a name that cannot be written, and leaves no file.
void check_export(const std::filesystem::path& path, SurfaceKind surface = SurfaceKind::height);

/// Writes all the files or none, fills in `run` from the shape on, and returns warnings for the
/// user. The monitor is asked between files, and before any appears.
/// Throws OutputError, OptionError and Cancelled.
std::vector<std::string> export_model(const Model& model, std::vector<std::filesystem::path> paths,
                                      const ExportOptions& options, RunRecord& run,
                                      const Monitor& monitor = {});

}  // namespace thbfit
