#pragma once

// Readers of input files. Each throws InputError with the file's name and, where it helps, the
// line; or OptionError where an option must settle a doubt. The path "-" is standard input.
// docs/input.md describes the formats.

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "thbfit/errors.hpp"
#include "thbfit/options.hpp"
#include "thbfit/spelling.hpp"
#include "thbfit/stream.hpp"
#include "thbfit/units.hpp"

namespace thbfit {

struct ReadOptions {
  /// The columns of x, y and z in a table: numbers from 1 or header names, as in "2,3,4"; or a
  /// letter for each column, as in "PNEZD".
  std::string columns{};
  /// The most threads to use; 0 means one for each core.
  int threads = 0;
  /// The column with each point's tolerance. By default, one headed "tolerance" or "tol".
  std::string tolerance_column{};
  /// The LAS classes to take: "all", or a list such as "2,9". By default ground, if there is
  /// any, and else all but noise.
  std::string classes{};
  /// The layers of a vector file, the surface of a LandXML file, or the band of a raster.
  std::string layer{};
  /// The attribute of a vector file that holds the height.
  std::string z_field{};
  /// These two replace what the file says. A CRS is an EPSG code, WKT or a PROJ string.
  /// Among several files, `crs` is only for those that name none.
  std::optional<Unit> unit{};
  std::string crs{};
  /// For `read_survey`: the projected CRS to transform to.
  std::string to_crs{};
  /// A factor on every z, once it is in the unit of x and y: -1 turns depths into heights.
  double z_scale = 1;
  /// How notes, warnings and errors name the options that they suggest.
  Spelling spelling{};
  /// The descriptions of the survey points to take, and of those to leave out, as in "GND,TOP*".
  /// A pattern matches a whole description or its first word, in any case.
  std::string codes{};
  std::string skip_codes{};
  /// For `read_survey`: the boundary file, and its layer, that the fit will have. The parts of a
  /// COPC file that lie outside it are not read.
  std::filesystem::path domain{};
  std::string domain_layer{};
  /// Patterns as in `codes`. The points of each code that matches are joined in their order.
  std::string breaklines{};
};

/// A file has several layers, and `ReadOptions::layer` must pick among them.
class LayerError : public OptionError {
 public:
  LayerError(const OptionError& question, std::vector<std::string> choices)
      : OptionError(question),
        choices_(std::make_shared<const std::vector<std::string>>(std::move(choices))) {}

  [[nodiscard]] const std::vector<std::string>& choices() const { return *choices_; }

 private:
  std::shared_ptr<const std::vector<std::string>> choices_;
};

/// Which line of which table each point stands on.
class RowLines {
 public:
  /// The points from this one on stand on consecutive lines, from that one. Line 0 is none.
  void add(std::size_t point, std::size_t line);
  void set_file(std::string name) { files_ = {std::move(name)}; }
  /// The name of the point on a line of that file.
  void set_name(std::size_t line, std::string name) { names_[{0, line}] = std::move(name); }
  /// Adds those of points that follow the first `offset`.
  void append(const RowLines& other, std::size_t offset);
  /// `is_kept` is asked about each of that many points, and those that remain are renumbered.
  void filter(std::size_t points, const std::function<bool(std::size_t)>& is_kept);

  /// As in "line 7 of a.csv", or "lines 7, 9 of a.csv". Empty if some point has no line.
  [[nodiscard]] std::string describe(std::span<const std::size_t> points) const;
  /// Empty if it has none.
  [[nodiscard]] std::string name_of(std::size_t point) const;

 private:
  struct Run {
    std::size_t point = 0;
    std::size_t line = 0;
    std::size_t file = 0;
  };
  [[nodiscard]] Run find(std::size_t point) const;
  void add(const Run& run);

