#include "brep/evaluator.hpp"

#include <algorithm>
#include <cassert>
#include <ranges>

#include "brep/geometry.hpp"
#include "brep/validity.hpp"
#include "domain/curves.hpp"
#include "domain/linear.hpp"
#include "support/plane.hpp"

namespace thbfit {
namespace detail {
namespace {

/// A trim follows a curved edge to this share of the edge's size.
constexpr double trim_deflection = 2e-5;
/// Faces that are apart by this share of the shape's size meet, as far as rounding goes.
constexpr double gap_rounding = 2e-7;
/// The stretches into which an edge is cut, to measure it or its gaps.
constexpr int edge_probes = 7;
constexpr int most_halvings = 12;

}  // namespace

Evaluator::Evaluator(Brep brep, std::vector<std::shared_ptr<const Thb>> decoded, Form form)
    : brep_(std::move(brep)), extent_(brep_.vertices), form_(form) {
  check_structure(brep_);
  decoded.resize(brep_.surfaces.size());
  surfaces_.reserve(decoded.size());
  for (std::size_t k = 0; k < decoded.size(); ++k) {
    const auto* const data = std::get_if<SurfaceData>(&brep_.surfaces[k]);
    surfaces_.emplace_back(brep_.surfaces[k],
                           data != nullptr && !decoded[k] ? decode(*data) : decoded[k]);
  }
  find_uses();
  for (int face = 0; face < std::ssize(brep_.faces); ++face) {
    const Trim& own = faces_.emplace_back(trimmed(face)).trim;
    for (const Point2 site : own.polygon().outline) extent_.extend(jet({face, site}).point);
    if (own.contains(own.bounds().centre())) {
      extent_.extend(jet({face, own.bounds().centre()}).point);
    }
  }
  for (std::size_t edge = 0; edge < uses_.size(); ++edge) check_gaps(edge);
}

void Evaluator::find_uses() {
  uses_.resize(brep_.edges.size());
  for (int face = 0; face < std::ssize(brep_.faces); ++face) {
    for (const Brep::Coedge& coedge : brep_.faces[face].loops | std::views::join) {
      uses_[coedge.edge][uses_[coedge.edge][0].coedge == nullptr ? 0 : 1] = {face, &coedge};
    }
  }
  const auto is_on_thb = [&](const EdgeUse& use) {
    return use.coedge != nullptr && geometry(use.face).thb() != nullptr;
  };
  for (std::size_t edge = 0; edge < uses_.size(); ++edge) {
    if (!std::holds_alternative<Brep::OnSurface>(brep_.edges[edge].curve)) continue;
    if (!is_on_thb(uses_[edge][0])) std::swap(uses_[edge][0], uses_[edge][1]);
    require(is_on_thb(uses_[edge][0]), "an edge that is on no THB-spline needs a curve");
  }
}

Point3 Evaluator::point_on(std::size_t edge, double t) const {
  if (std::holds_alternative<Brep::OnSurface>(brep_.edges[edge].curve)) {
    return jet(location_on(uses_[edge][0], t)).point;
  }
  return thbfit::point_on(brep_, brep_.edges[edge], t);
}

Location Evaluator::location_on(const EdgeUse& use, double t) const {
  if (const Brep::Plane* plane = geometry(use.face).plane()) {
    return {use.face, site_of(axes_of(plane->frame).to_local(point_on(use.coedge->edge, t)))};
  }
  return {use.face, node_at(use.coedge->pcurve, t).site};
}

std::vector<double> Evaluator::flattened(std::size_t edge, double deflection) const {
  const Brep::Edge& own = brep_.edges[edge];
  std::vector<double> found{own.first};
  for (std::vector ahead{own.last}; !ahead.empty();) {
    const double start = found.back();
    const Segment chord{point_on(edge, start), point_on(edge, ahead.back())};
    const auto strays = [&](double share) {
      const Point3 p = point_on(edge, std::lerp(start, ahead.back(), share));
      return distance(p, closest_on(chord, p)) > deflection;
    };
    if (ahead.back() - start > std::ldexp(own.last - own.first, -most_halvings) &&
        std::ranges::any_of(std::array{0.5, 0.2, 0.8}, strays)) {
      ahead.push_back((start + ahead.back()) / 2);
    } else {
      found.push_back(ahead.back());
      ahead.pop_back();
    }
  }
  return found;
}

/// In the direction of the edge. On a THB-spline they are those of its domain's polygons.
std::vector<Curve::Node> Evaluator::corners_along(const EdgeUse& use) const {
  const Curve& pcurve = use.coedge->pcurve;
  const std::size_t edge = use.coedge->edge;
  if (geometry(use.face).thb() != nullptr || is_straight(pcurve)) {
    return with_extremes(pcurve).nodes;
  }
  const Brep::Edge& own = brep_.edges[edge];
  Extent extent;
  for (int k = 0; k <= edge_probes; ++k) {
    extent.extend(point_on(edge, std::lerp(own.first, own.last, 1.0 * k / edge_probes)));
  }
  std::vector<Curve::Node> nodes;
  std::vector breaks = flattened(edge, (trim_deflection * extent.diagonal()) + extent_.rounding());
  // Two flat arcs may bound a face.
  if (breaks.size() == 2 && !std::holds_alternative<Brep::Straight>(own.curve)) {
    breaks.insert(breaks.begin() + 1, (own.first + own.last) / 2);
  }
  nodes.reserve(breaks.size());
  for (const double t : breaks) nodes.push_back({t, location_on(use, t).site, {}});
  return nodes;
}

Evaluator::Face Evaluator::trimmed(int face) const {
  Polygon polygon;
  std::vector<Chord> chords;
  for (const Brep::Loop& loop : brep_.faces[face].loops) {
    Ring& ring = polygon.outline.empty() ? polygon.outline : polygon.holes.emplace_back();
    for (const Brep::Coedge& coedge : loop) {
      std::vector<Curve::Node> nodes = corners_along({face, &coedge});
      if (coedge.is_reversed) std::ranges::reverse(nodes);
      for (std::size_t k = 1; k < nodes.size(); ++k) {
        ring.push_back(nodes[k - 1].site);
        chords.push_back({&coedge, nodes[k - 1].t, nodes[k].t});
      }
    }
  }
  if (!(signed_area(polygon.outline) > 0)) throw InvertedFace(face);
  Trim trim(std::move(polygon));
  assert(trim.sides().size() == chords.size());
  const Box bounds = trim.bounds();
  const Geometry& own = geometry(face);
  const bool has_angles = own.is_analytic() && own.plane() == nullptr;
  require(!has_angles || std::max(bounds.width(), own.is_ruled() ? 0 : bounds.height()) < most_turn,
          "a face goes round its surface more than once");
  const auto* const data = std::get_if<SurfaceData>(&brep_.surfaces[brep_.faces[face].surface]);
  require(
      !is_part() || data == nullptr ||
          (data->components == 3 && std::ranges::min(data->cells) >= SurfaceData::cell_in_domain),
      "a THB-spline of a part must be x, y and z, with all its cells in its domain");
  return {std::move(trim), std::move(chords), Cells(own, bounds)};
}

void Evaluator::check_gaps(std::size_t edge) const {
  const Brep::Edge& own = brep_.edges[edge];
  const double slack = own.tolerance + (gap_rounding * extent_.diagonal()) + extent_.rounding();
  const bool is_on_first = std::holds_alternative<Brep::OnSurface>(own.curve);
  require(distance(point_on(edge, own.first), brep_.vertices[own.from]) <= slack &&
              distance(point_on(edge, own.last), brep_.vertices[own.to]) <= slack,
          "the faces do not meet at a vertex");
  for (const EdgeUse& use : std::span(uses_[edge]).subspan(is_on_first ? 1 : 0)) {
    for (int k = 0; k <= edge_probes && use.coedge != nullptr; ++k) {
      const double t = std::lerp(own.first, own.last, 1.0 * k / edge_probes);
      require(distance(jet(location_on(use, t)).point, point_on(edge, t)) <= slack,
              geometry(use.face).plane() != nullptr ? "an edge is off its plane"
                                                    : "two faces do not meet along their edge");
    }
  }
}

}  // namespace detail

Point3 point_on(const Brep& brep, const Brep::Edge& edge, double t) {
  using namespace detail;
  if (const auto* const ellipse = std::get_if<Brep::Ellipse>(&edge.curve)) {
    return axes_of(ellipse->frame)
        .to_world({ellipse->radius * std::cos(t), ellipse->minor_radius * std::sin(t), 0});
  }
  if (const auto* const spline = std::get_if<Brep::BSpline>(&edge.curve)) {
    return BSplinesAt(spline->knots, t, 0).sum(0, [&](std::size_t k) { return spline->poles[k]; });
  }
  require(std::holds_alternative<Brep::Straight>(edge.curve), "the edge has no curve of its own");
  return between(brep.vertices[edge.from], brep.vertices[edge.to],
                 (t - edge.first) / (edge.last - edge.first));
}

}  // namespace thbfit
