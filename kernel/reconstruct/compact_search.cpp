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
#include "points/trend.hpp"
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
    plan.add_prunings(8, 2);
  } else if (effort == Effort::best) {
    plan.grids = SIZE_MAX;
    plan.finalists = size <= small_fit ? 6 : 2;
    for (const int users : {8, 16, 4}) {
      for (const int strips : {3, 7}) plan.add_prunings(users, strips);
    }
  }
  return plan;
}

/// Another first grid must promise this share of the control points, since the forecast is rough
/// and the points must be ordered again.
constexpr double least_gain = 0.9;

/// A far stray point stretches the box until even the finest cells are coarse beside the spacing
/// of the others. This grid makes up for that, within reason.
Grid grid_for_stray(const Problem& problem, const Mesh& mesh, Grid grid) {
  const double wanted = problem.tree.typical_spacing() / 80;
  double finest = mesh.box(finest_level, {0, 1, 0, 1}).diagonal();
  if (finest <= wanted || !find_stray(problem.cloud, mesh.box(0, {0, grid.x, 0, grid.y}))) {
    return grid;
  }
  while (finest > wanted && grid.x * grid.y <= 1024 && std::max(grid.x, grid.y) <= max_grid / 2) {
    grid = {2 * grid.x, 2 * grid.y};
    finest /= 2;
  }
  return grid;
}

