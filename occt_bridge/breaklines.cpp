#include "breaklines.hpp"

#include <BRepAdaptor_Curve.hxx>
#include <BRepBndLib.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <GCPnts_TangentialDeflection.hxx>
#include <NCollection_IndexedMap.hxx>
#include <Precision.hxx>
#include <TopExp.hxx>
#include <TopTools_ShapeMapHasher.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Vertex.hxx>
#include <algorithm>
#include <cmath>

#include "knot_arrays.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

std::vector<Line> lines_of(const TopoDS_Shape& edges, std::optional<double> tolerance) {
  NCollection_IndexedMap<TopoDS_Shape, TopTools_ShapeMapHasher> found;
  TopExp::MapShapes(edges, TopAbs_EDGE, found);
  Bnd_Box box;
  BRepBndLib::Add(edges, box);
  if (box.IsOpen()) throw InputError("a breakline has no end");
  const double deflection = std::max(
      tolerance ? *tolerance / 100 : 1e-5 * std::sqrt(box.SquareExtent()), Precision::Confusion());
  std::vector<Line> lines;
  for (int k = 1; k <= found.Extent(); ++k) {
    const TopoDS_Edge& edge = TopoDS::Edge(found(k));
    if (BRep_Tool::Degenerated(edge)) continue;
    const GCPnts_TangentialDeflection steps(BRepAdaptor_Curve(edge), 0.3, deflection);
    Line& line = lines.emplace_back();
    for (int step = 1; step <= steps.NbPoints(); ++step) {
      line.push_back(to_point(steps.Value(step)));
    }
    // Edges that meet agree on their vertex, but their curves only within its tolerance.
    line.front() = to_point(BRep_Tool::Pnt(TopExp::FirstVertex(edge)));
    line.back() = to_point(BRep_Tool::Pnt(TopExp::LastVertex(edge)));
  }
  return lines;
}

}  // namespace thbfit::detail
