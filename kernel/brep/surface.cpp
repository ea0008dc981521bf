#include "thbfit/surface.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "brep/evaluator.hpp"
#include "brep/projection.hpp"
#include "brep/surface_state.hpp"
#include "brep/validity.hpp"
#include "support/plane.hpp"
#include "support/workers.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// `nearest_sites` starts from triangles within this share of the size.
constexpr double seed_deflection = 5e-4;

/// Calls `visit(number, thb)` for each surface that is a THB-spline.
template <class Visit>
void for_each_thb(const Evaluator& shape, const Visit& visit) {
  for (std::size_t k = 0; k < shape.surfaces().size(); ++k) {
    if (const Thb* thb = shape.surfaces()[k].thb()) visit(k, *thb);
  }
}

/// From the square of one face of a part to the next.
constexpr double pitch = 1.25;

int columns_for(int faces) { return static_cast<int>(std::ceil(std::sqrt(faces))); }

SurfaceData outline_with(std::vector<Polygon> domain, int components) {
  require(!domain.empty(), "the domain is empty");
  for_each_ring(domain, [](const Ring& ring) {
    require(std::abs(signed_area(ring)) > 0, "a ring of the domain has no area");
  });
  const Box box = bounds_of(domain);
  return {.degree = {1},
          .knots = {{box.min.x, box.max.x}, {box.min.y, box.max.y}},
          .cells = {},
          .components = components,
          .coefficients = {},
          .domain = std::move(domain)};
}

}  // namespace

SurfaceState::SurfaceState(SurfaceData data) : shape_(brep_of(std::move(data))) {}

SurfaceState::SurfaceState(Pieces pieces)
    : view_(std::move(pieces)),
      shape_(brep_of(std::get<Pieces>(view_))),
      plan_(shape_),
      outline_(outline_with(std::get<Pieces>(view_).domain, 1)) {}

SurfaceState::SurfaceState(Network network)
    : view_(network), shape_(brep_of(std::move(network))), outline_(outline_of_part()) {}

SurfaceState::SurfaceState(Brep brep) : shape_(std::move(brep)), outline_(outline_of_part()) {}

Point2 SurfaceState::corner_of(int face) const {
  const auto [row, column] = std::div(face, columns_for(shape_.face_count()));
  return {pitch * column, pitch * row};
}

SurfaceData SurfaceState::outline_of_part() const {
  std::vector<Polygon> domain;
  for (int face = 0; face < shape_.face_count(); ++face) {
    const Box& box = shape_.trim(face).bounds();
    const std::span part(&domain.emplace_back(shape_.trim(face).polygon()), 1);
    for_each_ring(part, [&](Ring& ring) {
      for (Point2& site : ring) site = corner_of(face) + share_in(box, site);
    });
  }
  return outline_with(std::move(domain), 3);
}

Point2 SurfaceState::site_of(const Location& at) const {
  if (is_part()) return corner_of(at.face) + share_in(shape_.trim(at.face).bounds(), at.site);
  return plan_ ? detail::site_of(shape_.jet(at).point) : at.site;
}

Location SurfaceState::location_of(Point2 site) const {
  assert(is_part());
  const auto index = [](double position, int last) {
    const double number = std::round((position - 0.5) / pitch);
    return number > 0 ? static_cast<int>(std::min<double>(number, last)) : 0;
  };
  const int last = shape_.face_count() - 1;
  const int columns = columns_for(last + 1);
  const int face =
      std::min((index(site.y, last / columns) * columns) + index(site.x, columns - 1), last);
  return {face, site_in(shape_.trim(face).bounds(), site - corner_of(face))};
}

Surface::Surface(std::shared_ptr<const SurfaceState> state) : state_(std::move(state)) {}

Surface::Surface(SurfaceData data)
    : state_(std::make_shared<const SurfaceState>(std::move(data))) {}

Surface Surface::from_pieces(Pieces pieces) {
  return Surface(std::make_shared<const SurfaceState>(std::move(pieces)));
}

Surface Surface::from_network(Network network) {
  return Surface(std::make_shared<const SurfaceState>(std::move(network)));
}

Surface Surface::from_brep(Brep brep) {
  return Surface(std::make_shared<const SurfaceState>(std::move(brep)));
}

const Brep& Surface::brep() const { return state_->shape().brep(); }

const SurfaceData& Surface::data() const { return state_->data(); }

const Pieces* Surface::pieces() const { return std::get_if<Pieces>(&state_->view_); }

const Network* Surface::network() const { return std::get_if<Network>(&state_->view_); }

double Surface::height(double u, double v) const {
  return contains(u, v) ? point(u, v).z : std::numeric_limits<double>::quiet_NaN();
}

