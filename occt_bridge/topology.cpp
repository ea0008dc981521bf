#include "topology.hpp"

#include <BRepLib.hxx>
#include <BRep_Builder.hxx>
#include <Bnd_Box.hxx>
#include <Geom_Line.hxx>
#include <Geom_Plane.hxx>
#include <Precision.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <cmath>

#include "curves.hpp"
#include "failure.hpp"
#include "knot_arrays.hpp"
#include "thbfit/shape.hpp"

namespace thbfit::detail {
namespace {

using opencascade::handle;

/// The tolerance of every vertex, edge and face, as a share of the shape's size.
constexpr double relative_tolerance = 1e-9;

class Builder {
 public:
  explicit Builder(const Quilt& quilt) : quilt_(quilt) {}

  Topology build(const Monitor& monitor) && {
    Bnd_Box box;
    for (const Quilt::Vertex& vertex : quilt_.vertices) box.Add(to_pnt(vertex.point));
    if (std::sqrt(box.SquareExtent()) < 100 * Precision::Confusion()) {
      throw OptionError("scale", "the shape is under 1e-5 units across, too small for OpenCASCADE");
    }
    made_.tolerance = std::max({relative_tolerance * std::sqrt(box.SquareExtent()), 2 * quilt_.gap,
                                Precision::Confusion()});
    for (const Quilt::Vertex& vertex : quilt_.vertices) {
      builder_.MakeVertex(made_.vertices.emplace_back(), to_pnt(vertex.point), made_.tolerance);
    }
    const std::vector<bool> on_spline = edges_on_splines();
    for (std::size_t e = 0; e < quilt_.edges.size(); ++e) {
      made_.edges.push_back(make_edge(quilt_.edges[e], !on_spline[e]));
    }
    for (const Quilt::Face& face : quilt_.faces) {
      if (monitor.cancelled && monitor.cancelled()) throw Cancelled();
      made_.faces.push_back(make_face(face));
    }
    assemble();
    store_traces_on_planes(made_.shape);
    return std::move(made_);
  }

 private:
  void assemble() {
    std::vector<std::vector<TopoDS_Face>> parts(quilt_.parts);
    if (quilt_.base) parts = walls_and_bases(quilt_, *quilt_.base, made_);
    std::vector<TopoDS_Shell> shells(quilt_.parts);
    for (TopoDS_Shell& shell : shells) builder_.MakeShell(shell);
    const auto add = [&](std::size_t part, TopoDS_Face& face) {
      if (quilt_.base_is_above) face.Reverse();
      builder_.Add(shells[part], face);
    };
    for (std::size_t f = 0; f < quilt_.faces.size(); ++f) add(quilt_.faces[f].part, made_.faces[f]);
    std::vector<TopoDS_Shape> bodies(quilt_.parts);
    for (std::size_t part = 0; part < parts.size(); ++part) {
      for (TopoDS_Face& face : parts[part]) add(part, face);
      bodies[part] = shells[part];
      if (!quilt_.base && !quilt_.is_closed && !kind_of(part).is_closed) continue;
      shells[part].Closed(true);
      TopoDS_Solid solid;
      builder_.MakeSolid(solid);
      if (!kind_of(part).cavity_in) builder_.Add(solid, shells[part]);
      bodies[part] = solid;
    }
    for (std::size_t part = 0; part < parts.size(); ++part) {
      if (const std::optional<std::size_t> host = kind_of(part).cavity_in) {
        builder_.Add(bodies[*host], shells[part]);
        bodies[part].Nullify();
      }
    }
    std::erase_if(bodies, [](const TopoDS_Shape& body) { return body.IsNull(); });
    made_.shape = bodies[0];
    if (bodies.size() == 1) return;
    TopoDS_Compound compound;
    builder_.MakeCompound(compound);
    for (const TopoDS_Shape& body : bodies) builder_.Add(compound, body);
    made_.shape = compound;
  }

  [[nodiscard]] Quilt::Part kind_of(std::size_t part) const {
    return quilt_.kinds.empty() ? Quilt::Part() : quilt_.kinds[part];
  }

  /// The others lie between planes, and so are straight.
  [[nodiscard]] std::vector<bool> edges_on_splines() const {
    std::vector<bool> result(quilt_.edges.size());
    for (const Quilt::Face& face : quilt_.faces) {
      for (const std::vector<Quilt::EdgeUse>& loop : face.loops) {
        for (const Quilt::EdgeUse& use : loop) {
          result[use.edge] = result[use.edge] || !face.is_plane;
        }
      }
    }
    return result;
  }