/// The first grids over a box that are worth a compact fit, the most promising first. The problem
/// is ordered for `survey`.
std::vector<Grid> first_grids(const Problem& problem, const Mesh& survey, const Box& box,
                              const Character& character, const Options& options) {
  const bool is_stretched = character.stretch != 1;
  // A limit on the levels counts from a grid that is of some use.
  if (options.max_levels) {
    return {is_stretched ? Grid{16} : medium_grid(box, problem.cloud.point_count())};
  }
  const Grid smallest = is_stretched ? Grid{1} : smallest_grid(box);
  const Grid simplest = grid_for_stray(problem, first_mesh(box, {}, smallest, {}), smallest);
  if (options.effort == Effort::quick || simplest != smallest) return {simplest};

  const GridForecast forecast(problem.cloud, survey, problem.tolerances.common(),
                              character.is_smooth);
  std::vector<Grid> grids{simplest};
  for (const Grid grid : coarse_grids(is_stretched ? 1 : box.width() / box.height())) {
    if (grid != simplest) grids.push_back(grid);
  }
  std::ranges::stable_sort(grids, {}, [&](Grid grid) {
    return (grid == simplest ? least_gain : 1) * forecast.cost(grid);
  });
  // The forecast is poor on few points, so the simplest grid is always among the first two.
  const auto place = std::ranges::find(grids, simplest);
  if (place > grids.begin()) std::rotate(grids.begin() + 1, place, place + 1);
  return grids;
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

bool is_near_plane(const Problem& problem) {
  const Range all{0, problem.cloud.size()};
  const std::vector<Point3> sample = sample_of(problem.cloud, all, 1000);
  const Trend plane(sample, 1);
  for (std::uint32_t k = 0; k < sample.size(); ++k) {
    const double tolerance =
        problem.tolerances.at(all.spread(k, static_cast<std::uint32_t>(sample.size())));
    if (std::abs(plane.residual(sample[k])) >
        (1.5 * tolerance) + (1e-9 * std::abs(sample[k].z - sample[0].z))) {
      return false;
    }
  }
  return true;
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
    order_for(survey);
    const FarGround far =
        groundwork_.is_ground ? far_ground(problem_->cloud, region_) : FarGround();
    Fit fit = fit_any(survey, start);
    std::tie(fit.summary.far_share, fit.summary.far_distance) = std::pair(far.share, far.distance);
    return fit;
  }

 private:
  Fit fit_any(const Mesh& survey, const std::optional<Mesh>& start) {
    if (is_grid_free_ && is_near_plane(*problem_)) {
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
    character_ = character_of(problem_->cloud, problem_->tree, survey, asked_.common);
    noise_ = std::make_unique<NoiseVerdict>(*problem_, options_, workers_);
    noise_->apply(*problem_);
    if (groundwork_.is_ground && options_.within == 100 && !options_.knots) {
      guide_ = Guide::make(*problem_, survey, region_, character_, workers_);
    }
    Fit fit = start ? fit_like(*start) : search(survey);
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
    explain_noise(noise_->noise(), fit.summary);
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
            problem_->tree.typical_spacing() * std::sqrt(groundwork_.held_share.value_or(1)),
            options_.noise == 0.0};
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
    Basis basis = fit.earlier ? std::move(*fit.earlier) : space->basis();
    const int level = is_grid_free_ ? drop_full_levels(basis, fit.values, fit.summary) : 0;
    if (!fit.is_outgrown) {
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
    HeldWindows runner(*problem_, *noise_, fitter, window_threads(options_, points_.size(), degree),
                       workers_);
    const Swept swept = sweep_windows(
        spline, region_, runner,
        {windowed_limit(options_, points_.size(), degree), summary.steps.empty()}, workers_);
    SurfaceData surface = conclude_sweeps(spline, first_level, swept, summary);
    const Errors errors = runner.errors_of(spline);
    if (summary.stop == Stop::tolerance_met &&
        100 * static_cast<double>(errors.missed) >
            (100 - options_.within) * static_cast<double>(problem_->cloud.point_count())) {
      summary.stop = Stop::conflicting_heights;
    }
    record_errors(*problem_, errors, swept.feature_excess, swept.feature_peak, summary);
    return {std::move(surface), std::move(summary)};
  }

  Fit fit_like(const Mesh& start) {
    const Mesh first(start.x(), start.y());
    if (!groundwork_.held_share ||
        groundwork_.mesh->coefficients.size() <= window_size(groundwork_.mesh->degree)) {
      return fit_from(first, [&](Space& space) { space.split_like(start); }).fit;
    }
    SharedSpline spline(*groundwork_.mesh, region_);
    return sweep(spline, landmarks_of(Space(first, region_, problem_->cloud), problem_->tolerances),
                 0, {});
  }

  /// A guide serves one thread, and is made only for few points.
  Trial fit_on(Grid grid, Degree degree) {
    std::size_t most = options_.effort == Effort::best ? most_pruned : window_size(degree);
    if (guide_ || character_.is_flat) most = SIZE_MAX;
    return fit_from(first_mesh(box_, options_, grid, degree), [](Space& /*space*/) {}, most);
  }

  /// A fit that ended at a limit is worse than any that did not.
  static bool is_complete(const Trial& trial) {
    return trial.fit.summary.stop != Stop::level_limit &&
           trial.fit.summary.stop != Stop::size_limit;
  }

  using Cost = std::pair<bool, double>;
  static Cost cost_of(const Trial& trial) {
    const Summary& summary = trial.fit.summary;
    return {summary.stop != Stop::tolerance_met,
            is_complete(trial) ? merged_cost(trial.mesh) + static_cast<double>(summary.coefficients)
                               : HUGE_VAL};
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

  Fit search(const Mesh& survey) {
    std::vector<Grid> grids = is_grid_free_
                                  ? first_grids(*problem_, survey, box_, character_, options_)
                                  : std::vector{options_.grid.value_or(Grid{})};
    const Degree degree =
        options_.degree.value_or(Degree{character_.is_smooth || groundwork_.is_cubic ? 3 : 2});
    Trial first = fit_on(grids[0], degree);
    const SearchPlan plan =
        plan_for(options_.effort, first.fit.summary.coefficients +
                                      (problem_->cloud.size() / points_per_coefficient));
    if (plan.prunings.empty() || !is_complete(first)) return std::move(first.fit);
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
