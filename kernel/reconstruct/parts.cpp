#include "reconstruct/parts.hpp"

#include <algorithm>
#include <numbers>

#include "chart/facets.hpp"
#include "chart/flatten.hpp"
#include "domain/outline.hpp"
#include "network/layout.hpp"
#include "network/network_fit.hpp"
#include "network/roughness.hpp"

#include "points/tolerances.hpp"
#include "reconstruct/freeform.hpp"

namespace thbfit::detail {
namespace {

/// As a share of the size, unless the noise asks for more.
constexpr double chosen_tolerance = 5e-4;
/// A smooth surface meets every point within this many deviations of the noise.
constexpr double noise_reach = 5;
/// The factorisation takes minutes beyond this.
constexpr std::size_t most_coefficients = 400'000;
constexpr int most_levels = 14;

double crease_angle_of(const Options& options) {
  return options.crease_angle ? *options.crease_angle * std::numbers::pi / 180
                              : default_crease_angle;
}

/// Smaller is better.
auto faults_of(const Summary& s) {
  std::size_t left_out = 0;
  for (const Island& island : s.islands) left_out += island.used ? 0 : island.points;
  return std::tuple(10 * left_out > s.points, s.fold || s.crossing, !s.tolerance_met,
                    s.tolerance_met ? 0 : s.max_error);
}

bool is_sound(const Summary& s) { return faults_of(s) == std::tuple(false, false, false, 0.0); }

class PartFit {
 public:
  PartFit(const Scan& scan, const Bodies& bodies, const Options& options, const Workers& workers)
      : scan_(scan), bodies_(bodies), options_(options), workers_(workers) {
    for (std::size_t k = 0; k < scan.points.size(); ++k) {
      if (!bodies.is_used[k]) continue;
      points_.push_back(scan.points[k]);
      rows_.push_back(scan.rows[k]);
    }
    noise_ = options.noise ? *options.noise : noise_of(points_, bodies.mesh);
    tolerance_ =
        options.tolerance.value_or(std::max(chosen_tolerance * scan.size, noise_reach * noise_));
    // The chance that a point misses by noise alone. A few such points can be drawn in.
    const double chance = noise_ > 0 ? std::erfc(tolerance_ / noise_ / std::numbers::sqrt2) : 0;
    is_noisy_ = chance > std::max(spared(), 0.01);
  }

  Reconstruction run(Reporter& reporter) {
    const double working = is_noisy_ ? noise_reach * noise_ : tolerance_;
    std::vector<double> tolerances(points_.size());
    for (std::size_t k = 0; k < points_.size(); ++k) {
      tolerances[k] = std::max(tolerance_of(k), is_noisy_ ? working : 0);
    }
    const Degree degree = options_.degree.value_or(Degree{3});
    const NetworkTask task{
        .points = points_,
        .tolerances = tolerances,
        .tolerance = working,
        .guide_slack = spared() > 0 ? 3 * noise_ : 0,
        .guide_weight = bodies_.origin == Bodies::Origin::reconstructed ? 0.2 : 1,
        .spared = spared(),
        .rejects_spikes = options_.outliers != Outliers::keep,
        .degree = std::max({degree.x, degree.y, 2}),
        .max_levels = std::min(options_.max_levels.value_or(most_levels), most_levels),
        .max_coefficients = std::min(options_.max_coefficients, most_coefficients)};
    NetworkFit best = best_fit(task, reporter);
    complete(best);
    best.summary.degree = {task.degree};
    return {Surface::from_network(std::move(best.network)), std::move(best.summary)};
  }

 private:
  /// If a layout leads to no sound network, another is tried, and then one that keeps to fewer of
  /// the mesh's own lines.
  NetworkFit best_fit(const NetworkTask& task, Reporter& reporter) const {
    using Lines = PartModel::Lines;
    PartModel::Plan plan{Lines::planes, crease_angle_of(options_), task.tolerance, scan_.size};
    plan.lines = PartModel::lines_in(bodies_, plan);
    std::optional<NetworkFit> best;
    const bool is_bare = bodies_.origin == Bodies::Origin::reconstructed;
    // With more, the patches follow the flaws of the triangles that were made.
    const std::size_t most_for_bare = std::max<std::size_t>(500, bodies_.mesh.vertices.size() / 10);
    std::string refusal;
    for (; plan.attempt < layout_attempts && !(best && best->faults == 0); ++plan.attempt) {
      reporter.report("laying out patches");
      try {
        const PartModel model(bodies_, plan, workers_);
        if (is_bare && model.outline().patches.size() > most_for_bare) continue;
        NetworkFit fit = fit_network(model, task, workers_, reporter);
        if (!best || is_sound(fit.summary)) best = std::move(fit);
      } catch (const InputError& error) {
        refusal = error.what();
      }
      plan.lines = std::min(plan.lines, plan.attempt == 0 ? Lines::creases : Lines::none);
      // A small flaw of the mesh may pass in another layout, but a true crossing never does.
      if (plan.attempt > 0 && best && best->summary.crossing &&
          crosses_itself(bodies_, *best->summary.crossing, task.tolerance)) {
        break;
      }
    }
    if (!best) {
      throw InputError(is_bare ? "the points show no clean surface: they may be too noisy, or lie "
                                 "on a wall that is thinner than a few of their spacings"
                               : refusal);
    }
    return std::move(*best);
  }