std::vector<double> Surface::heights(std::span<const Point2> sites, int threads) const {
  std::vector<double> result;
  reserve_large(result, sites.size());
  result.resize(sites.size());
  const bool is_batched = state_->is_one_spline();
  with_threads(threads, [&] {
    Workers().for_chunks(sites.size(), 4096, [&](std::size_t begin, std::size_t end) {
      if (is_batched) state_->spline().values(sites.subspan(begin, end - begin), &result[begin]);
      for (std::size_t i = begin; i < end; ++i) {
        if (!state_->region().contains(sites[i])) {
          result[i] = std::numeric_limits<double>::quiet_NaN();
        } else if (!is_batched) {
          result[i] = point(sites[i].x, sites[i].y).z;
        }
      }
    });
  });
  return result;
}

Point3 Surface::point(double u, double v) const {
  if (const Plan* plan = state_->plan()) return {u, v, plan->height({u, v})};
  if (state_->is_one_spline()) return state_->shape().surfaces()[0].point({u, v});
  return state_->shape().jet(state_->location_of({u, v})).point;
}

Derivatives Surface::derivatives(double u, double v) const {
  if (const Plan* plan = state_->plan()) return plan->derivatives({u, v});
  if (state_->is_one_spline()) return state_->shape().surfaces()[0].derivatives({u, v});
  const auto [face, site] = state_->location_of({u, v});
  const Derivatives d = state_->shape().geometry(face).derivatives(site);
  const Box& box = state_->shape().trim(face).bounds();
  const auto [a, b] = box.max - box.min;
  return {d.point, a * d.du, b * d.dv, a * a * d.duu, a * b * d.duv, b * b * d.dvv};
}

Point3 Surface::normal(double u, double v) const {
  const Derivatives d = derivatives(u, v);
  const Point3 n = cross(d.du, d.dv);
  const bool is_reversed =
      state_->is_part() && brep().faces[state_->location_of({u, v}).face].is_reversed;
  const double length = (is_reversed ? -1 : 1) * std::hypot(n.x, n.y, n.z);
  return {n.x / length, n.y / length, n.z / length};
}

std::vector<Point2> Surface::nearest_sites(std::span<const Point3> points, int threads) const {
  std::vector<Point2> result(points.size(), {NAN, NAN});
  with_threads(threads, [&] {
    const Evaluator& shape = state_->shape();
    const Workers workers;
    const Projector projector(shape, seed_deflection * shape.extent().diagonal(), workers);
    workers.for_each(points.size(), 256, [&](std::size_t k) {
      if (is_finite(points[k])) result[k] = state_->site_of(projector.closest(points[k]).location);
    });
  });
  return result;
}

bool Surface::is_part() const { return state_->is_part(); }

bool Surface::contains(double u, double v) const { return state_->region().contains({u, v}); }

const std::vector<Polygon>& Surface::domain() const { return data().domain; }

Box Surface::bounds() const { return bounds_of(data().knots); }

Degree Surface::degree() const {
  Degree most{1};
  for_each_thb(state_->shape(), [&](std::size_t /*number*/, const Thb& thb) {
    most = {std::max(most.x, thb.spline.p()), std::max(most.y, thb.spline.q())};
  });
  return most;
}

int Surface::levels() const {
  int most = 1;
  for_each_thb(state_->shape(), [&](std::size_t /*number*/, const Thb& thb) {
    most = std::max(most, thb.spline.mesh().levels());
  });
  return most;
}

std::size_t Surface::coefficient_count() const {
  std::size_t count = 0;
  for_each_thb(state_->shape(), [&](std::size_t /*number*/, const Thb& thb) {
    count += thb.spline.live_functions();
  });
  return count;
}

std::vector<MeshCell> Surface::cells() const {
  std::vector<MeshCell> result;
  for_each_thb(state_->shape(), [&](std::size_t number, const Thb& thb) {
    const auto face = static_cast<int>(
        std::ranges::find(brep().faces, number, &Brep::Face::surface) - brep().faces.begin());
    const Mesh& mesh = thb.spline.mesh();
    const auto site = [&](Point2 local) {
      return state_->is_part() ? state_->site_of({face, local + mesh.origin()})
                               : local + mesh.origin();
    };
    for (int id = 0; id < mesh.size() && face < std::ssize(brep().faces); ++id) {
      if (!mesh[id].is_leaf() || !mesh[id].inside) continue;
      result.push_back({{site(mesh.box(id).min), site(mesh.box(id).max)}, mesh[id].level});
    }
  });
  return result;
}

Shells Surface::shells() const {
  Shells count;
  for (const Brep::Shell& shell : brep().shells) {
    if (!state_->is_part()) break;
    if (shell.cavity_in) {
      ++count.cavities;
    } else {
      ++(shell.is_closed ? count.solids : count.open);
    }
  }
  return count;
}

std::vector<std::array<Point2, 2>> Surface::seams() const {
  const Plan* const plan = state_->plan();
  if (plan == nullptr) return {};
  return {plan->seams().begin(), plan->seams().end()};
}

}  // namespace thbfit
