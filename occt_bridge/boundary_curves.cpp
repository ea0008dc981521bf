#include "boundary_curves.hpp"

#include <BRepAdaptor_Curve.hxx>
#include <BRepTools_WireExplorer.hxx>
#include <BRep_Tool.hxx>
#include <GCPnts_TangentialDeflection.hxx>
#include <NCollection_Array1.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <algorithm>
#include <cmath>
#include <gp_Vec.hxx>

#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

std::vector<double> breaks_of(const BRepAdaptor_Curve& curve, GeomAbs_Shape smoothness) {
  NCollection_Array1<double> breaks(1, curve.NbIntervals(smoothness) + 1);
  curve.Intervals(breaks, smoothness);
  return {breaks.begin(), breaks.end()};
}

void reverse(CurveLoop& curves) {
  std::ranges::reverse(curves);
  for (Curve& curve : curves) {
    std::ranges::reverse(curve.nodes);
    for (Curve::Node& node : curve.nodes) {
      node = {-node.t, node.site, {-node.tangent.x, -node.tangent.y}};
    }
  }
}

/// One for each stretch between kinks, and two for a closed edge.
CurveLoop curves_of(const TopoDS_Edge& edge, const gp_Trsf& to_local, double deflection) {
  const BRepAdaptor_Curve exact(edge);
  std::vector<double> kinks = breaks_of(exact, GeomAbs_C1);
  if (kinks.size() == 2 && BRep_Tool::IsClosed(edge)) {
    kinks.insert(kinks.begin() + 1, (kinks[0] + kinks[1]) / 2);
  }
  const std::vector<double> knots = breaks_of(exact, GeomAbs_CN);
  CurveLoop curves;
  for (std::size_t k = 1; k < kinks.size(); ++k) {
    const double clear = 1e-9 * (kinks[k] - kinks[k - 1]);
    std::vector<double> breaks{kinks[k - 1]};
    std::ranges::copy_if(knots, std::back_inserter(breaks), [&](double t) {
      return t > kinks[k - 1] + clear && t < kinks[k] - clear;
    });
    breaks.push_back(kinks[k]);
    Curve& curve = curves.emplace_back();
    for (std::size_t span = 1; span < breaks.size(); ++span) {
      const GCPnts_TangentialDeflection steps(exact, breaks[span - 1], breaks[span], 0.06,
                                              deflection);
      for (int step = span == 1 ? 1 : 2; step <= steps.NbPoints(); ++step) {
        const double t = steps.Parameter(step);
        const gp_Pnt p = exact.Value(t).Transformed(to_local);
        // At a kink, the tangent is that of this side.
        const gp_Vec d = exact.DN(std::clamp(t, kinks[k - 1] + clear, kinks[k] - clear), 1)
                             .Transformed(to_local);
        curve.nodes.push_back({t, {p.X(), p.Y()}, {d.X(), d.Y()}});
      }
    }
  }
  if (edge.Orientation() == TopAbs_REVERSED) reverse(curves);
  // An upright edge has no length as seen from above.
  std::erase_if(curves, [&](const Curve& curve) {
    return std::ranges::all_of(curve.nodes, [&](const Curve::Node& node) {
      return std::hypot(node.site.x - curve.nodes[0].site.x, node.site.y - curve.nodes[0].site.y) <
             1e-3 * deflection;
    });
  });
  return curves;
}

Ring chords_of(const CurveLoop& loop) {
  Ring ring;
  for (const Curve& curve : loop) {
    for (const Curve::Node& node : curve.nodes) ring.push_back(node.site);
    ring.pop_back();
  }
  return ring;
}

}  // namespace

double enclosed_area(const Ring& ring) {
  double area = 0;
  for (std::size_t k = 2; k < ring.size(); ++k) {
    area += ((ring[k - 1].x - ring[0].x) * (ring[k].y - ring[0].y)) -
            ((ring[k - 1].y - ring[0].y) * (ring[k].x - ring[0].x));
  }
  return area / 2;
}

Surface with_curves_of(const Surface& surface, const TopoDS_Shape& boundary,
                       const gp_Trsf& to_local) {
  if (surface.pieces() != nullptr) return surface;
  SurfaceData data = surface.data();
  std::vector<Ring> rings;
  bool has_curves = false;
  for (TopExp_Explorer wires(boundary, TopAbs_WIRE); wires.More(); wires.Next()) {
    CurveLoop& loop = data.edges.emplace_back();
    for (BRepTools_WireExplorer edges(TopoDS::Wire(wires.Current())); edges.More(); edges.Next()) {
      if (BRep_Tool::Degenerated(edges.Current())) continue;
      std::ranges::move(curves_of(edges.Current(), to_local, 1e-4 * surface.bounds().diagonal()),
                        std::back_inserter(loop));
    }
    for (std::size_t k = 0; k < loop.size(); ++k) {
      loop[k].nodes.back().site = loop[(k + 1) % loop.size()].nodes.front().site;
      has_curves = has_curves || loop[k].nodes.size() > 2;
    }
    rings.push_back(chords_of(loop));
  }
  if (!has_curves) return surface;
  double area = 0;
  for (std::size_t k = 0; k < rings.size(); ++k) {
    const auto depth = std::ranges::count_if(rings, [&](const Ring& other) {
      return &other != &rings[k] &&
             std::ranges::all_of(rings[k], [&](Point2 p) { return ring_contains(other, p); });
    });
    if ((enclosed_area(rings[k]) > 0) != (depth % 2 == 0)) reverse(data.edges[k]);
    area += std::abs(enclosed_area(rings[k])) * (depth % 2 == 0 ? 1 : -1);
  }
  // Wires that overlap were united in the domain, and their curves do not bound it.
  try {
    double united = 0;
    for (const Polygon& part : Domain::rings(rings).resolve()) {
      united += enclosed_area(part.outline);
      for (const Ring& hole : part.holes) united += enclosed_area(hole);
    }
    const auto holes = [](const std::vector<Polygon>& parts) {
      return std::ranges::count_if(parts, [](const Polygon& part) { return !part.holes.empty(); });
    };
    const bool agrees = std::abs(united - area) <= 1e-9 * area &&
                        holes(Domain::rings(rings).resolve()) == holes(data.domain);
    return agrees ? Surface(std::move(data)) : surface;
  } catch (const InputError&) {
    return surface;
  }
}

}  // namespace thbfit::detail
