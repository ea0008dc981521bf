// Brings several files into one projected CRS and one unit.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "gdal/gdal.hpp"
#include "read/source.hpp"
#include "read/unit_names.hpp"
#include "thbfit/errors.hpp"

namespace thbfit {
namespace {

using namespace detail;

template <class T>
void append(std::vector<T>& to, std::vector<T>& from) {
  if (to.empty()) {
    to = std::move(from);
  } else {
    to.insert(to.end(), from.begin(), from.end());
  }
  from = {};
}

std::optional<Crs> target_crs(const PointFile& first, const ReadOptions& options) {
  if (options.to_crs.empty()) {
    const std::optional<Crs> own = describe_crs(first.crs);
    return own && own->is_geographic ? utm_zone_for(*own, first.points) : own;
  }
  Crs crs = given_crs("to_crs", options.to_crs);
  if (crs.is_geographic || !unit_of_length(crs.unit)) {
    throw OptionError("to_crs", "must be a projected CRS in metres or feet");
  }
  if (first.crs.empty()) {
    throw OptionError("to_crs",
                      "the points have no CRS to transform from; give " + options.spelling("crs"));
  }
  return crs;
}

void convert(const std::string& name, PointFile& file, Survey& survey) {
  // A file that states nothing is taken to be like the one that does.
  if (file.crs.empty() && !survey.crs.empty()) {
    file.notes.push_back(
        fmt::format("{}: has no CRS; took it to be {}", name, crs_name(survey.source_crs)));
    file.crs = survey.source_crs;
  }
  const bool moves = !file.crs.empty() && !is_same_crs(file.crs, survey.crs);
  const double factor = in_metres(file.unit) / in_metres(survey.unit);
  if (moves) {
    reproject(file.crs, survey.crs, file.points, name);
    reproject(file.crs, survey.crs, file.rim, name);
    file.notes.push_back(
        fmt::format("{}: projected from {} to {}", name, crs_name(file.crs), crs_name(survey.crs)));
  }
  if (factor == 1) return;
  for (Point3& p : file.points) {
    p = moves ? Point3{p.x, p.y, p.z * factor} : Point3{p.x * factor, p.y * factor, p.z * factor};
  }
  for (double& tolerance : file.tolerances) tolerance *= factor;
  file.notes.push_back(
      fmt::format("{}: converted from {} to {}", name, symbol(file.unit), symbol(survey.unit)));
}

}  // namespace

Survey read_survey(const std::vector<std::filesystem::path>& paths, const ReadOptions& options) {
  if (paths.empty()) throw InputError("there is no file to read");
  std::vector<PointFile> files;
  files.reserve(paths.size());
  for (const std::filesystem::path& path : paths) {
    const Source source(path);
    files.push_back(settle(source, options, parse_points(path, source, options), paths.size() > 1));
  }
  const PointFile& lead = *std::ranges::min_element(files, {}, [](const PointFile& f) {
    return std::tuple(f.crs.empty(), f.unit_assumed, f.unit_assumed ? f.unit : Unit{});
  });

  Survey survey;
  survey.source_crs = lead.crs;
  const Unit lead_unit = survey.unit = lead.unit;
  survey.unit_assumed = lead.unit_assumed;
  if (const std::optional<Crs> target = target_crs(lead, options)) {
    survey.crs = target->wkt;
    survey.unit = unit_of_length(target->unit).value_or(Unit::metre);
    survey.unit_assumed = false;
    if (crs_name(survey.crs).find("Pseudo-Mercator") != std::string::npos) {
      survey.warnings.push_back("Web Mercator stretches lengths away from the equator; " +
                                options.spelling("to_crs") + " picks another CRS");
    }
  }
  const bool has_tolerances =
      std::ranges::any_of(files, [](const PointFile& f) { return !f.tolerances.empty(); });
  for (std::size_t k = 0; k < files.size(); ++k) {
    PointFile& file = files[k];
    if (file.unit_assumed && file.crs.empty()) file.unit = lead_unit;
    convert(name_of(paths[k]), file, survey);
    if (has_tolerances) file.tolerances.resize(file.points.size(), NAN);
    for (auto& corners : file.triangles) {
      for (std::uint32_t& v : corners) v += static_cast<std::uint32_t>(survey.points.size());
    }
    append(survey.triangles, file.triangles);
    append(survey.points, file.points);
    append(survey.tolerances, file.tolerances);
    append(survey.notes, file.notes);
    append(survey.warnings, file.warnings);
  }
  if (files.size() == 1) survey.rim = std::move(files[0].rim);
  return survey;
}

}  // namespace thbfit
