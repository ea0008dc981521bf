#include "reconstruct/measured_route.hpp"

#include "reconstruct/design_route.hpp"
#include "reconstruct/sheet.hpp"

namespace thbfit::detail {
namespace {

/// A chosen tolerance is at least so many deviations of the noise.
constexpr double chosen_deviations = 6;
/// As shares of the tolerance: the least noise that is assumed, and the most that faces can take.
constexpr double least_noise = 0.07;
constexpr double most_noise = 0.25;
/// The share of the area that must be analytic.
constexpr double least_measured_share = 0.3;
constexpr double least_probed_share = 0.15;
/// Sections are lofted, unless they are so many, and nearly all of them is analytic.
constexpr std::size_t least_measured_sections = 12;
constexpr double least_sectioned_share = 0.9;
constexpr double most_faceted_share = 0.03;

}  // namespace

bool MeasuredRoutes::recognise() {
  const bool asks_for_sheet =
      options_.degree || options_.max_levels || options_.domain.kind() != Domain::Kind::automatic;
  if (options_.faces != Faces::automatic || options_.validation > 0 || asks_for_sheet ||
      (scan_.is_lofted() && scan_.sections.chains.size() < least_measured_sections) ||
      !options_.point_tolerances.empty() ||
      (scan_.mesh.sheets.empty() && scan_.reconstruction().empty())) {
    return false;
  }
  workers_.report("finding faces");
  Bodies bodies = bodies_of(scan_, false, 0, workers_);
  const double noise = options_.noise ? *options_.noise : noise_of(scan_.points, bodies.mesh);
  scale_.tolerance = options_.tolerance.value_or(
      std::max(chosen_for_facets * scan_.size, chosen_deviations * noise));
  scale_.noise = std::max(noise, least_noise * scale_.tolerance);
  if (noise > most_noise * scale_.tolerance) return false;
  if (probe_surfaces(VertexGraph(bodies.mesh), scale_, workers_) <
      (scan_.is_lofted() ? least_sectioned_share : least_probed_share)) {
    return false;
  }
  if (bodies.origin == Bodies::Origin::reconstructed) {
    bodies = bodies_of(scan_, false, 0, workers_, scale_.noise);
  }
  const bool is_closed = bodies.mesh.is_closed() ||
                         (scan_.is_lofted() && scan_.sections.are_closed && options_.fill_holes);
  part_ = std::make_unique<ScannedPart>(std::move(bodies), scan_.points, scale_,
                                        options_.fill_holes, workers_);
  return part_->analytic_share() >= least_measured_share &&
         (is_closed || (!options_.smooth_shell && part_->has_sharp_edge()));
}

Outcome MeasuredRoutes::build() {
  while (true) {
    if (!design_) {
      faces_ = part_->faces();
      design_ = std::make_unique<Design>(faces_.bodies, std::move(faces_.segmentation),
                                         scale_.tolerance, workers_);
    }
    Outcome outcome =
        build_design(*design_, scan_, faces_.bodies, options_, scale_.tolerance, workers_);
    const std::vector<Point3>& failures = design_->partition().failures();
    if (failures.empty()) return outcome;
    part_->give_up_at(failures);
    design_.reset();
  }
}

Outcome MeasuredRoutes::fit(int attempt, const Reconstruction* last) {
  if (attempt == 0 && (last != nullptr || !recognise())) part_.reset();
  if (!part_) return {};
  if (attempt > 0) {
    const Summary& s = last->summary;
    // In turn, the edges there follow the sharp mesh, and that mesh is made anew.
    const Point3 place = s.fold.value_or(s.crossing.value_or(s.worst_point));
    if (attempt % 2 == 0 || !design_->partition().mend_at(place)) {
      part_->give_up_at(std::array{place});
      design_.reset();
    }
  }
  Outcome outcome = build();
  if (outcome.fit && outcome.fit->summary.faceted_share > most_faceted_share) {
    outcome = {.refusal = "no analytic face holds over much of the part"};
  }
  if (outcome.fit) {
    Summary& summary = outcome.fit->summary;
    summary.rms_error = summary.steps[0].rms_error = faces_.rms_error;
  } else {
    part_.reset();
  }
  return outcome;
}

}  // namespace thbfit::detail
