#include "network/model.hpp"

#include <algorithm>
#include <map>

#include "chart/facets.hpp"
#include "network/apexes.hpp"
#include "network/creases.hpp"
#include "network/layout.hpp"
#include "network/planes.hpp"

namespace thbfit::detail {
namespace {

CutMesh marked_mesh(const Bodies& bodies, const PartModel::Plan& plan) {
  CutMesh mesh(bodies.mesh);
  if (plan.lines >= PartModel::Lines::creases) {
    mark_creases(mesh, plan.crease_angle, plan.size);
    for (const int half : lines_from_apexes(mesh, plan.size)) mesh.set_mark(half, Mark::feature);
  }
  if (plan.lines >= PartModel::Lines::planes) {
    for (const int half : ends_of_planes(mesh, plan.size)) mesh.set_mark(half, Mark::tangent);
  }
  mark_nodes(mesh, plan.size);
  return mesh;
}

/// The greatest slope of the bulge over a face of a mesh that has not been cut. It is at a corner.
double slope_over(const CutMesh& mesh, std::span<const Point3> rises, int first) {
  const Point3 area = mesh.area_vector(first);
  double most = 0;
  for (int half = first; half < first + 3; ++half) {
    const int before = mesh.next(mesh.next(half));
    const Point3 sum = (dot(rises[half], area) * (mesh.end(before) - mesh.start(before))) +
                       (dot(rises[before], area) * (mesh.end(half) - mesh.start(half)));
    most = std::max(most, 2 * norm(sum) / dot(area, area));
  }
  return most;
}

/// Where the rises of a sliver's sides disagree, its bulge would stand on end.
void flatten_steep(const CutMesh& mesh, std::vector<Point3>& rises) {
  constexpr double steepest = 0.6;
  for (int round = 0, count = 1; round < 40 && count > 0; ++round) {
    count = 0;
    for (int half = 0; half < mesh.halves(); half += 3) {
      if (!(slope_over(mesh, rises, half) > steepest)) continue;
      ++count;
      for (int own = half; own < half + 3; ++own) {
        rises[own] = 0.6 * rises[own];
        if (mesh[own].twin >= 0) rises[mesh[own].twin] = rises[own];
      }
    }
  }
}

/// The mesh has not been cut. Each side of a crease rises along its own normal, and the crease goes
/// to where the two then meet.
std::vector<Point3> rises_of(const Sheet& sheet, const CutMesh& mesh, double crease_angle,
                             double tolerance, const Workers& workers) {
  const CurvedFacets facets(sheet.vertices, sheet.triangles, tolerance / 8, workers, crease_angle);
  std::map<std::pair<int, int>, Point3> by_ends;
  for (std::size_t t = 0; t < facets.size(); ++t) {
    for (int k = 0; k < 3; ++k) {
      by_ends[{facets.corners(t).at(k), facets.corners(t).at((k + 1) % 3)}] = facets.rises(t).at(k);
    }
  }
  const auto own_rise = [&](int half) { return by_ends[{mesh[half].from, mesh.to(half)}]; };
  std::vector<Point3> rises(mesh.halves());
  for (int half = 0; half < mesh.halves(); ++half) {
    const int twin = mesh[half].twin;
    rises[half] = own_rise(half);
    if (twin < 0 || own_rise(twin) == rises[half]) continue;
    const Point3 m = unit(mesh.area_vector(half));
    const Point3 n = unit(mesh.area_vector(twin));
    const double a = dot(rises[half], m);
    const double b = dot(own_rise(twin), n);
    const double c = dot(m, n);
    rises[half] = std::abs(c) > 0.8
                      ? 0.5 * (rises[half] + own_rise(twin))
                      : (1 / (1 - (c * c))) * (((a - (c * b)) * m) + ((b - (c * a)) * n));
  }
  flatten_steep(mesh, rises);
  return rises;
}

Quads laid_out(CutMesh& mesh, int attempt, const Workers& workers) {
  lay_out(mesh, attempt, workers);
  return {mesh, workers};
}

}  // namespace

PartModel::PartModel(const Bodies& bodies, const Plan& plan, const Workers& workers)
    : bodies_(bodies),
      mesh_(marked_mesh(bodies, plan)),
      rises_(rises_of(bodies.mesh, mesh_, std::min(plan.crease_angle, default_crease_angle),
                      plan.tolerance, workers)),
      quads_(laid_out(mesh_, plan.attempt, workers)) {}

PartModel::Lines PartModel::lines_in(const Bodies& bodies, const Plan& plan) {
  // Triangles through bare points cut across the true creases.
  if (bodies.origin == Bodies::Origin::reconstructed) return Lines::none;
  const CutMesh mesh = marked_mesh(bodies, plan);
  Lines found = Lines::none;
  for (int half = 0; half < mesh.halves(); ++half) {
    if (mesh[half].mark == Mark::tangent) return Lines::planes;
    if (mesh[half].mark == Mark::feature && mesh[half].twin >= 0) found = Lines::creases;
  }
  return found;
}

Network PartModel::outline() const {
  Network network;
  std::vector<int> uses(quads_.features().size());
  std::map<int, std::uint32_t> patch_at;
  for (const Quads::Quad& quad : quads_.all()) {
    patch_at.try_emplace(quad.face, network.patches.size());
    network.patches.push_back({{}, quad.edges});
    for (const std::uint32_t edge : quad.edges) {
      if (++uses[edge] == 2 && quads_.features()[edge]) network.creases.push_back(edge);
    }
  }
  std::ranges::sort(network.creases);
  // The first face of a body is the first of its zone.
  for (const auto& [inner, outer] : bodies_.cavities) {
    network.cavities.push_back(
        {patch_at.at(static_cast<int>(inner)), patch_at.at(static_cast<int>(outer))});
  }
  return network;
}

double PartModel::bulge() const {
  return norm(std::ranges::max(rises_, {}, [](const Point3& rise) { return dot(rise, rise); }));
}

PartModel::Sample PartModel::at(int patch, Point2 site) const {
  const auto [point, half] = quads_.at(patch, site);
  const auto [source, landed, shares] = mesh_.land(point, half);
  const Corners& corners = bodies_.mesh.triangles[source];
  double longest = 0;
  for (int k = 0; k < 3; ++k) {
    longest = std::max(longest, distance(bodies_.mesh.vertices[corners.at(k)],
                                         bodies_.mesh.vertices[corners.at((k + 1) % 3)]));
  }
  Point3 rise;
  for (int k = 0; k < 3; ++k) {
    rise = rise + ((4 * shares.at(k) * shares.at((k + 1) % 3)) * rises_[(3 * source) + k]);
  }
  // Triangles that were made here skip points, and so may skip what lies between them.
  const bool skips_points = bodies_.origin == Bodies::Origin::reconstructed ||
                            bodies_.origin == Bodies::Origin::decimated;
  return {landed + rise, (norm(rise) / 2) + (skips_points ? longest / 4 : 0)};
}

}  // namespace thbfit::detail
