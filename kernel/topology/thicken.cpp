#include <algorithm>
#include <ranges>
#include <set>
#include <utility>

#include "brep/surface_state.hpp"
#include "brep/validity.hpp"
#include "fit/least_squares.hpp"
#include "fit/refinement.hpp"
#include "spline/encoding.hpp"
#include "spline/piecewise.hpp"
#include "support/plane.hpp"
#include "topology/editing.hpp"
#include "topology/probes.hpp"
#include "topology/solids.hpp"

namespace thbfit::detail {
namespace {

/// The offset is refined until it is right to the first share of the thickness, and must be to the
/// second.
constexpr double close_offset = 2e-3;
constexpr double worst_offset = 0.05;
constexpr Limits offset_limits{.coefficients = 40'000, .rounds = 5};
constexpr double offset_smoothing = 1e-6;
constexpr double weight_outside = 1e-3;
/// An error along the surface only moves the offset within itself, so it counts for less.
constexpr double lean_weight = 0.2;

}  // namespace

std::array<SurfaceData, 2> offset_splines(const SurfaceData& own,
                                          const std::function<bool(Point2)>& contains,
                                          double thickness, const OffsetDirection& direction,
                                          const Workers& workers) {
  const Piecewise sheet = to_piecewise(own);
  const auto normal_at = [&](Point2 site) {
    const Jet jet = jet_at(sheet, site - sheet.mesh().origin());
    return direction(jet.point, jet.normal());
  };
  Basis basis = decode_basis(own);
  const Mesh& mesh = basis.mesh();
  const int side = std::max(own.degree.x, own.degree.y) + 1;
  SurfaceData last;
  SurfaceData normals;
  std::set<int> coarse;
  double error = HUGE_VAL;
  double worst = HUGE_VAL;
  const auto fit = [&]() -> std::optional<Round> {
    workers.check();
    std::vector<Condition> conditions;
    for_each_probe(mesh, side, [&](int /*leaf*/, Point2 site) {
      // Beyond the domain the surface means nothing, and may be wild.
      conditions.push_back({site, normal_at(site), contains(site) ? 1 : weight_outside});
    });
    std::optional<SurfaceData> solution = least_squares(basis, 3, conditions, {offset_smoothing});
    if (!solution) return std::nullopt;
    last = std::move(*solution);
    const Piecewise fitted(basis.mesh(), last.coefficients, 3);
    coarse.clear();
    error = 0;
    for_each_probe(mesh, side + 1, [&](int leaf, Point2 site) {
      if (!contains(site)) return;
      const Point3 own_normal = jet_at(fitted, site - mesh.origin()).point;
      const Point3 wanted = normal_at(site);
      const double miss = std::max(std::abs(dot(own_normal, wanted) - 1),
                                   lean_weight * norm(cross(own_normal, wanted)));
      error = std::max(error, miss);
      if (miss > close_offset) coarse.insert(leaf);
    });
    return Round{{mesh.levels(), basis.live_count()}, error / close_offset};
  };
  refine_adaptively({fit, [&] { std::tie(normals, worst) = std::pair(last, error); },
                     [&] { return Marking{coarse.size()}; },
                     [&] {
                       for (const int leaf : coarse) split_around(basis, mesh[leaf]);
                     }},
                    offset_limits);
  if (!(worst <= worst_offset)) {
    throw OptionError("thicken", "needs a smoother surface; fit it with a larger tolerance");
  }
  SurfaceData first = normals;
  first.coefficients = coefficients_on(first, own);
  trim_like(own, Region(own.domain), first);
  SurfaceData second = first;
  for (std::size_t k = 0; k < second.coefficients.size(); ++k) {
    second.coefficients[k] += thickness * normals.coefficients[k];
  }
  return {std::move(first), std::move(second)};
}

std::pair<Surface, Surface> offset_pair(const Surface& surface, double thickness,
                                        const OffsetDirection& direction, const Workers& workers) {
  auto [first, second] = offset_splines(
      surface.is_height_field() ? placed(surface.data(), {}) : surface.data(),
      [&](Point2 site) { return SurfaceState::of(surface).region().contains(site); }, thickness,
      direction, workers);
  return {Surface(std::move(first)), Surface(std::move(second))};
}

Brep solid_between(Brep first, Brep second, bool is_along_normals) {
  const std::vector<Brep::Loop> boundary = boundary_of(first);
  const std::size_t vertices = first.vertices.size();
  const std::size_t edges = first.edges.size();
  for (Brep::Face& face : first.faces) face.is_reversed = face.is_reversed != is_along_normals;
  for (Brep::Face& face : second.faces) face.is_reversed = face.is_reversed == is_along_normals;
  append(std::move(second), first);
  for (const Brep::Loop& loop : boundary) {
    std::vector<std::size_t> posts;
    for (const Brep::Coedge& coedge : loop) {
      const std::size_t v = start_of(first, coedge);
      posts.push_back(add_straight_edge(first, v, v + vertices));
    }
    for (std::size_t k = 0; k < loop.size(); ++k) {
      std::array ends{posts[k], posts[(k + 1) % loop.size()]};
      if (loop[k].is_reversed) std::swap(ends[0], ends[1]);
      for (const std::size_t post : ends) {
        first.edges[post].tolerance =
            std::max({first.edges[post].tolerance, first.edges[loop[k].edge].tolerance,
                      first.edges[loop[k].edge + edges].tolerance});
      }
      add_ruled_face(first, {loop[k].edge, loop[k].edge + edges}, ends).is_reversed =
          is_along_normals == loop[k].is_reversed;
    }
  }
  first.shells = find_shells(first);
  return first;
}

}  // namespace thbfit::detail
