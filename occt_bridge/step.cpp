#include <fmt/chrono.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <BRepAdaptor_Curve2d.hxx>
#include <BRepTools_ReShape.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <NCollection_DataMap.hxx>
#include <STEPControl_Controller.hxx>
#include <STEPControl_Writer.hxx>
#include <ShapeExtend_WireData.hxx>
#include <StepBasic_LengthMeasureWithUnit.hxx>
#include <StepBasic_MeasureValueMember.hxx>
#include <StepBasic_Product.hxx>
#include <StepData_Protocol.hxx>
#include <StepData_StepModel.hxx>
#include <StepData_StepWriter.hxx>
#include <TCollection_HAsciiString.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopTools_ShapeMapHasher.hxx>
#include <TopoDS.hxx>
#include <algorithm>
#include <charconv>
#include <ctime>
#include <numbers>
#include <ostream>
#include <sstream>
#include <vector>

#include "cad_file.hpp"
#include "step_surfaces.hpp"
#include "thbfit/exchange.hpp"

namespace thbfit {
namespace {

using namespace detail;
using opencascade::handle;

/// Where a hole touches the outline of its face, or another hole, OpenCASCADE keeps a wire for
/// each. ISO 10303-42 says of a face that its distinct bounds "shall have no common vertices", but
/// lets one edge loop pass a vertex several times. So for STEP such wires are spliced into one.
class BoundJoiner {
 public:
  /// The face must be forward, so that it lies to the left of its bounds in (u, v).
  explicit BoundJoiner(const TopoDS_Face& face) : face_(face) {
    for (TopExp_Explorer wires(face, TopAbs_WIRE); wires.More(); wires.Next()) {
      const ShapeExtend_WireData ordered(TopoDS::Wire(wires.Current()), false);
      if (ordered.NbEdges() == 0) continue;
      std::vector<TopoDS_Edge>& edges = bounds_.emplace_back().edges;
      for (int k = 1; k <= ordered.NbEdges(); ++k) {
        const TopoDS_Vertex start = TopExp::FirstVertex(ordered.Edge(k), true);
        if (!leaving_.IsBound(start)) leaving_.Bind(start, {});
        leaving_(start).push_back({bounds_.size() - 1, edges.size()});
        edges.push_back(ordered.Edge(k));
      }
    }
  }

  /// The face itself if no bounds touch.
  TopoDS_Shape joined() && {
    TopoDS_Shape face = face_.EmptyCopied();
    for (std::size_t b = 0; b < bounds_.size(); ++b) {
      if (bounds_[b].is_taken) continue;
      TopoDS_Wire wire;
      builder_.MakeWire(wire);
      walk({b, 0}, wire);
      wire.Closed(true);
      builder_.Add(face, wire);
    }
    return face.NbChildren() < std::ssize(bounds_) ? face : face_;
  }

 private:
  struct Bound {
    std::vector<TopoDS_Edge> edges;
    bool is_taken = false;
  };
  struct Coedge {
    std::size_t bound = 0;
    std::size_t edge = 0;
  };

  /// Goes once round a bound, and at each vertex round the other bounds that meet there. Taking
  /// them clockwise keeps the walk in one corner of the face at a time.
  void walk(Coedge start, TopoDS_Wire& wire) {
    Bound& bound = bounds_[start.bound];
    bound.is_taken = true;
    const std::size_t count = bound.edges.size();
    for (std::size_t k = start.edge; k < start.edge + count; ++k) {
      builder_.Add(wire, bound.edges[k % count]);
      const Coedge next{start.bound, (k + 1) % count};
      std::vector<Coedge> others = leaving_(TopExp::FirstVertex(bound.edges[next.edge], true));
      std::erase_if(others, [&](Coedge other) { return bounds_[other.bound].is_taken; });
      if (others.empty()) continue;
      walk(std::ranges::min(others, {}, [&](Coedge other) { return clockwise(next, other); }),
           wire);
    }
  }

  /// The angle in (u, v) between two coedges that leave one vertex, from 0 to a full turn.
  [[nodiscard]] double clockwise(Coedge from, Coedge to) const {
    const double angle = tangent(to).Angle(tangent(from));
    return angle < 0 ? angle + (2 * std::numbers::pi) : angle;
  }

  [[nodiscard]] gp_Vec2d tangent(Coedge coedge) const {
    const TopoDS_Edge& edge = bounds_[coedge.bound].edges[coedge.edge];
    const BRepAdaptor_Curve2d pcurve(edge, face_);
    return edge.Orientation() == TopAbs_REVERSED ? -pcurve.DN(pcurve.LastParameter(), 1)
                                                 : pcurve.DN(pcurve.FirstParameter(), 1);
  }

