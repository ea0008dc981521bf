#include "outputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <deque>
#include <map>

#include "interrupt.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/exchange.hpp"
#include "thbfit/output_file.hpp"
#include "thbfit/shape.hpp"
#include "thbfit/write.hpp"

namespace thbfit::cli {
namespace {

namespace fs = std::filesystem;

/// Parasolid-based systems hold a body only within this many metres of the origin.
constexpr double parasolid_reach = 500;

enum class Format : std::uint8_t { step, iges, brep, stl, raster, view, report, model, summary };

Format format_of(const fs::path& path) {
  const std::map<std::string, Format> formats{
      {".step", Format::step},    {".stp", Format::step},  {".iges", Format::iges},
      {".igs", Format::iges},     {".brep", Format::brep}, {".thb", Format::model},
      {".json", Format::summary}, {".stl", Format::stl},   {".tif", Format::raster},
      {".tiff", Format::raster},  {".png", Format::view},  {".html", Format::report},
      {".htm", Format::report}};
  std::string extension = path.extension().string();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  const auto found = formats.find(extension);
  if (found == formats.end()) {
    throw UsageError(fmt::format(
        "-o {}: the name must end in .step, .iges, .brep, .stl, .tif, .png, .html, .thb or .json",
        path.string()));
  }
  return found->second;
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
      write_report(model, content.run, content.points, content.remarks, out);
      break;
    case Format::model:
      write_model(model, out);
      break;
    case Format::summary:
      write_summary(model, content.run, out);
      break;
  }
}

void warn_of_reach(double metres, const Request& request, Console& console) {
  if (metres <= parasolid_reach) return;
  console.warning(fmt::format(
      "the shape reaches {:.0f} m from its origin, and Parasolid-based CAD systems stop at {} m; "
      "{}",
      metres, parasolid_reach,
      request.automatic_origin ? "--scale makes a scale model" : "see --origin and --scale"));
}

}  // namespace

void check_outputs(const Request& request) {
  std::ranges::for_each(request.outputs, format_of);
  request.shape.validate();
  std::vector<fs::path> inputs = request.inputs;
  inputs.insert(inputs.end(), {request.domain_file, request.knots_file});
  for (const fs::path& path : request.outputs) {
    std::error_code missing;
    if (std::ranges::any_of(
            inputs, [&](const fs::path& in) { return fs::equivalent(in, path, missing); })) {
      throw OutputError(fmt::format("cannot write {}: it is also an input", path.string()));
    }
    if (format_of(path) == Format::raster && !has_gdal()) {
      throw OutputError(
          fmt::format("cannot write {}: this thbfit was built without GDAL", path.string()));
    }
    const OutputFile trial(path);
  }
}

void write_outputs(const Request& request, const Model& model, std::span<const Point3> points,
                   RunRecord& run, Console& console) {
  Stopwatch stopwatch;
  ShapeOptions options = request.shape;
  if (request.automatic_origin) options.origin = suggest_origin(model.surface);
  run.origin = options.origin;
  run.scale = options.scale;
  TopoDS_Shape shape;
  double reach = 0;
  if (std::ranges::any_of(request.outputs, needs_shape)) {
    console.progress("building faces");
    shape = make_shape(model.surface, options);
    const ShapeSize size = measure_shape(shape);
    run.faces = size.faces;
    run.poles = size.poles;
    reach = size.reach * in_metres(model.unit);
  }
  run.build_seconds = stopwatch.lap();

  // The summary goes last, so that it can say how long the others took.
  std::vector<fs::path> paths = request.outputs;
  std::ranges::stable_partition(paths,
                                [](const fs::path& p) { return format_of(p) != Format::summary; });
  const Content content{model, points, run, console.remarks(), options, request.cell, shape};
  std::deque<OutputFile> files;
  for (const fs::path& path : paths) {
    console.progress("writing");
    OutputFile& file = files.emplace_back(path);
    remove_on_interrupt(file.temporary_path());
    try {
      write_file(path, content, file.stream());
    } catch (const OutputError&) {
      file.close();  // If the stream failed, this says why.
      throw;
    }
    file.close();
    run.write_seconds += stopwatch.lap();
  }
  for (OutputFile& file : files) file.commit();
  console.clear_progress();
  warn_of_reach(reach, request, console);
  const double metres = model.surface.bounds().diagonal() * options.scale * in_metres(model.unit);
  if (run.faces && metres < 1e-3) {
    console.warning(
        "the shape is under 1 mm across, near the resolution of CAD systems; check --units, or "
        "enlarge it with --scale");
  }
}

}  // namespace thbfit::cli
