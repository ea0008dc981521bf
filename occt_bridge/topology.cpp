#include "topology.hpp"

#include <BRep_Builder.hxx>
#include <Bnd_Box.hxx>
#include <Geom2d_BSplineCurve.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Precision.hxx>
#include <cmath>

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
    made_.tolerance =
        std::max(relative_tolerance * std::sqrt(box.SquareExtent()), Precision::Confusion());
    for (const Quilt::Vertex& vertex : quilt_.vertices) {
      builder_.MakeVertex(made_.vertices.emplace_back(), to_pnt(vertex.point), made_.tolerance);
    }
    for (const Quilt::Edge& edge : quilt_.edges) made_.edges.push_back(make_edge(edge));
    for (const Quilt::Face& face : quilt_.faces) {
      if (monitor.cancelled && monitor.cancelled()) throw Cancelled();
      made_.faces.push_back(make_face(face));
    }
    assemble();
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
    TopoDS_Compound compound;
    builder_.MakeCompound(compound);
    for (std::size_t part = 0; part < parts.size(); ++part) {
      for (TopoDS_Face& face : parts[part]) add(part, face);
      made_.shape = shells[part];
      if (quilt_.base) {
        shells[part].Closed(true);
        TopoDS_Solid solid;
        builder_.MakeSolid(solid);
        builder_.Add(solid, shells[part]);
        made_.shape = solid;
      }
      if (parts.size() > 1) builder_.Add(compound, made_.shape);
    }
    if (parts.size() > 1) made_.shape = compound;
  }

  [[nodiscard]] TopoDS_Edge make_edge(const Quilt::Edge& source) const {
    TColgp_Array1OfPnt poles(1, static_cast<int>(source.poles.size()));
    for (int k = 0; k < poles.Size(); ++k) poles(k + 1) = to_pnt(source.poles[k]);
    const KnotArrays knots(source.knots);
    const handle<Geom_Curve> curve =
        new Geom_BSplineCurve(poles, knots.values, knots.multiplicities, source.knots.degree);
    TopoDS_Edge edge;
    builder_.MakeEdge(edge, curve, made_.tolerance);
    builder_.Add(edge, made_.vertices[source.from].Oriented(TopAbs_FORWARD));
    builder_.Add(edge, made_.vertices[source.to].Oriented(TopAbs_REVERSED));
    return edge;
  }

  /// A B-spline rather than a line, since only that keeps its parameter range through IGES.
  [[nodiscard]] handle<Geom2d_Curve> make_trace(const Quilt::Edge& edge) const {
    const Point2 from = quilt_.vertices[edge.from].uv;
    const Point2 to = quilt_.vertices[edge.to].uv;
    TColgp_Array1OfPnt2d poles(1, 2);
    poles(1) = {from.x, from.y};
    poles(2) = {to.x, to.y};
    const KnotArrays knots({1, 1, {edge.knots.values.front(), edge.knots.values.back()}});
    return new Geom2d_BSplineCurve(poles, knots.values, knots.multiplicities, 1);
  }

  [[nodiscard]] TopoDS_Face make_face(const Quilt::Face& source) const {
    TopoDS_Face face;
    builder_.MakeFace(face, to_geom(source.patch), made_.tolerance);
    for (const std::vector<Quilt::EdgeUse>& loop : source.loops) {
      TopoDS_Wire wire;
      builder_.MakeWire(wire);
      for (const auto& [edge, reversed] : loop) {
        builder_.UpdateEdge(made_.edges[edge], make_trace(quilt_.edges[edge]), face,
                            made_.tolerance);
        builder_.Add(wire, made_.edges[edge].Oriented(reversed ? TopAbs_REVERSED : TopAbs_FORWARD));
      }
      wire.Closed(true);
      builder_.Add(face, wire);
    }
    return face;
  }

  const Quilt& quilt_;
  BRep_Builder builder_;
  Topology made_;
};

}  // namespace

Topology make_topology(const Quilt& quilt, const Monitor& monitor) {
  return translate_failure<Error>("build the shape", [&] { return Builder(quilt).build(monitor); });
}

}  // namespace thbfit::detail
