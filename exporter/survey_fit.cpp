#include "thbfit/survey_fit.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <tuple>
#include <utility>

#include "thbfit/check.hpp"
#include "thbfit/survey_options.hpp"

namespace thbfit {
namespace {

std::size_t in_bytes(std::size_t pages) { return pages * ::sysconf(_SC_PAGESIZE); }

namespace fs = std::filesystem;

/// For the libraries that are yet to be paged in, and for the writers.
constexpr std::size_t reserve = 24U << 20U;

/// What is left of a limit on the whole process. The program gets a fixed part, whatever it holds
/// at present, so that a fit repeats.
std::size_t left_of(std::size_t limit) {
  return limit - std::min(limit, std::clamp<std::size_t>(limit / 2, 56U << 20U, 160U << 20U));
}

void check_limit(std::size_t limit) {
  const std::size_t used = resident_memory() + reserve;
  if (limit <= used || left_of(limit) == 0) {
    throw OptionError("memory", fmt::format("is too small: the program takes {} MB before it fits",
                                            std::max<std::size_t>(used >> 20U, 56)));
  }
}

/// Whether the files can be read twice, and are not too small to bother.
bool may_need_streaming(const std::vector<fs::path>& files, std::size_t limit) {
  // A raster that is mostly level shrinks to a tenth of a byte for each cell.
  constexpr std::size_t most_growth = 1000;
  std::size_t bytes = 0;
  for (const fs::path& file : files) {
    std::error_code error;
    bytes += file_size(file, error);
    if (error || file == "-") return false;
  }
  return bytes > limit / most_growth;
}

bool has_stray_zeros(std::span<const Point3> points) {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const Point3& p : points) {
    if (p.z != 0) std::tie(low, high) = std::pair(std::min(low, p.z), std::max(high, p.z));
  }
  return high > low && std::max(low, -high) > 2 * (high - low) &&
         std::ranges::count(points, 0, &Point3::z) > 0;
}

bool can_stream(const Options& options) {
  try {
    check_streaming(options);
    return true;
  } catch (const OptionError&) {
    return false;
  }
}

/// Throws OptionError if the points do not fit, and cannot be streamed either.
bool needs_streaming(const StreamedSurvey& opened, const Options& asked, bool has_domain,
                     std::size_t limit) {
  if (opened.is_whole) return false;
  PointFile facts = opened.survey;
  facts.tolerances.clear();
  facts.normals.clear();
  Options options = options_for(facts, asked);
  if (has_domain && options.surface == SurfaceKind::automatic) {
    options.surface = SurfaceKind::height;
  }
  const std::size_t points = opened.source->estimated_size();
  if (fits_in_memory(points, options, left_of(limit))) return false;
  try {
    check_streaming(options);
  } catch (const OptionError& error) {
    // With no limit given, they may take the other half of the machine.
    if (fits_in_memory(points, options, (asked.memory ? 3 : 6) * (left_of(limit) / 2))) {
      return false;
    }
    throw OptionError(error.option(), fmt::format("{}, and some {} points do not fit in {} MB",
                                                  error.problem(), points, limit >> 20U));
  }
  return true;
}

}  // namespace

std::size_t machine_memory() {
  std::size_t least = in_bytes(::sysconf(_SC_PHYS_PAGES));
  std::ifstream groups("/proc/self/cgroup");
  // A line is "number:controllers:path", with no controllers in version 2.
  for (std::string line; std::getline(groups, line);) {
    const bool is_old = line.find(":memory:") != std::string::npos;
    if (!is_old && !line.starts_with("0::")) continue;
    std::filesystem::path group = line.substr(line.find(':', line.find(':') + 1) + 1);
    for (bool is_root = false; !is_root; group = group.parent_path()) {
      is_root = !group.has_relative_path();
      std::ifstream file(is_old
                             ? "/sys/fs/cgroup/memory" + group.string() + "/memory.limit_in_bytes"
                             : "/sys/fs/cgroup" + group.string() + "/memory.max");
      if (std::size_t limit = 0; file >> limit) least = std::min(least, limit);
    }
  }
  return least;
}

std::size_t resident_memory() {
  std::size_t mapped = 0;
  std::size_t resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return in_bytes(resident);
}

