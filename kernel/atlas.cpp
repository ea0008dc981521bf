#include "atlas.hpp"

#include "support/plane.hpp"
#include "surface_state.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// From one square to the next.
constexpr double pitch = 1.25;

}  // namespace

Atlas::Atlas(Network network)
    : network_(std::move(network)),
      topology_(network_),
      columns_(static_cast<int>(std::ceil(std::sqrt(size())))) {
  const Box square{{0, 0}, {1, 1}};
  for (const Network::Patch& patch : network_.patches) {
    const Surface& spline = splines_.emplace_back(patch.spline);
    if (spline.is_height_field() || spline.bounds() != square || !patch.spline.edges.empty() ||
        spline.domain() != std::vector{Polygon{ring_of(square)}} ||
        std::ranges::min(patch.spline.cells) < SurfaceData::cell_in_domain) {
      throw InputError("a patch must be x, y and z over the whole unit square");
    }
  }
  check_edges();
}

void Atlas::check_edges() const {
  constexpr int probes = 7;
  for (const NetworkTopology::Edge& edge : topology_.edges()) {
    if (!edge.second) continue;
    const PatchSide first = edge.first;
    const PatchSide second = *edge.second;
    for (int k = 0; k <= probes; ++k) {
      const double share = static_cast<double>(k) / probes;
      const Jet own = jet({first.patch, first.site(share)});
      const Jet other = jet({second.patch, second.site(1 - share)});
      const double scale = norm(own.du) + norm(own.dv) + norm(other.du) + norm(other.dv);
      if (distance(own.point, other.point) > (1e-9 * scale) + (1e-12 * norm(own.point))) {
        throw InputError("two patches do not meet along their edge");
      }
    }
  }
}

const Piecewise& Atlas::spline(int patch) const { return SurfaceState::of(splines_[patch]).spline; }

Point2 Atlas::site_of(const Spot& spot) const {
  const int row = spot.patch / columns_;
  return spot.site + Point2{pitch * (spot.patch % columns_), pitch * row};
}

Spot Atlas::spot_of(Point2 site) const {
  const auto index = [](double position, int last) {
    const double number = std::round((position - 0.5) / pitch);
    return number > 0 ? static_cast<int>(std::min<double>(number, last)) : 0;
  };
  const int row = index(site.y, (size() - 1) / columns_);
  const int patch = std::min((row * columns_) + index(site.x, columns_ - 1), size() - 1);
  return {patch, site - site_of({patch, {}})};
}

}  // namespace thbfit::detail
