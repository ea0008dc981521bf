#include "reconstruct/freeform.hpp"

#include <algorithm>
#include <utility>

#include "chart/chart.hpp"
#include "chart/feet.hpp"
#include "chart/outline.hpp"
#include "chart/parameters.hpp"
#include "domain/outline.hpp"
#include "reconstruct/heights.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr int most_rounds = 8;
/// A tolerance that is chosen is at least this share of the scan's size.
constexpr double least_chosen = 2e-4;

/// A height over a plane as x, y and z. The THB coefficients of u and v are the Greville points.
SurfaceData placed(SurfaceData data, const Axes& plane) {
  const Basis basis = decode_basis(data);
  const Mesh& mesh = basis.mesh();
  const std::vector<double> heights = std::exchange(data.coefficients, {});
  auto height = heights.begin();
  for (const int id : basis.active_functions()) {
    const Function& f = basis[id];
    const Point3 p = plane.to_world({mesh.origin().x + mesh.x().greville(f.level, f.i),
                                     mesh.origin().y + mesh.y().greville(f.level, f.j), *height++});
    data.coefficients.insert(data.coefficients.end(), {p.x, p.y, p.z});
  }
  data.components = 3;
  return data;
}

/// The shape, with each control point moved along the normals by a coefficient of the heights.
SurfaceData raised(SurfaceData heights, const SurfaceData& shape, const SurfaceData& normals) {
  std::vector<double> points = coefficients_on(heights, shape);
  const std::vector<double> up = coefficients_on(heights, normals);
  for (std::size_t k = 0; k < points.size(); ++k) points[k] += heights.coefficients[k / 3] * up[k];
  heights.coefficients = std::move(points);
  heights.components = 3;
  return heights;
}

Piecewise to_piecewise(const SurfaceData& data) {
  return {decode_basis(data), data.coefficients, data.components};
}

class FreeformFit {
 public:
  FreeformFit(const Scan& scan, ScanChart chart, const Options& options, const Workers& workers,
              Reporter& reporter)
      : asked_(options),
        workers_(workers),
        reporter_(reporter),
        scan_(scan),
        chart_(std::move(chart)),
        options_(options) {
    options_.triangles.clear();
    options_.parameters.clear();
    summary_.chart = chart_.kind;
    summary_.islands = chart_.islands;
    for (std::uint32_t k = 0; k < scan_.points.size(); ++k) {
      if (std::isnan(chart_.sites[k].x)) {
        summary_.outliers.push_back(scan_.rows[k]);
      } else {
        used_.push_back(k);
      }
    }
  }

  Reconstruction run() { return chart_.kind == Chart::plane ? over_plane() : over_base(); }

 private:
  Reconstruction over_plane() {
    const Surface heights =
        fit_round({}, [&](std::uint32_t k) { return chart_.plane.to_local(scan_.points[k]); });
    const Surface surface(placed(heights.data(), chart_.plane));
    measure(surface);
    return finish(surface);
  }

  Reconstruction over_base() {
    if (asked_.method == Method::local || asked_.grid) {
      throw OptionError(asked_.grid ? "grid" : "method",
                        "this scan is no height over a plane, which only the default can fit");
    }
    const BaseSurface base =
        fit_base_surface(chart_.base, asked_.degree.value_or(Degree{3}), workers_);
    const Piecewise normals = to_piecewise(base.normals);
    const Box whole = normals.mesh().box(0, {0, max_grid, 0, max_grid});
    const Box box =
        grown({whole.min + normals.mesh().origin(), whole.max + normals.mesh().origin()},
              -0.002 * whole.diagonal());
    SurfaceData shape = base.shape;
    for (int round = 1;; ++round) {
      const Piecewise last = to_piecewise(shape);
      const Surface heights = fit_round({&shape}, [&](std::uint32_t k) {
        return height_over(last, normals, box, chart_.sites[k], scan_.points[k]);
      });
      shape = raised(heights.data(), shape, base.normals);
      const Surface surface(shape);
      const std::size_t excused = summary_.points_missed;
      const double excess = measure(surface);
      const bool is_settled = excess <= 1 || (round > 1 && summary_.points_missed <= excused);
      if (!is_settled && round < (excused > 0 ? 3 : most_rounds)) continue;
      summary_.fold = find_fold(SurfaceState::of(surface), normals);
      return finish(surface);
    }
  }

  [[nodiscard]] double tolerance_of(std::uint32_t k) const {
    return PointTolerances{summary_.tolerance, asked_.point_tolerances}.of(scan_.rows[k]);
  }

  /// The outline of the scan's own mesh, if that is wanted and holds every point.
  [[nodiscard]] Domain domain() const {
    if (asked_.domain.kind() != Domain::Kind::automatic || chart_.sheets.empty()) {
      return asked_.domain;
    }
    const std::optional<Domain> own =
        outline_of(chart_.sheets, chart_.sites, asked_.domain.keeps_holes());
    if (!own) return asked_.domain;
    const Region region(own->resolve());
    const auto is_held = [&](std::uint32_t k) { return region.contains(chart_.sites[k]); };
    return std::ranges::all_of(used_, is_held) ? *own : asked_.domain;
  }

