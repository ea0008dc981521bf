#include "thbfit/survey_options.hpp"

#include <utility>

namespace thbfit {

Options options_for(PointFile& survey, Options asked) {
  if (asked.point_tolerances.empty()) asked.point_tolerances = std::exchange(survey.tolerances, {});
  const bool has_own_triangles = !asked.triangles.empty();
  if (!has_own_triangles) asked.triangles = std::exchange(survey.triangles, {});
  if (asked.surface == SurfaceKind::automatic && asked.parameters.empty() && asked.rims.empty() &&
      (!survey.is_scan || !survey.lines.empty() || asked.needs_heights())) {
    asked.surface = SurfaceKind::height;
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
  if (asked.domain.kind() == Domain::Kind::automatic && !asked.domain.keeps_holes()) {
    asked.domain = automatic_domain(survey);
  }
  return asked;
}

}  // namespace thbfit
