// A surface through given edges, and tangent to given faces there.
//
// An ordinary fit to the points and the edges gives each a site. On those sites, least squares
// weighs the edges far above the points. Tangency is linear once the derivative across an edge is
// given a target: the last round's, put into the tangent plane. After each round the sites move to
// their projections, and the cells are split where something is missed.

#include <algorithm>
#include <numeric>
#include <set>

#include "brep/projection.hpp"
#include "brep/surface_state.hpp"
#include "domain/polygons.hpp"
#include "fit/first_grid.hpp"
#include "fit/least_squares.hpp"
#include "fit/refinement.hpp"
#include "reconstruct/job.hpp"
#include "reconstruct/routes.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The fit aims a little within what the final check asks: a share of the size, and radians.
constexpr double most_gap = 0.95 * most_rim_gap;
constexpr double most_angle = 0.95 * most_rim_angle * radians_per_degree;
/// Against the points together, which have 1.
constexpr double rim_weight = 300;
constexpr double smoothing = 0.02;
/// Unless the options set a limit.
constexpr int usual_levels = 7;
/// So many rounds let the sites and the derivatives settle before cells are split.
constexpr int settling_rounds = 3;
constexpr int most_filling_rounds = 40;
constexpr std::size_t most_conditions = 30'000;

/// A point of the scan or of a rim.
struct Sample {
  Point3 point;
  Point2 site;
  double tolerance = 0;
  Point3 normal{};
  double weight = 0;
  /// Its distance and its angle, each as a share of what is allowed.
  double gap = 0;
  double angle = 0;
  bool is_used = true;
};

class Filling {
 public:
  Filling(std::span<const Point3> points, const Options& options, const Workers& workers)
      : options_(options), workers_(workers), count_(points.size()) {
    std::vector<Point3> all(points.begin(), points.end());
    for (const Rim& rim : options.rims) all.insert(all.end(), rim.points.begin(), rim.points.end());
    const Options rough{.tolerance = options.tolerance,
                        .domain = Domain::box(),
                        .outliers = options.outliers,
                        .surface = SurfaceKind::freeform,
                        .noise = options.noise,
                        .effort = Effort::quick};
    // Its sites are all that is wanted of this fit, so it is not checked.
    auto [surface, summary] = follow_routes(
        prepare_scan(all, rough, workers)->routes(), [](Reconstruction& /*fit*/) {}, rough);
    summary_ = std::move(summary);
    first_ = surface.data();
    size_ = Extent(all).diagonal();
    const std::vector<Point2> sites = surface.nearest_sites(all);
    const PointTolerances asked{summary_.tolerance, options.point_tolerances};
    for (std::uint32_t k = 0; k < count_; ++k) samples_.push_back({all[k], sites[k], asked.of(k)});
    for (const Rim& rim : options.rims) {
      for (std::size_t k = 0; k < rim.points.size(); ++k) {
        samples_.push_back({rim.points[k], sites[samples_.size()], most_gap * size_,
                            rim.normals.empty() ? Point3{} : unit(rim.normals[k])});
      }
    }
    std::erase_if(summary_.outliers, [&](std::size_t row) { return row >= count_; });
    for (const std::size_t row : summary_.outliers) samples_[row].is_used = false;
  }

  Outcome run() && {
    const Region region(domain());
    for (Sample& sample : scan()) sample.is_used = sample.is_used && region.contains(sample.site);
    weigh();
    const Box box = grown(region.bounds(), region.bounds().diagonal() / 40);
    Basis basis(first_mesh(box, {}, smallest_grid(box), Degree{3}));
    Piecewise spline = to_piecewise(first_);
    std::optional<SurfaceData> last;
    std::pair<SurfaceData, std::vector<Sample>> best;
    double worst = 0;
    int rounds = 0;
    std::set<int> leaves;
    const auto fit = [&]() -> std::optional<Round> {
      last = least_squares(basis, 3, conditions_on(spline), {smoothing});
      if (!last) return std::nullopt;
      spline = Piecewise(basis.mesh(), last->coefficients, 3);
      worst = measure(spline, box);
      return Round{step_of(basis), worst};
    };
    const auto mark = [&] {
      leaves.clear();
      return worst <= 1 || ++rounds % settling_rounds != 0 ? Marking{0, worst > 1}
                                                           : mark_misses(basis.mesh(), leaves);
    };
    Course course =
        refine_adaptively({fit, [&] { best = {last.value_or(SurfaceData()), samples_}; }, mark,
                           [&] {
                             for (const int leaf : leaves) split_around(basis, basis.mesh()[leaf]);
                           }},
                          {coefficient_limit(options_, count_, Degree{3}), most_filling_rounds},
                          workers_, "fitting to the edges");
    if (course.steps.empty()) {
      return {.refusal = "the points and edges are too few to carry a surface"};
    }
    samples_ = std::move(best.second);
    best.first.domain = domain();
    return {finish(Surface(std::move(best.first)), std::move(course))};
  }

