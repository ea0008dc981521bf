#include <algorithm>
#include <ranges>

#include "brep/surface_state.hpp"
#include "support/text.hpp"
#include "topology/normal_field.hpp"
#include "topology/probes.hpp"
#include "topology/solids.hpp"

namespace thbfit::detail {
namespace {

/// Just short of the radius, the offset would have a sharp edge.
constexpr double radius_share = 0.98;
/// As a share of the size.
constexpr double widest_ripple = 1.0 / 30;
/// Averaged normals may thin the wall to this share, but for one place in so many.
constexpr double least_wall = 0.95;
constexpr std::size_t thin_places = 100;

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

/// The thickness that some places of a shell allow, and why no more.
struct ThicknessLimit {
  double value = HUGE_VAL;
  Point3 place{};
  const char* cause = "";
};

/// With a field, the offset runs along that, and what lies within `blur` of a place is its ripples.
ThicknessLimit limit_at(const Evaluator& shape, std::span<const Location> sites, double thickness,
                        const NormalField* field, const Workers& workers) {
  const double blur = field != nullptr ? field->radius() : 0;
  std::vector<Point3> points(sites.size());
  std::vector<Point3> normals(sites.size());
  std::vector<double> limits(sites.size());
  workers.for_each(sites.size(), 2048, [&](std::size_t k) {
    const auto [face, site] = sites[k];
    Derivatives d = shape.geometry(face).derivatives(site);
    const double side = (thickness > 0) != shape.brep().faces[face].is_reversed ? 1 : -1;
    points[k] = d.point;
    normals[k] = side * unit(cross(d.du, d.dv));
    if (field != nullptr) {
      const double sense = thickness > 0 ? 1 : -1;
      const Point3 own = normals[k];
      const auto at = [&](const Point3& p) { return sense * field->at(p, sense * own); };
      const auto turn = [&](const Point3& along) {
        const double step = blur / (4 * norm(along));
        return (0.5 / step) * (at(d.point - (step * along)) - at(d.point + (step * along)));
      };
      const auto [by_u, by_v] = std::pair(turn(d.du), turn(d.dv));
      d.duu = dot(by_u, d.du) * own;
      d.duv = ((dot(by_u, d.dv) + dot(by_v, d.du)) / 2) * own;
      d.dvv = dot(by_v, d.dv) * own;
      normals[k] = at(d.point);
    }
    limits[k] = radius_share / std::max(curvature_towards(d, side), 1e-300);
  });
  const auto least = [&](const char* cause) {
    const auto own = std::ranges::min_element(limits);
    return ThicknessLimit{*own, points[own - limits.begin()], cause};
  };
  if (const ThicknessLimit own = least("is beyond the tightest curvature,");
      own.value <= std::abs(thickness)) {
    return own;
  }
  // A ball of that radius must fit on each point. One that holds another point q shrinks to pass
  // through it, which takes few steps (Ma, Bae and Choi, 2012).
  const Neighbours neighbours(points);
  workers.for_each(sites.size(), 512, [&](std::size_t k) {
    double radius = std::abs(thickness);
    for (int step = 0; step < 10; ++step) {
      const auto [other, gap] = neighbours.nearest(points[k] + (radius * normals[k]));
      const Point3 chord = points[other] - points[k];
      if (gap >= 0.999 * radius || norm(chord) < blur) return;
      limits[k] = radius = dot(chord, chord) / (2 * dot(chord, normals[k]));
    }
  });
  return least("would make two parts of the sheet meet");
}

bool keeps_wall(const Evaluator& shape, const NormalField& field) {
  const auto thin = std::ranges::count_if(field.sites(), [&](const Location& at) {
    return dot(field.at(shape.jet(at).point, shape.normal(at)), shape.normal(at)) < least_wall;
  });
  return static_cast<std::size_t>(thin) <= field.sites().size() / thin_places;
}

}  // namespace

OffsetDirection offset_direction(const Surface& surface, double thickness, const Workers& workers) {
  const Evaluator& shape = SurfaceState::of(surface).shape();
  if (std::ranges::any_of(shape.brep().shells, &Brep::Shell::is_closed)) {
    throw OptionError("thicken", "needs an open shell, but this part is a solid");
  }
  if (has_creases(surface)) {
    throw OptionError("thicken", "needs one smooth sheet, but this surface has creases");
  }
  std::vector<Location> sites;
  bool is_all_splines = true;
  for (int face = 0; face < shape.face_count(); ++face) {
    is_all_splines = is_all_splines && shape.geometry(face).thb() != nullptr;
    for (const Point2 site : probes_of(shape, face)) {
      // A pole has no normal.
      if (norm(shape.normal({face, site})) > 0.5) sites.push_back({face, site});
    }
  }
  const ThicknessLimit limit = limit_at(shape, sites, thickness, nullptr, workers);
  if (std::abs(thickness) < limit.value) {
    return [](const Point3& /*p*/, const Point3& normal) { return normal; };
  }
  const double radius = std::min(std::abs(thickness), widest_ripple * shape.extent().diagonal());
  if (auto field = is_all_splines ? NormalField::of(shape, radius) : std::nullopt;
      field && keeps_wall(shape, *field) &&
      std::abs(thickness) < limit_at(shape, field->sites(), thickness, &*field, workers).value) {
    return std::bind_front(&NormalField::at, std::move(*field));
  }
  throw OptionError("thicken", std::string(limit.cause) + " near " + to_text(limit.place) +
                                   ", so the limit on this side is " + rounded_down(limit.value));
}

}  // namespace thbfit::detail
