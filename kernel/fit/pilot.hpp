#pragma once

// What a fit needs to know before it starts: the character of the points, and its first grid. A
// large survey is judged from a part, so that all of it is ordered only once. That is an even
// sample if the ground is smooth at the sample's spacing, and else all the points of some plots.

#include <functional>
#include <optional>

#include "fit/problem.hpp"
#include "points/character.hpp"
#include "thbfit/options.hpp"

namespace thbfit::detail {

/// Some cells of a uniform grid over a box.
struct Plots {
  Point2 origin;
  /// The cells in a unit of length.
  Point2 scale;
  /// In order.
  std::vector<double> keys{};

  [[nodiscard]] double key_of(Point2 site) const {
    return (0x1p26 * std::floor((site.y - origin.y) * scale.y)) +
           std::floor((site.x - origin.x) * scale.x);
  }
  [[nodiscard]] bool contains(Point2 site) const {
    return std::ranges::binary_search(keys, key_of(site));
  }
};

struct Judgement {
  Character character;
  /// Those that are worth a compact fit, the most promising first.
  std::vector<Grid> grids;
};

/// The problem is ordered for `survey`, a uniform grid over the domain's box.
Judgement judge_all(const Problem& problem, const Mesh& survey, const Options& options);

/// The points at hand, which are `share` of a survey.
struct SurveySample {
  std::span<const Point3> points;
  double share = 1;
  /// Those of the whole survey. Empty if the points are all there are.
  std::function<std::vector<Point3>(const Plots&)> points_in{};
};

/// Empty if a part would save little, or would not tell.
std::optional<Judgement> judge_part(const SurveySample& sample, double tolerance,
                                    const Region& region, const Mesh& survey,
                                    const Options& options, const Workers& workers);

/// Whether one cell might meet the tolerance.
bool is_near_plane(const Problem& problem);

}  // namespace thbfit::detail
