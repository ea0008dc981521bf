#include "patches/thicken.hpp"

#include <algorithm>
#include <ranges>
#include <set>
#include <utility>

#include "chart/meshing.hpp"
#include "fit/least_squares.hpp"
#include "spline/encoding.hpp"
#include "spline/jet.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"
#include "surface_state.hpp"

namespace thbfit::detail {
namespace {

/// The offset is refined until it is right to the first share of the thickness, and must be to the
/// second.
constexpr double close_offset = 2e-3;
constexpr double worst_offset = 0.05;
constexpr int most_rounds = 5;
constexpr int most_cells = 60'000;

Box box_of(const Mesh& mesh, int leaf) {
  const Box box = mesh.box(leaf);
  return {box.min + mesh.origin(), box.max + mesh.origin()};
}

Ring lattice_in(const Box& box, int side) {
  Ring sites;
  for (int j = 0; j < side; ++j) {
    for (int i = 0; i < side; ++i) {
      sites.push_back(box.min +
                      Point2{(i + 0.5) / side * box.width(), (j + 0.5) / side * box.height()});
    }
  }
  return sites;
}

/// Several in each cell of the domain, and along its boundary.
Ring probes_of(const SurfaceState& state) {
  const Mesh& mesh = state.spline.mesh();
  const double step = state.region.bounds().diagonal() / 300;
  Ring sites;
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (!mesh[leaf].is_leaf() || !mesh[leaf].inside) continue;
    const Box box = box_of(mesh, leaf);
    std::ranges::copy_if(lattice_in(box, std::max(5, static_cast<int>(box.diagonal() / step))),
                         std::back_inserter(sites),
                         [&](Point2 p) { return state.region.contains(p); });
  }
  for (const auto& [from, to] : state.region.edges()) {
    const int parts = 1 + static_cast<int>(distance(from, to) / step);
    for (int k = 0; k < parts; ++k) {
      sites.push_back(from + ((static_cast<double>(k) / parts) * (to - from)));
    }
  }
  return sites;
}

/// The larger principal curvature, positive where the surface bends towards that side.
double curvature_towards(const Derivatives& d, double side) {
  const Point3 normal = side * unit(cross(d.du, d.dv));
  const double e = dot(d.du, d.du);
  const double f = dot(d.du, d.dv);
  const double g = dot(d.dv, d.dv);
  const double l = dot(d.duu, normal);
  const double m = dot(d.duv, normal);
  const double n = dot(d.dvv, normal);
  const double mean = ((e * n) - (2 * f * m) + (g * l)) / (2 * ((e * g) - (f * f)));
  const double gauss = ((l * n) - (m * m)) / ((e * g) - (f * f));
  return mean + std::sqrt(std::max((mean * mean) - gauss, 0.0));
}

/// Three digits, never above the value.
std::string rounded_down(double value) {
  const double step = std::pow(10, std::floor(std::log10(std::max(value, 1e-300))) - 2);
  return to_text(std::floor(value / step) * step);
}

/// Calls `visit(leaf, site)` on a lattice in each leaf.
template <class Visit>
void for_each_probe(const Mesh& mesh, int side, const Visit& visit) {
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (!mesh[leaf].is_leaf()) continue;
    for (const Point2 site : lattice_in(box_of(mesh, leaf), side)) visit(leaf, site);
  }
}

}  // namespace

void check_thickness(const Surface& surface, double thickness, const Workers& workers) {
  if (surface.network() != nullptr) {
    throw OptionError("thicken", "needs one smooth sheet, but this part is made of patches");
  }
  if (surface.pieces() != nullptr || (surface.degree().x < 2 && surface.cells().size() > 1)) {
    throw OptionError("thicken", "needs one smooth sheet, but this surface has creases");
  }
  const double side = thickness > 0 ? 1 : -1;
  const Ring sites = probes_of(SurfaceState::of(surface));
  std::vector<Point3> points(sites.size());
  std::vector<Point3> normals(sites.size());
  std::vector<double> limits(sites.size());
  workers.for_each(sites.size(), 2048, [&](std::size_t k) {
    const Derivatives d = surface.derivatives(sites[k].x, sites[k].y);
    points[k] = d.point;
    normals[k] = side * unit(cross(d.du, d.dv));
    limits[k] = 1 / std::max(curvature_towards(d, side), 1e-300);
  });
  const auto refuse_if = [&](const char* cause) {
    const auto least = std::ranges::min_element(limits);
    if (std::abs(thickness) < *least) return;
    throw OptionError("thicken", std::string(cause) + " near " +
                                     to_text(points[least - limits.begin()]) +
                                     ", so the limit on this side is " + rounded_down(*least));
  };
  // Just short of the radius, the offset would have a sharp edge.
  for (double& limit : limits) limit *= 0.98;
  refuse_if("is beyond the tightest curvature,");
  // A ball of that radius must fit on each point. One that holds another point q shrinks to pass
  // through it, which takes few steps (Ma, Bae and Choi, 2012).
  const Neighbours neighbours(points);
  workers.for_each(sites.size(), 512, [&](std::size_t k) {
    double radius = std::abs(thickness);
    for (int step = 0; step < 10; ++step) {
      const auto [other, gap] = neighbours.nearest(points[k] + (radius * normals[k]));
      if (gap >= 0.999 * radius) return;
      const Point3 chord = points[other] - points[k];
      limits[k] = radius = dot(chord, chord) / (2 * dot(chord, normals[k]));
    }
  });
  refuse_if("would make two parts of the sheet meet");
}