  TopoDS_Face face_;
  BRep_Builder builder_;
  std::vector<Bound> bounds_;
  /// The coedges that start at each vertex.
  NCollection_DataMap<TopoDS_Shape, std::vector<Coedge>, TopTools_ShapeMapHasher> leaving_;
};

/// The same vertices, edges and surfaces, in faces none of whose bounds share a vertex. A joined
/// bound touches itself and does not cross itself.
TopoDS_Shape join_touching_bounds(const TopoDS_Shape& shape) {
  BRepTools_ReShape changes;
  for (TopExp_Explorer faces(shape, TopAbs_FACE); faces.More(); faces.Next()) {
    if (faces.Current().NbChildren() < 2) continue;
    const TopoDS_Shape face = faces.Current().Oriented(TopAbs_FORWARD);
    const TopoDS_Shape joined = BoundJoiner(TopoDS::Face(face)).joined();
    if (!joined.IsSame(face)) changes.Replace(face, joined);
  }
  return changes.Apply(shape, TopAbs_FACE);
}

/// OpenCASCADE would escape an encoded name a second time, so this stands in for it.
constexpr std::string_view name_mark = "@name@";

/// `to_ascii` with apostrophes doubled, to stand between two of them in a STEP file.
std::string to_step_string(std::string_view text) {
  std::string result;
  for (const char c : to_ascii(text)) result.append(c == '\'' ? 2 : 1, c);
  return result;
}

std::string header(const ExchangeInfo& info) {
  return fmt::format(
      "ISO-10303-21;\nHEADER;\n"
      "FILE_DESCRIPTION(('{0}'),'2;1');\n"
      "FILE_NAME('{1}','{2:%Y-%m-%dT%H:%M:%S}+00:00',(''),(''),'{3}','{3}','');\n"
      "FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));\nENDSEC;\n",
      fmt::join(placement_notes(info), "',\n  '"),
      to_step_string(info.file_name.empty() ? info.name : info.file_name),
      fmt::gmtime(std::time(nullptr)), program_name());
}

std::string translate(const FileShape& source, StepSurfaces& surfaces) {
  ExchangeLock lock;
  STEPControl_Controller::Init();
  // The shape and the file have the same unit, so nothing is scaled.
  lock.set("xstep.cascade.unit", source.unit_name);
  lock.set("write.step.unit", source.unit_name);
  lock.set("write.step.schema", "AP214IS");
  lock.set("write.step.assembly", "Off");
  lock.set("write.step.nonmanifold", "Off");
  lock.set("write.surfacecurve.mode", "On");
  lock.set("write.precision.mode", "User");
  lock.set("write.precision.val", fmt::format("{}", source.uncertainty));
  STEPControl_Writer writer;
  const handle<StepData_StepModel> model = writer.Model();
  model->SetLocalLengthUnit(source.millimetres);
  model->SetWriteLengthUnit(source.millimetres);
  const TopoDS_Shape shape = surfaces.take_from(join_touching_bounds(source.shape));
  if (writer.Transfer(shape, STEPControl_AsIs) != IFSelect_RetDone) {
    throw OutputError("OpenCASCADE could not translate the shape to STEP");
  }
  for (int k = 1; k <= model->NbEntities(); ++k) {
    // OpenCASCADE leaves the length of a foot or an inch without the type that the schema demands.
    if (const auto unit = handle<StepBasic_LengthMeasureWithUnit>::DownCast(model->Value(k))) {
      unit->ValueComponentMember()->SetName("LENGTH_MEASURE");
    }
    const auto product = handle<StepBasic_Product>::DownCast(model->Value(k));
    if (product.IsNull()) continue;
    product->SetId(new TCollection_HAsciiString(std::string(name_mark).c_str()));
    product->SetName(product->Id());
  }
  surfaces.find_in(*model);
  StepData_StepWriter printer(model);
  keep_digits(printer.FloatWriter());
  printer.SendModel(handle<StepData_Protocol>::DownCast(model->Protocol()));
  std::ostringstream text;
  printer.Print(text);
  check_written(text);
  return std::move(text).str();
}

void write_named(std::string_view text, const std::string& name, std::ostream& out) {
  for (std::size_t at = text.find(name_mark); at != std::string_view::npos;
       at = text.find(name_mark)) {
    out << text.substr(0, at) << to_step_string(name);
    text.remove_prefix(at + name_mark.size());
  }
  out << text;
}

}  // namespace

void write_step(const TopoDS_Shape& shape, const ExchangeInfo& info, std::ostream& out) {
  StepSurfaces surfaces;
  const std::string text = translate_failure<OutputError>(
      "write STEP", [&] { return translate(to_file_shape(shape, info.unit), surfaces); });
  out << header(info);
  for (auto rest = std::string_view(text).substr(text.find("\nDATA;") + 1); !rest.empty();) {
    const std::string_view entity = rest.substr(0, std::min(rest.find(";\n"), rest.size()) + 2);
    rest.remove_prefix(entity.size());
    int number = 0;
    std::from_chars(std::to_address(entity.begin() + 1), std::to_address(entity.end()), number);
    if (entity.starts_with("ENDSEC")) surfaces.write_points(out);
    if (!surfaces.write(number, out)) write_named(entity, info.name, out);
  }
  check_written(out);
}

}  // namespace thbfit
