#include "reconstruct/site.hpp"

#include <algorithm>
#include <ranges>
#include <set>

#include "domain/outline.hpp"
#include "points/stray.hpp"
#include "reconstruct/job.hpp"
#include "support/plane.hpp"
#include "terrain/bare_ground.hpp"
#include "terrain/features.hpp"

namespace thbfit::detail {
namespace {

using Role = TerrainInput::Role;

/// The reach is the least of the tolerance and the first share of the points' mean spacing, but no
/// less than the second share of the size.
constexpr double reach_by_spacing = 0.01;
constexpr double reach_by_size = 1e-5;

}  // namespace

Site::Site(std::span<const Point3> points, Options options, const Workers& workers,
           const Holding& holding)
    : workers_(workers),
      holding_(holding),
      given_(points),
      points_(points),
      options_(std::move(options)),
      has_given_domain_(options_.domain.kind() == Domain::Kind::polygons) {
  workers.report("outline");
  if (options_.ground) keep_ground();
  leave_out_strays();
  add_vertices_of_lines();
  bounds_ = checked_bounds(points_, workers);
  check_spans_area(points_, bounds_);
  draw_smooth_outline();
  const bool has_lines =
      (!options_.lines.empty() || options_.boundary_z) && options_.method == Method::compact;
  follow_ = options_.follow.value_or(Follow::lines);
  if (follow_ == Follow::lines && !has_lines) follow_ = Follow::points;
  if (follow_ == Follow::points) options_.lines.clear();
  if (follow_ != Follow::points || options_.boundary_z) prepare_lines_and_faces();
}

void Site::leave_out(std::vector<Point3> places) {
  std::ranges::copy(places, std::back_inserter(strays_));
  std::ranges::sort(places, {}, as_tuple);
  keep_if([&](const Point3& p) {
    return !std::ranges::binary_search(places, as_tuple(p), {}, as_tuple);
  });
}

void Site::keep_if(const std::function<bool(const Point3&)>& is_kept) {
  std::vector<Point3> kept;
  std::vector<std::size_t> rows;
  std::vector<double> tolerances;
  for (std::size_t k = 0; k < points_.size(); ++k) {
    if (!is_kept(points_[k])) continue;
    kept.push_back(points_[k]);
    rows.push_back(rows_.empty() ? k : rows_[k]);
    if (!options_.point_tolerances.empty()) tolerances.push_back(options_.point_tolerances[k]);
  }
  options_.point_tolerances = std::move(tolerances);
  rows_ = std::move(rows);
  points_ = own_points_ = std::move(kept);
}

void Site::keep_ground() {
  BareGround ground(checked_bounds(points_, workers_), points_.size(), options_);
  ground.add(points_);
  ground.settle(workers_);
  keep_if([&](const Point3& p) { return ground.holds(p); });
  off_ground_ = given_.size() - points_.size();
}

/// Those that are very far off go first, since they would coarsen the outline.
void Site::leave_out_strays() {
  if (options_.keep_strays || options_.domain.kind() != Domain::Kind::automatic ||
      !options_.triangles.empty() || !options_.hidden_triangles.empty()) {
    return;
  }
  const std::vector<Point3> remote = find_remote(points_, workers_);
  const auto is_remote = [&](const Point3& p) { return std::ranges::count(remote, p) > 0; };
  if (!remote.empty() && std::ranges::none_of(options_.lines | std::views::join, is_remote)) {
    const std::vector<Point3> kept = workers_.filter(points_, std::not_fn(is_remote));
    if (spans_area(kept, checked_bounds(kept, workers_))) leave_out(remote);
  }
  const Box bounds = checked_bounds(points_, workers_);
  // Lines through other points may reach any of these.
  if (!options_.lines.empty() &&
      (!spans_area(points_, bounds) || !missing_vertices(options_.lines, points_).empty() ||
       options_.domain.max_gap() > 0)) {
    return;
  }
  check_spans_area(points_, bounds);
  std::vector<Point3> apart;
  outline_ = outline_without_strays(options_.domain, points_, bounds, workers_, apart);
  const auto is_apart = [&](const Point3& p) { return std::ranges::count(apart, p) > 0; };
  if (std::ranges::any_of(options_.lines | std::views::join, is_apart)) apart.clear();
  std::ranges::sort(apart, std::greater(), [&](const Point3& p) {
    return std::pair(distance(site_of(p), bounds_of(outline_).centre()), as_tuple(p));
  });
  if (!apart.empty()) leave_out(std::move(apart));
}

void Site::add_vertices_of_lines() {
  std::vector<Point3> all = missing_vertices(options_.lines, points_);
  if (all.empty()) return;
  all.insert(all.begin(), points_.begin(), points_.end());
  points_ = own_points_ = std::move(all);
  if (!options_.point_tolerances.empty()) options_.point_tolerances.resize(points_.size(), NAN);
}

/// Its curves are found as for a scan of bare points.
void Site::draw_smooth_outline() {
  if (options_.edges != Edges::smooth || options_.domain.kind() != Domain::Kind::automatic ||
      !options_.lines.empty() || options_.follow == Follow::faces) {
    return;
  }
  Ring sites(points_.size());
  std::ranges::transform(points_, sites.begin(), [](const Point3& p) { return site_of(p); });
  if (std::optional<Outline> outline =
          outline_of(sites, {options_.domain.keeps_holes(), true}, workers_)) {
    options_.domain = Domain::polygons(outline->parts);
    edges_ = std::move(outline->edges);
    outline_.clear();
  }
}

void Site::prepare_lines_and_faces() {
  const double spacing = mean_spacing(bounds_, points_.size()) * std::sqrt(holding_.share);
  tolerance_ = tolerance_for(points_, bounds_, options_, workers_);
  reach_ = std::max(std::min(tolerance_, reach_by_spacing * spacing),
                    reach_by_size * bounds_.diagonal());
  segments_ = segments_of(options_.lines, points_, reach_);
  if (!options_.follow && options_.suits_faces() && has_wall(segments_, spacing, tolerance_)) {
    follow_ = Follow::faces;
  }
  input_ =
      std::make_unique<TerrainInput>(points_, segments_, outline_, options_, tolerance_, workers_);
  if (follow_ == Follow::faces) {
    std::tie(ground_, domain_) = input_->ground();
    drop_lines_of_tin();
  } else {
    domain_ = input_->domain();
    segments_ = clipped(segments_, Region(domain_));
  }
  if (options_.boundary_z) {
    std::ranges::copy(shore_of(domain_, *options_.boundary_z), std::back_inserter(segments_));
  }
}

/// A TIN has the last word on the lines that it was made from, which end on its own points.
void Site::drop_lines_of_tin() {
  std::set<std::tuple<double, double, double>> free;
  for (std::size_t row = 0; row < points_.size() && !segments_.empty(); ++row) {
    if (input_->role(row) == Role::free) free.insert(as_tuple(points_[row]));
  }
  std::erase_if(segments_, [&](const Segment& segment) {
    return !free.contains(as_tuple(segment[0])) && !free.contains(as_tuple(segment[1]));
  });
}

std::vector<Route> Site::routes() {
  if (follow_ == Follow::faces) {
    return {{"faces", [&](const Reconstruction*) { return Outcome{fit_faces(*this, workers_)}; }}};
  }
  const auto fit = [this](auto) {
    Reconstruction own =
        input_
            ? fit_lines(*this, workers_)
            : fit_heights_on(outline_.empty() ? resolve(options_.domain, points_, bounds_, workers_)
                                              : outline_,
                             points_, bounds_, options_, groundwork(), workers_);
    own.surface = with_edges(own.surface, edges_);
    if (options_.triangles.empty() || options_.follow || options_.suits_faces()) {
      return Outcome{std::move(own)};
    }
    return Outcome{std::move(own),
                   {},
                   "with these options the triangles are not followed, so nothing holds between "
                   "their corners"};
  };
  return {{input_ ? "lines" : "heights", fit}};
}

/// Those given, and beside them those of the ground between the points and lines. Where the top and
/// the foot of a wall change places, its vertical triangles stick out of the ground as fins, so
/// those are held to their corners alone.
void Site::add_triangles(Evidence& evidence) const {
  std::vector<Triangle3> all;
  all.reserve(options_.triangles.size());
  for (const Corners& corners : options_.triangles) all.push_back(triangle_of(corners, points_));
  for (int t = 0; t < ground_.size(); ++t) {
    if (ground_.has(t) && ground_.faces[t].origin == Ground::Origin::points) {
      all.push_back(ground_.corners(t));
    }
  }
  // So the findings do not depend on the order of the input.
  for (Triangle3& corners : all) std::ranges::sort(corners, {}, as_tuple);
  std::ranges::sort(all, {}, [](const Triangle3& c) {
    return std::tuple(as_tuple(c[0]), as_tuple(c[1]), as_tuple(c[2]));
  });
  for (const Triangle3& corners : all) {
    const auto first = static_cast<std::uint32_t>(evidence.corners.size());
    std::ranges::copy(corners, std::back_inserter(evidence.corners));
    evidence.triangles.push_back({first, first + 1, first + 2});
    evidence.allowed.push_back(is_vertical(corners, input_->resolution()) ? HUGE_VAL : tolerance_);
  }
  evidence.is_terrain = !all.empty();
}

Evidence Site::evidence_for(const Summary& summary) const {
  Evidence evidence{points_, input_ ? tolerance_ : summary.tolerance, options_.point_tolerances};
  if (has_given_domain_) evidence.domain.emplace(options_.domain.resolve());
  const bool has_tin = input_ && !options_.triangles.empty();
  if (has_tin) evidence.duties.resize(points_.size());
  for (std::size_t row = 0; has_tin && row < points_.size(); ++row) {
    const Role role = input_->role(row);
    if (role != Role::corner) evidence.duties[row] = Evidence::Duty::met_if_covered;
    if (role == Role::hidden && follow_ == Follow::faces) {
      evidence.duties[row] = Evidence::Duty::none;
    }
  }
  excuse(summary.outliers, evidence);
  evidence.lines = segments_;
  if (follow_ == Follow::faces) add_triangles(evidence);
  return evidence;
}

void Site::check(Reconstruction& fit) {
  Summary& summary = fit.summary;
  summary.follow = follow_;
  summary.within = options_.within;
  workers_.report("checking");
  give_verdict(measure(fit),
               summary.layered || options_.surface != SurfaceKind::height
                   ? Extent(given_).diagonal()
                   : HUGE_VAL,
               summary);
  const std::size_t count = rows_.empty() ? given_.size() : rows_.size();
  std::erase_if(summary.outliers, [&](std::size_t row) { return row >= count; });
  summary.off_ground = off_ground_;
  if (rows_.empty()) return;
  for (std::size_t& row : summary.outliers) row = rows_[row];
  if (strays_.empty()) return;
  summary.stray = strays_.front();
  summary.strays_left_out = strays_.size();
  summary.outside += strays_.size();
}

}  // namespace thbfit::detail
