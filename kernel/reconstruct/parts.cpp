#include "reconstruct/parts.hpp"

#include <algorithm>
#include <numbers>

#include "mesh/scan.hpp"
#include "mesh/search.hpp"
#include "points/tolerances.hpp"
#include "reconstruct/job.hpp"
#include "reconstruct/sheet.hpp"
#include "support/text.hpp"

namespace thbfit::detail {
namespace {

using Lines = PartModel::Lines;

/// A smooth surface meets every point within this many deviations of the noise, and the triangles
/// between them within the second.
constexpr double noise_reach = 5;
constexpr double triangle_noise_reach = 3;
/// Noise defeats the tolerance once it puts this share of the points out of it.
constexpr double least_noisy_share = 0.01;
/// The corners of a mesh are held to this share of their tolerance, which leaves some for the
/// triangles beside them.
constexpr double corner_share = 0.95;
/// Beside a point, which has 1: the weight of triangles that were made from bare points.
constexpr double reconstructed_weight = 0.2;
/// For a smooth mesh near the points: its weight, and the share of the size to which it is
/// followed.
constexpr double skin_weight = 30;
constexpr double skin_share = 0.005;
/// With more patches than the first, and more than one for so many vertices, they follow the flaws
/// of such triangles.
constexpr std::size_t many_patches = 500;
constexpr std::size_t vertices_per_patch = 10;
constexpr int most_patch_levels = 14;

std::string describe_roughness(const Scan& scan) {
  return "the points show no clean surface, least of all near " + to_text(scan.roughest_place()) +
         ": they may be too noisy, or lie on a wall that is thinner than a few of their spacings";
}

}  // namespace

void PartRoutes::prepare() {
  bodies_ = bodies_of(scan_, options_.fill_holes,
                      options_.tolerance.value_or(chosen_for_facets * scan_.size), workers_);
  for (std::size_t k = 0; k < scan_.points.size(); ++k) {
    if (!bodies_.is_used[k]) continue;
    points_.push_back(scan_.points[k]);
    rows_.push_back(scan_.rows[k]);
  }
  noise_ = options_.noise ? *options_.noise : noise_of(points_, bodies_.mesh);
  double scatter = noise_reach * noise_;
  if (bodies_.is_near_points) {
    // A smooth surface can come no nearer to these points than the mesh has.
    const std::vector<Corners> triangles = bodies_.mesh.triangles();
    const TriangleTree tree(bodies_.mesh.points(), triangles);
    for (const Point3& p : points_) scatter = std::max(scatter, tree.closest(p).distance);
    if (!options_.noise) noise_ = scatter / noise_reach;
  }
  tolerance_ = options_.tolerance.value_or(std::max(chosen_for_facets * scan_.size, scatter));
  const double chance_to_miss =
      noise_ > 0 ? std::erfc(tolerance_ / noise_ / std::numbers::sqrt2) : 0;
  is_noisy_ = chance_to_miss > std::max(spared(), least_noisy_share);
  const double working = is_noisy_ ? noise_reach * noise_ : tolerance_;
  const double share = scan_.has_given_mesh() && spared() == 0 ? corner_share : 1;
  for (const std::uint32_t row : rows_) {
    const double own = PointTolerances{tolerance_, options_.point_tolerances}.of(row);
    tolerances_.push_back(is_noisy_ ? std::max(own, working) : share * own);
  }
  const bool is_given = bodies_.origin == Bodies::Origin::given;
  plan_ = {Lines::planes, scan_.crease_angle,
           is_given ? scan_.leeway(working) : Leeway{working, HUGE_VAL}, scan_.size};
  plan_.lines = PartModel::lines_in(bodies_, plan_);
}

NetworkTask network_task(std::span<const Point3> points, std::span<const double> tolerances,
                         double tolerance, const Options& options) {
  const Degree asked = options.degree.value_or(Degree{3});
  const int degree = std::max({asked.x, asked.y, 2});
  return {.points = points,
          .tolerances = tolerances,
          .tolerance = tolerance,
          .spared = (100 - options.within) / 100,
          .rejects_spikes = options.outliers != Outliers::keep,
          .degree = degree,
          .max_levels = std::min(options.max_levels.value_or(most_patch_levels), most_patch_levels),
          .is_level_limit_given = options.max_levels.has_value(),
          .max_coefficients = coefficient_limit(options, points.size(), {degree})};
}

NetworkTask PartRoutes::task() const {
  NetworkTask task = network_task(points_, tolerances_, plan_.leeway.tolerance, options_);
  if (spared() > 0) task.sample_slack = triangle_noise_reach * noise_;
  if (bodies_.origin == Bodies::Origin::reconstructed) task.sample_weight = reconstructed_weight;
  if (bodies_.is_near_points) {
    // The mesh has already taken what the points say, and left their noise.
    task.sample_weight = skin_weight;
    task.tolerance = std::min(task.tolerance, skin_share * scan_.size);
  }
  return task;
}

bool PartRoutes::is_of_use(int layout, const Reconstruction* last) const {
  if (last != nullptr && options_.validation > 0) return false;
  if (last == nullptr || last->summary.chart != Chart::patches) return true;
  // A small flaw of the mesh may pass in another layout, but a true crossing never does, and a
  // large layout has other flaws.
  if (last->summary.pieces > many_patches) return false;
  const std::optional<Point3>& crossing = last->summary.crossing;
  if (crossing && layout > 1 && crosses_itself(bodies_, *crossing, tolerance_)) return false;
  return crossing || last->summary.fold;
}

Outcome PartRoutes::fit(int layout, const Reconstruction* last) {
  if (!is_of_use(layout, last)) return {};
  if (options_.validation > 0) {
    throw OptionError("validation", "does not apply to a part in patches");
  }
  if (!scan_.has_given_mesh() && !scan_.is_lofted() && scan_.reconstruction().empty()) {
    return {.refusal = "the points show no surface"};
  }
  if (scan_.mesh.sheets.empty() && scan_.is_hopeless()) {
    return {.refusal = describe_roughness(scan_)};
  }
  if (bodies_.mesh.faces() == 0) prepare();
  workers_.report("laying out patches");
  PartModel::Plan plan = plan_;
  plan.attempt = layout;
  plan.lines =
      std::min(plan.lines, std::array{Lines::planes, Lines::creases, Lines::none}.at(layout));
  const PartModel model(bodies_, plan, workers_);
  const std::size_t patches = model.outline().patches.size();
  const std::size_t vertices = bodies_.mesh.points().size();
  const std::size_t most_patches =
      std::max(std::min(many_patches, vertices), vertices / vertices_per_patch);
  if (bodies_.origin == Bodies::Origin::reconstructed && (patches == 0 || patches > most_patches)) {
    return {.refusal = describe_roughness(scan_)};
  }
  if (patches == 0) {
    return {.refusal = "the mesh is too rough or too intricate to be cut into patches"};
  }
  Outcome outcome{fit_network(model, task(), workers_)};
  if (!outcome.fit) return {.refusal = "the equations of the patches have no solution"};
  complete(outcome.fit->summary);
  if (plan.lines == Lines::none && plan_.lines != Lines::none) {
    outcome.loss = "no layout kept the sharp edges of the mesh, so all of them are rounded";
  }
  outcome.fit->summary.pieces = patches;
  return outcome;
}

void PartRoutes::complete(Summary& summary) const {
  if (is_noisy_ && summary.stop == Stop::tolerance_met) {
    summary.stop = Stop::noise;
    summary.noise = {summary.points, noise_, {}};
  }
  for (std::size_t& k : summary.outliers) k = rows_[k];
  describe_part(scan_, bodies_, options_, tolerance_, summary);
}

void describe_part(const Scan& scan, const Bodies& bodies, const Options& options, double tolerance,
                   Summary& summary) {
  summary.chart = Chart::patches;
  summary.repairs = bodies.repairs;
  summary.tolerance = tolerance;
  summary.tolerance_chosen = !options.tolerance;
  for (std::size_t k = 0; k < scan.points.size(); ++k) {
    if (bodies.is_used[k]) continue;
    if (summary.islands.empty()) summary.islands.push_back({0, scan.points[k], false});
    ++summary.islands[0].points;
    summary.outliers.push_back(scan.rows[k]);
  }
  std::ranges::sort(summary.outliers);
}

}  // namespace thbfit::detail
