#include "design/partition.hpp"

#include <algorithm>
#include <set>

#include "design/bisection.hpp"

namespace thbfit::detail {
namespace {

/// A freeform region with fewer triangles is not halved, nor one that has been so often.
constexpr std::size_t least_halved = 8;
constexpr int most_halvings = 10;
constexpr int most_measured_halvings = 3;
constexpr int most_pinnings = 4;
constexpr int most_widenings = 4;
/// A curved face with no flaw at any one place may wind round its surface, as the root of a thread
/// does. With so many triangles, it keeps that surface for so many halvings.
constexpr std::size_t least_wound = 100;
constexpr int most_unwindings = 4;
/// Trimmed splines are tried on an organic part up to so many triangles, and so many pieces.
constexpr std::size_t most_trimmed_triangles = 20'000;
constexpr std::size_t most_trimmed_pieces = 12;

}  // namespace

Partition::Partition(Recognition found, const TriangleTree& tree, double tolerance)
    : facets_(std::move(found.facets)),
      tree_(tree),
      segmentation_(std::move(found.segmentation)),
      tolerance_(tolerance) {
  if (segmentation_.is_measured) return;
  organic_ = organic_parts(mesh_, segmentation_);
  gather_organic();
  part_at_creases();
  add_rough_surfaces(facets_, segmentation_);
  recover_intent(mesh_, segmentation_);
}

int Partition::doubt_in(int region) const {
  const FaceRegion& own = segmentation_.regions[region];
  if (!own.surface) return 3;
  if (own.is_faceted) return 0;
  return own.surface->kind == Primitive::Kind::plane ? 1 : 2;
}

void Partition::divide(int region, std::span<const int> triangles,
                       const std::function<int(int)>& key,
                       const std::function<FaceRegion(int)>& kind) {
  std::map<int, int> left;
  for (const int t : triangles) left[t] = key(t);
  const Wear wear{wear_[region].halvings + 1};
  while (!left.empty()) {
    const auto [seed, own] = *left.begin();
    wear_.resize(std::max<std::size_t>(wear_.size(), region + 1));
    segmentation_.regions.resize(wear_.size());
    segmentation_.regions[region] = kind(seed);
    wear_[region] = wear;
    left.erase(seed);
    for (std::vector ahead{seed}; !ahead.empty();) {
      const int t = ahead.back();
      ahead.pop_back();
      segmentation_.labels[t] = region;
      for (const int half : {3 * t, (3 * t) + 1, (3 * t) + 2}) {
        const auto other = left.find(mesh_[half].twin / 3);
        if (mesh_[half].twin < 0 || other == left.end() || other->second != own) continue;
        ahead.push_back(other->first);
        left.erase(other);
      }
    }
    region = static_cast<int>(wear_.size());
  }
}

void Partition::facet(int region, std::span<const int> triangles) {
  for (const int t : triangles) {
    for (const std::uint32_t vertex : mesh_.corners(t)) segmentation_.is_pinned[vertex] = true;
  }
  divide(
      region, triangles, [&](int t) { return facets_.of_triangle[t]; },
      [&](int t) { return FaceRegion{facets_[facets_.of_triangle[t]].plane, true}; });
}

void Partition::fall_back(int region, std::span<const int> triangles) {
  const std::optional<Primitive> surface = segmentation_.regions[region].surface;
  const bool is_curved = surface && surface->kind != Primitive::Kind::plane;
  const bool can_halve =
      is_curved
          ? wear_[region].pinnings <= 1 && triangles.size() >= least_wound &&
                wear_[region].halvings < most_unwindings
          : !surface && triangles.size() >= least_halved && wear_[region].halvings < most_halvings;
  if (can_halve) {
    halve(region, triangles, cut_across(mesh_, triangles));
  } else if (is_curved) {
    segmentation_.regions[region].surface.reset();
  } else {
    facet(region, triangles);
  }
}

void Partition::halve(int region, std::span<const int> triangles, const std::vector<bool>& sides) {
  // A triangle with no width goes with most of its facet, since it can be no face alone.
  std::map<int, int> votes;
  for (std::size_t k = 0; k < triangles.size(); ++k) {
    votes[facets_.of_triangle[triangles[k]]] += sides[k] ? 1 : -1;
  }
  const auto side = [&](int t) {
    const double rim = mesh_.length(3 * t) + mesh_.length((3 * t) + 1) + mesh_.length((3 * t) + 2);
    const bool is_flat = norm(mesh_.area_vector(3 * t)) < segmentation_.precision * rim;
    const auto position = std::ranges::lower_bound(triangles, t) - triangles.begin();
    return static_cast<int>(is_flat ? votes[facets_.of_triangle[t]] > 0 : sides[position]);
  };
  divide(region, triangles, side, [own = segmentation_.regions[region]](int) { return own; });
}

void Partition::gather_organic() {
  std::vector<int>& labels = segmentation_.labels;
  std::erase_if(organic_, [&](const std::vector<int>& triangles) {
    std::set<int> pieces;
    for (const int t : triangles) pieces.insert(labels[t]);
    if (triangles.size() <= most_trimmed_triangles && pieces.size() <= most_trimmed_pieces) {
      return false;
    }
    segmentation_.regions[*pieces.begin()] = {.is_patches = true};
    for (const int t : triangles) {
      labels[t] = *pieces.begin();
      for (const std::uint32_t vertex : mesh_.corners(t)) segmentation_.is_pinned[vertex] = false;
    }
    return true;
  });
  int count = 0;
  for (std::size_t old = 0; const std::vector<int>& triangles : segmentation_.triangles()) {
    segmentation_.regions[count] = segmentation_.regions[old];
    wear_[count] = wear_[old++];
    for (const int t : triangles) labels[t] = count;
    count += triangles.empty() ? 0 : 1;
  }
  segmentation_.regions.resize(count);
  wear_.resize(count);
}

void Partition::part_at_creases() {
  std::set<std::vector<int>> seen;
  for (bool parts = true; std::exchange(parts, false); gather_organic()) {
    for (int r = 0; const std::vector<int>& triangles : segmentation_.triangles()) {
      const int region = r++;
      if (!segmentation_.regions[region].is_spline() || wear_[region].halvings >= most_halvings ||
          !seen.insert(triangles).second) {
        continue;
      }
      const std::vector sides = cut_along_crease(mesh_, triangles, segmentation_.smooth_angle);
      if (sides.empty()) continue;
      halve(region, triangles, sides);
      parts = true;
    }
  }
  std::ranges::fill(wear_, Wear());
}

bool Partition::pin_near(const Point3& place, int region) {
  // The mesh of a scan has been made valid, so more of it is taken.
  const bool widens = segmentation_.is_measured;
  bool is_new = false;
  for (int step = 0; step < (widens ? most_widenings : 1) && !is_new; ++step) {
    const double reach = tree_.closest(place).distance + std::ldexp(tolerance_, step);
    for (const auto& hit : tree_.within(place, reach)) {
      const int t = static_cast<int>(hit.triangle);
      if ((is_new && !widens) || segmentation_.labels[t] != region) continue;
      is_new = is_new || !segmentation_.is_held(mesh_.corners(t));
      for (const std::uint32_t vertex : mesh_.corners(t)) segmentation_.is_pinned[vertex] = true;
    }
  }
  return is_new;
}

void Partition::note_failures(std::span<const Flaw> flaws, int region,
                              std::span<const int> triangles) {
  const int smallest =
      std::ranges::min(triangles, {}, [&](int t) { return norm(mesh_.area_vector(3 * t)); });
  for (const Flaw& flaw : flaws) {
    if (flaw.region == region) failures_.push_back(flaw.place.value_or(mesh_.centroid(smallest)));
  }
}

bool Partition::mend(std::span<const Flaw> flaws, bool is_costly) {
  std::map<int, bool> is_helped;
  for (const auto& [region, place] : flaws) {
    const FaceRegion& own = segmentation_.regions[region];
    if (own.is_faceted && place && segmentation_.is_revisable) failures_.push_back(*place);
    if (own.is_faceted) continue;
    const bool has_pins =
        place && wear_[region].pinnings < (segmentation_.is_measured ? 3 : 1) * most_pinnings &&
        pin_near(*place, region);
    if (has_pins || !own.is_patches) is_helped[region] |= has_pins;
  }
  if (is_helped.empty()) return !failures_.empty();
  const std::vector<std::vector<int>> triangles = segmentation_.triangles();
  for (const auto& [region, has_pins] : is_helped) {
    wear_[region].pinnings += is_costly ? most_pinnings : 1;
    if (has_pins) continue;
    if (segmentation_.is_revisable && (segmentation_.regions[region].surface ||
                                       wear_[region].halvings >= most_measured_halvings)) {
      note_failures(flaws, region, triangles[region]);
    }
    fall_back(region, triangles[region]);
  }
  gather_organic();
  return true;
}

bool Partition::mend_at(const Point3& place) {
  const auto region_of = [&](const auto& hit) { return segmentation_.labels[hit.triangle]; };
  const int region = region_of(
      std::ranges::max(tree_.within(place, tree_.closest(place).distance + segmentation_.precision),
                       {}, [&](const auto& hit) { return doubt_in(region_of(hit)); }));
  return mend(std::array{Flaw{region, place}}, true);
}

void Partition::give_up() {
  organic_.clear();
  for (int region = 0; const std::vector<int>& triangles : segmentation_.triangles()) {
    facet(region++, triangles);
  }
}

}  // namespace thbfit::detail
