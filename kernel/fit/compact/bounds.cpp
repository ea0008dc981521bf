#include "fit/compact/bounds.hpp"

#include <algorithm>
#include <optional>
#include <set>

namespace thbfit::detail {
namespace {

/// In half ranges. A bound must outweigh the sites nearby, so that those ask for refinement.
constexpr double bound_reach = 10;

}  // namespace

void Bounds::add_violated(const Space& space, const std::vector<double>& values,
                          std::span<const Multiplier> imposed, Constraints& found) const {
  std::set<std::pair<int, std::uint32_t>> known;
  for (const Multiplier& m : imposed) {
    if (owns(m.constraint)) known.emplace(m.constraint.leaf, m.constraint.key);
  }
  const auto is_in_range = [&](int f) { return std::abs(values[f] - middle_) <= half_; };
  const Mesh& mesh = space.mesh();
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    // A spline lies between its coefficients.
    if (!mesh[leaf].is_leaf() || !mesh[leaf].inside ||
        std::ranges::all_of(space.basis().functions_on(leaf), is_in_range)) {
      continue;
    }
    const LeafSurface surface = space.surface_on(leaf, values);
    const Box box = mesh.box(leaf);
    double worst = half_;
    std::optional<std::pair<std::uint32_t, Point2>> chosen;
    for (std::uint32_t node = 0; node < side * side; ++node) {
      const auto [row, column] = std::div(static_cast<int>(node), side);
      const Point2 position{box.min.x + (box.width() * (column + 0.5) / side),
                            box.min.y + (box.height() * (row + 0.5) / side)};
      const double offset = std::abs(surface.at(position.x, position.y) - middle_);
      if (offset > worst && !known.contains({leaf, first_key + node}) && space.contains(position)) {
        worst = offset;
        chosen = {first_key + node, position};
      }
    }
    if (!chosen) continue;
    found.add({leaf, chosen->first, middle_, held_, bound_reach * held_}, space.cell_basis(leaf),
              chosen->second);
  }
}

}  // namespace thbfit::detail
