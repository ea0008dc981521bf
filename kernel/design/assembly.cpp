#include "design/assembly.hpp"

#include <algorithm>
#include <map>
#include <ranges>

#include "brep/geometry.hpp"
#include "brep/validity.hpp"
#include "design/graft.hpp"
#include "design/revolved_face.hpp"
#include "domain/curves.hpp"
#include "domain/triangulation.hpp"

namespace thbfit::detail {
namespace {

/// The places at which each span of an edge is measured, and the margin for what lies between.
constexpr int probes_in_span = 6;
constexpr double tolerance_margin = 1.25;
constexpr int g1_probes = 16;
/// Patches were not made for their edges, so they may lie this many times as far from them.
constexpr double patch_reach = 4;

Curve clipped(const Curve& curve, double first, double last) {
  Curve part{{node_at(curve, first)}};
  for (const Curve::Node& node : curve.nodes) {
    if (std::min(node.t - first, last - node.t) > 1e-6 * (last - first)) part.nodes.push_back(node);
  }
  part.nodes.push_back(node_at(curve, last));
  std::tie(part.nodes.front().t, part.nodes.back().t) = std::pair(first, last);
  return part;
}

/// Parameters along a coedge, from the start of its edge.
std::vector<double> probes_on(const Brep::Edge& edge, const Curve& pcurve) {
  std::vector breaks{edge.first, edge.last};
  if (pcurve.nodes.size() > 2) {
    breaks.clear();
    for (const Curve::Node& node : pcurve.nodes) breaks.push_back(node.t);
  } else if (const auto* spline = std::get_if<Brep::BSpline>(&edge.curve)) {
    breaks = spline->knots.values;
  }
  int steps = probes_in_span;
  if (breaks.size() == 2 && std::holds_alternative<Brep::Ellipse>(edge.curve)) {
    steps += static_cast<int>((edge.last - edge.first) / radians_per_degree / 2);
  }
  if (pcurve.nodes.empty() && std::holds_alternative<Brep::Straight>(edge.curve)) steps = 1;
  std::vector probes{edge.first};
  for (std::size_t k = 1; k < breaks.size(); ++k) {
    for (int n = 1; n <= steps; ++n) {
      probes.push_back(std::lerp(breaks[k - 1], breaks[k], 1.0 * n / steps));
    }
  }
  return probes;
}

class Assembler {
 public:
  Assembler(const HalfedgeMesh& mesh, const Segmentation& segmentation, Wireframe frame,
            std::span<const Filling> fillings, double reach)
      : segmentation_(segmentation), frame_(std::move(frame)), fillings_(fillings), reach_(reach) {
    for (int r = 0; r < std::ssize(fillings); ++r) {
      if (fillings[r].patches != nullptr) cut_wires(*fillings[r].patches, r, 2 * reach, frame_);
    }
    for (int r = 0; const std::vector<int>& triangles : segmentation.triangles()) {
      const std::optional<Primitive>& surface = segmentation.regions[r].surface;
      if (surface && surface->kind != Primitive::Kind::plane) {
        revolved_.try_emplace(r, mesh, segmentation, r, triangles, frame_);
      }
      ++r;
    }
  }

  AssembledFaces run() && {
    for (int w = 0; w < std::ssize(frame_.wires); ++w) add_edges(w);
    brep_.vertices = frame_.vertices;
    std::vector<Flaw> flaws;
    const int count = static_cast<int>(fillings_.size());
    for (int r = 0; r < count; ++r) add_face(r);
    for (int r = 0; r < count; ++r) {
      const auto flaw = fillings_[r].patches != nullptr ? add_patches(r) : check_face(r);
      if (flaw) flaws.push_back(*flaw);
    }
    double seam_angle = 0;
    for (const auto& [edge, angle] : g1_errors_) {
      brep_.edges[edge].is_smooth = angle <= most_g1_error;
      if (angle <= most_g1_error) seam_angle = std::max(seam_angle, angle);
    }
    return {std::move(brep_), std::move(regions_), std::move(flaws), seam_angle};
  }

