// Brings several files into one projected CRS and one unit.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "gdal/gdal.hpp"
#include "read/settle_units.hpp"
#include "read/shapes.hpp"
#include "read/source.hpp"
#include "read/survey_source.hpp"
#include "read/unit_names.hpp"
#include "thbfit/errors.hpp"

namespace thbfit {
namespace {

using namespace detail;

std::optional<Crs> target_crs(const PointFile& first, const ReadOptions& options) {
  if (options.to_crs.empty()) {
    std::optional<Crs> own = describe_crs(first.crs);
    if (!own || !own->is_geographic) return own;
    return utm_zone_for(*own, first.points.empty() ? first.lines.at(0) : first.points);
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

Conversion convert(const std::string& name, PointFile& file, Survey& survey) {
  // A file that states nothing is taken to be like the one that does.
  if (file.crs.empty() && !survey.crs.empty()) {
    file.notes.push_back(
        fmt::format("{}: has no CRS; took it to be {}", name, crs_name(survey.source_crs)));
    file.crs = survey.source_crs;
  }
  const bool moves = !file.crs.empty() && !is_same_crs(file.crs, survey.crs);
  Conversion conversion{name, moves ? file.crs : "", survey.crs,
                        in_metres(file.unit) / in_metres(survey.unit)};
  conversion.apply(file);
  if (moves) {
    file.notes.push_back(
        fmt::format("{}: projected from {} to {}", name, crs_name(file.crs), crs_name(survey.crs)));
  }
  if (conversion.factor != 1) {
    file.notes.push_back(
        fmt::format("{}: converted from {} to {}", name, symbol(file.unit), symbol(survey.unit)));
  }
  return conversion;
}

/// What is said of many tiles in the same words is said once.
void merge_repeats(const std::vector<std::filesystem::path>& paths,
                   std::vector<std::string>& lines) {
  constexpr std::size_t most_repeats = 3;
  std::set<std::string> names;
  for (const std::filesystem::path& path : paths) names.insert(name_of(path));
  const auto text_of = [&](const std::string& line) {
    const std::size_t colon = line.find(": ");
    return colon != std::string::npos && names.contains(line.substr(0, colon)) ? line.substr(colon)
                                                                               : "";
  };
  std::map<std::string, std::size_t> counts;
  for (const std::string& line : lines) ++counts[text_of(line)];
  for (const std::string& line : std::exchange(lines, {})) {
    const std::string text = text_of(line);
    std::size_t& count = counts[text];
    if (count > 0 && (text.empty() || count <= most_repeats)) {
      lines.push_back(line);
    } else if (count > 0) {
      lines.push_back(fmt::format("{} and {} more{}", line.substr(0, line.size() - text.size()),
                                  std::exchange(count, 0) - 1, text));
    }
  }
}

/// Adds the files to `source` too, if there is one.
Survey join(const std::vector<std::filesystem::path>& paths, std::vector<Input> files,
            const ReadOptions& options, SurveySource* source) {
  const auto with_points =
      std::ranges::count_if(files, [](const PointFile& f) { return !f.points.empty(); });
  if (with_points == 0) {
    std::vector<std::string> names(paths.size());
    std::ranges::transform(paths, names.begin(), name_of);
    throw InputError(
        fmt::format("{}: their lines have no heights; add an input with points to drape them on",
                    fmt::join(names, ", ")));
  }
  const PointFile& lead = *std::ranges::min_element(files, {}, [](const PointFile& f) {
    return std::tuple(f.crs.empty(), f.unit_assumed, f.points.empty(),
                      f.unit_assumed ? f.unit : Unit{});
  });

  Survey survey;
  survey.source_crs = lead.crs;
  survey.is_scan = lead.is_scan;
  const Unit lead_unit = survey.unit = lead.unit;
  survey.unit_assumed = lead.unit_assumed;
  if (const std::optional<Crs> target = target_crs(lead, options)) {
    survey.crs = target->wkt;
    survey.unit = unit_of_length(target->unit).value_or(Unit::metre);
    survey.unit_assumed = false;
  }
  const bool has_tolerances =
      std::ranges::any_of(files, [](const PointFile& f) { return !f.tolerances.empty(); });
  for (std::size_t k = 0; k < files.size(); ++k) {
    Input& file = files[k];
    if (file.unit_assumed && file.crs.empty()) file.unit = lead_unit;
    const Conversion conversion = convert(name_of(paths[k]), file, survey);
    if (source != nullptr) source->add(file, conversion);
    if (has_tolerances) file.tolerances.resize(file.points.size(), NAN);
    if (with_points == 1 && !file.points.empty()) {
      survey.rim = std::move(file.rim);
      survey.boundary = std::move(file.boundary);
    } else if (!file.boundary.empty()) {
      file.notes.push_back(
          fmt::format("{}: its boundaries do not bound the other inputs, unless it is also the {}",
                      name_of(paths[k]), options.spelling("domain")));
    }
    move_contents(file, survey);
  }
  warn_of_stretch(survey, "", options.spelling);
  merge_repeats(paths, survey.notes);
  merge_repeats(paths, survey.warnings);
  return survey;
}

}  // namespace

Survey read_survey(const std::vector<std::filesystem::path>& paths, const ReadOptions& options) {
  const std::vector<std::filesystem::path> files = list_inputs(paths);
  return join(files, read_inputs(files, options, Portion::whole), options, nullptr);
}

StreamedSurvey open_survey(const std::vector<std::filesystem::path>& paths,
                           const ReadOptions& options) {
  const std::vector<std::filesystem::path> files = list_inputs(paths);
  std::vector<Input> inputs = read_inputs(files, options, Portion::preview);
  const bool is_whole = std::ranges::all_of(inputs, [](const Input& in) { return !in.blocks; });
  const auto source = std::make_shared<SurveySource>();
  return {join(files, std::move(inputs), options, source.get()), is_whole, source};
}

}  // namespace thbfit
