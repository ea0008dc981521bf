#include "earthworks/tiles.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace thbfit::detail {
namespace {

/// The place of a line, and an interval on it.
using Run = std::array<double, 3>;

std::vector<Run> joined(std::vector<Run> runs) {
  std::ranges::sort(runs);
  std::vector<Run> result;
  for (const Run& run : runs) {
    if (!result.empty() && result.back()[0] == run[0] && result.back()[2] >= run[1]) {
      result.back()[2] = std::max(result.back()[2], run[2]);
    } else {
      result.push_back(run);
    }
  }
  return result;
}

}  // namespace

std::vector<PlanSegment> joined_sides(const std::vector<Box>& boxes) {
  std::vector<Run> upright;
  std::vector<Run> level;
  for (const auto& [low, high] : boxes) {
    upright.insert(upright.end(), {{low.x, low.y, high.y}, {high.x, low.y, high.y}});
    level.insert(level.end(), {{low.y, low.x, high.x}, {high.y, low.x, high.x}});
  }
  std::vector<PlanSegment> sides;
  for (const auto& [x, from, to] : joined(std::move(upright))) {
    sides.push_back({{{x, from}, {x, to}}});
  }
  for (const auto& [y, from, to] : joined(std::move(level))) {
    sides.push_back({{{from, y}, {to, y}}});
  }
  return sides;
}

Tile::Tile(const Box& box, std::vector<PlanSegment> segments, double slack)
    : ring_(ring_of(box)), segments_(std::move(segments)), slack_(slack) {
  for (const HalfPlane& side : sides_of(box)) *this = part_in(side);
}

Tile Tile::part_in(const HalfPlane& half) const {
  Tile part;
  part.slack_ = slack_;
  part.ring_.reserve(ring_.size() + 1);
  clip(ring_, half, part.ring_);
  for (auto [a, b] : segments_) {
    const double at_a = half.depth(a);
    const double at_b = half.depth(b);
    if (std::max(at_a, at_b) <= slack_) continue;
    if (std::min(at_a, at_b) < -slack_) (at_a < 0 ? a : b) = a + (at_a / (at_a - at_b)) * (b - a);
    if (dot(b - a, b - a) > slack_ * slack_) part.segments_.push_back({a, b});
  }
  return part;
}

/// A segment that spans the tile cuts nothing needlessly, and one near the middle keeps the tree
/// shallow. Many short ones, as on a curved boundary, are halved by a line of their own.
HalfPlane Tile::best_cut() const {
  const Box box = bounds_of(ring_);
  const double width = box.width() + slack_;
  const double height = box.height() + slack_;
  const PlanSegment* best = segments_.data();
  double best_score = -1;
  for (const PlanSegment& segment : segments_) {
    const Point2 d = segment[1] - segment[0];
    const double spanned = dot(d, d) / ((std::abs(d.x) * width) + (std::abs(d.y) * height));
    const double off_centre = std::abs(cross(d, box.centre() - segment[0])) /
                              ((std::abs(d.y) * width) + (std::abs(d.x) * height));
    if (const double score = spanned - (off_centre / 2); score > best_score) {
      best = &segment;
      best_score = score;
    }
  }
  if (best_score < 0.2 && segments_.size() > 8 && std::max(width, height) > 100 * slack_) {
    return {box.centre(), width > height ? Point2{1, 0} : Point2{0, 1}};
  }
  const Point2 d = (*best)[1] - (*best)[0];
  return {(*best)[0], (1 / norm(d)) * Point2{-d.y, d.x}};
}

void Tile::divide(std::size_t most_segments, const std::function<void(Tile&&)>& visit) && {
  std::vector<Tile> open;
  open.push_back(std::move(*this));
  while (!open.empty()) {
    Tile tile = std::move(open.back());
    open.pop_back();
    if (tile.ring_.size() < 3) continue;
    if (tile.segments_.size() <= most_segments) {
      visit(std::move(tile));
      continue;
    }
    const HalfPlane cut = tile.best_cut();
    open.push_back(tile.part_in(cut));
    open.push_back(tile.part_in(cut.other()));
  }
}

}  // namespace thbfit::detail
