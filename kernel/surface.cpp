#include "thbfit/surface.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "domain/curves.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"
#include "support/workers.hpp"
#include "surface_state.hpp"
#include "thbfit/errors.hpp"

namespace thbfit {
namespace {

using namespace detail;

Box grid_bounds(const Knots& knots) {
  return {{knots.x.front(), knots.y.front()}, {knots.x.back(), knots.y.back()}};
}

void check_values(const SurfaceData& data) {
  if (data.components != 1 && data.components != 3) {
    throw InputError("a surface has 1 or 3 components");
  }
  if (!std::ranges::all_of(data.coefficients, [](double c) { return std::isfinite(c); })) {
    throw InputError("a coefficient is not a finite number");
  }
  if (data.domain.empty()) throw InputError("the domain is empty");
  check_loops(data.edges);
  const Box grid = grid_bounds(data.knots);
  for_each_ring(data.domain, [&](const Ring& ring) {
    if (!std::ranges::all_of(ring, [&](Point2 p) { return grid.contains(p); })) {
      throw InputError("the domain leaves the first grid");
    }
    if (signed_area(ring) == 0) throw InputError("a ring of the domain has no area");
  });
}

SurfaceState state_of(SurfaceData data) {
  const Basis basis = decode_basis(data);
  check_values(data);
  Piecewise spline(basis, data.coefficients, data.components);
  Region region(data.domain);
  return {std::move(data), std::move(spline), std::move(region), basis.live_count()};
}

/// A level spline over the domain, at the lowest vertex or coefficient.
SurfaceData floor_of(const Pieces& pieces) {
  double low = std::ranges::min(pieces.vertices, {}, &Point3::z).z;
  for (const SurfaceData& spline : pieces.splines) {
    low = std::min(low, std::ranges::min(spline.coefficients));
  }
  const Box box = bounds_of(pieces.domain);
  return {Degree{1},
          {{box.min.x, box.max.x}, {box.min.y, box.max.y}},
          {SurfaceData::cell_in_domain},
          1,
          std::vector(4, low),
          pieces.domain};
}

/// A flat spline over the domain, between the corners of the box round the control points.
SurfaceData frame_of(const Atlas& atlas) {
  Extent extent;
  std::vector<Polygon> domain;
  for (int patch = 0; patch < atlas.size(); ++patch) {
    const std::vector<double>& values = atlas.splines()[patch].data().coefficients;
    for (std::size_t k = 0; k < values.size(); k += 3) {
      extent.extend({values[k], values[k + 1], values[k + 2]});
    }
    domain.push_back({ring_of({atlas.site_of({patch, {0, 0}}), atlas.site_of({patch, {1, 1}})})});
  }
  const Box box = bounds_of(domain);
  const auto [a, b] = std::pair(extent.min, extent.max);
  return {Degree{1},
          {{box.min.x, box.max.x}, {box.min.y, box.max.y}},
          {SurfaceData::cell_in_domain},
          3,
          {a.x, a.y, a.z, b.x, a.y, a.z, a.x, b.y, b.z, b.x, b.y, b.z},
          std::move(domain)};
}

std::span<const Surface> splines_in(const SurfaceState& state) {
  if (state.atlas) return state.atlas->splines();
  return state.patchwork ? state.patchwork->splines() : std::span<const Surface>();
}

}  // namespace

Surface::Surface(SurfaceData data)
    : state_(std::make_shared<const SurfaceState>(state_of(std::move(data)))) {}

Surface Surface::from_pieces(Pieces pieces) {
  if (pieces.domain.empty()) throw InputError("the domain is empty");
  Patchwork patchwork(std::move(pieces));
  SurfaceState state = state_of(floor_of(patchwork.pieces()));
  state.live_functions = 0;
  for (const Surface& spline : patchwork.splines()) {
    state.live_functions += spline.coefficient_count();
  }
  state.patchwork = std::move(patchwork);
  Surface surface;
  surface.state_ = std::make_shared<const SurfaceState>(std::move(state));
  return surface;
}

Surface Surface::from_network(Network network) {
  Atlas atlas(std::move(network));
  SurfaceState state = state_of(frame_of(atlas));
  state.live_functions = 0;
  for (const Surface& spline : atlas.splines()) state.live_functions += spline.coefficient_count();
  state.atlas = std::move(atlas);
  Surface surface;
  surface.state_ = std::make_shared<const SurfaceState>(std::move(state));
  return surface;
}

double Surface::height(double u, double v) const {
  return contains(u, v) ? point(u, v).z : std::numeric_limits<double>::quiet_NaN();
}

std::vector<double> Surface::heights(std::span<const Point2> sites, int threads) const {
  std::vector<double> result;
  reserve_large(result, sites.size());
  result.resize(sites.size());
  with_threads(threads, [&] {
    Workers().for_chunks(sites.size(), 4096, [&](std::size_t begin, std::size_t end) {
      state_->spline.values(sites.subspan(begin, end - begin), &result[begin]);
      for (std::size_t i = begin; i < end; ++i) {
        if (!state_->region.contains(sites[i])) {
          result[i] = std::numeric_limits<double>::quiet_NaN();
        } else if (state_->patchwork || state_->atlas) {
          result[i] = point(sites[i].x, sites[i].y).z;
        }
      }
    });
  });
  return result;
}

Point3 Surface::point(double u, double v) const {
  if (state_->patchwork) return {u, v, state_->patchwork->height({u, v})};
  if (state_->atlas) return state_->atlas->jet(state_->atlas->spot_of({u, v})).point;
  const Piecewise& spline = state_->spline;
  const Point2 local = Point2{u, v} - spline.mesh().origin();
  const auto value = [&](int c) { return spline.value(local, c); };
  return spline.components() == 1 ? Point3{u, v, value(0)} : Point3{value(0), value(1), value(2)};
}

Derivatives Surface::derivatives(double u, double v) const {
  if (state_->patchwork) return state_->patchwork->derivatives({u, v});
  if (state_->atlas) {
    const auto [patch, site] = state_->atlas->spot_of({u, v});
    return state_->atlas->splines()[patch].derivatives(site.x, site.y);
  }
  const Piecewise& spline = state_->spline;
  const Point2 local = Point2{u, v} - spline.mesh().origin();
  const int leaf = spline.mesh().locate(local);
  const Frame frame = spline.frame(leaf);
  // `plane` holds the same derivative of x = u and y = v, for a height field.
  const auto partial = [&](int nu, int nv, Point2 plane) {
    const Functional along_s = derivative_at(frame.s(local.x), nu, spline.p());
    const Functional along_t = derivative_at(frame.t(local.y), nv, spline.q());
    const double chain = std::pow(frame.scale.x, nu) * std::pow(frame.scale.y, nv);
    const auto value = [&](int c) {
      return chain * apply(spline.polynomial(leaf, c), spline.p(), spline.q(), along_s, along_t);
    };
    return spline.components() == 1 ? Point3{plane.x, plane.y, value(0)}
                                    : Point3{value(0), value(1), value(2)};
  };
  return {point(u, v),       partial(1, 0, {1, 0}), partial(0, 1, {0, 1}),
          partial(2, 0, {}), partial(1, 1, {}),     partial(0, 2, {})};
}

Point3 Surface::normal(double u, double v) const {
  const Derivatives d = derivatives(u, v);
  const Point3 n{(d.du.y * d.dv.z) - (d.du.z * d.dv.y), (d.du.z * d.dv.x) - (d.du.x * d.dv.z),
                 (d.du.x * d.dv.y) - (d.du.y * d.dv.x)};
  const double length = std::hypot(n.x, n.y, n.z);
  return {n.x / length, n.y / length, n.z / length};
}

bool Surface::contains(double u, double v) const { return state_->region.contains({u, v}); }

const std::vector<Polygon>& Surface::domain() const { return state_->data.domain; }

Box Surface::bounds() const { return grid_bounds(state_->data.knots); }

Degree Surface::degree() const {
  Degree most = state_->data.degree;
  for (const Surface& spline : splines_in(*state_)) {
    most = {std::max(most.x, spline.degree().x), std::max(most.y, spline.degree().y)};
  }
  return most;
}

int Surface::levels() const {
  int most = state_->spline.mesh().levels();
  for (const Surface& spline : splines_in(*state_)) most = std::max(most, spline.levels());
  return most;
}

std::size_t Surface::coefficient_count() const { return state_->live_functions; }

std::vector<MeshCell> Surface::cells() const {
  const Mesh& mesh = state_->spline.mesh();
  std::vector<MeshCell> result;
  for (int number = 0; const Surface& spline : splines_in(*state_)) {
    const Point2 shift = state_->atlas ? state_->atlas->site_of({number++, {}}) : Point2{};
    for (const auto& [box, level] : spline.cells()) {
      result.push_back({{box.min + shift, box.max + shift}, level});
    }
  }
  for (int id = 0; id < mesh.size() && !state_->patchwork && !state_->atlas; ++id) {
    if (!mesh[id].is_leaf() || !mesh[id].inside) continue;
    const Box box = mesh.box(id);
    result.push_back({{box.min + mesh.origin(), box.max + mesh.origin()}, mesh[id].level});
  }
  return result;
}

const Pieces* Surface::pieces() const {
  return state_->patchwork ? &state_->patchwork->pieces() : nullptr;
}

const Network* Surface::network() const {
  return state_->atlas ? &state_->atlas->network() : nullptr;
}

Shells Surface::shells() const {
  Shells count;
  if (!state_->atlas) return count;
  for (const Quilt::Part& shell : state_->atlas->topology().shells()) {
    if (shell.cavity_in) {
      ++count.cavities;
    } else {
      ++(shell.is_closed ? count.solids : count.open);
    }
  }
  return count;
}

std::vector<std::array<Point2, 2>> Surface::seams() const {
  std::vector<std::array<Point2, 2>> result;
  if (!state_->patchwork) return result;
  for (const auto& [side, piece] : state_->patchwork->sides()) {
    const auto [from, to] = state_->patchwork->segment(side);
    result.push_back({site_of(from), site_of(to)});
  }
  return result;
}

const SurfaceData& Surface::data() const { return state_->data; }

}  // namespace thbfit