  /// Fits the heights that `flat(k)` gives for the points in use.
  template <class Flat>
  Surface fit_round(Groundwork groundwork, const Flat& flat) {
    std::vector<Point3> heights(used_.size());
    options_.point_tolerances.resize(asked_.point_tolerances.empty() ? 0 : used_.size());
    workers_.for_each(used_.size(), 2048, [&](std::size_t n) {
      heights[n] = flat(used_[n]);
      chart_.sites[used_[n]] = site_of(heights[n]);
      if (asked_.point_tolerances.empty()) return;
      options_.point_tolerances[n] = asked_.point_tolerances[scan_.rows[used_[n]]];
    });
    options_.domain = domain();
    groundwork.least_tolerance = least_chosen * scan_.size;
    auto [surface, summary] = fit_heights(heights, options_, groundwork, workers_, reporter_);
    take_over(std::move(summary), heights);
    options_.tolerance = summary_.tolerance;
    options_.outliers = Outliers::keep;
    options_.validation = 0;
    return surface;
  }

  /// Merges the summary of a round on these heights, and drops its outliers.
  void take_over(Summary round, std::span<const Point3> heights) {
    const bool is_first = summary_.steps.empty();
    const std::vector<Point3> suspects = std::exchange(round.suspects, summary_.suspects);
    if (is_first) {
      round.suspects = in_space(suspects, heights);
      if (round.stray) round.stray = in_space({*round.stray}, heights)[0];
    } else {
      round.stray = summary_.stray;
      round.validation = summary_.validation;
      round.tolerance_chosen = summary_.tolerance_chosen;
    }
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
    summary_ = std::move(round);
  }

  [[nodiscard]] std::vector<Point3> in_space(std::vector<Point3> flat,
                                             std::span<const Point3> heights) const {
    for (Point3& p : flat) {
      workers_.check();
      p = scan_.points[used_[std::ranges::find(heights, p) - heights.begin()]];
    }
    return flat;
  }

  /// Puts the distances in space into the summary. Returns the largest, in tolerances.
  double measure(const Surface& surface) {
    const SurfaceState& state = SurfaceState::of(surface);
    const auto on_chunk = [&](std::size_t begin, std::size_t end) {
      std::pair<Errors, std::size_t> sum;
      for (const std::uint32_t k : std::span(used_).subspan(begin, end - begin)) {
        if (!state.region.contains(chart_.sites[k])) continue;
        const Point2 site = nearest_site(state, chart_.sites[k], scan_.points[k]);
        const double error = distance(surface.point(site.x, site.y), scan_.points[k]);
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
    summary_.worst_point = scan_.points[errors.worst_row];
    Step& step = summary_.steps.back();
    step.max_error = summary_.max_error = errors.max;
    step.rms_error = summary_.rms_error =
        std::sqrt(errors.sum_of_squares / static_cast<double>(summary_.points));
    return errors.excess;
  }

  Reconstruction finish(const Surface& surface) {
    std::ranges::sort(summary_.outliers);
    // The last round of heights has held the share in each neighbourhood.
    const double allowed = (100 - asked_.within) / 100 * static_cast<double>(summary_.points);
    summary_.tolerance_met =
        summary_.points_missed == 0 ||
        (summary_.tolerance_met && static_cast<double>(summary_.points_missed) <= allowed + 1e-9);
    summary_.workable_tolerance = summary_.tolerance_met ? summary_.tolerance : summary_.max_error;
    if (summary_.tolerance_met) {
      // Two heights that conflict may both lie near a steep surface.
      summary_.stop = Stop::tolerance_met;
      summary_.conflicts.clear();
      summary_.noise.reset();
    } else if (summary_.stop == Stop::tolerance_met) {
      summary_.stop = Stop::level_limit;
    }
    return {surface, std::move(summary_)};
  }

  const Options& asked_;
  const Workers& workers_;
  Reporter& reporter_;
  const Scan& scan_;
  ScanChart chart_;
  /// Those of the next round.
  Options options_;
  /// Positions in the scan.
  std::vector<std::uint32_t> used_;
  Summary summary_;
};

Reconstruction fit_best_chart(std::span<const Point3> points, const Options& options,
                              const Workers& workers, Reporter& reporter) {
  const Scan scan(points, options, workers);
  const auto faults = [](const Reconstruction& fit) {
    return std::pair(fit.summary.fold.has_value(), fit.summary.points_missed);
  };
  std::vector<Reconstruction> fits;
  for (ScanChart& chart : charts_of(scan, options, workers)) {
    fits.push_back(FreeformFit(scan, std::move(chart), options, workers, reporter).run());
    fits.back().summary.duplicates = points.size() - scan.points.size();
    // No chart helps against noise or a limit on the size.
    const Summary& s = fits.back().summary;
    if (!s.fold && (s.tolerance_met || s.stop == Stop::noise || s.stop == Stop::size_limit)) break;
  }
  return std::move(*std::ranges::min_element(fits, {}, faults));
}

}  // namespace

Reconstruction fit_freeform(std::span<const Point3> points, const Options& options,
                            const Workers& workers, Reporter& reporter) {
  reporter.report("charting");
  checked_bounds(points, workers);
  if (options.parameters.empty()) return fit_best_chart(points, options, workers, reporter);
  const double factor = stretch_of(points, options.parameters);
  return stretched(fit_best_chart(points, stretched(options, factor), workers, reporter),
                   1 / factor);
}

}  // namespace thbfit::detail
