#include "reconstruct/loft_route.hpp"

#include <algorithm>

#include "brep/geometry.hpp"
#include "brep/surface_state.hpp"
#include "mesh/principal_axes.hpp"
#include "network/loft.hpp"
#include "points/tolerances.hpp"
#include "reconstruct/parts.hpp"
#include "reconstruct/sheet.hpp"

namespace thbfit::detail {
namespace {

constexpr int rim_probes = 400;
/// A chosen tolerance is at least so many deviations of the noise.
constexpr double loft_deviations = 6;

/// The tube with a plane on each end; empty unless those are flat within `reach`.
std::optional<Surface> with_flat_ends(const Surface& tube, double reach) {
  const Evaluator& shape = SurfaceState::of(tube).shape();
  Brep brep = shape.brep();
  // The first side of each patch is on the first section, and the third on the last.
  for (const std::size_t side : {0U, 2U}) {
    Brep::Loop loop;
    std::vector<Point3> rim;
    for (const Brep::Face& face : shape.brep().faces) {
      const Brep::Coedge& use = face.loops[0][side];
      loop.insert(side == 0 ? loop.begin() : loop.end(), {use.edge, !use.is_reversed});
    }
    for (const Brep::Coedge& use : loop) {
      const Brep::Edge& edge = brep.edges[use.edge];
      for (int k = 0; k < rim_probes; ++k) {
        const double share = static_cast<double>(use.is_reversed ? rim_probes - k : k) / rim_probes;
        rim.push_back(shape.point_on(use.edge, std::lerp(edge.first, edge.last, share)));
      }
    }
    const Axes axes = principal_axes(rim).axes;
    double gap = 0;
    double area = 0;
    for (std::size_t k = 0; k < rim.size(); ++k) {
      gap = std::max(gap, std::abs(axes.to_local(rim[k]).z));
      area += dot(cross(rim[k] - axes.origin, rim[(k + 1) % rim.size()] - axes.origin), axes.z);
    }
    if (gap > reach) return std::nullopt;
    for (const Brep::Coedge& use : loop) brep.edges[use.edge].tolerance = 1.25 * gap;
    brep.faces.push_back({brep.surfaces.size(), {loop}});
    brep.surfaces.emplace_back(plane_through(axes.origin, (area < 0 ? -1 : 1) * axes.z));
  }
  brep.shells = find_shells(brep);
  return Surface::from_brep(std::move(brep));
}

}  // namespace

Outcome fit_loft(const Scan& scan, const Options& options, const Workers& workers) {
  const Sections& sections = scan.sections;
  if (!scan.is_lofted() || options.validation > 0) return {};
  std::vector<double> noises(sections.chains.size());
  std::ranges::transform(sections.chains, noises.begin(), [&](const auto& chain) {
    return noise_along(select_points(scan.points, chain));
  });
  std::ranges::sort(noises);
  const double noise = options.noise.value_or(noises[noises.size() / 2]);
  const double tolerance =
      options.tolerance.value_or(std::max(chosen_for_facets * scan.size, loft_deviations * noise));
  const LoftModel model(scan.points, sections, tolerance);
  if (!sections.are_closed && !sections.is_ring && !model.has_corners()) return {};
  std::vector<double> tolerances;
  tolerances.reserve(scan.rows.size());
  for (const std::uint32_t row : scan.rows) {
    tolerances.push_back(PointTolerances{tolerance, options.point_tolerances}.of(row));
  }
  Outcome outcome{
      fit_network(model, network_task(scan.points, tolerances, tolerance, options), workers)};
  if (!outcome.fit) return {.refusal = "the equations of the loft have no solution"};
  auto& [surface, summary] = *outcome.fit;
  Bodies bodies;
  bodies.is_used.resize(scan.points.size(), true);
  if (options.fill_holes && sections.are_closed && !sections.is_ring) {
    std::optional<Surface> solid = with_flat_ends(surface, tolerance);
    if (!solid) return {.refusal = "the ends of the loft are not flat"};
    surface = std::move(*solid);
    bodies.repairs.filled_holes = 2;
  }
  for (std::size_t& k : summary.outliers) k = scan.rows[k];
  summary.pieces = surface.brep().faces.size();
  describe_part(scan, bodies, options, tolerance, summary);
  return outcome;
}

}  // namespace thbfit::detail
