#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <charconv>
#include <utility>

#include "program.hpp"
#include "thbfit/exporter.hpp"
#include "thbfit/names.hpp"
#include "thbfit/version.hpp"

namespace thbfit::cli {
namespace {

constexpr const char* examples = R"(Examples:
  thbfit fit survey.xyz --tolerance 0.05 -o site.step
  thbfit fit survey.xyz --tolerance 0.05 --domain plot.wkt -o site.thb -o site.json
  thbfit fit lidar.las -o site.step -o report.html
  thbfit fit lidar.las --tolerance 0.1 --within 95 -o site.step
  thbfit fit tiles/ --tolerance 0.3 --memory 4G -o county.thb
  thbfit fit survey.xyz --tolerance 0.05 --solid 280 -o block.step
  thbfit fit scan.ply --tolerance 0.1 --thicken 2 -o part.step
  thbfit export site.thb --scale 0.002 -o model.iges
  thbfit export site.thb --contours 0.5 -o contours.dxf -o tin.xml
  thbfit volume survey.thb design.thb -o volumes.json -o map.png
  thbfit eval site.thb stakes.txt

Exit status: 0 done; 1 bad input or a failed write; 2 wrong usage; 3 tolerance
missed, with the best surface written all the same.)";

/// The numbers in a text such as "16x16" or "1,2,3"; none if it holds anything else.
template <class Number>
std::vector<Number> numbers_in(std::string_view text, char separator) {
  std::vector<Number> numbers;
  for (const char* next = text.data();; ++next) {
    const char* const end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(next, end, numbers.emplace_back());
    if (error != std::errc() || (stop != end && *stop != separator)) return {};
    if (stop == end) return numbers;
    next = stop;
  }
}

/// False if the text is not one number.
template <class Number, class Target>
bool read_number(std::string_view text, Target& target) {
  const std::vector<Number> numbers = numbers_in<Number>(text, ' ');
  if (numbers.size() == 1) target = numbers[0];
  return numbers.size() == 1;
}

/// Bytes, or so many K, M, G or T of them. Those count in powers of 1024, as Slurm's do. Under
/// 1M, the unit was forgotten.
std::optional<std::size_t> size_in(const std::string& text) {
  const std::string lower = CLI::detail::to_lower(text);
  const std::size_t end = std::min(lower.find_first_not_of("0123456789."), lower.size());
  double size = 0;
  if (!read_number<double>(lower.substr(0, end), size)) return std::nullopt;
  const std::string unit = CLI::detail::trim_copy(lower.substr(end));
  for (const std::string prefix : {"", "k", "m", "g", "t"}) {
    if (unit == prefix || unit == prefix + "b" || unit == prefix + "ib") {
      return size >= 0x1p20 && size < 1e18 ? std::optional(static_cast<std::size_t>(size))
                                           : std::nullopt;
    }
    size *= 1024;
  }
  return std::nullopt;
}

/// An option whose text goes to `read`, which returns false if it is not of the given form.
CLI::Option* add(CLI::App& app, const std::string& name, const std::string& form,
                 const std::string& help, std::function<bool(const std::string&)> read) {
  const auto callback = [=, read = std::move(read)](const std::string& text) {
    if (!read(text)) {
      throw UsageError(fmt::format("{}: expected {}, but got '{}'", name, form, text));
    }
  };
  return app.add_option_function<std::string>(name, callback, help)->type_name(form);
}

template <class Number, class Target>
CLI::Option* add_number(CLI::App& app, const std::string& name, Target& target,
                        const std::string& help) {
  const char* const form = std::is_integral_v<Number> ? "INTEGER" : "NUMBER";
  return add(app, name, form, help,
             [&target](const std::string& text) { return read_number<Number>(text, target); });
}

template <class Pair>
CLI::Option* add_pair(CLI::App& app, const std::string& name, std::optional<Pair>& target,
                      const std::string& help) {
  return add(app, name, "N|NxM", help, [&target](const std::string& text) {
    const std::vector<int> numbers = numbers_in<int>(CLI::detail::to_lower(text), 'x');
    if (numbers.empty() || numbers.size() > 2) return false;
    target = Pair{numbers.front(), numbers.back()};
    return true;
  });
}

/// The target is an `Enum`, or an optional one.
template <class Target, class Enum = decltype(std::optional(Target()))::value_type>
CLI::Option* add_choice(CLI::App& app, const std::string& name, Target& target,
                        const std::string& help) {
  return add(app, name, all_names<Enum>(), help, [&target](const std::string& text) {
    const std::optional<Enum> value = find_named<Enum>(text);
    if (!value) return false;
    const Enum chosen = *value;
    target = chosen;
    return true;
  });
}

/// The options that follow stand under this heading in the help.
void begin_group(CLI::App& app, const char* heading) { app.option_defaults()->group(heading); }

void add_unit_option(CLI::App& app, Request& request) {
  add(app, "--units", "mm|cm|m|km|in|ft|us-ft", "The unit of the points (default: from the file)",
      [&](const std::string& text) { return (request.read.unit = parse_unit(text)).has_value(); });
}

void add_input_options(CLI::App& app, Request& request) {
  begin_group(app, "Input");
  app.add_option("--columns", request.read.columns,
                 "The columns of x, y and z, by number, by name, or as PNEZD")
      ->type_name("X,Y,Z");
  add_unit_option(app, request);
  app.add_option("--classes", request.read.classes, "LAS classes (default: ground, if any)")
      ->type_name("all|LIST");
  app.add_option("--codes", request.read.codes,
                 "Take only the survey points with these codes: GND,TOP*")
      ->type_name("LIST");
  app.add_option("--skip-codes", request.read.skip_codes, "Leave out those with these")
      ->type_name("LIST");
  app.add_option("--breaklines", request.read.breaklines,
                 "Join the points of each of these codes in their order: TOP*,TOE*")
      ->type_name("CODES");
  app.add_option("--layer", request.read.layer,
                 "The layers, LandXML surface or raster band to read")
      ->type_name("NAME");
  app.add_option("--z-field", request.read.z_field, "The attribute that holds the heights")
      ->type_name("NAME");
  add_number<double>(app, "--z-scale", request.read.z_scale, "A factor on z: -1 turns depths over");
  app.add_option("--crs", request.read.crs, "The CRS of the points, such as EPSG:4326")
      ->type_name("CRS");
}

void add_common_options(CLI::App& app, Request& request) {
  begin_group(app, "General");
  app.set_help_flag("-h,--help", "Print this help and exit");
  add_number<int>(app, "--threads", request.fit.threads, "The most threads (default: all cores)");
  app.add_flag("-q,--quiet", request.quiet, "Print no summary, progress or notes");
}

CLI::Option* add_paths(CLI::App& app, const std::string& name,
                       std::vector<std::filesystem::path>& paths, const std::string& help) {
  using Names = std::vector<std::string>;
  return app.add_option_function<Names>(
      name, [&paths](const Names& names) { paths.assign(names.begin(), names.end()); }, help);
}

CLI::Option* add_output_files(CLI::App& app, Request& request, const std::string& extensions) {
  return add_paths(app, "-o,--output", request.outputs, "A file to write: " + extensions)
      ->type_name("FILE")
      ->allow_extra_args(false);
}

constexpr const char* model_outputs =
    ".step .iges .brep .stl .xml .dxf .gpkg .geojson .tif .png .html .thb .json";

void add_output_options(CLI::App& app, Request& request) {
  add_choice(app, "--patches", request.shape.layout,
             "How the surface is cut into faces (default: merged)");
  add(app, "--origin", "auto|keep|X,Y,Z", "The point that becomes zero in CAD (default: auto)",
      [&](const std::string& text) {
        request.automatic_origin = text == "auto";
        const std::vector<double> xyz = numbers_in<double>(text, ',');
        if (xyz.size() == 3) request.shape.origin = {xyz[0], xyz[1], xyz[2]};
        return xyz.size() == 3 || text == "auto" || text == "keep";
      });
  add_number<double>(app, "--cell", request.cell, "The cell size of a .tif");
  add_number<double>(
      app, "--contours", request.contours,
      "The step of the contours in a .dxf, .gpkg, .geojson or .html (default: round)")
      ->type_name("STEP");
  add_number<double>(app, "--scale", request.shape.scale, "Make a scale model: 0.001 is 1:1000");
  add_number<double>(app, "--solid", request.shape.solid,
                     "Close the surface into a solid, with walls and a flat base at this z")
      ->type_name("BASE_Z");
  add_number<double>(app, "--thicken", request.shape.thicken,
                     "Make a solid of this thickness; a negative one lies on the other side")
      ->type_name("T");
  add_choice(app, "--shading", request.shading, "What a .png shows (default: plain)");
}

void add_main_options(CLI::App& app, Request& request) {
  Options& fit = request.fit;
  begin_group(app, "Main options");
  add_output_files(app, request, model_outputs)->required();
  add_number<double>(app, "--tolerance", fit.tolerance,
                     "The largest distance from a point (default: from the data)");
  add(app, "--within", "PERCENT",
      "The share of the points that must meet it, from 50 (default: 100)",
      [&](std::string_view text) {
        if (text.ends_with('%')) text.remove_suffix(1);
        return read_number<double>(text, fit.within);
      });
  add(app, "--domain", "auto|box|hull|FILE",
      "The outline; a file is WKT, x y rings, GIS or DXF (default: auto)",
      [&](const std::string& text) {
        if (text == "box" || text == "hull") {
          fit.domain = text == "box" ? Domain::box() : Domain::hull();
        } else if (text != "auto") {
          request.read.domain = text;
        }
        return !text.empty();
      });
  add_choice(app, "--surface", fit.surface,
             "z over x and y, or any shape in space (default: auto; for terrain, height)");
}

void add_domain_options(CLI::App& app, Request& request) {
  begin_group(app, "Domain");
  app.add_option("--domain-layer", request.read.domain_layer, "The layer of the --domain file")
      ->type_name("NAME");
  add_number<double>(app, "--max-gap", request.max_gap,
                     "The widest gap between points that the outline bridges")
      ->type_name("D");
  app.add_flag("--holes")->description("Keep large inner gaps in terrain open");
  app.add_flag("--fill-holes", request.fit.fill_holes, "Close the holes of a scan")
      ->excludes("--holes");
  add_choice(app, "--edges", request.fit.edges,
             "Of the automatic outline (default: smooth on a scan)");
  add_number<double>(app, "--boundary-z", request.fit.boundary_z,
                     "Hold the outline at this level, such as a lake's shore")
      ->type_name("Z");
}

void add_fit_options(CLI::App& app, Request& request) {
  Options& fit = request.fit;
  begin_group(app, "Fit");
  add_number<double>(app, "--crease-angle", fit.crease_angle,
                     "A part's edges that turn by more stay sharp (default: 35)")
      ->type_name("DEGREES");
  add_choice(app, "--follow", fit.follow,
             "What the tolerance covers (default: all, but a mesh may be rounded)");
  add_choice(app, "--faces", fit.faces, "Of a part: the best that holds, or always patches");
  app.add_flag("--unite", fit.unite, "Join the closed bodies of a mesh that overlap or touch");
  app.add_flag("--ground", fit.ground, "Fit the bare ground under trees, buildings and cars");
  add(app, "--noise", "auto|none|SIGMA",
      "The standard deviation of the noise; none meets every point (default: auto)",
      [&](const std::string& text) {
        if (text == "none") fit.noise = 0;
        return text == "auto" || text == "none" || read_number<double>(text, fit.noise);
      });
  add_choice(app, "--effort", fit.effort, "More time gives a smaller shape (default: normal)");
  add(app, "--memory", "SIZE",
      "The most memory, such as 500M or 2G; larger input is streamed (default: half the machine's)",
      [&](const std::string& text) { return (fit.memory = size_in(text)).has_value(); });
  add_choice(app, "--outliers", fit.outliers,
             "reject drops spikes; rms drops all that a first fit misses by its RMS");
  app.add_flag_callback(
      "--validate", [&] { fit.validation = 0.1; },
      "Fit again without a tenth of the points, and report the error at those");
  app.add_option("--tolerance-column", request.read.tolerance_column,
                 "A column with each point's own tolerance; a blank means --tolerance")
      ->type_name("COLUMN");
  begin_group(app, "Spline and method");
  add_choice(app, "--method", fit.method,
             "compact, the default, or the local method of Bracco, Giannelli and Sestini");
  add_pair(app, "--degree", fit.degree,
           "The degrees in x and y, from 1 to 5 (default: from the data)");
  CLI::Option* const grid =
      add_pair(app, "--grid", fit.grid, "The cells of the first grid (default: from the data)");
  app.add_option("--knots", request.knots_file,
                 "A non-uniform first grid: a line of x, a line of y")
      ->type_name("FILE")
      ->excludes(grid);
  add_number<int>(app, "--max-levels", fit.max_levels,
                  "The most levels, up to 21 (default: from the data)");
  add_number<std::size_t>(app, "--max-coefficients", fit.max_coefficients,
                          "Stop refining at about this size (default: 50000000)");
  add_number<double>(app, "--sigma", fit.sigma,
                     "Local: the least singular value of a local problem (default: 0.05)");
  add(app, "--guard", "on|off", "Local: lower the degree of polynomials that swing (default: on)",
      [&](const std::string& text) {
        fit.guard = text == "on";
        return fit.guard || text == "off";
      });
}

void add_inputs(CLI::App& app, Request& request, const std::string& name, const std::string& help,
                bool several) {
  add_paths(app, name, request.inputs, help)
      ->type_name("")
      ->expected(1, several ? -1 : 1)
      ->allow_extra_args(several)
      ->required();
}

void add_volume_options(CLI::App& app, Request& request) {
  add_inputs(app, request, "INPUT",
             "A .thb file or any input of fit; or the old one, then the new one", true);
  add(app, "--base", "Z|outline", "Measure one surface from a level, or from its own outline",
      [&](const std::string& text) {
        request.is_from_outline = text == "outline";
        return request.is_from_outline || read_number<double>(text, request.base);
      });
  add_number<double>(app, "--tolerance", request.fit.tolerance,
                     "Of the fit to an input that is no TIN (default: from the data)");
  add_number<double>(app, "--max-gap", request.max_gap, "The widest gap that its outline bridges");
  app.add_flag("--ground", request.fit.ground, "Fit such an input's bare ground");
  add(app, "--domain", "FILE", "Measure only within this boundary", [&](const std::string& text) {
    request.read.domain = text;
    return !text.empty();
  });
  app.add_option("--domain-layer", request.read.domain_layer, "The layer of the --domain file")
      ->type_name("NAME");
  add_output_files(app, request, ".json, .tif of the difference, or .png map");
  add_number<double>(app, "--cell", request.cell, "The cell size of a .tif");
  add_input_options(app, request);
}

void check_volume(const Request& request) {
  if (request.inputs.size() > 2) throw UsageError("volume takes one model or two");
  const bool has_two = request.inputs.size() == 2;
  const bool has_base = request.base || request.is_from_outline;
  if (has_base && has_two) throw UsageError("--base works only with one model");
  if (!has_base && !has_two) throw UsageError("volume needs --base, or a second model");
}

void add_commands(CLI::App& app, Request& request) {
  const auto command = [&](Command which, const char* name, const char* help) -> CLI::App& {
    return *app.add_subcommand(name, help)->callback([&request, which] {
      request.command = which;
    });
  };
  const auto add_model = [&](CLI::App& sub) {
    sub.add_option("MODEL", request.model, "A .thb file")->type_name("")->required();
  };
  const char* const tables =
      "Tables, LAS, LAZ, rasters, GIS, DXF, LandXML, scans or meshes, also zipped; - is standard "
      "input";

  CLI::App& fit = command(Command::fit, "fit", "Fit a surface to points and write it");
  add_inputs(fit, request, "INPUT", std::string(tables) + "; or a folder of tiles, or @LIST", true);
  add_main_options(fit, request);
  add_fit_options(fit, request);
  add_domain_options(fit, request);
  add_input_options(fit, request);
  fit.add_option("--to-crs", request.read.to_crs,
                 "The CRS to project to (default for degrees: UTM)")
      ->type_name("CRS");
  begin_group(fit, "Output");
  add_output_options(fit, request);

  CLI::App& again = command(Command::export_model, "export", "Write a saved fit again");
  add_model(again);
  add_output_files(again, request, model_outputs)->required();
  add_output_options(again, request);
  add_unit_option(again, request);

  CLI::App& volume = command(Command::volume, "volume",
                             "Measure cut and fill from a level, or between two surfaces");
  add_volume_options(volume, request);

  CLI::App& eval = command(Command::eval, "eval", "Print x y z for each x y; z is nan outside");
  add_model(eval);
  add_inputs(eval, request, "POINTS", "A table of x y; - is standard input", false);
  eval.add_option("--columns", request.read.columns, "The columns of x and y")->type_name("X,Y");

  CLI::App& points = command(Command::points, "points", "Print the points of files as x y z");
  add_inputs(points, request, "INPUT", tables, true);
  add_input_options(points, request);

  CLI::App& info = command(Command::info, "info", "Say what a model or a point file holds");
  add_inputs(info, request, "FILE", "A .thb file or a file of points", false);
  add_input_options(info, request);

  for (CLI::App* sub : {&fit, &again, &volume, &eval, &points, &info}) {
    add_common_options(*sub, request);
  }
}

}  // namespace

