#include <algorithm>
#include <ranges>
#include <set>
#include <utility>

#include "brep/surface_state.hpp"
#include "brep/validity.hpp"
#include "fit/least_squares.hpp"
#include "fit/refinement.hpp"
#include "mesh/search.hpp"
#include "spline/encoding.hpp"
#include "spline/piecewise.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"
#include "topology/editing.hpp"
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

/// Several in each cell of a face, and along its boundary.
Ring probes_of(const Evaluator& shape, int face) {
  const Trim& trim = shape.trim(face);
  const double step = trim.bounds().diagonal() * std::sqrt(shape.face_count()) / 300;
  std::vector<Box> cells;
  if (const Thb* const thb = shape.geometry(face).thb()) {
    const Mesh& mesh = thb->spline.mesh();
    for (int leaf = 0; leaf < mesh.size(); ++leaf) {
      if (mesh[leaf].is_leaf() && mesh[leaf].inside) cells.push_back(box_of(mesh, leaf));
    }
  } else {
    cells.push_back(trim.bounds());
  }
  Ring sites;
  for (const Box& box : cells) {
    std::ranges::copy_if(lattice_in(box, std::max(5, static_cast<int>(box.diagonal() / step))),
                         std::back_inserter(sites), [&](Point2 p) { return trim.contains(p); });
  }
  for (const auto& [from, to] : trim.sides()) {
    const int parts = 1 + static_cast<int>(distance(from, to) / step);
    for (int k = 0; k < parts; ++k) {
      sites.push_back(from + ((static_cast<double>(k) / parts) * (to - from)));
    }
  }
  return sites;
}

bool has_creases(const Surface& surface) {
  const Evaluator& shape = SurfaceState::of(surface).shape();
  if (!shape.is_part()) {
    return surface.pieces() != nullptr || (surface.degree().x < 2 && surface.cells().size() > 1);
  }
  return std::ranges::any_of(std::views::iota(0UL, shape.brep().edges.size()), [&](std::size_t e) {
    const auto& [own, other] = shape.uses(e);
    return other.coedge != nullptr && other.face != own.face && !shape.brep().edges[e].is_smooth;
  });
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
  const Evaluator& shape = SurfaceState::of(surface).shape();
  if (std::ranges::any_of(shape.brep().shells, &Brep::Shell::is_closed)) {
    throw OptionError("thicken", "needs an open shell, but this part is a solid");
  }
  if (has_creases(surface)) {
    throw OptionError("thicken", "needs one smooth sheet, but this surface has creases");
  }
  std::vector<Location> sites;
  for (int face = 0; face < shape.face_count(); ++face) {
    for (const Point2 site : probes_of(shape, face)) {
      // A pole has no normal.
      if (norm(shape.normal({face, site})) > 0.5) sites.push_back({face, site});
    }
  }
  std::vector<Point3> points(sites.size());
  std::vector<Point3> normals(sites.size());
  std::vector<double> limits(sites.size());
  workers.for_each(sites.size(), 2048, [&](std::size_t k) {
    const auto [face, site] = sites[k];
    const Derivatives d = shape.geometry(face).derivatives(site);
    const double side = (thickness > 0) != shape.brep().faces[face].is_reversed ? 1 : -1;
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

std::array<SurfaceData, 2> offset_splines(const SurfaceData& own,
                                          const std::function<bool(Point2)>& contains,
                                          double thickness, const Workers& workers) {
  const Piecewise sheet = to_piecewise(own);
  const auto normal_at = [&](Point2 site) {
    return jet_at(sheet, site - sheet.mesh().origin()).normal();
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
      const double miss = std::max(std::abs(dot(own_normal, normal_at(site)) - 1),
                                   lean_weight * norm(cross(own_normal, normal_at(site))));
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
                                        const Workers& workers) {
  auto [first, second] = offset_splines(
      surface.is_height_field() ? placed(surface.data(), {}) : surface.data(),
      [&](Point2 site) { return SurfaceState::of(surface).region().contains(site); }, thickness,
      workers);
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