  [[nodiscard]] handle<Geom_Curve> make_curve(const Quilt::Edge& source, bool is_line) const {
    if (!is_line) return curve_of(source, quilt_.gap);
    return new Geom_Line(to_pnt(source.poles[0]),
                         gp_Vec(to_pnt(source.poles[0]), to_pnt(source.poles[1])));
  }

  [[nodiscard]] TopoDS_Edge make_edge(const Quilt::Edge& source, bool is_line) const {
    TopoDS_Edge edge;
    if (source.from == source.to) {
      builder_.MakeEdge(edge);
      builder_.Degenerated(edge, true);
    } else {
      builder_.MakeEdge(edge, make_curve(source, is_line), made_.tolerance);
      builder_.Range(edge, source.knots.values.front(), source.knots.values.back());
    }
    builder_.Add(edge, made_.vertices[source.from].Oriented(TopAbs_FORWARD));
    builder_.Add(edge, made_.vertices[source.to].Oriented(TopAbs_REVERSED));
    return edge;
  }

  /// The curve in (u, v) of an edge in a loop.
  [[nodiscard]] handle<Geom2d_Curve> make_trace(const Quilt::Face& face,
                                                const std::vector<Quilt::EdgeUse>& loop,
                                                std::size_t k) const {
    const Quilt::Edge& edge = quilt_.edges[loop[k].edge];
    if (!edge.trace.empty() && face.corners.empty()) return trace_of(edge.knots, edge.trace);
    Point2 from = quilt_.vertices[edge.from].uv;
    Point2 to = quilt_.vertices[edge.to].uv;
    if (!face.corners.empty()) {
      from = face.corners[k];
      to = face.corners[(k + 1) % loop.size()];
      if (loop[k].reversed) std::swap(from, to);
    }
    return trace_of({1, 1, {edge.knots.values.front(), edge.knots.values.back()}}, {from, to});
  }

  static handle<Geom_Surface> make_surface(const Quilt::Face& source) {
    if (!source.is_plane) return {to_geom(source.patch)};
    const gp_Pnt origin = to_pnt(source.patch.poles[0]);
    const gp_Dir x(gp_Vec(origin, to_pnt(source.patch.poles[1])));
    const gp_Dir y(gp_Vec(origin, to_pnt(source.patch.poles[2])));
    return new Geom_Plane(gp_Ax3(origin, x.Crossed(y), x));
  }

  [[nodiscard]] TopoDS_Face make_face(const Quilt::Face& source) const {
    TopoDS_Face face;
    builder_.MakeFace(face, make_surface(source), made_.tolerance);
    for (const std::vector<Quilt::EdgeUse>& loop : source.loops) {
      TopoDS_Wire wire;
      builder_.MakeWire(wire);
      for (std::size_t k = 0; k < loop.size(); ++k) {
        const TopoDS_Edge& edge = made_.edges[loop[k].edge];
        if (!source.is_plane) {
          builder_.UpdateEdge(edge, make_trace(source, loop, k), face, made_.tolerance);
        }
        builder_.Add(wire, edge.Oriented(loop[k].reversed ? TopAbs_REVERSED : TopAbs_FORWARD));
      }
      wire.Closed(true);
      builder_.Add(face, wire);
    }
    if (source.is_reversed) face.Reverse();
    return face;
  }

  const Quilt& quilt_;
  BRep_Builder builder_;
  Topology made_;
};

}  // namespace

void store_traces_on_planes(const TopoDS_Shape& shape) {
  for (TopExp_Explorer faces(shape, TopAbs_FACE); faces.More(); faces.Next()) {
    for (TopExp_Explorer edges(faces.Current(), TopAbs_EDGE); edges.More(); edges.Next()) {
      BRepLib::BuildPCurveForEdgeOnPlane(TopoDS::Edge(edges.Current()),
                                         TopoDS::Face(faces.Current()));
    }
  }
}

Topology make_topology(const Quilt& quilt, const Monitor& monitor) {
  return translate_failure<Error>("build the shape", [&] { return Builder(quilt).build(monitor); });
}

}  // namespace thbfit::detail
