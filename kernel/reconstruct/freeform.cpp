#include "reconstruct/sheet.hpp"

#include <algorithm>
#include <utility>

#include "brep/projection.hpp"
#include "chart/base_surface.hpp"
#include "chart/outline.hpp"
#include "domain/outline.hpp"
#include "fit/refinement.hpp"
#include "reconstruct/exchange.hpp"
#include "reconstruct/job.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr int most_sheet_rounds = 10;
/// After so many, what is left in tight bends is mended in space.
constexpr int rounds_of_heights = 3;
/// A tolerance that is chosen is at least this share of the scan's size.
constexpr double least_chosen = 2e-4;
/// Beside a point of the scan, which has 1.
constexpr double sample_weight = 0.05;

/// The shape, with each control point moved along the normals by a coefficient of the heights.
SurfaceData raised(SurfaceData heights, const SurfaceData& shape, const SurfaceData& normals) {
  std::vector<double> points = coefficients_on(heights, shape);
  const std::vector<double> up = coefficients_on(heights, normals);
  for (std::size_t k = 0; k < points.size(); ++k) points[k] += heights.coefficients[k / 3] * up[k];
  heights.coefficients = std::move(points);
  heights.components = 3;
  return heights;
}

class SheetFit {
 public:
  SheetFit(const Scan& scan, ScanChart chart, const Options& options, const Workers& workers)
      : asked_(options), workers_(workers), scan_(scan), chart_(std::move(chart)) {
    options_.parameters.clear();
    options_.follow.reset();
    summary_.chart = chart_.kind;
    summary_.islands = chart_.islands;
    for (std::uint32_t k = 0; k < scan_.points.size(); ++k) {
      if (std::isnan(chart_.sites[k].x)) {
        summary_.outliers.push_back(scan_.rows[k]);
      } else {
        used_.push_back(k);
      }
    }
    if (scan.mesh.sheets.empty() || options.follow == Follow::points) return;
    const double tolerance = options.tolerance.value_or(chosen_for_facets * scan.size);
    exchange_.emplace(scan, chart_.sites, tolerance, workers);
    is_coarse_mesh_ = exchange_->samples().size() > scan.points.size();
    if (!is_coarse_mesh_ || scan.is_lofted()) return;
    options_.tolerance = tolerance;
    // The edges between its samples must not pass for noise.
    if (options.follow == Follow::faces) options_.noise = 0;
  }

  /// Each round corrects the sites on the last surface, and adds the places where that missed the
  /// triangles.
  Outcome run() {
    if (!is_over_plane() && !make_base()) {
      return {.refusal = "the points are too few to carry a freeform surface"};
    }
    std::shared_ptr<const Trial> last;
    std::shared_ptr<const Trial> best;
    int number = 0;
    bool mends = false;
    const auto fit = [&] {
      // Residuals that the heights leave within their allowance need no correction.
      mends = ++number > rounds_of_heights && !is_over_plane() && excused_ == 0;
      const Surface own = mends ? mend() : fit_heights_round();
      if (!mends) excused_ = summary_.points_missed;
      last = std::make_shared<Trial>(judge(own));
      return std::optional(last->round());
    };
    const auto mark = [&] {
      const bool is_settled = last->excess <= 1 || is_over_plane() ||
                              (number > 1 && summary_.points_missed <= excused_);
      // A fit that has ended at a limit gains nothing from more samples, nor one in noise.
      const bool is_hopeless = summary_.stop != Stop::tolerance_met &&
                               (is_over_plane() || number >= rounds_of_heights) && excused_ > 0;
      return Marking{0, !(is_settled && last->misses.samples.empty()) && !is_hopeless &&
                            !(mends && summary_.fold)};
    };
    const auto refine = [&] {
      if (exchange_) exchange_->add(last->misses);
    };
    refine_adaptively({fit, [&] { best = last; }, mark, refine}, {.rounds = most_sheet_rounds});
    if (best->is_sound() && suits_fairing()) {
      summary_ = best->summary;
      if (std::optional<SurfaceData> fair = faired(best->own, targets_on(best->own), workers_)) {
        if (Trial trial = judge_fair(Surface(std::move(*fair))); trial.is_sound()) {
          return {finish(std::move(trial))};
        }
      }
    }
    return {finish(*best)};
  }

