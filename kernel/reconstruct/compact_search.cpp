#include "reconstruct/job.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/compact/compact_fitter.hpp"
#include "fit/compact/marking.hpp"
#include "fit/first_grid.hpp"
#include "fit/windows/held_windows.hpp"
#include "points/character.hpp"
#include "points/gaps.hpp"
#include "points/stray.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"
#include "topology/trimming.hpp"

namespace thbfit::detail {
namespace {

/// At normal effort, only a fit of up to this many coefficients is followed by others, so that they
/// add some tenths of a second at most. A coefficient takes about as long as 200 points.
constexpr std::size_t small_fit = 2500;
constexpr std::size_t points_per_coefficient = 200;

/// Pruning fits the whole again in one window.
constexpr std::size_t most_pruned = 100'000;

/// How far a search goes.
struct SearchPlan {
  /// The first grids that are tried, and the best of those that are pruned.
  std::size_t grids = 1;
  std::size_t finalists = 1;
  std::vector<Pruning> prunings;
  /// A shape with fewer faces is not pruned: it has few lines that serve little.
  std::size_t least_faces = 1;

  void add_prunings(int users, int strips) {
    for (int strip = 0; strip < strips; ++strip) prunings.push_back({users, strip, strips});
  }
};

SearchPlan plan_for(Effort effort, std::size_t size) {
  SearchPlan plan;
  if (effort == Effort::normal && size <= small_fit) {
    plan.grids = 2;
    plan.least_faces = 3;
    for (const int strips : {2, 3}) plan.add_prunings(16, strips);
  } else if (effort == Effort::best) {
    plan.grids = SIZE_MAX;
    plan.finalists = size <= small_fit ? 6 : 2;
    for (const int users : {8, 16, 4}) {
      for (const int strips : {3, 7}) plan.add_prunings(users, strips);
    }
  }
  return plan;
}

/// Least squares would ring around such a height, and refinement would chase that for minutes.
void refuse_wild_height(const Problem& problem) {
  const auto site = find_wild_height(problem.cloud, problem.tolerances.common());
  if (!site) return;
  const Point3& point = problem.points[problem.cloud.row[*site]];
  throw OptionError("outliers",
                    "the height at " + to_text(site_of(point)) +
                        " lies far beyond all the others; correct it, or reject outliers");
}

/// A finished fit, and the mesh that it ended on.
struct Trial {
  Fit fit;
  Mesh mesh;
};

class Search {
 public:
  Search(std::span<const Point3> points, const PointTolerances& asked, const Region& region,
         const Groundwork& groundwork, const Options& options, const Workers& workers)
      : points_(points),
        asked_(asked),
        region_(region),
        groundwork_(groundwork),
        options_(options),
        workers_(workers) {}

  Fit run() {
    // Whatever is judged from the points is judged in this order, which no option changes.
    const std::optional<Mesh> start =
        groundwork_.mesh != nullptr ? std::optional(decode_mesh(*groundwork_.mesh)) : std::nullopt;
    const Mesh survey =
        start ? Mesh(start->x(), start->y()) : first_mesh(box_, {}, smallest_grid(box_), {});
    std::optional<Judgement> judged;
    if (!start) judged = judge_part(sample(), asked_.common, region_, survey, options_, workers_);
    if (judged && !is_grid_free_) judged->grids = {options_.grid.value_or(Grid{})};
    order_for(judged ? first_mesh(box_, options_, judged->grids[0], {}) : survey);
    const FarGround far =
        groundwork_.is_ground ? far_ground(problem_->cloud, region_) : FarGround();
    Fit fit = fit_any(survey, start, std::move(judged));
    std::tie(fit.summary.far_share, fit.summary.far_distance) = std::pair(far.share, far.distance);
    return fit;
  }

 private:
  [[nodiscard]] SurveySample sample() const {
    if (whole_ == nullptr) return {points_};
    return {points_, holding_.share,
            [this](const Plots& plots) { return whole_->points_in(plots); }};
  }

