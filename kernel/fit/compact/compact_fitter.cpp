#include "fit/compact/compact_fitter.hpp"

#include <utility>

namespace thbfit::detail {
namespace {

/// Sites count as one place at these shares of the usual spacing.
constexpr WallResolution wall_shares{.lone = 1.0 / 400, .many = 1.0 / 100};
/// The surface may leave the range of the heights by this share of it. A smooth surface may do so
/// by more, since its summits can be inferred.
constexpr double rough_overshoot = 0.02;
constexpr double smooth_overshoot = 0.08;

/// The solver's accuracy is a tenth of the worst miss, within these shares of the tolerance. The
/// first lies within the margin that a constraint leaves.
constexpr double closest = 0.015;
constexpr double loosest = 0.3;
/// Only the constraints need to be held that closely; the coefficients need not.
constexpr double closest_step = 0.15;
static_assert(PointConstraints::share * (1 + closest) < 1);
static_assert((FeatureConstraints::share * (1 + closest)) + (2 * FeatureErrors::precision) < 1);

/// A pass solves one block and imposes what it breaks. Once it is clear that the space must grow,
/// its exact solution is of no use: the first of these limits leaves time for the multipliers to
/// show where. The second is for sites that are still missed, and the third for the final solution.
constexpr int passes_to_mark = 1;
constexpr int passes_to_meet = 10;
constexpr int passes_to_solve = 100;

}  // namespace

CompactFitter::CompactFitter(const Space& space, const Problem& problem,
                             const CompactSettings& settings, const Scope& scope,
                             const Workers& workers)
    : tolerances_(problem.tolerances),
      settings_(settings),
      guide_(scope.guide),
      origin_(space.mesh().origin()),
      finest_cell_(space.mesh().box(finest_level, {0, 1, 0, 1}).diagonal()),
      cells_(problem.features, space.mesh()),
      terms_(space, problem, cells_, settings.character, guide_, workers),
      constraints_(space, tolerances_, lines_, workers),
      features_(space, cells_, workers),
      solver_(space.basis(), 1, workers),
      is_first_(!scope.core) {
  if (cells_.has_faces() || settings.character.is_flat) return;
  const Cloud& cloud = problem.cloud;
  const double overshoot = settings.character.is_smooth ? smooth_overshoot : rough_overshoot;
  bounds_.emplace(space.mesh().box(finest_level, scope.core.value_or(space.mesh().window())),
                  cloud.low, cloud.high,
                  std::max({tolerances_.common(), overshoot * (cloud.high - cloud.low),
                            guide_ != nullptr ? 1.1 * guide_->overshoot() : 0}));
}

std::pair<double, Point3> CompactFitter::feature_excess() const {
  const auto [excess, place] = features_.largest_error();
  return {excess, place + Point3{origin_.x, origin_.y, 0}};
}

/// While the surface is far off, the space will grow, so its solution need not be close.
Accuracy CompactFitter::accuracy(const Space& space, const LeafErrors& errors) const {
  const double common = tolerances_.common();
  const double miss = excess(errors) - 1;
  const double rms = std::sqrt(errors.total().sum_of_squares / std::max(space.cloud().size(), 1U));
  const double share = std::clamp(miss / 10, closest, loosest);
  const double step =
      std::max(std::max(share, closest_step) * common, std::min(rms, miss * common) / 10);
  // The weaker the smoothing, the more a Jacobi step understates the error between the sites.
  return {step, step * std::min(1.0, 3 * terms_.smoothing_share(settings_.spacing)), share};
}

/// Whether a place is out of tolerance although its multiplier is at the cap.
bool CompactFitter::is_unmet(const Multiplier& m) const {
  if (Bounds::owns(m.constraint) || std::abs(penalty_slope(m)) < m.cap) return false;
  return std::abs(m.error) > (features_.owns(m.constraint)
                                  ? m.constraint.tolerance / FeatureConstraints::share
                                  : tolerances_.at(m.constraint.key));
}

/// A site's constraint is, once its tolerance has been widened or waived.
bool CompactFitter::is_outdated(const Multiplier& m) const {
  if (features_.owns(m.constraint)) return features_.is_outdated(m);
  return !Bounds::owns(m.constraint) &&
         PointConstraints::share * tolerances_.at(m.constraint.key) > m.constraint.tolerance;
}

/// Passes after the first are wasted if over a tenth of the leaves that miss, and more than a
/// handful, are out of the constraints' reach.
int CompactFitter::passes_for(const Space& space, const LeafErrors& errors) const {
  int hopeless = 0;
  int missed = 0;
  for (int leaf = 0; leaf < space.mesh().size(); ++leaf) {
    hopeless += constraints_.is_hopeless(leaf, errors) || features_.is_hopeless(leaf) ? 1 : 0;
    missed += errors.needs_work(leaf) || features_.excess(leaf) > 1 ? 1 : 0;
  }
  if (hopeless > std::max(missed / 10, 10)) return 0;
  return hopeless > 0 ? passes_to_mark : passes_to_meet;
}

void CompactFitter::fit(const Space& space, std::vector<double>& values, LeafErrors& errors) {
  const Coefficients spline(&values, 1);
  lines_.update(space.mesh());
  cells_.update();
  if (is_first_) std::ranges::fill(values, space.cloud().z[space.cloud().size() / 2]);
  solver_.update(terms_, spline, std::exchange(stale_, {}));
  solver_.release_if([&](const Multiplier& m) { return is_outdated(m); });
  if (!is_first_ && !errors.is_measured()) {
    errors.update(space, values);
    features_.update(values, errors);
  }
  is_solved_ = false;
  int passes = passes_to_meet;
  for (int pass = 0; pass < passes_to_solve; ++pass) {
    const Accuracy asked = accuracy(space, errors);
    const bool is_settled = solver_.improve(asked, spline);
    if (std::exchange(is_first_, false)) {
      space.extend_outward(values);
      space.basis().propagate(values);
    }
    errors.update(space, values);
    features_.update(values, errors);
    Constraints found;
    if (excess(errors) > 1) {
      if (pass == 0) passes = passes_for(space, errors);
      if (std::ranges::any_of(solver_.multipliers(),
                              [&](const Multiplier& m) { return is_unmet(m); })) {
        passes = std::min(passes, passes_to_mark);
      }
      if (pass >= passes) return;
      found = constraints_.violated(solver_.multipliers(), values, errors);
      features_.add_violated(solver_.multipliers(), found);
    }
    if (bounds_ && (passes == passes_to_meet || excess(errors) <= 1)) {
      bounds_->add_violated(space, values, solver_.multipliers(), found);
    }
    is_solved_ = is_settled && found.list.empty() && accuracy(space, errors).share >= asked.share;
    if (is_solved_) return;
    solver_.impose(found, spline);
  }
}

void CompactFitter::settle_gaps(const Space& /*space*/, std::vector<double>& values) {
  const std::vector<int> leaves = terms_.hold_gaps(settings_.spacing);
  if (leaves.empty()) return;
  const Coefficients spline(&values, 1);
  cells_.update();
  solver_.update(terms_, spline, leaves);
  solver_.release_if([](const Multiplier& /*m*/) { return true; });
  const double step = closest_step * tolerances_.common();
  const Accuracy close{step, step * std::min(1.0, 3 * terms_.smoothing_share(settings_.spacing)),
                       loosest};
  for (int pass = 0; pass < passes_to_meet && !solver_.improve(close, spline); ++pass) {
  }
}

std::vector<CellIndex> CompactFitter::refine(const Space& space, const std::vector<double>& values,
                                             const LeafErrors& errors) {
  const Cloud& cloud = space.cloud();
  const double common = tolerances_.common();
  std::vector<SiteMultiplier> multipliers;
  std::vector<bool> has_unmet(space.mesh().size());
  for (const Multiplier& m : solver_.multipliers()) {
    if (Bounds::owns(m.constraint) || m.value == 0) continue;
    multipliers.push_back({features_.owns(m.constraint) ? features_.place_of(m.constraint)
                                                        : site_of(cloud.point(m.constraint.key)),
                           m.value / common});
    if (is_unmet(m)) has_unmet[m.constraint.leaf] = true;
  }
  std::vector<UnmetSite> unmet;
  std::vector<UnmetSite> unsettled;
  const auto add = [&](const UnmetSite& site, bool is_hopeless, double error) {
    (has_unmet[site.leaf] || is_hopeless ? unmet : unsettled).push_back(site);
    // It has no constraint, so its error stands in for the multiplier.
    if (is_hopeless && !has_unmet[site.leaf]) multipliers.push_back({site.site, error});
  };
  for (int leaf = 0; leaf < space.mesh().size(); ++leaf) {
    if (features_.excess(leaf) > std::max(errors[leaf].excess, 1.0)) {
      const Peak& peak = features_.worst(leaf);
      add({leaf, site_of(peak.place), features_.excess(leaf)}, features_.is_hopeless(leaf),
          peak.error);
    } else if (errors.needs_work(leaf)) {
      const Point3 p = cloud.point(errors[leaf].excess_site);
      add({leaf, site_of(p), errors.severity(leaf)}, constraints_.is_hopeless(leaf, errors),
          (space.surface_on(leaf, values).at(p.x, p.y) - p.z) / common);
    }
  }
  // The others may yet be met, so they wait for as long as anything else is split.
  std::vector<CellIndex> cells =
      mark_blocks(space, std::move(unmet), multipliers, settings_.max_levels, lines_);
  if (!cells.empty()) return cells;
  return mark_blocks(space, std::move(unsettled), multipliers, settings_.max_levels, lines_);
}

std::vector<CellIndex> CompactFitter::follow(const Space& space,
                                             const std::vector<double>& values) {
  if (guide_ == nullptr) return {};
  const Mesh& mesh = space.mesh();
  std::vector<UnmetSite> worst(mesh.size());
  std::vector<SiteMultiplier> misses;
  for (const auto& [point, slack, finest] : guide_->probes()) {
    const int leaf = mesh.locate(site_of(point));
    if (!mesh[leaf].inside || mesh.box(leaf).diagonal() < finest) continue;
    const double miss = (space.surface_on(leaf, values).at(point.x, point.y) - point.z) / slack;
    if (std::abs(miss) <= 1) continue;
    misses.push_back({site_of(point), miss});
    if (std::abs(miss) > worst[leaf].excess) worst[leaf] = {leaf, site_of(point), std::abs(miss)};
  }
  std::erase_if(worst, [](const UnmetSite& site) { return site.excess == 0; });
  return mark_blocks(space, std::move(worst), misses, settings_.max_levels, lines_);
}

WallResolution CompactFitter::resolution() const {
  if (settings_.meets_close_pairs) return {2 * finest_cell_, 2 * finest_cell_};
  return {std::max(wall_shares.lone * settings_.spacing, 2 * finest_cell_),
          std::max(wall_shares.many * settings_.spacing, 2 * finest_cell_)};
}

void CompactFitter::describe(const Space& /*space*/, Summary& summary) const {
  summary.method = Method::compact;
  summary.converged = is_solved_;
}

}  // namespace thbfit::detail
