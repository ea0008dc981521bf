#include "thbfit/survey_options.hpp"

#include <utility>

namespace thbfit {

Options options_for(PointFile& survey, Options asked) {
  if (asked.point_tolerances.empty()) asked.point_tolerances = std::exchange(survey.tolerances, {});
  if (asked.surface == SurfaceKind::freeform) {
    if (asked.triangles.empty()) asked.triangles = std::exchange(survey.triangles, {});
  } else if (asked.domain.kind() == Domain::Kind::automatic && !asked.domain.keeps_holes()) {
    asked.domain = automatic_domain(survey);
  }
  return asked;
}

}  // namespace thbfit