 private:
  struct Trial {
    /// Over a plane, the heights; else the same as `surface`.
    Surface own;
    Surface surface;
    Summary summary{};
    /// The largest error at a point, in tolerances, and whether no more miss than may.
    double excess = 0;
    bool keeps_share = false;
    SampleExchange::Misses misses{};

    /// A fold-over counts as a miss.
    [[nodiscard]] Round round() const {
      if (summary.fold) return {{}, std::max(excess, 2.0), 1};
      return {{}, std::max(keeps_share ? 0 : excess, misses.excess)};
    }
    [[nodiscard]] bool is_sound() const { return excess <= 1 && round().excess <= 1; }
  };

  [[nodiscard]] bool is_over_plane() const {
    return chart_.kind == Chart::plane || chart_.kind == Chart::xy;
  }

  bool make_base() {
    if (asked_.method == Method::local || asked_.grid) {
      throw OptionError(asked_.grid ? "grid" : "method",
                        "this scan is no height over a plane, which only the default can fit");
    }
    for (const SurfaceSample& sample : mesh_samples()) {
      const Point2 site = site_of_sample(sample);
      if (is_coarse_mesh_ && !std::isnan(site.x)) {
        chart_.base.anchors.push_back({site, sample.point});
      }
    }
    std::optional<BaseSurface> base =
        fit_base_surface(chart_.base, asked_.degree.value_or(Degree{3}), workers_);
    if (!base) return false;
    base_ = std::move(*base);
    normals_ = to_piecewise(base_.normals);
    return true;
  }

  [[nodiscard]] std::span<const SurfaceSample> mesh_samples() const {
    return exchange_ ? exchange_->samples() : std::span<const SurfaceSample>();
  }

  [[nodiscard]] Point2 site_of_sample(const SurfaceSample& sample) const {
    return exchange_ ? exchange_->site_of(sample) : Point2{NAN, NAN};
  }

  Surface mend() {
    base_.shape = mended(base_.shape, targets_on(Surface(base_.shape)), asked_, workers_);
    const Surface surface(base_.shape);
    add_step(surface);
    return surface;
  }

  void add_step(const Surface& surface) {
    summary_.best_step = summary_.steps.size();
    summary_.steps.push_back(
        {summary_.levels = surface.levels(), summary_.coefficients = surface.coefficient_count()});
  }

  Surface fit_heights_round() {
    if (!normals_) {
      return fit_round({},
                       [&](Point2 /*site*/, const Point3& p) { return chart_.plane.to_local(p); });
    }
    const Piecewise& normals = *normals_;
    const Mesh& mesh = normals.mesh();
    const Box whole = mesh.box(0, {0, max_grid, 0, max_grid});
    const Box box =
        grown({whole.min + mesh.origin(), whole.max + mesh.origin()}, -0.002 * whole.diagonal());
    const Piecewise last = to_piecewise(base_.shape);
    const Surface heights = fit_round({&base_.shape}, [&](Point2 site, const Point3& p) {
      return height_over(last, normals, box, site, p);
    });
    base_.shape = raised(heights.data(), base_.shape, base_.normals);
    return Surface(base_.shape);
  }

  Trial judge(const Surface& own) {
    Trial trial{own, chart_.kind == Chart::plane ? Surface(placed(own.data(), chart_.plane)) : own};
    std::vector<double> extra(scan_.points.size(), NAN);
    trial.excess = measure(trial.surface, extra);
    trial.keeps_share = summary_.stop == Stop::tolerance_met &&
                        100 * static_cast<double>(summary_.points_missed) <=
                            (100 - asked_.within) * static_cast<double>(summary_.points);
    const SurfaceState& state = SurfaceState::of(trial.surface);
    summary_.fold = normals_ ? find_reversal(state, *normals_) : std::nullopt;
    if (exchange_ && exchange_->tolerance() != summary_.tolerance) {
      exchange_.emplace(scan_, chart_.sites, summary_.tolerance, workers_);
    }
    if (exchange_) trial.misses = exchange_->misses_of(state, extra);
    trial.summary = summary_;
    return trial;
  }