 private:
  void add_edges(int number) {
    const Wire& wire = frame_.wires[number];
    if (wire.stops.empty()) frame_.cut(number, wire.curve.first(), 0);
    std::vector<Wire::Stop> stops = wire.stops;
    if (wire.is_ring) {
      stops.push_back({stops[0].t + wire.curve.last() - wire.curve.first(), stops[0].vertex});
    }
    for (std::size_t k = 1; k < stops.size(); ++k) {
      const auto& [from, to] = std::pair(stops[k - 1], stops[k]);
      brep_.edges.push_back({wire.curve.path(from.t, to.t), from.vertex, to.vertex, from.t, to.t, 0,
                             frame_.chains[number].is_smooth});
    }
    firsts_.push_back(brep_.edges.size());
  }

  /// `passed` counts the wires of the face.
  [[nodiscard]] Brep::Loop loop_of(int region, std::span<const ChainUse> uses,
                                   std::size_t& passed) const {
    Brep::Loop loop;
    for (const auto& [wire, is_reversed] : uses) {
      const auto start = std::ssize(loop);
      for (std::size_t e = firsts_[wire]; e < firsts_[wire + 1]; ++e) {
        Curve& pcurve = loop.emplace_back(e, is_reversed).pcurve;
        const auto [first, last] = std::pair(brep_.edges[e].first, brep_.edges[e].last);
        if (const std::optional<FreeformFace>& face = fillings_[region].spline) {
          pcurve = clipped(face->pcurves[passed], first, last);
        } else if (revolved_.contains(region)) {
          pcurve = revolved_.at(region).pcurve_of(frame_.wires[wire].curve, first, last);
        }
      }
      if (is_reversed) std::reverse(loop.begin() + start, loop.end());
      if (std::ssize(loop) > start) ++passed;
    }
    return loop;
  }

  void add_face(int region) {
    Brep::Face face{brep_.surfaces.size(), {}};
    for (std::size_t passed = 0; const std::vector<ChainUse>& uses : frame_.loops[region]) {
      face.loops.push_back(loop_of(region, uses, passed));
    }
    if (const std::optional<FreeformFace>& own = fillings_[region].spline) {
      brep_.surfaces.emplace_back(own->spline);
    } else if (revolved_.contains(region)) {
      const RevolvedFace& revolved = revolved_.at(region);
      brep_.surfaces.push_back(revolved.geometry());
      face.is_reversed = revolved.is_reversed();
      for (Brep::Loop& loop : face.loops) {
        if (!face.is_reversed) break;
        std::ranges::reverse(loop);
        for (Brep::Coedge& use : loop) use.is_reversed = !use.is_reversed;
      }
      face.loops = revolved.closed(std::move(face.loops), brep_);
    } else {
      const Primitive plane = segmentation_.regions[region].surface.value_or(Primitive());
      brep_.surfaces.emplace_back(plane_through(plane.origin, plane.axis));
    }
    brep_.faces.push_back(std::move(face));
    regions_.push_back(region);
  }

  std::optional<Flaw> add_patches(int region) {
    const Evaluator& patches = *fillings_[region].patches;
    const std::vector<Brep::Loop> borders = graft(patches, region, brep_);
    if (borders.empty()) return Flaw{region};
    regions_.resize(brep_.faces.size(), region);
    std::pair<double, Point3> gap;
    for (int k = 0; k < patches.face_count(); ++k) {
      measure(borders[k], patches.geometry(k), false, gap);
    }
    return gap.first <= patch_reach * reach_ ? std::nullopt : std::optional(Flaw{region});
  }

  /// The polygon of a loop in (u, v). Each edge takes its gap as its tolerance.
  Ring measure(const Brep::Loop& loop, const Geometry& surface, bool is_reversed,
               std::pair<double, Point3>& widest) {
    Ring ring;
    for (const Brep::Coedge& use : loop) {
      Brep::Edge& edge = brep_.edges[use.edge];
      const auto site_at = [&](double t) {
        return surface.plane() == nullptr
                   ? node_at(use.pcurve, t).site
                   : site_of(axes_of(surface.plane()->frame).to_local(point_on(brep_, edge, t)));
      };
      // A pinned edge is as far from a curved face as the mesh is.
      const bool is_chord =
          std::holds_alternative<Brep::Straight>(edge.curve) && surface.is_analytic();
      std::vector<double> probes = probes_on(edge, use.pcurve);
      if (use.is_reversed) std::ranges::reverse(probes);
      const double ends =
          std::max(distance(point_on(brep_, edge, edge.first), brep_.vertices[edge.from]),
                   distance(point_on(brep_, edge, edge.last), brep_.vertices[edge.to]));
      for (const double t : probes) {
        const Point3 p = point_on(brep_, edge, t);
        const Point3 on_face = surface.point(ring.emplace_back(site_at(t)));
        const double gap = is_finite(on_face) ? std::max(ends, distance(on_face, p)) : HUGE_VAL;
        edge.tolerance = std::max(edge.tolerance, tolerance_margin * gap);
        if (gap > widest.first && (!is_chord || gap == HUGE_VAL)) widest = {gap, p};
      }
      ring.pop_back();
      for (int k = 0; k < g1_probes && edge.is_smooth; ++k) {
        const Point3 normal =
            surface.jet(site_at(std::lerp(edge.first, edge.last, (k + 0.5) / g1_probes))).normal();
        const Point3 outward = (is_reversed ? -1 : 1) * normal;
        const Point3& other = normals_.try_emplace({use.edge, k}, outward).first->second;
        g1_errors_[use.edge] = std::max(g1_errors_[use.edge], angle_between(outward, other));
      }
    }
    return ring;
  }

