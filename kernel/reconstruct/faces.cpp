#include "reconstruct/site.hpp"

#include <map>

#include "brep/surface_state.hpp"
#include "domain/outline.hpp"
#include "reconstruct/job.hpp"
#include "terrain/division.hpp"
#include "terrain/features.hpp"
#include "topology/trimming.hpp"

namespace thbfit::detail {
namespace {

using Role = TerrainInput::Role;

class FaceFit {
 public:
  FaceFit(const Site& site, const Workers& workers) : site_(site), workers_(workers) {}

  Reconstruction run() {
    Reconstruction result = fit();
    Summary& summary = result.summary;
    summary.tolerance = tolerance_;
    summary.tolerance_chosen = !options_.tolerance;
    summary.suspects.clear();
    std::vector<Conflict> conflicts = count_points(result);
    const std::vector<Segment>& segments = site_.segments();
    const std::size_t triangles = options_.triangles.size();
    std::vector<std::optional<Conflict>> found(triangles + segments.size());
    workers_.for_each(found.size(), 256, [&](std::size_t k) {
      found[k] = k < triangles ? audit_.conflict_on(triangle_of(options_.triangles[k], points_))
                               : audit_.conflict_on(segments[k - triangles]);
    });
    for (const std::optional<Conflict>& conflict : found) {
      if (conflict) conflicts.push_back(*conflict);
    }
    add_conflicts(conflicts, summary);
    summary.steps[summary.best_step].rms_error = summary.rms_error;
    return result;
  }

 private:
  [[nodiscard]] bool is_gentle(int t) const {
    return ground_.is_followed(t) && !is_steep(ground_.corners(t));
  }

  /// The points in each triangle that are no corners, and that agree with it.
  [[nodiscard]] std::multimap<int, Point3> free_points() const {
    std::multimap<int, Point3> found;
    for (std::size_t row = 0; row < points_.size() && !options_.triangles.empty(); ++row) {
      const Point3& p = points_[row];
      const int t = input_.role(row) == Role::free ? audit_.triangle_at(site_of(p)) : -1;
      if (t >= 0 && is_gentle(t) &&
          std::abs(nearest_on(ground_.corners(t), site_of(p)).z - p.z) <= tolerance_) {
        found.emplace(t, p);
      }
    }
    return found;
  }

  /// Empty if the region is smaller as flat faces.
  std::optional<Reconstruction> fit_region(const GroundRegion& region, std::vector<Polygon> domain,
                                           const std::multimap<int, Point3>& free) {
    std::vector<Point3> points;
    // The tolerance of a point is vertical, so those of steep faces serve only if there are no
    // others.
    for (const bool all : {false, true}) {
      if (spans_area(points, plan_bounds(points))) break;
      for (const int t : region.triangles) {
        if (all || is_gentle(t)) std::ranges::copy(ground_.corners(t), std::back_inserter(points));
        for (auto [p, end] = free.equal_range(t); p != end; ++p) points.push_back(p->second);
      }
    }
    const std::vector<Feature> features = features_of(ground_, region.triangles, allowed_);
    Options options = options_;
    options.noise = 0;
    // A quadratic rounds a crease with fewer coefficients than a cubic.
    if (!options.degree && region.is_creased) options.degree = Degree{2};
    options.max_coefficients =
        std::min(options.max_coefficients, static_cast<std::size_t>(region.flat_cost));
    Reconstruction fit =
        Job(std::move(domain), {.features = features}, workers_).fit(points, {allowed_}, options);
    const bool is_limited_by_user =
        options_.max_levels || options.max_coefficients == options_.max_coefficients;
    if ((fit.summary.stop != Stop::tolerance_met && !is_limited_by_user) ||
        merged_cost(SurfaceState::of(fit.surface).spline().mesh()) >= region.flat_cost) {
      return std::nullopt;
    }
    return fit;
  }

