#include "fit/compact/reference.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The triangulation starts with at most this many sites.
constexpr std::size_t most_sites = 4000;
/// A neighbouring cell adds up to about this many.
constexpr std::uint32_t most_detail = 16;

/// One site from each cell of the finest level that keeps their number within the limit.
std::vector<std::uint32_t> thinned_sites(const Space& space) {
  std::deque<std::pair<int, Range>> open;
  for (int root = 0; root < space.mesh().roots(); ++root) {
    if (space.sites(root).size() > 0) open.emplace_back(0, space.sites(root));
  }
  std::vector<std::uint32_t> sites;
  for (; !open.empty(); open.pop_front()) {
    const auto [level, range] = open.front();
    if (range.size() == 1 || level == finest_level || sites.size() + open.size() >= most_sites) {
      sites.push_back(range.begin + (range.size() / 2));
      continue;
    }
    for (const Range child : child_ranges(space.cloud(), space.mesh(), level, range)) {
      if (child.size() > 0) open.emplace_back(level + 1, child);
    }
  }
  return sites;
}

}  // namespace

Reference::Reference(const Space& space, const Tolerances& tolerances, double stretch)
    : space_(space),
      tolerances_(tolerances),
      stretch_(stretch),
      unit_(space.mesh().x().length() / space.mesh().x().cells(finest_level)) {}

/// The triangulation works in whole numbers. On a grid, where every diagonal is a tie, it then does
/// not depend on how a shift or another unit rounds the sites.
Point2 Reference::on_lattice(Point2 position) const {
  return {std::floor((position.x / unit_) + tick_bias),
          std::floor((stretch_ * position.y / unit_) + tick_bias)};
}

Point3 Reference::vertex_of(std::uint32_t site) const {
  const Point2 place = on_lattice(site_of(space_.cloud().point(site)));
  return {place.x, place.y, space_.cloud().z[site]};
}

Tin& Reference::triangulation() {
  if (tin_) return *tin_;
  inserted_.resize(space_.cloud().size());
  std::vector<std::uint32_t> sites = thinned_sites(space_);
  complete_ = sites.size() == inserted_.size();
  const auto is_suspect = [&](std::uint32_t site) { return tolerances_.is_suspect(site); };
  if (2 * std::ranges::count_if(sites, is_suspect) < std::ssize(sites)) {
    std::erase_if(sites, is_suspect);
  }
  std::vector<Point3> points;
  for (const std::uint32_t site : sites) {
    inserted_[site] = true;
    points.push_back(vertex_of(site));
  }
  return tin_.emplace(points);
}

bool Reference::visit(int leaf) {
  Tin& tin = triangulation();
  if (complete_) return tin.spans_area();
  const Mesh& mesh = space_.mesh();
  const Cell& cell = mesh[leaf];
  for (int j = std::max(cell.j - 1, 0); j < std::min(cell.j + 2, mesh.y().cells(cell.level)); ++j) {
    for (int i = std::max(cell.i - 1, 0); i < std::min(cell.i + 2, mesh.x().cells(cell.level));
         ++i) {
      const Range sites = space_.sites(mesh.find(cell.level, i, j));
      for (std::uint32_t site = sites.begin; site < sites.end;
           site += 1 + (sites.size() / most_detail)) {
        if (inserted_[site] || tolerances_.is_suspect(site)) continue;
        inserted_[site] = true;
        tin.insert(vertex_of(site));
      }
    }
  }
  return tin.spans_area();
}

Reference::Value Reference::at(Point2 position) {
  const Point2 site = on_lattice(position);
  Tin& tin = triangulation();
  const auto [corners, height, outside] = tin.facet_at(site);
  const auto [nearest, second] = tin.nearest_two(site);
  const auto distance_to = [&](const Point3& p) { return distance(site_of(p), site) + 1; };
  // The long, thin triangles along the hull pass by sites much nearer than their corners.
  const double ratio =
      distance_to(nearest) / distance_to(std::ranges::min(corners, {}, distance_to));
  return {std::lerp(nearest.z, height, ratio * ratio), unit_ * distance_to(second),
          std::abs(nearest.z - second.z) / (unit_ * distance(site_of(nearest), site_of(second))),
          outside};
}

}  // namespace thbfit::detail
