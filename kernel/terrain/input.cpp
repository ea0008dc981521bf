#include "terrain/input.hpp"

#include <ranges>
#include <set>

#include "domain/outline.hpp"
#include "domain/polygons.hpp"
#include "terrain/features.hpp"

namespace thbfit::detail {
namespace {

/// Over the square of the longest side.
constexpr double sliver_area = 0.05;

/// Far below the tolerance and the size, and far above what CAD can tell apart.
double resolution_for(const Box& bounds, double tolerance) {
  const double size = bounds.diagonal();
  return std::clamp(tolerance / 1000, 1e-7 * size, 1e-5 * size) + (100 * rounding_in(bounds));
}

std::vector<Triangle3> corners_of(std::span<const std::array<std::uint32_t, 3>> triangles,
                                  std::span<const Point3> points) {
  std::vector<Triangle3> result;
  result.reserve(triangles.size());
  for (const auto& [a, b, c] : triangles) result.push_back({points[a], points[b], points[c]});
  return result;
}

/// The inside of a closed line with heights that goes around all the points, such as the toe of a
/// heap. Empty if there is none.
std::vector<Polygon> enclosure_of(std::span<const Point3> points, const Box& bounds,
                                  std::span<const Line> lines) {
  for (const Line& line : lines) {
    if (line.size() < 4 || line.front() != line.back()) continue;
    if (const Box own = plan_bounds(line); own.min != bounds.min || own.max != bounds.max) continue;
    Ring ring;
    for (const Point3& p : std::span(line).subspan(1)) ring.push_back(site_of(p));
    try {
      std::vector<Polygon> inside = Domain::polygon(ring).resolve(points);
      const Region region(inside);
      const auto is_inside = [&](const Point3& p) { return region.contains(site_of(p)); };
      if (std::ranges::all_of(points, is_inside)) return inside;
    } catch (const InputError&) {
      continue;  // It crosses itself, or has no area.
    }
  }
  return {};
}

/// Along the hull, a sliver joins points that only happen to lie nearly in a row. Unless its
/// outer side may be a line, it is peeled off, which leaves every vertex in the ground.
void peel_slivers(std::span<const Segment> segments, Ground& ground) {
  std::set<std::pair<double, double>> ends;
  for (const Point3& p : segments | std::views::join) ends.emplace(p.x, p.y);
  const auto is_end = [&](Point2 p) { return ends.contains({p.x, p.y}); };
  Triangulation& plan = ground.plan;
  std::vector<bool> is_on_hull(plan.vertices.size());
  std::vector<std::pair<int, int>> open;
  const auto add_open_sides = [&](int t) {
    for (int k = 0; k < 3 && ground.has(t); ++k) {
      if (ground.has(plan.triangles[t].neighbours[k])) continue;
      is_on_hull[plan.triangles[t].from(k)] = true;
      open.emplace_back(t, k);
    }
  };
  for (int t = 0; t < ground.size(); ++t) add_open_sides(t);
  for (std::size_t next = 0; next < open.size();) {
    const auto [t, side] = open[next++];
    if (!ground.has(t) || is_on_hull[plan.triangles[t].to((side + 1) % 3)] ||
        plan.area(t) >= sliver_area * std::pow(plan.longest_side(t), 2) ||
        (is_end(plan.corner(t, side)) && is_end(plan.corner(t, (side + 1) % 3)))) {
      continue;
    }
    plan.triangles[t].winding = 0;
    std::ranges::for_each(plan.triangles[t].neighbours, add_open_sides);
  }
}

}  // namespace

TerrainInput::TerrainInput(std::span<const Point3> points, std::span<const Segment> segments,
                           std::span<const Polygon> drawn, const Options& options, double tolerance,
                           const Workers& workers)
    : options_(options),
      tolerance_(tolerance),
      resolution_(resolution_for(checked_bounds(points, workers), tolerance)),
      visible_(corners_of(options.triangles, points), resolution_),
      hidden_(corners_of(options.hidden_triangles, points), resolution_),
      roles_(points.size(), Role::free) {
  for (const auto& [role, triangles] : {std::pair(Role::hidden, &options.hidden_triangles),
                                        std::pair(Role::corner, &options.triangles)}) {
    for (std::size_t k = 0; k < 3 * triangles->size() && !visible_.empty(); ++k) {
      roles_[(*triangles)[k / 3][k % 3]] = role;
    }
  }
  std::vector<Point3> used;
  for (std::size_t row = 0; row < points.size(); ++row) {
    if (roles_[row] == Role::hidden) continue;
    used.push_back(points[row]);
    if (roles_[row] == Role::free && !visible_.cover(site_of(points[row]))) {
      points_.push_back(points[row]);
    }
  }
  if (points_.empty() && is_automatic()) return;
  for (const Segment& segment : points_.empty() ? decltype(segments)() : segments) {
    const auto is_beside = [&](double share) {
      return !visible_.cover(site_of(between(segment[0], segment[1], share)));
    };
    if (is_beside(0) || is_beside(0.5) || is_beside(1)) segments_.push_back(segment);
  }
  const Box bounds = checked_bounds(used, workers);
  if (is_automatic() && !options.domain.keeps_holes()) {
    outline_ = enclosure_of(used, bounds, options.lines);
  }
  if (outline_.empty()) {
    const std::vector<Point3> samples = samples_along(segments_, bounds, used.size());
    if (!drawn.empty()) {
      const Region region(drawn);
      const auto is_inside = [&](const Point3& p) { return region.contains(site_of(p)); };
      if (std::ranges::all_of(samples, is_inside)) outline_.assign(drawn.begin(), drawn.end());
    }
    used.insert(used.end(), samples.begin(), samples.end());
    if (outline_.empty()) outline_ = resolve(options.domain, used, bounds, workers);
  }
  if (options.boundary_z) {
    std::ranges::copy(shore_of(outline_, *options.boundary_z), std::back_inserter(segments_));
  }
}

std::vector<Polygon> TerrainInput::domain() const {
  return is_automatic() && !visible_.empty() ? ground().second : outline_;
}

std::pair<Ground, std::vector<Polygon>> TerrainInput::ground() const {
  const bool is_tin = is_automatic() && !visible_.empty();
  // Nobody has asked for these very triangles, or drawn their outline.
  const bool is_free = visible_.empty() && (is_automatic() || !options_.follow);
  std::vector<Segment> segments = segments_;
  if (is_free && !options_.boundary_z) {
    const Region region(outline_);
    std::ranges::copy(
        wall_runouts(segments_, region, mean_spacing(region.bounds(), points_.size()), tolerance_),
        std::back_inserter(segments));
  }
  Ground ground = lay_ground(
      {visible_, hidden_, points_, segments, !outline_.empty(), tolerance_ / 4}, resolution_);
  const auto check = [&] {
    if (std::ranges::none_of(ground.plan.triangles,
                             [](const Triangle& t) { return t.winding > 0; })) {
      throw InputError("the triangles span no area, seen from above");
    }
  };
  check();
  if (is_free) peel_slivers(segments, ground);
  if (!outline_.empty()) ground = trimmed(ground, outline_, is_tin, resolution_);
  check();
  settle_heights(ground, resolution_);
  std::vector<Polygon> domain = is_tin ? to_polygons(ground.plan) : outline_;
  return {std::move(ground), std::move(domain)};
}

Audit::Audit(const Ground& ground, double tolerance, double resolution)
    : facets_(facets_of(ground, resolution, numbers_)),
      tolerance_(tolerance),
      resolution_(resolution) {}

int Audit::triangle_at(Point2 site) const {
  return facets_.cover(site) ? numbers_[facets_.top_at(site)] : -1;
}

double Audit::steepness_at(Point2 site) const {
  double most = 1;
  for (const int facet : facets_.near(grown({site, site}, resolution_))) {
    const Triangle3& corners = facets_.all()[facet];
    if (is_steep(corners) && facets_.distance_to(facet, site) <= resolution_) {
      most = std::max(most, secant_of(corners));
    }
  }
  return most;
}

std::optional<Conflict> Audit::conflict_at(const Point3& point) const {
  const Point2 site = site_of(point);
  const Box reach = grown({site, site}, tolerance_);
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const int facet : facets_.near(reach)) {
    Cut cut(facets_.all()[facet]);
    cut.keep_in(reach);
    for (const Point3& p : cut.points()) {
      low = std::min(low, p.z);
      high = std::max(high, p.z);
    }
  }
  if ((point.z >= low - tolerance_ && point.z <= high + tolerance_) || !facets_.cover(site)) {
    return std::nullopt;
  }
  const double height = facets_.height_at(facets_.top_at(site), site);
  return Conflict{site, std::min(height, point.z), std::max(height, point.z)};
}

std::optional<Conflict> Audit::conflict_on(const Triangle3& corners) const {
  return is_vertical(corners, resolution_) ? std::nullopt : widest_on(corners);
}

/// Over one facet both are linear, so they differ most at a corner of the part that they share. A
/// wall may excuse each of those corners, but not the middle.
std::optional<Conflict> Audit::widest_on(std::span<const Point3> corners) const {
  std::optional<Conflict> widest;
  for (const int facet : facets_.near(plan_bounds(corners))) {
    const Triangle3& c = facets_.all()[facet];
    Cut cut(corners);
    cut.keep_over(c);
    const auto probe = [&](const Point3& p) {
      const double gap = std::abs(nearest_on(c, site_of(p)).z - p.z);
      if (gap <= (widest ? widest->high - widest->low : tolerance_)) return;
      if (const std::optional<Conflict> own = conflict_at(p)) widest = own;
    };
    Point3 middle;
    double count = 0;
    for (const Point3& p : cut.points()) {
      probe(p);
      middle = between(middle, p, 1 / ++count);
    }
    if (count > 1) probe(middle);
  }
  return widest;
}

}  // namespace thbfit::detail