 private:
  std::span<Sample> scan() { return std::span(samples_).first(count_); }
  std::span<Sample> rims() { return std::span(samples_).subspan(count_); }

  /// The closed rims, if they hold some of the points; else the outline of all, less those rims.
  std::vector<Polygon> domain() {
    std::vector<Ring> rings;
    std::span<const Sample> rest = rims();
    for (const Rim& rim : options_.rims) {
      Ring ring;
      for (const Sample& sample : rest.first(rim.points.size())) ring.push_back(sample.site);
      rest = rest.subspan(ring.size());
      ring.pop_back();
      if (rim.points.front() == rim.points.back()) rings.push_back(std::move(ring));
    }
    if (!rings.empty()) {
      std::vector<Polygon> parts = unite(nest(rings));
      const Region region(parts);
      if (!is_bounded_) {
        const auto inside = std::ranges::count_if(
            scan(), [&](const Sample& sample) { return region.contains(sample.site); });
        is_bounded_ = 20 * static_cast<std::size_t>(inside) > count_;
      }
      if (is_bounded_ == true) return parts;
    }
    std::vector<Point3> sites;
    sites.reserve(samples_.size());
    for (const Sample& sample : samples_) sites.push_back({sample.site.x, sample.site.y, 0});
    for (const Polygon& part : Domain().resolve(sites)) rings.push_back(part.outline);
    return unite(nest(rings));
  }

  /// A sample of the points counts, and others join once they are missed.
  void weigh() {
    std::vector<Sample*> used;
    for (Sample& sample : scan()) {
      if (sample.is_used) used.push_back(&sample);
    }
    std::ranges::sort(used, {}, [](const Sample* sample) { return as_tuple(sample->point); });
    const std::size_t stride = 1 + (used.size() / most_conditions);
    point_weight_ = static_cast<double>(stride) / static_cast<double>(used.size() + 1);
    for (std::size_t k = 0; k < used.size(); k += stride) used[k]->weight = point_weight_;
    for (Sample& sample : rims()) sample.weight = rim_weight / static_cast<double>(rims().size());
  }

  std::vector<Condition> conditions_on(const Piecewise& spline) {
    std::vector<Condition> conditions;
    for (const Sample& sample : samples_) {
      if (sample.weight > 0) conditions.push_back({sample.site, sample.point, sample.weight});
    }
    std::ranges::sort(conditions, {}, [](const Condition& c) { return as_tuple(c.value); });
    // Over this length, the largest angle makes the largest gap.
    const double lever = most_gap * size_ / most_angle;
    for (const Sample& sample : rims()) {
      if (sample.normal == Point3{}) continue;
      const Jet jet = jet_at(spline, sample.site - spline.mesh().origin());
      for (const auto& [along, derivative] : {std::pair(Point2{1, 0}, jet.du), {{0, 1}, jet.dv}}) {
        conditions.push_back({sample.site,
                              derivative - (dot(derivative, sample.normal) * sample.normal),
                              sample.weight * lever * lever / dot(derivative, derivative), along});
      }
    }
    return conditions;
  }