  std::vector<Run> runs_;
  std::vector<std::string> files_;
  /// By file and line.
  std::map<std::pair<std::size_t, std::size_t>, std::string> names_;
};

struct PointFile {
  /// East, north and height, in the order of the file, duplicates included.
  std::vector<Point3> points;
  /// The unit of z, and of x and y unless they are degrees.
  Unit unit = Unit::metre;
  /// Nothing stated the unit.
  bool unit_assumed = true;
  /// WKT; empty if unknown.
  std::string crs;
  /// Empty, or one for each point, as Options::point_tolerances takes them.
  std::vector<double> tolerances;
  /// For a raster with cells that have no data: the points near those, and near its sides. Their
  /// outline is that of all the points, and comes out in finer detail.
  std::vector<Point3> rim;
  /// Sentences for the user: what was chosen, and what was guessed or left out.
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
  /// Those of a mesh or a TIN, as Options::triangles takes them.
  std::vector<std::array<std::uint32_t, 3>> triangles;
  /// As `Options` takes them. The vertices of a line that has heights are also among the points.
  std::vector<Line> lines;
  std::vector<std::array<std::uint32_t, 3>> hidden_triangles;
  /// The ground that the file's own boundaries enclose, if it has those and no triangles.
  std::vector<Polygon> boundary;
  /// The names of the layers that were read.
  std::vector<std::string> layers{};
  RowLines rows{};
  /// It comes in a format for scans or meshes, or as a table that is in millimetres or inches or
  /// shows an object, and is not georeferenced. The rest is terrain.
  bool is_scan = false;
  /// Empty, or one for each point, as Options::normals takes them.
  std::vector<Point3> normals{};
};

/// The points, lines and faces of one file of any format, in its own CRS.
PointFile read_points(const std::filesystem::path& path, const ReadOptions& options = {});

/// A table that needs only x and y. Every z of the result is 0.
PointFile read_sites(const std::filesystem::path& path, const ReadOptions& options = {});

/// Points that are ready to fit: in one projected CRS and one unit.
struct Survey : PointFile {
  /// The CRS that the first file came in, which a boundary that names none is taken to share.
  std::string source_crs;
};

/// The points of several files together. Their CRS is `options.to_crs`, or else the first that a
/// file names; if that is geographic, its UTM zone. Some may hold only lines with no heights.
/// A `rim` or a `boundary` is kept only if no other file has points. Paths are as for
/// `list_inputs`.
Survey read_survey(const std::vector<std::filesystem::path>& paths,
                   const ReadOptions& options = {});

/// The paths, with each folder replaced by its tiles in the order of their names, and each "@FILE"
/// that is no file itself by the paths on the lines of FILE.
std::vector<std::filesystem::path> list_inputs(const std::vector<std::filesystem::path>& paths);

struct StreamedSurvey {
  /// Its `points` are all only if `is_whole`, and else a few from each file.
  Survey survey;
  bool is_whole = false;
  /// All the points. Those of LAS, LAZ, tables and rasters stay in their files.
  std::shared_ptr<const PointSource> source;
};

/// As `read_survey`, for points that may not fit in memory. The files must not change meanwhile.
StreamedSurvey open_survey(const std::vector<std::filesystem::path>& paths,
                           const ReadOptions& options = {});

/// The file's `boundary`, or the outline of its `rim`, or else `Domain::automatic()`.
Domain automatic_domain(const PointFile& file);

/// A boundary from WKT, from "x y" rings, or from a GIS, DXF or LandXML file.
Domain read_domain(const std::filesystem::path& path);

/// The same, in the survey's CRS. Of several features or parcels, only those that hold some of the
/// survey's points count. `layer` picks among layers, surfaces and parcels. Notes are added to the
/// survey.
Domain read_domain(const std::filesystem::path& path, Survey& survey,
                   const std::string& layer = {});

/// The same, with each feature apart, in the order of the file.
std::vector<Domain> read_polygons(const std::filesystem::path& path, Survey& survey,
                                  const std::string& layer = {});

/// The lines of a first grid: those of x, then those of y.
Knots read_knots(const std::filesystem::path& path);

/// The name of a CRS that is given as WKT.
std::string crs_name(const std::string& wkt);

/// Whether this build has GDAL, which rasters, GIS files and CRSs need.
bool has_gdal();

}  // namespace thbfit
