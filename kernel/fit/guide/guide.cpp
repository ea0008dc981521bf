#include "fit/guide/guide.hpp"

#include <algorithm>

#include "points/gaps.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Gaps matter if the ground rises by so many tolerances across one that is wider than nine in ten.
constexpr double least_gap_rise = 3;
constexpr int gap_probes = 200;
/// More points are dense, unless their gaps are this many times their spacing.
constexpr std::size_t most_even_sites = 20'000;
constexpr double uneven_gap = 2;
/// The longest side of a triangle over its shortest, which is about 2 for scattered points.
constexpr double row_aspect = 3;
constexpr std::size_t most_guide_sites = 200'000;
/// The ground passes the last contour by under this share of their interval, and other points by
/// the second share of their range.
constexpr double interval_share = 0.9;
constexpr double range_share = 0.01;
/// Beside a step, a plate rings by up to this share of it. Between level points, that much goes.
constexpr double ringing_share = 0.15;
constexpr double level_tolerances = 3;

bool has_wide_gaps(const Problem& problem, const Region& region, const Character& character) {
  if (problem.cloud.size() > most_guide_sites) return false;
  const std::vector<double> gaps = sample_gaps(problem.cloud, problem.tree, region, gap_probes);
  if (gaps.empty()) return false;
  const double gap = gaps[gaps.size() * 9 / 10];
  // Noise has widened the tolerances, and shows as a slope.
  std::vector<double> tolerances(problem.cloud.size());
  for (std::uint32_t site = 0; site < tolerances.size(); ++site) {
    tolerances[site] = problem.tolerances.at(site);
  }
  std::ranges::nth_element(tolerances, tolerances.begin() + (std::ssize(tolerances) / 2));
  return gap * character.slope > least_gap_rise * tolerances[tolerances.size() / 2] &&
         (problem.cloud.size() <= most_even_sites ||
          gap > uneven_gap * problem.tree.typical_spacing());
}

std::vector<Point3> points_of(const Cloud& cloud) {
  std::vector<Point3> points(cloud.size());
  for (std::uint32_t site = 0; site < cloud.size(); ++site) points[site] = cloud.point(site);
  return points;
}

/// Like sections have few heights too, but a point's nearest neighbour is often on another level.
bool lie_along_levels(const Problem& problem, std::span<const Point3> points, Tin& tin) {
  const auto is_level_line = [](const Feature& f) {
    return f.kind == Feature::Kind::line && !f.is_breakline();
  };
  const auto has_level_neighbour = [&](const Point3& p) {
    return tin.nearest_two(site_of(p))[1].z == p.z;
  };
  return std::ranges::any_of(problem.features, is_level_line) ||
         4 * std::ranges::count_if(points, has_level_neighbour) > 3 * std::ssize(points);
}

/// Whether most triangles are long and narrow, and no breaklines say what lies between the rows.
bool lie_in_rows(const Problem& problem, std::span<const Point3> points, Tin& tin) {
  if (std::ranges::any_of(problem.features, &Feature::is_breakline)) return false;
  const auto is_in_row = [&](const Point3& p) {
    const auto [a, b, c] = tin.facet_at(site_of(p)).corners;
    const auto [least, most] =
        std::minmax({norm(site_of(b - a)), norm(site_of(c - b)), norm(site_of(a - c))});
    return most > row_aspect * least;
  };
  return 2 * std::ranges::count_if(points, is_in_row) > std::ssize(points);
}

std::vector<Point3> residuals_of(const Problem& problem, std::span<const Point3> on_lines,
                                 const Piecewise& plate) {
  std::vector<Point3> points = points_of(problem.cloud);
  points.insert(points.end(), on_lines.begin(), on_lines.end());
  for (std::uint32_t site = 0; Point3 & p : points) {
    // A site whose tolerance has been widened may be that far off the ground.
    const double spare = site < problem.cloud.size()
                             ? problem.tolerances.at(site++) - problem.tolerances.common()
                             : 0;
    const double half = std::max(spare, 0.0) / 2;
    p.z -= plate.value(site_of(p), 0);
    p.z -= std::clamp(p.z, -half, half);
  }
  return points;
}

}  // namespace