  [[nodiscard]] double spared() const { return (100 - options_.within) / 100; }
  [[nodiscard]] double tolerance_of(std::size_t k) const {
    return PointTolerances{tolerance_, options_.point_tolerances}.of(rows_[k]);
  }

  void complete(NetworkFit& fit) const {
    Summary& s = fit.summary;
    s.chart = Chart::patches;
    s.pieces = fit.network.patches.size();
    s.repairs = bodies_.repairs;
    s.tolerance = tolerance_;
    s.tolerance_chosen = !options_.tolerance;
    s.follow = bodies_.origin == Bodies::Origin::given ? Follow::faces : Follow::points;
    if (is_noisy_) {
      for (const std::size_t k : s.outliers) fit.errors[k] = 0;
      s.points_missed = 0;
      for (std::size_t k = 0; k < points_.size(); ++k) {
        s.points_missed += fit.errors[k] > tolerance_of(k) ? 1 : 0;
      }
      if (s.tolerance_met &&
          static_cast<double>(s.points_missed) > spared() * static_cast<double>(s.points)) {
        s.tolerance_met = false;
        s.stop = Stop::noise;
        s.noise = {s.points, noise_, {}};
      }
    }
    s.workable_tolerance = s.tolerance_met ? tolerance_ : s.max_error;
    for (std::size_t& k : s.outliers) k = rows_[k];
    for (std::size_t k = 0; k < scan_.points.size(); ++k) {
      if (bodies_.is_used[k]) continue;
      if (s.islands.empty()) s.islands.push_back({0, scan_.points[k], false});
      ++s.islands[0].points;
      s.outliers.push_back(scan_.rows[k]);
    }
    std::ranges::sort(s.outliers);
  }

  const Scan& scan_;
  const Bodies& bodies_;
  const Options& options_;
  const Workers& workers_;
  /// Those that belong to a body, with their positions in the input.
  std::vector<Point3> points_;
  std::vector<std::uint32_t> rows_;
  double noise_ = 0;
  double tolerance_ = 0;
  /// The noise defeats the tolerance, so the surface is fitted to a wider one.
  bool is_noisy_ = false;
};

/// Whether a mesh needs patches whatever a sheet would make of it.
bool needs_patches(const Bodies& bodies, const Options& options) {
  if (bodies.has_solid) return true;
  if (!options.crease_angle) return false;
  const CutMesh mesh(bodies.mesh);
  for (int half = 0; half < mesh.halves(); ++half) {
    if (mesh.fold(half) > crease_angle_of(options)) return true;
  }
  return false;
}

}  // namespace

Reconstruction fit_part(std::span<const Point3> points, const Options& options,
                        const Workers& workers, Reporter& reporter) {
  reporter.report("charting");
  checked_bounds(points, workers);
  const Scan scan(points, options, workers);
  std::optional<Bodies> bodies;
  const auto get_bodies = [&]() -> const Bodies& {
    if (!bodies) {
      bodies = bodies_of(scan, options.fill_holes, crease_angle_of(options),
                         options.tolerance.value_or(chosen_tolerance * scan.size), workers);
    }
    return *bodies;
  };
  const auto fit_patches = [&] {
    if (options.validation > 0) {
      throw OptionError("validation", "does not apply to a part in patches");
    }
    Reconstruction result = PartFit(scan, get_bodies(), options, workers).run(reporter);
    result.summary.duplicates = points.size() - scan.points.size();
    return result;
  };
  if (!options.triangles.empty() && (options.crease_angle || may_be_closed(scan)) &&
      needs_patches(get_bodies(), options)) {
    return fit_patches();
  }
  std::optional<Reconstruction> sheet;
  try {
    sheet = fit_freeform(points, options, workers, reporter);
  } catch (const NoSheet&) {
    return fit_patches();
  }
  // Patches do not help against noise or a limit that was set.
  const Summary& s = sheet->summary;
  const bool is_limited = s.stop == Stop::noise || s.stop == Stop::size_limit || options.max_levels;
  if (is_sound(s) || (is_limited && !s.fold) || options.validation > 0) return std::move(*sheet);
  try {
    Reconstruction patches = fit_patches();
    if (is_sound(patches.summary)) return patches;
  } catch (const InputError&) {
    return std::move(*sheet);
  }
  return std::move(*sheet);
}

}  // namespace thbfit::detail
