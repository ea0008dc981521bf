#include "thbfit/shape.hpp"

#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <Geom2d_BSplineCurve.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Precision.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Edge.hxx>
#include <algorithm>
#include <cmath>
#include <vector>

#include "failure.hpp"
#include "thbfit/errors.hpp"

namespace thbfit {
namespace {

using opencascade::handle;

/// The tolerance of every vertex, edge and face, as a share of the shape's size.
constexpr double relative_tolerance = 1e-9;

gp_Pnt to_pnt(const Point3& p) { return {p.x, p.y, p.z}; }

struct KnotArrays {
  TColStd_Array1OfReal values;
  TColStd_Array1OfInteger multiplicities;

  explicit KnotArrays(const KnotVector& knots)
      : values(1, static_cast<int>(knots.values.size())), multiplicities(1, values.Size()) {
    std::ranges::copy(knots.values, values.begin());
    multiplicities.Init(knots.multiplicity);
    multiplicities.ChangeFirst() = multiplicities.ChangeLast() = knots.degree + 1;
  }
};

class ShellBuilder {
 public:
  explicit ShellBuilder(const Quilt& quilt) : quilt_(quilt) {
    Bnd_Box box;
    for (const Quilt::Vertex& vertex : quilt.vertices) box.Add(to_pnt(vertex.point));
    if (std::sqrt(box.SquareExtent()) < 100 * Precision::Confusion()) {
      throw OptionError("scale", "the shape is under 1e-5 units across, too small for OpenCASCADE");
    }
    tolerance_ =
        std::max(relative_tolerance * std::sqrt(box.SquareExtent()), Precision::Confusion());
    for (const Quilt::Vertex& vertex : quilt.vertices) {
      builder_.MakeVertex(vertices_.emplace_back(), to_pnt(vertex.point), tolerance_);
    }
    for (const Quilt::Edge& edge : quilt.edges) edges_.push_back(make_edge(edge));
  }

  [[nodiscard]] TopoDS_Shape build(const Monitor& monitor) const {
    std::vector<TopoDS_Shell> shells(quilt_.parts);
    for (TopoDS_Shell& shell : shells) builder_.MakeShell(shell);
    for (const Quilt::Face& face : quilt_.faces) {
      if (monitor.cancelled && monitor.cancelled()) throw Cancelled();
      builder_.Add(shells[face.part], make_face(face));
    }
    if (shells.size() == 1) return shells[0];
    TopoDS_Compound compound;
    builder_.MakeCompound(compound);
    for (const TopoDS_Shell& shell : shells) builder_.Add(compound, shell);
    return compound;
  }

 private:
  [[nodiscard]] TopoDS_Edge make_edge(const Quilt::Edge& source) const {
    TColgp_Array1OfPnt poles(1, static_cast<int>(source.poles.size()));
    std::ranges::transform(source.poles, poles.begin(), to_pnt);
    const KnotArrays knots(source.knots);
    const handle<Geom_Curve> curve =
        new Geom_BSplineCurve(poles, knots.values, knots.multiplicities, source.knots.degree);
    TopoDS_Edge edge;
    builder_.MakeEdge(edge, curve, tolerance_);
    builder_.Add(edge, vertices_[source.from].Oriented(TopAbs_FORWARD));
    builder_.Add(edge, vertices_[source.to].Oriented(TopAbs_REVERSED));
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
    builder_.MakeFace(face, to_geom(source.patch), tolerance_);
    for (const std::vector<Quilt::EdgeUse>& loop : source.loops) {
      TopoDS_Wire wire;
      builder_.MakeWire(wire);
      for (const auto& [edge, reversed] : loop) {
        builder_.UpdateEdge(edges_[edge], make_trace(quilt_.edges[edge]), face, tolerance_);
        builder_.Add(wire, edges_[edge].Oriented(reversed ? TopAbs_REVERSED : TopAbs_FORWARD));
      }
      wire.Closed(true);
      builder_.Add(face, wire);
    }
    return face;
  }

  const Quilt& quilt_;
  BRep_Builder builder_;
  double tolerance_ = 0;
  std::vector<TopoDS_Vertex> vertices_;
  std::vector<TopoDS_Edge> edges_;
};

}  // namespace

handle<Geom_BSplineSurface> to_geom(const Patch& patch) {
  const int columns = static_cast<int>(patch.u.pole_count());
  const int rows = static_cast<int>(patch.v.pole_count());
  TColgp_Array2OfPnt poles(1, columns, 1, rows);
  for (int j = 0; j < rows; ++j) {
    for (int i = 0; i < columns; ++i) {
      poles(i + 1, j + 1) = to_pnt(patch.poles.at((j * columns) + i));
    }
  }
  const KnotArrays u(patch.u);
  const KnotArrays v(patch.v);
  return new Geom_BSplineSurface(poles, u.values, v.values, u.multiplicities, v.multiplicities,
                                 patch.u.degree, patch.v.degree);
}

TopoDS_Shape make_shape(const Surface& surface, const ShapeOptions& options,
                        const Monitor& monitor) {
  const Quilt quilt = make_quilt(surface, options, monitor);
  return detail::translate_failure<Error>("build the shape",
                                          [&] { return ShellBuilder(quilt).build(monitor); });
}

ShapeSize measure_shape(const TopoDS_Shape& shape) {
  ShapeSize size;
  for (TopExp_Explorer faces(shape, TopAbs_FACE); faces.More(); faces.Next()) {
    ++size.faces;
    const auto surface =
        handle<Geom_BSplineSurface>::DownCast(BRep_Tool::Surface(TopoDS::Face(faces.Current())));
    if (surface.IsNull()) continue;
    size.poles += static_cast<std::size_t>(surface->Poles().Size());
    for (int i = 1; i <= surface->NbUPoles(); ++i) {
      for (int j = 1; j <= surface->NbVPoles(); ++j) {
        size.reach = std::max(size.reach, std::abs(surface->Pole(i, j).Z()));
      }
    }
  }
  for (TopExp_Explorer vertices(shape, TopAbs_VERTEX); vertices.More(); vertices.Next()) {
    const gp_Pnt p = BRep_Tool::Pnt(TopoDS::Vertex(vertices.Current()));
    size.reach = std::max({size.reach, std::abs(p.X()), std::abs(p.Y()), std::abs(p.Z())});
  }
  return size;
}

}  // namespace thbfit
