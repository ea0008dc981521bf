// Whether points are those of an object. Seen from above, an object has a top and a bottom with
// nothing between, or walls; and it closes along its outline, where woods and layers stay open.

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>
#include <random>

#include "mesh/listed_sections.hpp"
#include "mesh/principal_axes.hpp"
#include "mesh/search.hpp"
#include "points/trend.hpp"
#include "support/plane.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit {
namespace {

using namespace detail;

constexpr std::size_t most_viewed = 20'000;
constexpr std::size_t most_in_sections = 50'000;
constexpr unsigned column_size = 24;
constexpr std::size_t column_count = 200;
constexpr std::size_t outline_sectors = 32;
/// Points that are so many times as high as wide are more likely to have degrees for x and y.
constexpr double most_slender = 40;

/// What the points over a small place are.
enum class Column : std::uint8_t { sheet, hollow, wall, scatter };

bool has_gap(std::span<const double> ascending) {
  const std::size_t tail = ascending.size() / 8;
  for (std::size_t k = tail; k + 1 + tail < ascending.size(); ++k) {
    if (ascending[k + 1] - ascending[k] > 0.35 * (ascending.back() - ascending.front())) {
      return true;
    }
  }
  return false;
}

/// `relief` is that of all points.
Column column_of(std::span<const Point3> points, double relief) {
  const Trend plane(points, 1);
  std::vector<Point3> flat(points.size());
  std::vector<double> heights(points.size());
  std::ranges::transform(points, flat.begin(), [](const Point3& p) { return Point3{p.x, p.y, 0}; });
  const Point3 spread = principal_axes(flat).variances;
  const bool is_line = spread.y < spread.x / 6;
  std::ranges::transform(points, heights.begin(),
                         [&](const Point3& p) { return is_line ? p.z : plane.residual(p); });
  // On one sheet, however rough, the nearest point is at much the same height.
  std::vector<double> steps(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    const auto nearest = std::ranges::min_element(flat, {}, [&](const Point3& p) {
      return &p == &flat[k] ? HUGE_VAL : distance(p, flat[k]);
    });
    steps[k] = std::abs(heights[k] - heights[nearest - flat.begin()]);
  }
  std::ranges::sort(steps);
  std::ranges::sort(heights);
  const double range = heights.back() - heights.front();
  if (range <= relief / 50 || steps[steps.size() * 3 / 4] < range / 5) return Column::sheet;
  if (has_gap(heights)) return Column::hollow;
  std::ranges::transform(points, heights.begin(), &Point3::z);
  std::ranges::sort(heights);
  if (has_gap(heights)) return Column::hollow;
  return is_line && range > relief / 8 ? Column::wall : Column::scatter;
}

/// Whether they are closed sections, which stand upright or rise more steeply than contours do.
bool are_steep_sections(std::span<const Point3> points) {
  if (points.size() > most_in_sections) return false;
  std::vector<std::uint32_t> rows(points.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<Extent> boxes;
  for (const auto& chain : listed_sections(points, rows)) {
    boxes.emplace_back(select_points(points, chain));
  }
  std::size_t steep = 0;
  std::array<std::size_t, 2> nested{};
  for (std::size_t k = 1; k < boxes.size(); ++k) {
    const auto& [own, last] = std::pair(boxes[k], boxes[k - 1]);
    const double run =
        std::max(norm(site_of(own.min - last.min)), norm(site_of(own.max - last.max)));
    steep += own.max.z - own.min.z > own.diagonal() / 5 ||
                     std::abs(own.centre().z - last.centre().z) > 2 * run
                 ? 1
                 : 0;
    const auto lies_in = [](const Extent& a, const Extent& b) {
      return std::min(
                 {a.min.x - b.min.x, a.min.y - b.min.y, b.max.x - a.max.x, b.max.y - a.max.y}) > 0;
    };
    nested[0] += lies_in(own, last) ? 1 : 0;
    nested[1] += lies_in(last, own) ? 1 : 0;
  }
  // Many that lie in each other are contours, even if z has another unit than x and y.
  const bool are_contours = boxes.size() > 4 && std::ranges::max(nested) + 1 == boxes.size();
  return steep > 0 && 2 * steep + 1 >= boxes.size() && !are_contours;
}

}  // namespace

bool is_object(std::span<const Point3> points) {
  if (points.empty()) return false;
  std::vector<Point3> sample(std::min(points.size(), most_viewed));
  std::mt19937_64 random;
  for (std::size_t k = 0; k < sample.size(); ++k) {
    const std::size_t first = k * points.size() / sample.size();
    sample[k] = points[first + (random() % ((((k + 1) * points.size()) / sample.size()) - first))];
  }
  if (!std::ranges::all_of(sample, is_finite)) return false;
  const Extent extent(sample);
  if (extent.max.z - extent.min.z > most_slender * norm(site_of(extent.max - extent.min))) {
    return false;
  }
  if (are_steep_sections(points)) return true;
  if (points.size() < 2UL * column_size) return false;
  std::vector<Point3> flat(sample.size());
  std::ranges::transform(sample, flat.begin(), [](const Point3& p) { return Point3{p.x, p.y, 0}; });
  const Neighbours neighbours(flat);
  const double relief = extent.max.z - extent.min.z;
  const auto size = static_cast<unsigned>(
      std::clamp(std::sqrt(sample.size()) / 1.5, column_size / 2.0, 1.0 * column_size));
  const auto points_at = [&](std::size_t k) {
    return select_points(sample, neighbours.around(flat[k], size));
  };
  std::vector<Column> inner(column_count);
  std::vector<Point3> underside(column_count);
  for (std::size_t k = 0; k < inner.size(); ++k) {
    const std::vector<Point3> own = points_at(k * sample.size() / inner.size());
    inner[k] = column_of(own, relief);
    underside[k] = std::ranges::min(own, {}, &Point3::z);
  }
  const auto share = [](const std::vector<Column>& all, Column kind) {
    return static_cast<double>(std::ranges::count(all, kind)) / static_cast<double>(all.size());
  };
  // Sparse or noisy points show no hollow. But they are no slab, and stand on no ground.
  const Point3 spread = principal_axes(sample).variances;
  const bool is_lump = spread.z > spread.x / 16 && Trend(underside, 1).scatter() > 0.08 * relief;
  const double stacked = is_lump ? 1 - share(inner, Column::sheet)
                                 : share(inner, Column::hollow) + share(inner, Column::wall);
  if (stacked < (is_lump ? 0.7 : 0.45)) return false;
  std::map<int, std::pair<double, std::size_t>> farthest;
  for (std::size_t k = 0; k < sample.size(); ++k) {
    const Point2 way = site_of(sample[k] - extent.centre());
    auto& own = farthest[static_cast<int>(
        std::floor(outline_sectors * std::atan2(way.y, way.x) / (2 * std::numbers::pi)))];
    own = std::max(own, {norm(way), k});
  }
  std::vector<Column> outer;
  outer.reserve(farthest.size());
  for (const auto& [sector, own] : farthest) {
    outer.push_back(column_of(points_at(own.second), relief));
  }
  // Ground runs on beyond what stands on it, and the gap under a canopy goes out to its edge.
  return share(outer, Column::sheet) < 0.4 && share(outer, Column::hollow) <= 0.5 * stacked;
}

}  // namespace thbfit
