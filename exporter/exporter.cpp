#include "thbfit/exporter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <chrono>
#include <deque>
#include <map>
#include <utility>

#include "thbfit/errors.hpp"
#include "thbfit/exchange.hpp"
#include "thbfit/output_file.hpp"
#include "thbfit/read.hpp"
#include "thbfit/shape.hpp"
#include "thbfit/write.hpp"

namespace thbfit {
namespace {

namespace fs = std::filesystem;

/// Parasolid-based systems hold a body only within this many metres of the origin.
constexpr double parasolid_reach = 500;

enum class Format : std::uint8_t { step, iges, brep, stl, raster, view, report, model, summary };

std::optional<Format> find_format(const fs::path& path) {
  const std::map<std::string, Format> formats{
      {".step", Format::step},    {".stp", Format::step},  {".iges", Format::iges},
      {".igs", Format::iges},     {".brep", Format::brep}, {".thb", Format::model},
      {".json", Format::summary}, {".stl", Format::stl},   {".tif", Format::raster},
      {".tiff", Format::raster},  {".png", Format::view},  {".html", Format::report},
      {".htm", Format::report}};
  std::string extension = path.extension().string();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  const auto found = formats.find(extension);
  return found == formats.end() ? std::nullopt : std::optional(found->second);
}

Format format_of(const fs::path& path) {
  if (const std::optional<Format> format = find_format(path)) return *format;
  throw OutputError(fmt::format(
      "cannot write {}: the name must end in .step, .iges, .brep, .stl, .tif, .png, .html, .thb or "
      ".json",
      path.string()));
}

bool needs_shape(const fs::path& path) {
  const Format format = format_of(path);
  return format == Format::step || format == Format::iges || format == Format::brep;
}

/// All that the files are made from.
struct Content {
  const Model& model;
  std::span<const Point3> points;
  const RunRecord& run;
  const std::vector<std::string>& remarks;
  ShapeOptions options;
  std::optional<double> cell;
  Spelling spelling;
  TopoDS_Shape shape;
};

void write_file(const fs::path& path, const Content& content, std::ostream& out) {
  const Model& model = content.model;
  const ExchangeInfo info{path.stem().string(), path.filename().string(), model.unit,
                          model.unit_assumed,   content.options.origin,   content.options.scale,
                          crs_name(model.crs)};
  switch (format_of(path)) {
    case Format::step:
      write_step(content.shape, info, out);
      break;
    case Format::iges:
      write_iges(content.shape, info, out);
      break;
    case Format::brep:
      write_brep(content.shape, info, out);
      break;
    case Format::stl:
      write_stl(model, content.options, out);
      break;
    case Format::raster:
      write_geotiff(model, content.cell, out);
      break;
    case Format::view:
      write_view(model, content.options.layout, out);
      break;
    case Format::report:
      write_report(model, content.run, content.points, content.remarks, content.spelling, out);
      break;
    case Format::model:
      write_model(model, out);
      break;
    case Format::summary:
      write_summary(model, content.run, out);
      break;
  }
}

std::vector<std::string> size_warnings(const Model& model, const ExportOptions& options,
                                       const ShapeSize& size) {
  std::vector<std::string> warnings;
  const Spelling spell = options.spelling;
  const double reach = size.reach * in_metres(model.unit);
  if (reach > parasolid_reach) {
    warnings.push_back(fmt::format(
        "the shape reaches {:.0f} m from its origin, and Parasolid-based CAD systems stop at {} m; "
        "{}",
        reach, parasolid_reach,
        options.automatic_origin ? spell("scale") + " makes a scale model"
                                 : fmt::format("see {} and {}", spell("origin"), spell("scale"))));
  }
  if (model.summary.chart != Chart::given &&
      model.surface.bounds().diagonal() * options.shape.scale * in_metres(model.unit) < 1e-3) {
    warnings.push_back(fmt::format(
        "the shape is under 1 mm across, near the resolution of CAD systems; check {}, or "
        "enlarge it with {}",
        spell("unit"), spell("scale")));
  }
  return warnings;
}

}  // namespace

bool has_known_format(const fs::path& path) { return find_format(path).has_value(); }

void check_export(const fs::path& path, SurfaceKind surface) {
  if (format_of(path) == Format::raster && (!has_gdal() || surface == SurfaceKind::freeform)) {
    throw OutputError(fmt::format("cannot write {}: {}", path.string(),
                                  has_gdal() ? "a freeform surface has no heights for a raster"
                                             : "this thbfit was built without GDAL"));
  }
  const OutputFile trial(path);
}

std::vector<std::string> export_model(const Model& model, std::vector<fs::path> paths,
                                      const ExportOptions& options, RunRecord& run,
                                      const Monitor& monitor) {
  auto last = std::chrono::steady_clock::now();
  const auto lap = [&](std::string_view next_stage) {
    if (monitor.cancelled && monitor.cancelled()) throw Cancelled();
    if (monitor.progress) monitor.progress({next_stage, 1, {}});
    const auto start = std::exchange(last, std::chrono::steady_clock::now());
    return std::chrono::duration<double>(last - start).count();
  };
  Content content{model,        options.points,   run, options.remarks, options.shape,
                  options.cell, options.spelling, {}};
  if (options.automatic_origin) content.options.origin = suggest_origin(model.surface);
  run.origin = content.options.origin;
  run.scale = content.options.scale;
  std::vector<std::string> warnings;
  if (std::ranges::count_if(paths, needs_shape) > 0) {
    lap("building faces");
    content.shape = make_shape(model.surface, content.options, monitor);
    const ShapeSize size = measure_shape(content.shape);
    run.faces = size.faces;
    run.poles = size.poles;
    warnings = size_warnings(model, options, size);
  }
  run.build_seconds = lap("writing");

  // The summary goes last, so that it can say how long the others took.
  std::ranges::stable_partition(paths,
                                [](const fs::path& p) { return format_of(p) != Format::summary; });
  std::deque<OutputFile> files;
  for (const fs::path& path : paths) {
    OutputFile& file = files.emplace_back(path);
    if (options.on_temporary) options.on_temporary(file.temporary_path());
    try {
      write_file(path, content, file.stream());
    } catch (const OutputError&) {
      file.close();  // If the stream failed, this says why.
      throw;
    }
    file.close();
    run.write_seconds += lap("writing");
  }
  for (OutputFile& file : files) file.commit();
  return warnings;
}

}  // namespace thbfit