  [[nodiscard]] bool suits_fairing() const {
    return asked_.method == Method::compact && asked_.effort != Effort::quick && !asked_.grid &&
           !asked_.max_levels && asked_.degree.value_or(Degree{3}) == Degree{3} &&
           chart_.kind != Chart::given;
  }

  [[nodiscard]] std::vector<Target> targets_on(const Surface& own) const {
    const SurfaceState& state = SurfaceState::of(own);
    std::vector<Target> targets;
    const auto add = [&](Point2 site, const Point3& p, double tolerance, double weight) {
      const Point3 point = is_over_plane() ? chart_.plane.to_local(p) : p;
      const Point2 closest =
          is_over_plane() ? site_of(point) : project_from(state.spline(), site, p);
      if (is_over_plane() || state.region().contains(closest)) site = closest;
      if (state.region().contains(site)) targets.push_back({site, point, tolerance, weight});
    };
    for (const std::uint32_t k : used_) add(chart_.sites[k], scan_.points[k], tolerance_of(k), 1);
    for (const SurfaceSample& sample : mesh_samples()) {
      const Point2 site = site_of_sample(sample);
      if (!std::isnan(site.x)) {
        add(site, sample.point, summary_.tolerance + sample.slack, sample_weight);
      }
    }
    return targets;
  }

  Trial judge_fair(const Surface& fair) {
    const Knots& knots = fair.data().knots;
    summary_.degree = fair.degree();
    summary_.grid = {static_cast<int>(knots.x.size()) - 1, static_cast<int>(knots.y.size()) - 1};
    add_step(fair);
    return judge(fair);
  }

  [[nodiscard]] double tolerance_of(std::uint32_t k) const {
    return PointTolerances{summary_.tolerance, asked_.point_tolerances}.of(scan_.rows[k]);
  }

  /// That of the scan's own mesh if it holds every point, or else that of the bare sites. Empty
  /// for the domain that was asked for.
  [[nodiscard]] std::optional<Outline> outline(std::span<const Point3> heights) const {
    if (asked_.domain.kind() != Domain::Kind::automatic) return std::nullopt;
    Ring held(heights.size());
    std::ranges::transform(heights, held.begin(), [](const Point3& p) { return site_of(p); });
    const auto in_style = [&](bool is_smooth) {
      const OutlineStyle style{asked_.domain.keeps_holes(), is_smooth,
                               summary_.tolerance > 0
                                   ? summary_.tolerance
                                   : asked_.tolerance.value_or(chosen_for_facets * scan_.size)};
      std::optional<Outline> own;
      if (!chart_.sheets.empty()) own = outline_of(chart_.sheets, chart_.sites, held, style);
      if (own || !(style.has_holes || is_smooth) || !spans_area(heights, bounds_of(held))) {
        return own;
      }
      return outline_of(held, style, workers_);
    };
    std::optional<Outline> own = in_style(asked_.edges == Edges::smooth);
    if (!own || is_over_plane()) return own;
    // Curves stand off the points, and may leave the base.
    const Box box = bounds_of(own->parts);
    return chart_.base.box.contains(box.min) && chart_.base.box.contains(box.max) ? own
                                                                                  : in_style(false);
  }

