#include "fit/compact/guides.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include "points/trend.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The weight of a guide, where a site has 1.
constexpr double guide_weight = 0.3;
/// It is less outside the hull, and on a level triangle: that spans a bend of one contour, and
/// would make a terrace.
constexpr double outside_share = 0.2;
constexpr double level_share = 0.3;

/// The triangulation starts with at most this many sites. A dense cloud seldom needs guides away
/// from its rim, so it starts with fewer.
constexpr std::size_t most_sites = 30'000;
constexpr std::size_t dense_cloud = 100'000;
constexpr std::size_t most_dense_sites = 4000;
/// A neighbouring cell with up to this many sites adds them all.
constexpr std::uint32_t most_detail = 16;

/// The triangulation works in whole ticks. On a grid, where every diagonal is a tie, it then does
/// not depend on how a shift or another unit rounds the sites.
Point3 in_ticks(const Mesh& mesh, const Point3& p) {
  return {static_cast<double>(site_tick(mesh.x(), p.x)),
          static_cast<double>(site_tick(mesh.y(), p.y)), p.z};
}

/// One site from each cell of the finest level that keeps their number within the limit.
std::vector<std::uint32_t> thinned_sites(const Space& space) {
  std::deque<std::pair<int, Range>> open;
  for (int root = 0; root < space.mesh().roots(); ++root) {
    if (space.sites(root).size() > 0) open.emplace_back(0, space.sites(root));
  }
  const std::size_t most = space.cloud().size() < dense_cloud ? most_sites : most_dense_sites;
  std::vector<std::uint32_t> sites;
  for (; !open.empty(); open.pop_front()) {
    const auto [level, range] = open.front();
    if (range.size() == 1 || level == finest_level || sites.size() + open.size() >= most) {
      sites.push_back(range.begin + (range.size() / 2));
      continue;
    }
    for (const Range child : child_ranges(space.cloud(), space.mesh(), level, range)) {
      if (child.size() > 0) open.emplace_back(level + 1, child);
    }
  }
  return sites;
}

/// Whether a leaf's empty quarters only mean that cells have reached the spacing of even data.
bool is_evenly_sampled(const Space& space, int leaf) {
  const int parent = space.mesh()[leaf].parent;
  if (parent < 0 || space.sites(parent).size() > 16) return false;
  for (int k = 0; k < 4; ++k) {
    if (space.sites(space.mesh()[parent].children + k).size() == 0) return false;
  }
  return true;
}

/// Appends a guide, with no height yet, in each gap.
void place_guides(const Gaps& gaps, std::vector<Guide>& guides) {
  const auto centre = [](int k) { return Point2{(k & 1) - 0.5, (k >> 1) - 0.5}; };
  for (int k = 0; k < 4; ++k) {
    if (gaps.quarters[k]) guides.push_back({centre(k), 0, guide_weight});
    for (int part = 0; part < 4; ++part) {
      if (gaps.sixteenths[(4 * k) + part]) {
        guides.push_back({centre(k) + 0.5 * centre(part), 0, guide_weight / 4});
      }
    }
  }
}

}  // namespace

Gaps find_gaps(const Space& space, int leaf, const std::array<Range, 4>& quarters) {
  constexpr std::uint32_t many = 32;
  Gaps gaps;
  if (is_evenly_sampled(space, leaf)) return gaps;
  const int level = space.mesh()[leaf].level + 1;
  for (int k = 0; k < 4; ++k) {
    gaps.quarters[k] = quarters[k].size() == 0;
    if (quarters[k].size() < many || level >= finest_level) continue;
    const std::array<Range, 4> parts =
        child_ranges(space.cloud(), space.mesh(), level, quarters[k]);
    for (int part = 0; part < 4; ++part) gaps.sixteenths[(4 * k) + part] = parts[part].size() == 0;
  }
  return gaps;
}

