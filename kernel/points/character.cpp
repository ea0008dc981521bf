#include "points/character.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "domain/linear.hpp"
#include "points/trend.hpp"
#include "support/vectors.hpp"

namespace thbfit::detail {
namespace {

/// On smooth data, a quartic leaves at most this share of the scatter about a quadratic.
/// Real ground leaves about a half or more.
constexpr double smooth_gain = 0.3;

/// Whether the points determine a polynomial across their whole extent. Along a contour or two, any
/// quartic fits well, which says nothing of the ground between.
bool is_determined(const Trend& trend, std::span<const Point3> points) {
  const Box box = plan_bounds(points);
  const double step = box.diagonal() / 8;
  return std::ranges::all_of(std::array{0, 1, 2, 3}, [&](int k) {
    return trend.leverage({box.centre().x + ((k & 1) != 0 ? step : -step),
                           box.centre().y + ((k & 2) != 0 ? step : -step), 0}) < 100;
  });
}

/// Enough to show the scatter about a quartic.
constexpr std::uint32_t least_sites = 24;
constexpr std::size_t points_on_level = 12;

Character smoothness_of(const Cloud& cloud, const BallTree& tree, const Mesh& mesh,
                        double tolerance) {
  constexpr std::uint32_t probes = 32;
  if (cloud.size() <= least_sites) return {};
  // Each probe descends to the last cell that a quadratic misses, or to its nearest neighbours, and
  // asks how much better a quartic does there. Deep cells weigh more, as they will hold most of the
  // coefficients.
  const std::vector<Range> roots = root_ranges(cloud, mesh);
  double sum = 0;
  double total = 0;
  for (std::uint32_t probe = 0; probe < probes; ++probe) {
    const std::uint32_t site = Range{0, cloud.size()}.spread(probe, probes);
    const auto holds_site = [&](Range range) { return range.end > site; };
    Range sites = *std::ranges::find_if(roots, holds_site);
    int level = 0;
    double gain = 1;
    for (bool is_last = false; !is_last && level < finest_level; ++level) {
      is_last = sites.size() < 2 * least_sites;
      const std::vector<Point3> points = is_last ? neighbours_of(cloud, tree, site, least_sites)
                                                 : sample_of(cloud, sites, 2 * least_sites);
      const double scatter = Trend(points, 2).scatter();
      if (scatter <= tolerance) break;
      const Trend quartic(points, 4);
      gain = is_determined(quartic, points) ? quartic.scatter() / scatter : 1;
      for (const Range child : child_ranges(cloud, mesh, level, sites)) {
        if (child.begin <= site) sites = child;
      }
    }
    const double weight = std::ldexp(1, 2 * level);
    sum += weight * gain;
    total += weight;
  }
  return {.is_smooth = sum < smooth_gain * total, .is_quadratic = total == probes};
}

bool is_stretched(const Cloud& cloud, const Box& box) {
  const double aspect = box.width() / box.height();
  const std::vector<Point3> sample = sample_of(cloud, {0, cloud.size()}, 2000);
  const double cells = static_cast<double>(sample.size()) / 32;
  if (std::abs(std::log(aspect)) < 0.8 || cells < 4) return false;
  const auto scatter_on = [&](double wanted_columns) {
    const int columns = static_cast<int>(std::round(std::clamp(wanted_columns, 1.0, cells)));
    const int rows = std::max(static_cast<int>(std::round(cells / columns)), 1);
    std::vector<std::vector<Point3>> bins(static_cast<std::size_t>(columns) * rows);
    for (const Point3& p : sample) {
      const Point2 place{p.x / box.width() * columns, p.y / box.height() * rows};
      const auto bin = [](double position, int count) {
        return std::clamp(static_cast<int>(position + 1e-6), 0, count - 1);
      };
      bins[(bin(place.y, rows) * columns) + bin(place.x, columns)].push_back(
          {place.x, place.y, p.z});
    }
    double squares = 0;
    for (const std::vector<Point3>& points : bins) {
      if (points.empty()) continue;
      squares += std::pow(Trend(points, 2).scatter(), 2) * static_cast<double>(points.size());
    }
    return std::sqrt(squares);
  };
  return scatter_on(std::sqrt(cells)) < 0.7 * scatter_on(std::sqrt(cells * aspect));
}

/// The root of the determinant of the covariance of their sites.
double spread_of(std::span<const Point3> points) {
  const auto count = static_cast<double>(points.size());
  Point2 mean;
  for (const Point3& p : points) mean = mean + ((1 / count) * site_of(p));
  Point3 moments;
  for (const Point3& p : points) {
    const auto [x, y] = site_of(p) - mean;
    moments = moments + ((1 / count) * Point3{x * x, y * y, x * y});
  }
  return std::sqrt(std::max((moments.x * moments.y) - (moments.z * moments.z), 0.0));
}

/// For points in the order of the cloud, which passes from one sheet to the other all the time.
double gap_between_sheets(std::span<const Point3> points) {
  const Trend middle(points, 1);
  std::array<std::vector<Point3>, 2> sheets;
  std::size_t changes = 0;
  for (bool was_above = false; const Point3& p : points) {
    const bool is_above = middle.residual(p) > 0;
    changes += std::exchange(was_above, is_above) != is_above ? 1 : 0;
    sheets.at(is_above ? 1 : 0).push_back(p);
  }
  if (std::min(sheets[0].size(), sheets[1].size()) < 6 || 3 * changes < points.size()) return 0;
  // The floor of a ditch lies between its banks, and so covers less ground than they do.
  const auto [narrower, wider] = std::minmax({spread_of(sheets[0]), spread_of(sheets[1])});
  if (narrower < wider / 2) return 0;
  const Trend lower(sheets[0], 1);
  double gap = 0;
  for (const Point3& p : sheets[1]) {
    gap += lower.residual(p) / static_cast<double>(sheets[1].size());
  }
  return gap > 15 * std::max(lower.scatter(), Trend(sheets[1], 1).scatter()) ? gap : 0;
}

}  // namespace

double mean_slope(const Cloud& cloud, double stretch) {
  constexpr std::uint32_t probes = 1000;
  const Trend plane(sample_of(cloud, {0, cloud.size()}, probes), 1);
  const Range pairs{1, cloud.size()};
  const std::uint32_t count = std::min(probes, pairs.size());
  double rise = 0;
  double run = 0;
  for (std::uint32_t k = 0; k < count; ++k) {
    const Point3 a = cloud.point(pairs.spread(k, count) - 1);
    const Point3 b = cloud.point(pairs.spread(k, count));
    rise += std::abs(plane.residual(a) - plane.residual(b));
    run += std::hypot(a.x - b.x, stretch * (a.y - b.y));
  }
  return run > 0 ? rise / run : 0;
}

bool is_smooth_near(const Cloud& cloud, const BallTree& tree, std::uint32_t site,
                    double tolerance) {
  if (cloud.size() <= least_sites) return true;
  std::vector<Point3> points = neighbours_of(cloud, tree, site, least_sites);
  points.push_back(cloud.point(site));
  // One place varies more than the mean of many does, so the limit is that of real ground.
  return Trend(points, 4).scatter() <=
         std::max(tolerance, 1.5 * smooth_gain * Trend(points, 2).scatter());
}

Character character_of(const Cloud& cloud, const BallTree& tree, const Mesh& mesh,
                       double tolerance) {
  const Box box{{0, 0}, {mesh.x().length(), mesh.y().length()}};
  const double stretch = is_stretched(cloud, box) ? box.width() / box.height() : 1;
  Character character = smoothness_of(cloud, tree, mesh, tolerance);
  character.stretch = stretch;
  character.slope = mean_slope(cloud, stretch);
  return character;
}

double contour_interval(std::span<const Point3> points) {
  std::map<double, std::size_t> counts;
  std::size_t repeats = 0;
  for (std::size_t k = 0; k < points.size(); ++k) {
    ++counts[points[k].z];
    repeats += k > 0 && points[k].z == points[k - 1].z ? 1 : 0;
  }
  // Sections may repeat their heights too, but not from one point to the next.
  if (3 * repeats < points.size()) return 0;
  std::erase_if(counts, [](const auto& entry) { return entry.second < points_on_level; });
  std::size_t on_levels = 0;
  std::vector<double> steps;
  for (auto level = counts.begin(); level != counts.end(); ++level) {
    on_levels += level->second;
    if (level != counts.begin()) steps.push_back(level->first - std::prev(level)->first);
  }
  if (steps.size() < 2 || 10 * on_levels < 8 * points.size()) return 0;
  std::ranges::sort(steps);
  const double step = steps[steps.size() / 2];
  return steps[steps.size() / 4] > 0.99 * step ? step : 0;
}

bool is_layered(const Cloud& cloud, double width) {
  constexpr std::uint32_t probes = 200;
  constexpr std::uint32_t run = 20;
  if (cloud.size() < 2 * run) return false;
  const std::vector<Point3> sample = sample_of(cloud, {0, cloud.size()}, 1000);
  const auto [lowest, highest] = std::ranges::minmax(sample, {}, &Point3::z);
  const double relief = highest.z - lowest.z;
  if (relief < width / 50) return false;
  std::uint32_t layered = 0;
  for (std::uint32_t probe = 0; probe < probes; ++probe) {
    const std::uint32_t first = Range{0, cloud.size() - run}.spread(probe, probes);
    std::vector<Point3> points;
    cloud.for_each_point({first, first + run}, [&](std::uint32_t site, Height height) {
      if (points.size() < 8UL * run) points.push_back({cloud.x[site], cloud.y[site], height.z});
    });
    const double scatter = Trend(points, 2).scatter();
    // Spikes and cliffs throw few of the neighbours off their trend, and layers most of them.
    const Trend plane(points, 1);
    const auto is_off = [&](const Point3& p) { return std::abs(plane.residual(p)) > scatter / 2; };
    // Among sparse points, gentle ground scatters too, but by far less than their spacing.
    if (scatter > std::max(relief / 8, plan_bounds(points).diagonal() / 10) &&
        5 * std::ranges::count_if(points, is_off) > 3 * std::ssize(points)) {
      ++layered;
    }
  }
  return layered > probes / 10;
}

double layer_gap_of(const Cloud& cloud) {
  constexpr std::uint32_t probes = 41;
  constexpr std::uint32_t run = 24;
  if (cloud.size() < 2 * run) return 0;
  const auto [lowest, highest] =
      std::ranges::minmax(sample_of(cloud, {0, cloud.size()}, 1000), {}, &Point3::z);
  std::vector<double> gaps(probes);
  for (std::uint32_t probe = 0; probe < probes; ++probe) {
    const std::uint32_t first = Range{0, cloud.size() - run}.spread(probe, probes);
    std::vector<Point3> points;
    std::set<double> heights;
    cloud.for_each_point({first, first + run}, [&](std::uint32_t site, Height height) {
      if (points.size() < 8UL * run) {
        heights.insert(points.emplace_back(cloud.x[site], cloud.y[site], height.z).z);
      }
    });
    gaps[probe] = gap_between_sheets(points);
    // Rounded heights step to and fro on level ground.
    if (heights.size() <= 4 && gaps[probe] < (highest.z - lowest.z) / 2) gaps[probe] = 0;
  }
  std::ranges::sort(gaps);
  return gaps[probes / 2];
}

}  // namespace thbfit::detail
