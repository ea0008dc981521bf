#include "verify/verify.hpp"

#include <algorithm>

#include "verify/gauge.hpp"
#include "verify/soundness.hpp"

namespace thbfit::detail {
namespace {

void measure_rims(const Gauge& gauge, Findings& findings) {
  const Evidence& evidence = gauge.evidence();
  Extent extent(evidence.points);
  for (const auto& [points, normals] : evidence.rims) {
    for (std::size_t k = 0; k < points.size(); ++k) {
      extent.extend(points[k]);
      const Projection closest = gauge.projector().closest(points[k]);
      findings.rim_gap = std::max(findings.rim_gap, closest.distance);
      if (normals.empty()) continue;
      const double sine =
          norm(cross(gauge.surface().shape().normal(closest.location), unit(normals[k])));
      findings.rim_angle =
          std::max(findings.rim_angle, std::asin(std::min(sine, 1.0)) / radians_per_degree);
    }
  }
  findings.misses_rims =
      findings.rim_gap > most_rim_gap * extent.diagonal() || findings.rim_angle > most_rim_angle;
}

/// A chosen tolerance that is a larger share of the object's size says little of its shape.
constexpr double coarsest_choice = 1.0 / 50;
constexpr double most_left_out = 0.1;

bool are_distances_met(const Findings& found, const Summary& summary) {
  if (found.excess.value > 1 || found.points_uncovered > summary.outside) return false;
  if (found.points_missed == 0) return true;
  // Only the route knows the neighbourhoods in which it has kept to the share.
  return summary.stop == Stop::tolerance_met &&
         100 * static_cast<double>(found.points_missed) <=
             ((100 - summary.within) * static_cast<double>(summary.points)) + 1e-7;
}

double share_left_out(const Summary& summary) {
  double left_out = 0;
  for (const Island& island : summary.islands) {
    left_out += island.used ? 0 : static_cast<double>(island.points);
  }
  return left_out / (left_out + static_cast<double>(summary.points));
}

/// Meeting the data is no success if the shape is not that of the object.
Stop soundness_of(const Findings& found, double size, const Summary& summary) {
  if (found.fold) return Stop::fold;
  if (found.crossing) return Stop::crossing;
  if (found.area_left_out.value_or(share_left_out(summary)) > most_left_out) {
    return Stop::points_left_out;
  }
  if (found.lacks_solid) return Stop::not_closed;
  if (summary.layer_gap > 2 * summary.tolerance && summary.chart == Chart::xy) return Stop::layers;
  if (found.misses_rims) return Stop::rim_missed;
  const bool is_coarse = summary.tolerance_chosen && summary.tolerance > coarsest_choice * size;
  return is_coarse ? Stop::coarse_tolerance : Stop::tolerance_met;
}

/// The largest error covers lines and triangles too, but not where those may be rounded.
void take_errors(const Findings& found, bool is_met, Summary& summary) {
  // Along lines and faces, a route's own bound lies a little above any sample.
  const bool has_bound = is_met && summary.stop == Stop::tolerance_met &&
                         summary.chart == Chart::xy && summary.follow != Follow::points &&
                         summary.max_error <= summary.tolerance;
  Largest largest = found.at_points;
  if (found.excess.value > 1 || found.error_at_excess <= summary.tolerance) {
    largest.offer(found.error_at_excess, found.excess.place);
  }
  summary.max_error = std::max(largest.value, has_bound ? summary.max_error : 0);
  if (std::isfinite(largest.place.x)) summary.worst_point = largest.place;
  summary.rms_error = std::min(summary.rms_error, summary.max_error);
  summary.points_missed = found.points_missed;
  summary.steps[summary.best_step].max_error = summary.max_error;
}

}  // namespace

void excuse(std::span<const std::size_t> left_out, Evidence& evidence) {
  if (left_out.empty()) return;
  std::vector<Point3> places;
  for (const std::size_t row : left_out) places.push_back(evidence.points[row]);
  std::ranges::sort(places, {}, as_tuple);
  evidence.duties.resize(evidence.points.size());
  for (std::size_t row = 0; row < evidence.points.size(); ++row) {
    if (std::ranges::binary_search(places, as_tuple(evidence.points[row]), {}, as_tuple)) {
      evidence.duties[row] = Evidence::Duty::none;
    }
  }
}

Findings verify(const Surface& surface, const Evidence& evidence, const Workers& workers) {
  const Evaluator& shape = SurfaceState::of(surface).shape();
  Gauge gauge(SurfaceState::of(surface), evidence, workers);
  Findings findings{.area_left_out = evidence.area_left_out};
  findings.fold = find_fold_over(shape, workers);
  measure_distances(gauge, findings, workers);
  if (!evidence.rims.empty()) measure_rims(gauge, findings);
  std::size_t closed = 0;
  if (!shape.is_height_field()) {
    const Tessellation& flat = gauge.projector().tessellation();
    // A surface that folds over cuts through itself too.
    if (!findings.fold) findings.crossing = find_crossing(shape, flat, gauge.deflection(), workers);
    closed = count_closed_shells(shape.brep(), flat);
  }
  const std::size_t claimed = std::ranges::count_if(shape.brep().shells, &Brep::Shell::is_closed);
  findings.lacks_solid = closed < std::max(evidence.closed_bodies, claimed);
  return findings;
}

void give_verdict(const Findings& findings, double size, Summary& summary) {
  const bool is_met = are_distances_met(findings, summary);
  take_errors(findings, is_met, summary);
  summary.mesh_distance = findings.mesh_distance;
  if (summary.chart == Chart::patches && findings.mesh_distance > summary.tolerance) {
    summary.bulge = findings.mesh_distance.value_or(0);
  }
  summary.fold = findings.fold;
  summary.crossing = findings.crossing;
  summary.rim_gap = findings.rim_gap;
  summary.rim_angle = findings.rim_angle;
  if (is_met) {
    summary.stop = soundness_of(findings, size, summary);
    summary.workable_tolerance = summary.tolerance;
    summary.conflicts.clear();
    summary.noise.reset();
  } else if (summary.stop != Stop::conflicting_heights || summary.follow != Follow::points ||
             summary.chart != Chart::xy) {
    // But between two heights at one site, the route knows of a better surface than its own.
    summary.workable_tolerance = std::max(summary.workable_tolerance, summary.max_error);
    if (summary.stop == Stop::tolerance_met) summary.stop = Stop::check_failed;
  }
  summary.tolerance_met = summary.stop == Stop::tolerance_met;
}

}  // namespace thbfit::detail
