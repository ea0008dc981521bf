#include "reconstruct/sheet.hpp"

#include <algorithm>
#include <set>

#include "brep/projection.hpp"
#include "fit/least_squares.hpp"
#include "fit/refinement.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr int mending_rounds = 11;
/// A point beyond the first share of its tolerance is drawn in to the second.
constexpr double near_limit = 0.9;
constexpr double aim = 0.75;
/// The weight of a point grows so with each round that misses it, up to the second.
constexpr double weight_growth = 4;
constexpr double heaviest = 100;
/// The weight that holds the middle of each cell still, and the smoothing of each.
constexpr double stillness = 0.1;
constexpr Smoothing displacement_smoothing{1e-3, true};

}  // namespace

SurfaceData mended(SurfaceData surface, std::vector<Target> targets, const Options& options,
                   const Workers& workers) {
  const int most_levels = options.max_levels.value_or(finest_level + 1);
  const Region region(surface.domain);
  Basis basis = decode_basis(surface);
  const Mesh& mesh = basis.mesh();
  std::vector<Condition> conditions(targets.size());
  std::vector<double> errors(targets.size());
  std::set<int> coarse;
  SurfaceData best = surface;
  int rounds = 0;
  const auto displace = [&] {
    std::vector<Condition> all = conditions;
    for (int leaf = 0; leaf < mesh.size(); ++leaf) {
      if (mesh[leaf].is_leaf()) {
        all.push_back({mesh.origin() + mesh.box(leaf).centre(), {}, stillness});
      }
    }
    std::optional<SurfaceData> next = least_squares(basis, 3, all, displacement_smoothing);
    if (!next) return false;
    std::ranges::transform(next->coefficients, coefficients_on(*next, surface),
                           next->coefficients.begin(), std::plus());
    trim_like(surface, region, *next);
    surface = std::move(*next);
    return true;
  };
  const auto fit = [&]() -> std::optional<Round> {
    if (rounds++ > 0 && !displace()) return std::nullopt;
    const Piecewise spline(basis.mesh(), surface.coefficients, 3);
    workers.for_each(targets.size(), 2048, [&](std::size_t k) {
      Target& target = targets[k];
      const Point2 closest = project_from(spline, target.site, target.point);
      if (region.contains(closest)) target.site = closest;
      const Point3 miss = target.point - jet_at(spline, target.site - mesh.origin()).point;
      errors[k] = norm(miss) / target.tolerance;
      Condition& condition = conditions[k];
      condition.site = target.site;
      condition.value = errors[k] > near_limit ? (1 - (aim / errors[k])) * miss : Point3{};
      if (errors[k] > 1) condition.weight = std::min(weight_growth * condition.weight, heaviest);
    });
    // Weights have every other round to themselves.
    coarse.clear();
    for (std::size_t k = 0; k < targets.size() && rounds % 2 == 0; ++k) {
      const Point2 site = targets[k].site - mesh.origin();
      const int leaf = mesh.locate(site);
      const double width = mesh.box(leaf).width() * norm(jet_at(spline, site).du);
      if (errors[k] > 1 && width > 2 * targets[k].tolerance && mesh[leaf].level + 1 < most_levels) {
        coarse.insert(leaf);
      }
    }
    return Round{{mesh.levels(), basis.live_count()}, std::ranges::max(errors)};
  };
  refine_adaptively({fit, [&] { best = surface; },
                     [&] { return Marking{coarse.size(), std::ranges::max(errors) > 1}; },
                     [&] {
                       for (const int leaf : coarse) split_around(basis, mesh[leaf]);
                     }},
                    {options.max_coefficients, mending_rounds});
  return best;
}

}  // namespace thbfit::detail