Options options_for(PointFile& survey, Options asked) {
  asked.metre = 1 / in_metres(survey.unit);
  if (!asked.inspect) asked.inspect = find_face_defects;
  if (asked.point_tolerances.empty()) asked.point_tolerances = std::exchange(survey.tolerances, {});
  const bool has_own_triangles = !asked.triangles.empty();
  if (!has_own_triangles) asked.triangles = std::exchange(survey.triangles, {});
  if (asked.surface == SurfaceKind::automatic && asked.parameters.empty() && asked.rims.empty() &&
      (!survey.is_scan || !survey.lines.empty() || asked.needs_heights())) {
    asked.surface = SurfaceKind::height;
  }
  if (asked.surface != SurfaceKind::height && asked.normals.empty() && asked.triangles.empty() &&
      survey.normals.size() == survey.points.size()) {
    asked.normals = std::exchange(survey.normals, {});
  }
  if (asked.surface == SurfaceKind::freeform) {
    asked.allow_patches = true;
    asked.edges = asked.edges.value_or(Edges::smooth);
    if (asked.domain.kind() == Domain::Kind::automatic) asked.domain = Domain::automatic(true);
    return asked;
  }

  if (!has_own_triangles && asked.hidden_triangles.empty()) {
    asked.hidden_triangles = std::exchange(survey.hidden_triangles, {});
  }
  if (asked.surface == SurfaceKind::automatic) return asked;

  asked.keep_strays = false;
  for (Line& line : std::exchange(survey.lines, {})) asked.lines.push_back(std::move(line));
  if (!asked.follow && !asked.triangles.empty() && asked.suits_faces()) {
    asked.follow = Follow::faces;
  }
  if (asked.domain.kind() == Domain::Kind::automatic && !asked.domain.keeps_holes() &&
      asked.domain.max_gap() == 0) {
    asked.domain = automatic_domain(survey);
  }
  return asked;
}

SurveyFit::SurveyFit(const std::vector<fs::path>& paths, const ReadOptions& reading, Options asked,
                     Team* team)
    : team_(team) {
  const std::size_t limit = asked.memory.value_or(machine_memory() / 2);
  if (asked.memory) check_limit(limit);
  const std::vector<fs::path> files = list_inputs(paths);
  bool is_read = false;
  if (team != nullptr || may_need_streaming(files, limit)) {
    StreamedSurvey opened = open_survey(files, reading);
    is_streamed_ =
        team != nullptr || needs_streaming(opened, asked, !reading.domain.empty(), limit);
    if (is_streamed_ || !opened.is_whole) source_ = opened.source;
    is_read = is_streamed_ || opened.is_whole;
    if (is_read) survey_ = std::move(opened.survey);
    if (is_streamed_) drop_points();
  }
  if (!is_read) survey_ = read_survey(files, reading);
  complete(reading, std::move(asked));
  options_.memory = left_of(limit);
}

void SurveyFit::complete(const ReadOptions& reading, Options asked) {
  if (!reading.domain.empty()) {
    const std::size_t notes = survey_.notes.size();
    asked.domain = read_domain(reading.domain, survey_, reading.domain_layer);
    boundary_notes_ = survey_.notes.size() - notes;
    boundary_layer_ = reading.domain_layer;
    if (std::error_code unknown; is_streamed_ && is_regular_file(reading.domain, unknown)) {
      boundary_ = reading.domain;
    }
  }
  options_ = options_for(survey_, std::move(asked));
}

/// Reads the boundary again, now that there are points to pick its features by.
Domain SurveyFit::domain_for(std::span<const Point3> points) {
  if (boundary_.empty()) return options_.domain;
  Survey known = survey_;
  known.points.assign(points.begin(), points.end());
  known.notes.clear();
  Domain domain = read_domain(boundary_, known, boundary_layer_);
  std::ranges::copy(std::span(known.notes).subspan(std::min(boundary_notes_, known.notes.size())),
                    std::back_inserter(survey_.notes));
  return domain;
}

void SurveyFit::drop_points() {
  survey_.points = std::vector<Point3>();
  survey_.tolerances.clear();
  survey_.rows = {};
}

Reconstruction SurveyFit::run(const Monitor& monitor) {
  if (!is_streamed_) {
    Reconstruction fit = reconstruct(survey_.points, options_, monitor);
    // A sample would make little room unless they took a good part of it.
    if (fit.summary.stop != Stop::memory_limit || !source_ || !can_stream(options_) ||
        fits_in_memory(3 * survey_.points.size(), options_, options_.memory.value_or(0))) {
      return fit;
    }
    is_streamed_ = true;
    drop_points();
  }
  StreamedFit fit =
      reconstruct_streamed(*source_, options_, monitor, team_,
                           [&](std::span<const Point3> points) { return domain_for(points); });
  survey_.points = std::move(fit.sample);
  if (has_stray_zeros(survey_.points)) {
    survey_.warnings.emplace_back(
        "some heights are exactly 0, far from the others; they were kept, but may stand for no "
        "data");
  }
  if (fit.skipped > 0) {
    survey_.warnings.push_back(fmt::format(
        "rows with no point, or with a height that marks no data, left out: {}", fit.skipped));
  }
  return {std::move(fit.surface), std::move(fit.summary)};
}

}  // namespace thbfit