  /// The bulge of a border may take a sample out of the domain, where it would not count. It then
  /// moves a little towards the middle of its triangle.
  template <class Flat>
  [[nodiscard]] Point3 moved_inside(const SurfaceSample& sample,
                                    const std::optional<Region>& region, const Flat& flat) const {
    const Point2 site = site_of_sample(sample);
    if (!exchange_ || std::isnan(site.x)) return {NAN};
    Point3 inward;
    for (const std::uint32_t v : exchange_->corners_of(sample)) {
      inward = inward + ((1.0 / 3) * (scan_.points[v] - sample.point));
    }
    for (const double share : {0.0, 0.002, 0.008, 0.03, 0.1}) {
      const Point3 moved = flat(site, sample.point + (share * inward));
      if (!region || region->contains(site_of(moved))) return moved;
    }
    return {NAN};
  }

  /// Fits the heights that `flat(site, point)` gives for the points in use, and for the samples.
  template <class Flat>
  Surface fit_round(Groundwork groundwork, const Flat& flat) {
    std::vector<Point3> heights(used_.size());
    options_.point_tolerances.resize(asked_.point_tolerances.empty() ? 0 : used_.size());
    workers_.for_each(used_.size(), 2048, [&](std::size_t n) {
      heights[n] = flat(chart_.sites[used_[n]], scan_.points[used_[n]]);
      chart_.sites[used_[n]] = site_of(heights[n]);
      if (asked_.point_tolerances.empty()) return;
      options_.point_tolerances[n] = asked_.point_tolerances[scan_.rows[used_[n]]];
    });
    if (!is_over_plane() || summary_.steps.empty()) outline_ = outline(heights);
    options_.domain = outline_ ? Domain::polygons(outline_->parts) : asked_.domain;
    const std::optional<Region> region =
        outline_ ? std::optional<Region>(outline_->parts) : std::nullopt;
    std::vector<Point3> samples(mesh_samples().size());
    workers_.for_each(samples.size(), 2048, [&](std::size_t n) {
      samples[n] = moved_inside(mesh_samples()[n], region, flat);
    });
    std::vector<double> slacks;
    for (std::size_t n = 0; n < samples.size(); ++n) {
      if (!std::isnan(samples[n].x)) slacks.push_back(mesh_samples()[n].slack);
    }
    std::erase_if(samples, [](const Point3& p) { return std::isnan(p.x); });

    groundwork.least_tolerance = least_chosen * scan_.size;
    groundwork.samples = samples;
    groundwork.slacks = slacks;
    groundwork.is_cubic = is_coarse_mesh_;
    auto [surface, summary] = fit_heights(heights, options_, groundwork, workers_);
    take_over(std::move(summary), heights);
    options_.tolerance = summary_.tolerance;
    options_.outliers = Outliers::keep;
    options_.validation = 0;
    return outline_ ? with_edges(surface, outline_->edges) : surface;
  }

  /// Merges the summary of a round on these heights, and drops its outliers.
  void take_over(Summary round, std::span<const Point3> heights) {
    const bool is_first = summary_.steps.empty();
    const std::vector<Point3> suspects = std::exchange(round.suspects, summary_.suspects);
    if (is_first) {
      round.suspects = in_space(suspects, heights);
      const std::vector<Point3> stray =
          round.stray ? in_space({*round.stray}, heights) : std::vector<Point3>();
      round.stray = stray.empty() ? std::nullopt : std::optional(stray[0]);
    } else {
      round.stray = summary_.stray;
      round.validation = summary_.validation;
    }
    round.tolerance_chosen =
        is_first ? round.tolerance_chosen || (!asked_.tolerance && options_.tolerance)
                 : summary_.tolerance_chosen;
    for (const std::size_t n : round.outliers) {
      summary_.outliers.push_back(scan_.rows[std::exchange(used_[n], UINT32_MAX)]);
    }
    std::erase(used_, UINT32_MAX);
    round.outliers = std::move(summary_.outliers);
    round.steps.resize(round.best_step + 1);
    round.steps.insert(round.steps.begin(), summary_.steps.begin(), summary_.steps.end());
    round.best_step = round.steps.size() - 1;
    round.chart = summary_.chart;
    round.islands = std::move(summary_.islands);
    round.layered = false;
    round.layer_gap = 0;
    summary_ = std::move(round);
  }

