#include "step_surfaces.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <BRepBuilderAPI_Copy.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <OSD_Parallel.hxx>
#include <StepGeom_BSplineSurfaceWithKnots.hxx>
#include <StepGeom_CartesianPoint.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopTools_IndexedMapOfShape.hxx>
#include <TopoDS.hxx>

namespace thbfit::detail {
namespace {

/// The first knot of a stand-in. The second is greater by the surface's number, counted from 1.
constexpr double mark = -0x1.234p40;

/// The writer evaluates a surface only for an edge that has no curve, or is a seam.
bool can_stand_in(const TopoDS_Face& face, const Handle(Geom_BSplineSurface) & surface) {
  if (surface.IsNull() || surface->IsURational() || surface->IsVRational() ||
      surface->IsUPeriodic() || surface->IsVPeriodic() ||
      surface->NbUPoles() * surface->NbVPoles() < 16) {
    return false;
  }
  for (TopExp_Explorer edges(face, TopAbs_EDGE); edges.More(); edges.Next()) {
    const TopoDS_Edge& edge = TopoDS::Edge(edges.Current());
    double first = 0;
    double last = 0;
    if (BRep_Tool::Curve(edge, first, last).IsNull() || BRep_Tool::IsClosed(edge, face) ||
        BRep_Tool::CurveOnSurface(edge, face, first, last).IsNull()) {
      return false;
    }
  }
  return true;
}

Handle(Geom_BSplineSurface) stand_in_for(const Geom_BSplineSurface& surface, std::size_t number) {
  NCollection_Array2<gp_Pnt> corners(1, 2, 1, 2);
  corners(1, 1) = surface.Pole(1, 1);
  corners(1, 2) = surface.Pole(1, surface.NbVPoles());
  corners(2, 1) = surface.Pole(surface.NbUPoles(), 1);
  corners(2, 2) = surface.Pole(surface.NbUPoles(), surface.NbVPoles());
  NCollection_Array1<double> knots(1, 2);
  knots(1) = mark;
  knots(2) = mark + static_cast<double>(number);
  NCollection_Array1<int> counts(1, 2);
  counts.Init(2);
  return new Geom_BSplineSurface(corners, knots, knots, counts, counts, 1, 1);
}

void replace_surface(const TopoDS_Face& face, const Handle(Geom_Surface) & surface) {
  const BRep_Builder builder;
  for (TopExp_Explorer edges(face, TopAbs_EDGE); edges.More(); edges.Next()) {
    const TopoDS_Edge& edge = TopoDS::Edge(edges.Current());
    double first = 0;
    double last = 0;
    builder.UpdateEdge(edge, BRep_Tool::CurveOnSurface(edge, face, first, last), surface, {}, 0);
    builder.Range(edge, surface, {}, first, last);
  }
  builder.UpdateFace(face, surface, {}, BRep_Tool::Tolerance(face));
}

bool is_corner(const Geom_BSplineSurface& surface, int i, int j) {
  return (i == 1 || i == surface.NbUPoles()) && (j == 1 || j == surface.NbVPoles());
}

class Printer {
 public:
  template <class... Items>
  void put(const Items&... items) {
    (add(items), ...);
  }

  /// Calls `put_item(k)` for k from 1 to `count`, with so many on a line.
  template <class PutItem>
  void put_list(int count, int in_line, const PutItem& put_item) {
    for (int k = 1; k <= count; ++k) {
      put(k == 1 ? "(" : ",");
      if (k % in_line == 1 % in_line) put("\n  ");
      put_item(k);
    }
    put(")");
  }

  void flush(std::ostream& out) {
    out.write(text_.data(), static_cast<std::streamsize>(text_.size()));
    text_.clear();
  }

 private:
  void add(std::string_view text) { text_.append(text); }
  void add(std::integral auto value) {
    fmt::format_to(fmt::appender(text_), FMT_COMPILE("{}"), value);
  }

  /// The shortest that reads back the same, with the point and the capital E that STEP demands.
  void add(double value) {
    std::array<char, 32> digits{};
    const std::string_view all(digits.data(),
                               fmt::format_to(digits.data(), FMT_COMPILE("{}"), value));
    const std::string_view before = all.substr(0, all.find('e'));
    add(before);
    if (before.find('.') == std::string_view::npos) add(".");
    if (before.size() == all.size()) return;
    add("E");
    add(all.substr(before.size() + 1));
  }