std::optional<Request> parse_arguments(int argc, const char* const* argv, bool prints_help) {
  CLI::App app("Fits a trimmed B-spline surface to scattered points, within a tolerance.",
               "thbfit");
  app.set_version_flag("--version", fmt::format("thbfit {}", version()));
  app.footer(examples);
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(34);
  Request request;
  request.fit.surface = SurfaceKind::automatic;
  request.fit.faces = Faces::automatic;
  add_commands(app, request);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& success) {
    if (prints_help) app.exit(success);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw UsageError(error.what());
  }
  if (app.get_subcommands().empty()) {
    throw UsageError("a command is required: fit, export, volume, eval, points or info");
  }
  if (request.command == Command::volume) check_volume(request);
  if (app.get_subcommand("fit")->count("--holes") > 0) {
    if (request.fit.domain.kind() != Domain::Kind::automatic || !request.read.domain.empty()) {
      throw UsageError("--holes works only with --domain auto");
    }
    request.fit.domain = Domain::automatic(true);
  }
  if (request.max_gap) {
    if (request.fit.domain.kind() != Domain::Kind::automatic ||
        (request.command == Command::fit && !request.read.domain.empty())) {
      throw UsageError("--max-gap works only with --domain auto");
    }
    request.fit.domain = request.fit.domain.with_max_gap(*request.max_gap);
  }
  for (const char* flag : {"--sigma", "--guard"}) {
    if (app.get_subcommand("fit")->count(flag) > 0 && request.fit.method != Method::local) {
      throw UsageError(fmt::format("{} works only with --method local", flag));
    }
  }
  if (app.get_subcommand("fit")->count("--effort") > 0 && request.fit.method == Method::local) {
    throw UsageError("--effort works only with --method compact");
  }
  for (const auto& [flag, is_given] : {std::pair("--solid", request.shape.solid.has_value()),
                                       {"--domain FILE", !request.read.domain.empty()},
                                       {"--contours", request.contours.has_value()},
                                       {"--boundary-z", request.fit.boundary_z.has_value()}}) {
    if (is_given && request.fit.surface == SurfaceKind::freeform) {
      throw UsageError(fmt::format("{} works only with --surface height", flag));
    }
  }
  if (request.fit.surface == SurfaceKind::automatic &&
      (request.shape.solid || request.contours ||
       std::ranges::any_of(request.outputs, needs_heights))) {
    request.fit.surface = SurfaceKind::height;
  }
  const CLI::App& fit = *app.get_subcommand("fit");
  if (fit.count("--faces") == 0 && fit.count("--patches") > 0) request.fit.faces = Faces::patches;
  request.fit.smooth_shell = request.shape.thicken.has_value();
  request.read.threads = request.fit.threads;
  request.read.spelling = as_flags;
  return request;
}

}  // namespace thbfit::cli
