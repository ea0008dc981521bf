#include "thbfit/survey_options.hpp"

#include <utility>

namespace thbfit {
namespace {

/// These options leave some points out or let them miss, which whole faces cannot do.
bool treats_points_apart(const Options& options) {
  return options.outliers != Outliers::keep || options.within < 100 || options.noise ||
         options.validation > 0 || !options.point_tolerances.empty();
}

Follow most_to_follow(const Options& options) {
  if (options.method != Method::compact) return Follow::points;
  if (!options.triangles.empty() && !treats_points_apart(options)) return Follow::faces;
  return options.lines.empty() && !options.boundary_z ? Follow::points : Follow::lines;
}

}  // namespace

Options options_for(PointFile& survey, Options asked) {
  if (asked.point_tolerances.empty()) asked.point_tolerances = std::exchange(survey.tolerances, {});
  const bool has_own_triangles = !asked.triangles.empty();
  if (!has_own_triangles) asked.triangles = std::exchange(survey.triangles, {});
  if (asked.surface == SurfaceKind::freeform) return asked;

  if (!has_own_triangles && asked.hidden_triangles.empty()) {
    asked.hidden_triangles = std::exchange(survey.hidden_triangles, {});
  }
  for (Line& line : std::exchange(survey.lines, {})) asked.lines.push_back(std::move(line));
  if (!asked.follow) asked.follow = most_to_follow(asked);
  if (asked.domain.kind() == Domain::Kind::automatic && !asked.domain.keeps_holes()) {
    asked.domain = automatic_domain(survey);
  }
  return asked;
}

}  // namespace thbfit