  /// Moves the samples to their projections. Returns the largest error, as a share of what is
  /// allowed.
  double measure(const Piecewise& spline, const Box& box) {
    workers_.for_each(samples_.size(), 1024, [&](std::size_t k) {
      Sample& sample = samples_[k];
      if (!sample.is_used) return;
      const Point2 closest = project_from(spline, sample.site, sample.point);
      if (box.contains(closest)) sample.site = closest;
      const Jet jet = jet_at(spline, sample.site - spline.mesh().origin());
      sample.gap = distance(jet.point, sample.point) / sample.tolerance;
      sample.angle =
          std::asin(std::min(norm(cross(jet.normal(), sample.normal)), 1.0)) / most_angle;
    });
    double worst = 0;
    for (const Sample& sample : samples_) worst = std::max({worst, sample.gap, sample.angle});
    return worst;
  }

  Marking mark_misses(const Mesh& mesh, std::set<int>& leaves) {
    bool is_at_last_level = false;
    for (Sample& sample : samples_) {
      if (std::max(sample.gap, sample.angle) <= 1) continue;
      const int leaf = mesh.locate(sample.site - mesh.origin());
      if (mesh[leaf].level + 1 < options_.max_levels.value_or(usual_levels)) {
        leaves.insert(leaf);
      } else {
        is_at_last_level = true;
      }
      // On a fine cell, a point that is still missed lacks weight.
      if (sample.weight < 20 * point_weight_ && mesh[leaf].level > 2) {
        sample.weight = std::max(3 * sample.weight, point_weight_);
      }
    }
    return {leaves.size(), false, is_at_last_level};
  }

  Step step_of(const Basis& basis) {
    // Sorted, so that the sum does not depend on the order of the input.
    std::vector<double> errors;
    for (const Sample& sample : scan()) {
      if (sample.is_used) errors.push_back(sample.gap * sample.tolerance);
    }
    std::ranges::sort(errors);
    const double squares = std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0);
    return {basis.mesh().levels(), basis.live_count(), errors.empty() ? 0 : errors.back(),
            std::sqrt(squares / static_cast<double>(std::max<std::size_t>(errors.size(), 1)))};
  }

  Reconstruction finish(const Surface& surface, Course course) {
    Summary& s = summary_;
    s.points = std::ranges::count_if(scan(), &Sample::is_used);
    s.duplicates = 0;
    s.outside = count_ - s.points - s.outliers.size();
    // With a share that may miss, the final check counts it.
    s.stop = options_.within < 100 ? Stop::tolerance_met : course.stop;
    s.conflicts.clear();
    s.noise.reset();
    s.degree = surface.degree();
    s.grid = {static_cast<int>(surface.data().knots.x.size()) - 1,
              static_cast<int>(surface.data().knots.y.size()) - 1};
    s.steps = std::move(course.steps);
    s.best_step = course.best_step;
    s.levels = surface.levels();
    s.coefficients = surface.coefficient_count();
    s.rms_error = s.steps[s.best_step].rms_error;
    return {surface, std::move(s)};
  }

  const Options& options_;
  const Workers& workers_;
  /// The points of the scan come first among the samples.
  std::size_t count_;
  std::vector<Sample> samples_;
  SurfaceData first_;
  double size_ = 0;
  double point_weight_ = 0;
  std::optional<bool> is_bounded_;
  Summary summary_;
};

class FillingInput : public PreparedInput {
 public:
  FillingInput(std::span<const Point3> points, const Options& options, const Workers& workers)
      : points_(points), options_(options), workers_(workers) {}

  [[nodiscard]] std::vector<Route> routes() override {
    return {{"given edges", [&](auto) { return Filling(points_, options_, workers_).run(); }}};
  }

  /// The edges may bound the surface short of some points.
  void check(Reconstruction& fit) override {
    Evidence evidence{points_, fit.summary.tolerance, options_.point_tolerances,
                      std::vector(points_.size(), Evidence::Duty::met_if_covered)};
    excuse(fit.summary.outliers, evidence);
    evidence.rims = options_.rims;
    fit.summary.within = options_.within;
    give_verdict(verify(fit.surface, evidence, workers_),
                 SurfaceState::of(fit.surface).shape().extent().diagonal(), fit.summary);
  }

 private:
  std::span<const Point3> points_;
  const Options& options_;
  const Workers& workers_;
};

}  // namespace

std::unique_ptr<PreparedInput> prepare_filling(std::span<const Point3> points,
                                               const Options& options, const Workers& workers) {
  return std::make_unique<FillingInput>(points, options, workers);
}

}  // namespace thbfit::detail