  Fit fit_any(const Mesh& survey, const std::optional<Mesh>& start,
              std::optional<Judgement> judged) {
    if (is_grid_free_ && !judged && whole_ == nullptr && is_near_plane(*problem_)) {
      // One cell may meet the tolerance.
      character_ = {.is_flat = true};
      Fit plane = fit_on({1, 1}, options_.degree.value_or(Degree{1})).fit;
      describe_points(*problem_, survey, plane.summary);
      if (plane.summary.stop != Stop::level_limit) return plane;
      problem_.reset();
      marks_.clear();
      order_for(survey);
    }
    if (!start && !options_.max_levels) refuse_wild_height(*problem_);
    if (!judged && is_grid_free_) judged = judge_all(*problem_, survey, options_);
    if (!judged) {
      judged = {character_of(problem_->cloud, problem_->tree, survey, asked_.common),
                {options_.grid.value_or(Grid{})}};
    }
    character_ = judged->character;
    if (whole_ == nullptr) character_.slope = mean_slope(problem_->cloud, character_.stretch);
    noise_ = std::make_unique<NoiseVerdict>(*problem_, options_, workers_);
    noise_->apply(*problem_);
    if (groundwork_.is_ground && holding_.share == 1 && whole_ == nullptr &&
        options_.within == 100 && !options_.knots) {
      guide_ = Guide::make(*problem_, survey, region_, character_, workers_);
    }
    Fit fit = start ? fit_like(*start) : search(std::move(judged->grids));
    describe_points(*problem_, survey, fit.summary);
    if (guide_ && fit.summary.stop == Stop::size_limit &&
        coefficient_limit(options_, points_.size(), fit.summary.degree) <
            options_.max_coefficients) {
      fit.summary.stop = Stop::memory_limit;
    }
    // Unless a limit was set, the last level is one at which cells are as small as rounding.
    if (fit.summary.stop == Stop::level_limit && !options_.max_levels) {
      fit.summary.stop = Stop::stalled;
    }
    if (whole_ == nullptr) explain_noise(noise_->noise(), fit.summary);
    return fit;
  }

  /// Keeps the points in one order at a time, which bounds the memory.
  void order_for(const Mesh& mesh) {
    Knots lines{mesh.x().breaks(), mesh.y().breaks()};
    if (problem_ && lines == ordered_for_) return;
    ordered_for_ = std::move(lines);
    problem_.reset();
    problem_ = std::make_unique<Problem>(points_, asked_, region_, mesh, workers_);
    problem_->features = groundwork_.features;
    if (noise_) noise_->apply(*problem_);
  }

  [[nodiscard]] CompactSettings settings() const {
    return {character_.is_flat ? 1 : options_.max_levels.value_or(finest_level + 1), character_,
            problem_->tree.typical_spacing() * std::sqrt(holding_.share), options_.noise == 0.0};
  }

  /// Fits on a first grid, whose cells `prepare` may split. That is one window, until it is
  /// outgrown at about `most` coefficients.
  template <class Prepare>
  Trial fit_from(Mesh first, const Prepare& prepare, std::size_t most = SIZE_MAX) {
    order_for(first);
    const Degree degree{first.x().degree(), first.y().degree()};
    std::optional<Space> space(std::in_place, std::move(first), region_, problem_->cloud);
    prepare(*space);
    Adapted fit = [&] {
      CompactFitter fitter(*space, *problem_, settings(), {guide_.get()}, workers_);
      return fit_adaptively(
          *problem_, *space, fitter,
          {coefficient_limit(options_, points_.size(), degree), options_.within, &marks_, most}, {},
          workers_);
    }();
    Basis basis = fit.earlier ? std::move(*fit.earlier) : Basis(space->basis());
    const int level = is_grid_free_ ? drop_full_levels(basis, fit.values, fit.summary) : 0;
    if (!fit.is_outgrown && whole_ == nullptr) {
      return {encode_fit(basis, fit.values, level, std::move(fit.summary)), space->mesh()};
    }
    std::vector<Point3> landmarks = landmarks_of(*space, problem_->tolerances);
    space.reset();
    SharedSpline spline(basis, fit.values, region_);
    Fit all = sweep(spline, std::move(landmarks), level, std::move(fit.summary));
    return {std::move(all), std::move(spline).mesh()};
  }

  /// The problem is ordered for the spline. If the summary has no steps, that was finished once.
  Fit sweep(SharedSpline& spline, std::vector<Point3> landmarks, int first_level, Summary summary) {
    const Mesh& mesh = spline.mesh();
    const Degree degree{mesh.x().degree(), mesh.y().degree()};
    const WindowFitter fitter({ordered_for_,
                               degree,
                               settings(),
                               asked_.common,
                               options_.within,
                               {problem_->cloud.low, problem_->cloud.high},
                               {groundwork_.features.begin(), groundwork_.features.end()},
                               std::move(landmarks)},
                              region_);
    HeldWindows held(*problem_, *noise_, fitter, window_threads(options_, points_.size(), degree),
                     workers_);
    if (whole_ != nullptr) whole_->start(fitter.setup());
    const Swept swept = sweep_windows(
        spline, region_, whole_ != nullptr ? *static_cast<WindowRunner*>(whole_) : held,
        {windowed_limit(options_, points_.size(), degree), summary.steps.empty()}, workers_);
    if (whole_ != nullptr) whole_->close();
    SurfaceData surface = conclude_sweeps(spline, first_level, swept, summary);
    if (whole_ != nullptr) whole_->announce(surface);
    const Errors errors = held.errors_of(spline);
    if (summary.stop == Stop::tolerance_met && whole_ == nullptr &&
        100 * static_cast<double>(errors.missed) >
            (100 - options_.within) * static_cast<double>(problem_->cloud.point_count())) {
      summary.stop = Stop::conflicting_heights;
    }
    record_errors(*problem_, errors, swept.feature_excess, swept.feature_peak, summary);
    return {std::move(surface), std::move(summary)};
  }