  Reconstruction fit() {
    Nodes nodes(ground_);
    const std::multimap<int, Point3> free = free_points();
    const auto count = std::ranges::count_if(ground_.plan.triangles,
                                             [](const Triangle& t) { return t.winding > 0; });
    std::vector<FittedRegion> fitted;
    Summary summary;
    for (GroundRegion& region : find_regions(ground_, nodes, allowed_)) {
      const bool is_all = std::ssize(region.triangles) == count;
      std::optional<Reconstruction> fit = fit_region(
          region, is_all ? site_.domain() : domain_of(nodes.mesh, region.triangles), free);
      if (!fit) continue;
      if (is_all) return std::move(*fit);
      const Summary& own = fit->summary;
      if (fitted.empty()) summary.grid = own.grid;
      if (own.stop != Stop::tolerance_met) summary.stop = own.stop;
      summary.converged = summary.converged && own.converged;
      fitted.push_back({std::move(region.triangles), fit->surface, own.max_error});
    }
    auto [pieces, error] = assemble(ground_, std::move(nodes), fitted, allowed_);
    pieces.domain = site_.domain();
    summary.pieces = std::ranges::count_if(pieces.pieces, [](const Pieces::Piece& piece) {
      return piece.kind <= Pieces::Kind::plane;
    });
    const Surface surface = Surface::from_pieces(std::move(pieces));
    summary.max_error = error;
    summary.coefficients = surface.coefficient_count();
    summary.levels = surface.levels();
    summary.degree = surface.degree();
    summary.steps = {{summary.levels, summary.coefficients, error}};
    return {surface, std::move(summary)};
  }

  /// Counts the points and finds their RMS error. Returns the conflicts among them.
  std::vector<Conflict> count_points(Reconstruction& result) const {
    Summary& summary = result.summary;
    std::vector<std::pair<std::tuple<double, double, double>, Role>> used;
    for (std::size_t row = 0; row < points_.size(); ++row) {
      const Point3& p = points_[row];
      if (input_.role(row) != Role::hidden && audit_.triangle_at(site_of(p)) >= 0) {
        used.emplace_back(as_tuple(p), input_.role(row));
      }
    }
    summary.outside = points_.size() - used.size();
    std::ranges::sort(used);
    used.erase(std::ranges::unique(used, {}, [](const auto& p) { return p.first; }).begin(),
               used.end());
    summary.points = used.size();
    summary.duplicates = points_.size() - summary.outside - used.size();
    // A point on a vertical wall is met by any height between the wall's foot and top.
    std::multimap<std::pair<double, double>, double> heights;
    for (const Point3& p : result.surface.brep().vertices) {
      heights.emplace(std::pair(p.x, p.y), p.z);
    }
    std::vector<Conflict> conflicts;
    double squares = 0;
    for (const auto& [coordinates, role] : used) {
      const auto p = std::make_from_tuple<Point3>(coordinates);
      const double height = result.surface.point(p.x, p.y).z;
      auto [low, high] = std::pair(height, height);
      for (auto [z, end] = heights.equal_range({p.x, p.y}); z != end; ++z) {
        std::tie(low, high) = std::pair(std::min(low, z->second), std::max(high, z->second));
      }
      const double error =
          std::abs(p.z - std::clamp(p.z, low, high)) / audit_.steepness_at(site_of(p));
      squares += error * error;
      if (error <= tolerance_) continue;
      if (const std::optional<Conflict> conflict = audit_.conflict_at(p)) {
        conflicts.push_back(*conflict);
      } else if (role == Role::free && !options_.triangles.empty() && high == low) {
        conflicts.push_back({site_of(p), std::min(height, p.z), std::max(height, p.z)});
      }
    }
    summary.rms_error =
        std::sqrt(squares / static_cast<double>(std::max<std::size_t>(used.size(), 1)));
    return conflicts;
  }

  const Site& site_;
  const Workers& workers_;
  std::span<const Point3> points_ = site_.points();
  const Options& options_ = site_.options();
  const TerrainInput& input_ = site_.input();
  const Ground& ground_ = site_.ground();
  double tolerance_ = site_.tolerance();
  /// Snapping has used some of the tolerance.
  double allowed_ = std::max(tolerance_ - (2 * input_.resolution()), tolerance_ / 2);
  Audit audit_{ground_, tolerance_, input_.resolution()};
};

}  // namespace

Reconstruction fit_faces(const Site& site, const Workers& workers) {
  return FaceFit(site, workers).run();
}

}  // namespace thbfit::detail