std::unique_ptr<Guide> Guide::make(const Problem& problem, const Mesh& survey, const Region& region,
                                   const Character& character, const Workers& workers) {
  if (!has_wide_gaps(problem, region, character)) return nullptr;
  const std::vector<Point3> points = points_of(problem.cloud);
  auto tin = std::make_unique<Tin>(points);
  if (!tin->spans_area()) return nullptr;
  const double step = contour_interval(points);
  // Contours and sections may look smooth, which says nothing of the ground between them.
  if ((character.is_smooth || character.is_quadratic) && step == 0 &&
      !lie_in_rows(problem, points, *tin)) {
    return nullptr;
  }
  workers.report("finding the grain");
  const double interval =
      step > 0 && lie_along_levels(problem, points, *tin) ? interval_share * step : 0;
  PlateMaker maker(problem, survey, region, *tin, character.slope, workers);
  // The outline of contours is no bank, and would flatten the summit inside it.
  if (interval == 0) maker.add_banks(region);
  std::optional<Piecewise> plate = maker.run();
  if (!plate) return nullptr;
  return std::make_unique<Guide>(problem, std::move(*plate), maker, std::move(tin), interval);
}

Guide::Guide(const Problem& problem, Piecewise plate, const PlateMaker& maker,
             std::unique_ptr<Tin> tin, double interval)
    : plate_(std::move(plate)),
      residuals_(residuals_of(problem, maker.on_lines(), plate_)),
      tin_(std::move(tin)),
      interval_(interval),
      tolerance_(problem.tolerances.common()),
      probes_(maker.probes()) {
  const Cloud& cloud = problem.cloud;
  const double margin = interval > 0 ? interval : range_share * (cloud.high - cloud.low);
  range_ = {cloud.low - margin, cloud.high + margin};
  const Point2 origin = plate_.mesh().origin();
  for (Feature feature : problem.features) {
    for (Point3& p : feature.all_corners) p = p - Point3{origin.x, origin.y, 0};
    if (feature.is_bound()) bounds_.push_back(feature);
  }
  bound_index_ = BoxIndex::of(bounds_, [](const Feature& f) { return plan_bounds(f.all_corners); });
  for (GuideProbe& probe : probes_) probe.point.z = height(site_of(probe.point));
}

double Guide::height(Point2 position) const {
  double z = plate_.value(position, 0) + residuals_.facet_at(position).height;
  const Tin::Facet facet = tin_->facet_at(position);
  const auto [low, high] = std::ranges::minmax(facet.corners, {}, &Point3::z);
  if (interval_ > 0) {
    z = std::clamp(z, low.z - interval_, high.z + interval_);
  } else if (high.z - low.z <= level_tolerances * tolerance_) {
    const double ringing = ringing_share * (range_[1] - range_[0]);
    z -= std::clamp(z - facet.height, -ringing, ringing);
  }
  for (const int k : bound_index_.meeting({position, position})) {
    const auto& [a, b, c] = bounds_[k].all_corners;
    const std::array shares{turn(position, site_of(b), site_of(c)),
                            turn(site_of(a), position, site_of(c)),
                            turn(site_of(a), site_of(b), position)};
    const double area = shares[0] + shares[1] + shares[2];
    if (std::ranges::any_of(shares, [&](double share) { return !(share / area >= 0); })) continue;
    const double level = a.z + (((shares[1] * (b.z - a.z)) + (shares[2] * (c.z - a.z))) / area);
    z = bounds_[k].kind == Feature::Kind::ceiling ? std::min(z, level) : std::max(z, level);
  }
  return std::clamp(z, range_[0], range_[1]);
}

}  // namespace thbfit::detail