  Fit fit_like(const Mesh& start) {
    const Mesh first(start.x(), start.y());
    if (groundwork_.holding == nullptr ||
        groundwork_.mesh->coefficients.size() <= window_size(groundwork_.mesh->degree)) {
      return fit_from(first, [&](Space& space) { space.split_like(start); }).fit;
    }
    SharedSpline spline(*groundwork_.mesh, region_);
    return sweep(spline, landmarks_of(Space(first, region_, problem_->cloud), problem_->tolerances),
                 0, {});
  }

  /// A guide serves one thread, and is made only for few points.
  Trial fit_on(Grid grid, Degree degree) {
    std::size_t most =
        options_.effort == Effort::best && whole_ == nullptr ? most_pruned : window_size(degree);
    if (guide_ || character_.is_flat) most = SIZE_MAX;
    return fit_from(first_mesh(box_, options_, grid, degree), [](Space& /*space*/) {}, most);
  }

  /// A fit that ended at a limit is worse than any that did not.
  static bool is_complete(const Trial& trial) {
    return trial.fit.summary.stop != Stop::level_limit &&
           trial.fit.summary.stop != Stop::size_limit;
  }

  using Cost = std::pair<bool, double>;
  /// With a guide, coefficients make the ground truer between the sites, so only the shape counts.
  [[nodiscard]] Cost cost_of(const Trial& trial) const {
    const Summary& summary = trial.fit.summary;
    const auto coefficients = static_cast<double>(guide_ ? 0 : summary.coefficients);
    return {summary.stop != Stop::tolerance_met,
            is_complete(trial) ? merged_cost(trial.mesh) + coefficients : HUGE_VAL};
  }

  /// Fits again from a pruned mesh, and keeps the result if it is smaller.
  void prune(Trial& trial, const Pruning& pruning) {
    if (!is_complete(trial) || trial.fit.summary.coefficients > most_pruned) return;
    const std::optional<std::vector<CellIndex>> splits = pruned_splits(trial.mesh, pruning);
    if (!splits) return;
    Trial next =
        fit_from(Mesh(trial.mesh.x(), trial.mesh.y()), [&](Space& space) { space.split(*splits); });
    if (!(cost_of(next) < cost_of(trial))) return;
    // The table of steps gains one row: the way from the pruned mesh is of no interest.
    Summary& summary = next.fit.summary;
    const Step last = summary.steps[summary.best_step];
    summary.steps = std::move(trial.fit.summary.steps);
    summary.best_step = summary.steps.size();
    summary.steps.push_back(last);
    summary.suspects = std::move(trial.fit.summary.suspects);
    trial = std::move(next);
  }

  Fit search(std::vector<Grid> grids) {
    const Degree degree =
        options_.degree.value_or(Degree{character_.is_smooth || groundwork_.is_cubic ? 3 : 2});
    Trial first = fit_on(grids[0], degree);
    const SearchPlan plan =
        plan_for(options_.effort, first.fit.summary.coefficients +
                                      (problem_->cloud.size() / points_per_coefficient));
    if (plan.prunings.empty() || whole_ != nullptr || !is_complete(first)) {
      return std::move(first.fit);
    }
    grids.resize(std::min(grids.size(), plan.grids));

    using Ranked = std::pair<Cost, Trial>;
    std::vector<Ranked> kept;
    const auto keep = [&](Trial trial) {
      kept.emplace_back(cost_of(trial), std::move(trial));
      std::ranges::stable_sort(kept, {}, &Ranked::first);
      if (kept.size() > plan.finalists) kept.pop_back();
    };
    keep(std::move(first));
    for (const Grid grid : std::span(grids).subspan(1)) keep(fit_on(grid, degree));
    for (auto& [cost, trial] : kept) {
      if (tile(trial.mesh, Layout::merged).size() < plan.least_faces) continue;
      for (const Pruning& pruning : plan.prunings) prune(trial, pruning);
      cost = cost_of(trial);
    }
    return std::move(std::ranges::min_element(kept, {}, &Ranked::first)->second.fit);
  }

  std::span<const Point3> points_;
  const PointTolerances& asked_;
  const Region& region_;
  const Groundwork& groundwork_;
  const Options& options_;
  const Workers& workers_;
  Holding holding_ = groundwork_.holding != nullptr ? *groundwork_.holding : Holding();
  WholeSurvey* whole_ = holding_.whole;
  Box box_ = region_.bounds();
  bool is_grid_free_ = groundwork_.mesh == nullptr && !options_.grid && !options_.knots;
  std::unique_ptr<Problem> problem_;
  Knots ordered_for_;
  FeatureMarks marks_;
  Character character_;
  std::unique_ptr<Guide> guide_;
  std::unique_ptr<NoiseVerdict> noise_;
};

}  // namespace

Fit fit_compact(std::span<const Point3> points, const PointTolerances& asked, const Region& region,
                const Groundwork& groundwork, const Options& options, const Workers& workers) {
  return Search(points, asked, region, groundwork, options, workers).run();
}

}  // namespace thbfit::detail