  [[nodiscard]] std::vector<Point3> in_space(std::vector<Point3> flat,
                                             std::span<const Point3> heights) const {
    // A sample may pass for a spike.
    std::erase_if(flat,
                  [&](const Point3& p) { return std::ranges::find(heights, p) == heights.end(); });
    for (Point3& p : flat) {
      workers_.check();
      p = scan_.points[used_[std::ranges::find(heights, p) - heights.begin()]];
    }
    return flat;
  }

  /// The site of a point lies in the domain. Its projection may not.
  [[nodiscard]] double error_at(const SurfaceState& state, std::uint32_t k) const {
    const Evaluator& shape = state.shape();
    const Point2 site = chart_.sites[k];
    if (shape.is_height_field()) return distance(shape.jet({0, site}).point, scan_.points[k]);
    int face = 0;
    while (face + 1 < shape.face_count() && !shape.trim(face).contains(site)) ++face;
    return project_from(shape, {face, site}, scan_.points[k]).distance;
  }

  /// Puts the distances in space into the summary. Returns the largest, in tolerances.
  /// `extra` gets what the triangles at each point may miss by beyond their leeway.
  double measure(const Surface& surface, std::vector<double>& extra) {
    const SurfaceState& state = SurfaceState::of(surface);
    const auto on_chunk = [&](std::size_t begin, std::size_t end) {
      std::pair<Errors, std::size_t> sum;
      for (const std::uint32_t k : std::span(used_).subspan(begin, end - begin)) {
        if (!state.region().contains(chart_.sites[k])) continue;
        const double error = error_at(state, k);
        extra[k] = std::max(tolerance_of(k) - summary_.tolerance, 0.0) +
                   (asked_.within < 100 || excused_ > 0 ? error : 0);
        const double excess = error / tolerance_of(k);
        sum.first.merge({error, error * error, excess > 1 ? 1U : 0U, excess, k, k});
        ++sum.second;
      }
      return sum;
    };
    Errors errors;
    summary_.points = 0;
    for (const auto& [part, count] : workers_.map_chunks(used_.size(), 2048, on_chunk)) {
      errors.merge(part);
      summary_.points += count;
    }
    summary_.outside = used_.size() - summary_.points;
    summary_.points_missed = errors.missed;
    Step& step = summary_.steps.back();
    step.max_error = summary_.max_error = errors.max;
    step.rms_error = summary_.rms_error =
        std::sqrt(errors.sum_of_squares / static_cast<double>(summary_.points));
    return errors.excess;
  }

  Reconstruction finish(Trial trial) {
    Summary& s = trial.summary;
    std::ranges::sort(s.outliers);
    s.repairs = {.welded_vertices = scan_.mesh.repairs.welded_vertices,
                 .turned_edges = scan_.mesh.repairs.turned_edges};
    // It is for the final check to say whether a miss of the samples' margin matters.
    if (s.stop == Stop::tolerance_met && trial.round().excess > 1 && asked_.within == 100) {
      s.stop = Stop::stalled;
    }
    return {trial.surface, std::move(s)};
  }

  const Options& asked_;
  const Workers& workers_;
  const Scan& scan_;
  ScanChart chart_;
  /// Those of the next round.
  Options options_ = asked_;
  /// Positions in the scan.
  std::vector<std::uint32_t> used_;
  /// The points that the last round of heights gave up, as noise, conflicts or a share.
  std::size_t excused_ = 0;
  Summary summary_;
  std::optional<SampleExchange> exchange_;
  /// Its triangles say more than its vertices.
  bool is_coarse_mesh_ = false;
  std::optional<Outline> outline_;
  /// Unless the chart is a plane. Its shape becomes that of the last round.
  BaseSurface base_;
  std::optional<Piecewise> normals_;
};

}  // namespace

Outcome fit_sheet(const Scan& scan, ScanChart chart, const Options& options,
                  const Workers& workers) {
  return SheetFit(scan, std::move(chart), options, workers).run();
}

}  // namespace thbfit::detail
