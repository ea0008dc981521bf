#include <algorithm>

#include "brep/validity.hpp"
#include "domain/curves.hpp"
#include "topology/solids.hpp"

namespace thbfit::detail {
namespace {

/// An edge is sampled at so many places in each of its spans.
constexpr int offset_probes = 8;
constexpr int most_spans = 256;
/// The gap that an edge aims at, as a share of the shape's size, and the margin of its tolerance.
constexpr double offset_gap = 1e-6;
constexpr double gap_margin = 1.25;

/// Moves an analytic surface along du × dv, and keeps its (u, v).
struct Offsetter {
  double by = 0;

  void operator()(Brep::Plane& s) const { s.frame.origin = s.frame.origin + (by * s.frame.z); }
  void operator()(Brep::Cylinder& s) const { s.radius += by; }
  void operator()(Brep::Sphere& s) const { s.radius += by; }
  void operator()(Brep::Torus& s) const { s.minor_radius += by; }
  void operator()(Brep::Cone& s) const {
    s.radius += by * std::cos(s.half_angle);
    s.frame.origin = s.frame.origin - ((by * std::sin(s.half_angle)) * s.frame.z);
  }
  void operator()(const auto& /*s*/) const {
    throw OptionError("thicken", "needs faces that are analytic or THB-splines");
  }
};

using Track = std::function<Point3(double)>;

/// Cubics on so many even spans, with the points and the tangents of a track at their ends.
Brep::BSpline spline_through(const Track& at, const Brep::Edge& edge, int spans) {
  const auto t_at = [&](double k) { return std::lerp(edge.first, edge.last, k / spans); };
  Curve line;
  std::vector<Point3> poles;
  for (int k = 0; k <= spans; ++k) {
    line.nodes.push_back({t_at(k), {}, {}});
    const double before = std::max(k - 1e-3, 0.0);
    const double after = std::min<double>(k + 1e-3, spans);
    const Point3 third = (1 / (3 * (after - before))) * (at(t_at(after)) - at(t_at(before)));
    poles.push_back(at(t_at(k)) - ((k > 0 ? 1 : 0) * third));
    poles.push_back(at(t_at(k)) + ((k < spans ? 1 : 0) * third));
  }
  return {knots_of(line), std::move(poles)};
}

/// The largest distance from an edge to a track.
double gap_to(const Track& at, const Brep& brep, const Brep::Edge& edge, int spans) {
  double gap = 0;
  for (int k = 0; k <= offset_probes * spans; ++k) {
    const double t = std::lerp(edge.first, edge.last, 1.0 * k / (offset_probes * spans));
    gap = std::max(gap, distance(at(t), point_on(brep, edge, t)));
  }
  return gap;
}

double gap_at_ends(const Brep& brep, const Brep::Edge& edge) {
  return std::max(distance(brep.vertices[edge.from], point_on(brep, edge, edge.first)),
                  distance(brep.vertices[edge.to], point_on(brep, edge, edge.last)));
}

/// The circle about the same axis through a point of a track.
void widen(const Track& at, double t, Brep::Ellipse& circle) {
  const Point3 local = axes_of(circle.frame).to_local(at(t));
  circle.frame.origin = circle.frame.origin + (local.z * circle.frame.z);
  circle.radius = circle.minor_radius = std::hypot(local.x, local.y);
}

}  // namespace

std::array<Brep, 2> offset_shells(const Evaluator& shape, double thickness,
                                  const OffsetDirection& direction, const Workers& workers) {
  std::array both{shape.brep(), shape.brep()};
  std::array<std::vector<Geometry>, 2> surfaces;
  for (int f = 0; f < shape.face_count(); ++f) {
    const Brep::Face& face = shape.brep().faces[f];
    const double sense = face.is_reversed ? -1 : 1;
    const double by = sense * thickness;
    std::shared_ptr<const Thb> thb;
    if (const auto* own = std::get_if<SurfaceData>(&shape.brep().surfaces[face.surface])) {
      const auto contains = [&](Point2 site) { return shape.trim(f).contains(site); };
      const auto along = [&](const Point3& p, const Point3& n) {
        return sense * direction(p, sense * n);
      };
      SurfaceData offset = offset_splines(*own, contains, by, along, workers)[1];
      thb = decode(offset);
      both[1].surfaces[face.surface] = std::move(offset);
    } else {
      std::visit(Offsetter{by}, both[1].surfaces[face.surface]);
    }
    surfaces[0].emplace_back(shape.geometry(f));
    surfaces[1].emplace_back(both[1].surfaces[face.surface], thb);
  }
  const double aim = offset_gap * shape.extent().diagonal();
  const auto track = [&](std::size_t side, const EdgeUse& use) -> Track {
    return [&, side, use](double t) {
      return surfaces.at(side)[use.face].point(shape.location_on(use, t).site);
    };
  };
  for (std::size_t e = 0; e < both[1].edges.size(); ++e) {
    const Brep::Edge& edge = both[1].edges[e];
    both[1].vertices[edge.from] = track(1, shape.uses(e)[0])(edge.first);
    both[1].vertices[edge.to] = track(1, shape.uses(e)[0])(edge.last);
  }
  for (std::size_t e = 0; e < both[1].edges.size(); ++e) {
    const auto& [own, other] = shape.uses(e);
    const Track at = track(1, own);
    Brep::Edge& edge = both[1].edges[e];
    if (auto* const circle = std::get_if<Brep::Ellipse>(&edge.curve)) {
      widen(at, edge.first, *circle);
    }
    const auto holds = [&](int spans) {
      return gap_to(at, both[1], edge, spans) <= aim + (2 * shape.brep().edges[e].tolerance);
    };
    // A wall is ruled between two splines with the same knots.
    const bool is_rail = other.coedge == nullptr && !is_degenerate(edge);
    int spans = 1;
    if (is_rail || std::holds_alternative<Brep::OnSurface>(edge.curve) || !holds(offset_probes)) {
      edge.curve = spline_through(at, edge, spans);
      while (spans < most_spans && !holds(spans)) edge.curve = spline_through(at, edge, spans *= 2);
    }
    if (is_rail) both[0].edges[e].curve = spline_through(track(0, own), edge, spans);
    for (std::size_t side = is_rail ? 0 : 1; side < 2; ++side) {
      Brep& brep = both.at(side);
      Brep::Edge& made = brep.edges[e];
      const int probes = std::max(spans, most_spans / offset_probes);
      made.tolerance = gap_to(track(side, own), brep, made, probes) + gap_at_ends(brep, made);
      if (other.coedge != nullptr) made.tolerance += gap_to(track(side, other), brep, made, probes);
      made.tolerance *= gap_margin;
    }
  }
  return both;
}

}  // namespace thbfit::detail