Tin& Guides::triangulation(const Space& space) {
  if (tin_) return *tin_;
  const Cloud& cloud = space.cloud();
  inserted_.resize(cloud.size());
  std::vector<std::uint32_t> sites = thinned_sites(space);
  complete_ = sites.size() == cloud.size();
  const auto is_doubtful = [&](std::uint32_t site) { return tolerances_.is_doubtful(site); };
  if (2 * std::ranges::count_if(sites, is_doubtful) < std::ssize(sites)) {
    std::erase_if(sites, is_doubtful);
  }
  std::vector<Point3> points;
  for (const std::uint32_t site : sites) {
    inserted_[site] = true;
    points.push_back(in_ticks(space.mesh(), cloud.point(site)));
  }
  const double margin = std::max(tolerances_.common(), (cloud.high - cloud.low) / 100);
  overall_ = {cloud.low - margin, cloud.high + margin};
  return tin_.emplace(points);
}

void Guides::add_detail(const Space& space, int leaf, Tin& tin) {
  const Mesh& mesh = space.mesh();
  const Cloud& cloud = space.cloud();
  const Cell& cell = mesh[leaf];
  for (int j = std::max(cell.j - 1, 0); j < std::min(cell.j + 2, mesh.y().cells(cell.level)); ++j) {
    for (int i = std::max(cell.i - 1, 0); i < std::min(cell.i + 2, mesh.x().cells(cell.level));
         ++i) {
      const Range sites = space.sites(mesh.find(cell.level, i, j));
      for (std::uint32_t site = sites.begin; site < sites.end;
           site += 1 + (sites.size() / most_detail)) {
        if (inserted_[site] || tolerances_.is_doubtful(site)) continue;
        inserted_[site] = true;
        tin.insert(in_ticks(mesh, cloud.point(site)));
      }
    }
  }
}

void Guides::append(const Space& space, int leaf, const Gaps& gaps, std::vector<Guide>& guides) {
  const std::size_t first = guides.size();
  place_guides(gaps, guides);
  if (guides.size() == first) return;
  Tin& tin = triangulation(space);
  if (!complete_) add_detail(space, leaf, tin);
  if (!tin.spans_area()) {
    guides.resize(first);
    return;
  }
  const CellRange ticks = space.mesh()[leaf].ticks();
  const double side = ticks.i1 - ticks.i0;
  const double far = side * std::max(2.0, 4 * spacing_ / space.mesh().box(leaf).width());
  Fence near{HUGE_VAL, -HUGE_VAL};
  const auto include = [&](double z) { near = {std::min(near.low, z), std::max(near.high, z)}; };
  for (const Point3& p : sample_of(space.cloud(), space.sites(leaf), 64)) include(p.z);
  for (Guide& guide : std::span(guides).subspan(first)) {
    const Point2 site{ticks.i0 + (side * (1 + guide.place.x) / 2),
                      ticks.j0 + (side * (1 + guide.place.y) / 2)};
    const auto [corners, height, outside] = tin.facet_at(site);
    for (const Point3& corner : corners) include(corner.z);
    // The long, thin triangles along the hull pass by sites much nearer than their corners.
    const Point3 nearest = tin.nearest(site);
    const auto distance_to = [&](const Point3& p) { return distance(site_of(p), site); };
    const double ratio =
        (distance_to(nearest) + 1) / (distance_to(std::ranges::min(corners, {}, distance_to)) + 1);
    guide.z = std::lerp(nearest.z, height, ratio * ratio);
    guide.remote = (outside || !smooth_) && distance_to(nearest) > far;
    include(guide.z);
    if (outside) {
      guide.weight *= outside_share;
    } else if (corners[0].z == corners[1].z && corners[1].z == corners[2].z) {
      guide.weight *= level_share;
    }
  }
  // Room for the tolerance, for a slope to go on, and for a summit between the sites.
  const double margin =
      (2 * tolerances_.common()) + (near.high - near.low) + ((overall_.high - overall_.low) / 50);
  fences_.resize(space.mesh().size());
  fences_[leaf] = {std::max(near.low - margin, overall_.low),
                   std::min(near.high + margin, overall_.high)};
}

}  // namespace thbfit::detail