std::pair<Surface, Surface> offset_pair(const Surface& surface, double thickness,
                                        const Workers& workers) {
  check_thickness(surface, thickness, workers);
  const Region& region = SurfaceState::of(surface).region;
  const SurfaceData own = surface.is_height_field() ? placed(surface.data(), {}) : surface.data();
  const Piecewise sheet = to_piecewise(own);
  const auto normal_at = [&](Point2 site) {
    return jet_at(sheet, site - sheet.mesh().origin()).normal();
  };
  Basis basis = decode_basis(own);
  const Mesh& mesh = basis.mesh();
  const int side = std::max(own.degree.x, own.degree.y) + 1;
  SurfaceData normals;
  double worst = 0;
  for (int round = 1;; ++round) {
    workers.check();
    std::vector<Condition> conditions;
    for_each_probe(mesh, side, [&](int /*leaf*/, Point2 site) {
      // Beyond the domain the surface means nothing, and may be wild.
      conditions.push_back({site, normal_at(site), region.contains(site) ? 1 : 1e-3});
    });
    normals = least_squares(basis, 3, conditions, {1e-6});
    const Piecewise fitted(basis, normals.coefficients, 3);
    std::set<int> coarse;
    worst = 0;
    for_each_probe(mesh, side + 1, [&](int leaf, Point2 site) {
      if (!region.contains(site)) return;
      // An error along the surface only moves the offset within itself.
      const double error =
          std::abs(dot(jet_at(fitted, site - mesh.origin()).point, normal_at(site)) - 1);
      const double lean = norm(cross(jet_at(fitted, site - mesh.origin()).point, normal_at(site)));
      worst = std::max({worst, error, lean / 5});
      if (std::max(error, lean / 5) > close_offset) coarse.insert(leaf);
    });
    if (coarse.empty() || round == most_rounds ||
        mesh.size() + (8 * std::ssize(coarse)) > most_cells) {
      break;
    }
    for (const int leaf : coarse) split_around(basis, mesh[leaf]);
  }
  if (!(worst <= worst_offset)) {
    throw OptionError("thicken", "needs a smoother surface; fit it with a larger tolerance");
  }
  SurfaceData first = normals;
  first.coefficients = coefficients_on(first, own);
  trim_like(own, region, first);
  SurfaceData second = first;
  for (std::size_t k = 0; k < second.coefficients.size(); ++k) {
    second.coefficients[k] += thickness * normals.coefficients[k];
  }
  return {Surface(std::move(first)), Surface(std::move(second))};
}

Quilt solid_between(Quilt first, Quilt second, bool is_along_normals) {
  const std::size_t vertices = first.vertices.size();
  const std::size_t edges = first.edges.size();
  for (Quilt::Face& face : first.faces) face.is_reversed = is_along_normals;
  first.vertices.insert(first.vertices.end(), second.vertices.begin(), second.vertices.end());
  for (Quilt::Edge& edge : second.edges) {
    edge.from += vertices;
    edge.to += vertices;
    first.edges.push_back(std::move(edge));
  }
  for (Quilt::Face& face : second.faces) {
    for (Quilt::EdgeUse& use : face.loops | std::views::join) use.edge += edges;
    face.is_reversed = !is_along_normals;
    first.faces.push_back(std::move(face));
  }
  const KnotVector across{1, 1, {0, 1}};
  for (const Quilt::Border& border : std::exchange(first.borders, {})) {
    const std::size_t posts = first.edges.size();
    for (const Quilt::EdgeUse& use : border.edges) {
      const std::size_t v = first.edges[use.edge].from;
      first.edges.push_back(
          {v, v + vertices, across, {first.vertices[v].point, first.vertices[v + vertices].point}});
    }
    for (std::size_t k = 0; k < border.edges.size(); ++k) {
      const std::size_t e = border.edges[k].edge;
      Patch patch{first.edges[e].knots, across, first.edges[e].poles};
      std::ranges::copy(first.edges[e + edges].poles, std::back_inserter(patch.poles));
      const double from = patch.u.values.front();
      const double to = patch.u.values.back();
      first.faces.push_back({.patch = std::move(patch),
                             .loops = {{{e},
                                        {posts + ((k + 1) % border.edges.size())},
                                        {e + edges, true},
                                        {posts + k, true}}},
                             .part = border.part,
                             .corners = {{from, 0}, {to, 0}, {to, 1}, {from, 1}},
                             .is_reversed = !is_along_normals});
    }
  }
  first.is_closed = true;
  return first;
}

}  // namespace thbfit::detail