  /// Puts the outer loop first.
  std::optional<Flaw> check_face(int region) {
    Brep::Face& face = brep_.faces[region];
    if (face.loops.empty() || std::ranges::any_of(face.loops, &Brep::Loop::empty)) {
      return Flaw{region};
    }
    for (const auto& [edge, is_reversed, pcurve] : face.loops | std::views::join) {
      const bool has_length = brep_.edges[edge].first < brep_.edges[edge].last;
      if (!has_length || !(pcurve.nodes.empty() || is_valid(pcurve))) return Flaw{region};
    }
    const auto* const data = std::get_if<SurfaceData>(&brep_.surfaces[region]);
    const Geometry surface(brep_.surfaces[region], data != nullptr ? decode(*data) : nullptr);
    std::pair<double, Point3> gap;
    Box bounds;
    std::vector<double> areas;
    std::vector<ConstrainedEdge> sides;
    for (const Brep::Loop& loop : face.loops) {
      const Ring ring = measure(loop, surface, face.is_reversed, gap);
      areas.push_back(signed_area(ring));
      bounds.merge(bounds_of(ring));
      for_each_edge(ring, [&](Point2 a, Point2 b) { sides.push_back({a, b, 1}); });
    }
    std::swap(face.loops[0], face.loops[std::ranges::max_element(areas) - areas.begin()]);
    if (segmentation_.regions[region].is_faceted) return std::nullopt;
    if (!(gap.first <= reach_)) {
      return Flaw{region, is_finite(gap.second) ? std::optional(gap.second) : std::nullopt};
    }
    const double turn = std::max(bounds.width(), surface.is_ruled() ? 0 : bounds.height());
    if (revolved_.contains(region) && turn >= most_turn) return Flaw{region};
    const Triangulation plane = overlay(sides);
    for (int t = 0; t < plane.size(); ++t) {
      if (plane.triangles[t].winding == 0 || plane.triangles[t].winding == 1) continue;
      const Jet jet = surface.jet(plane.centroid(t));
      double longest = 0;
      for (int k = 0; k < 3; ++k) {
        const Point2 side = plane.corner(t, k + 1) - plane.corner(t, k);
        longest = std::max(longest, norm((side.x * jet.du) + (side.y * jet.dv)));
      }
      const double width = 2 * plane.area(t) * norm(cross(jet.du, jet.dv)) / longest;
      if (width > segmentation_.precision) return Flaw{region, jet.point};
    }
    const bool has_one_outline = std::ranges::count_if(areas, [](double a) { return a >= 0; }) == 1;
    return has_one_outline ? std::nullopt : std::optional(Flaw{region});
  }

  const Segmentation& segmentation_;
  Wireframe frame_;
  std::span<const Filling> fillings_;
  double reach_;
  std::map<int, RevolvedFace> revolved_;
  Brep brep_;
  std::vector<int> regions_;
  /// The edges of wire k are those from entry k up to the next.
  std::vector<std::size_t> firsts_{0};
  /// Along the edges that are meant to be smooth: those of the first face, and the largest angle to
  /// them.
  std::map<std::pair<std::size_t, int>, Point3> normals_;
  std::map<std::size_t, double> g1_errors_;
};

}  // namespace

AssembledFaces assemble_faces(const HalfedgeMesh& mesh, const Segmentation& segmentation,
                              Wireframe frame, std::span<const Filling> fillings, double reach) {
  return Assembler(mesh, segmentation, std::move(frame), fillings, reach).run();
}

}  // namespace thbfit::detail