  fmt::memory_buffer text_;
};

}  // namespace

TopoDS_Shape StepSurfaces::take_from(const TopoDS_Shape& shape) {
  for (TopExp_Explorer edges(shape, TopAbs_EDGE); edges.More(); edges.Next()) {
    if (!edges.Current().Location().IsIdentity()) return shape;
  }
  const TopoDS_Shape copy = BRepBuilderAPI_Copy(shape, false).Shape();
  TopTools_IndexedMapOfShape faces;
  TopExp::MapShapes(copy, TopAbs_FACE, faces);
  for (int k = 1; k <= faces.Extent(); ++k) {
    const TopoDS_Face& face = TopoDS::Face(faces(k));
    const auto surface = Handle(Geom_BSplineSurface)::DownCast(BRep_Tool::Surface(face));
    if (!face.Location().IsIdentity() || !can_stand_in(face, surface)) continue;
    surfaces_.push_back(surface);
    replace_surface(face, stand_in_for(*surface, surfaces_.size()));
  }
  return copy;
}

void StepSurfaces::find_in(const StepData_StepModel& model) {
  last_number_ = model.NbEntities();
  for (int k = 1; k <= model.NbEntities(); ++k) {
    const auto entity = Handle(StepGeom_BSplineSurfaceWithKnots)::DownCast(model.Value(k));
    if (entity.IsNull() || entity->UKnotsValue(1) != mark) continue;
    const auto corner = [&](int i, int j) {
      return model.Number(entity->ControlPointsListValue(i, j));
    };
    stand_ins_[k] = {static_cast<std::size_t>(entity->UKnotsValue(2) - mark) - 1,
                     {corner(1, 1), corner(1, 2), corner(2, 1), corner(2, 2)}};
  }
}

bool StepSurfaces::write(int number, std::ostream& out) {
  const auto found = stand_ins_.find(number);
  if (found == stand_ins_.end()) return false;
  const Geom_BSplineSurface& s = *surfaces_.at(found->second.surface);
  const int rows = s.NbUPoles();
  const int columns = s.NbVPoles();
  Printer text;
  text.put("#", number, " = B_SPLINE_SURFACE_WITH_KNOTS('',", s.UDegree(), ",", s.VDegree(), ",");
  text.put_list(rows, rows + 1, [&](int i) {
    rows_.push_back({&s, i, last_number_ + 1});
    text.put_list(columns, 7, [&](int j) {
      text.put("#", is_corner(s, i, j)
                        ? found->second.corners.at((i == 1 ? 0 : 2) + (j == 1 ? 0 : 1))
                        : ++last_number_);
    });
  });
  text.put(fmt::format(",\n  .UNSPECIFIED.,.{}.,.{}.,.F.,", s.IsUClosed() ? 'T' : 'F',
                       s.IsVClosed() ? 'T' : 'F'));
  text.put_list(s.NbUKnots(), 30, [&](int k) { text.put(s.UMultiplicity(k)); });
  text.put(",");
  text.put_list(s.NbVKnots(), 30, [&](int k) { text.put(s.VMultiplicity(k)); });
  text.put(",");
  text.put_list(s.NbUKnots(), 3, [&](int k) { text.put(s.UKnot(k)); });
  text.put(",");
  text.put_list(s.NbVKnots(), 3, [&](int k) { text.put(s.VKnot(k)); });
  text.put(",\n  .UNSPECIFIED.);\n");
  text.flush(out);
  return true;
}

void StepSurfaces::write_points(std::ostream& out) const {
  constexpr std::size_t rows_at_once = 256;
  std::vector<Printer> texts(std::min(rows_at_once, rows_.size()));
  for (std::size_t first = 0; first < rows_.size(); first += texts.size()) {
    OSD_Parallel::For(0, static_cast<int>(std::min(texts.size(), rows_.size() - first)),
                      [&](int k) {
                        auto [surface, i, number] = rows_[first + k];
                        for (int j = 1; j <= surface->NbVPoles(); ++j) {
                          if (is_corner(*surface, i, j)) continue;
                          const gp_Pnt& p = surface->Pole(i, j);
                          texts[k].put("#", number++, " = CARTESIAN_POINT('',(", p.X(), ",", p.Y(),
                                       ",\n  ", p.Z(), "));\n");
                        }
                      });
    for (Printer& text : texts) text.flush(out);
  }
}

}  // namespace thbfit::detail
