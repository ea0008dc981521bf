#include "support/likeness.hpp"

#include <BRepAdaptor_Surface.hxx>
#include <BRepCheck_Analyzer.hxx>
#include <BRepGProp.hxx>
#include <GProp_GProps.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "support/cad_shapes.hpp"

namespace thbfit::test {
namespace {

FaceFacts kind_and_parameters(const BRepAdaptor_Surface& surface) {
  switch (surface.GetType()) {
    case GeomAbs_Plane:
      return {"plane"};
    case GeomAbs_Cylinder:
      return {"cylinder", {surface.Cylinder().Radius()}};
    case GeomAbs_Cone:
      return {"cone", {std::abs(surface.Cone().SemiAngle()) * 180 / std::numbers::pi}};
    case GeomAbs_Sphere:
      return {"sphere", {surface.Sphere().Radius()}};
    case GeomAbs_Torus:
      return {"torus", {surface.Torus().MajorRadius(), surface.Torus().MinorRadius()}};
    case GeomAbs_BezierSurface:
    case GeomAbs_BSplineSurface:
      return {"spline"};
    default:
      return {"other"};
  }
}

/// In the order of their parameters, so that a greedy match wastes no face.
std::vector<FaceFacts> analytic_faces(const TopoDS_Shape& shape) {
  std::vector<FaceFacts> faces;
  for (const TopoDS_Shape& face : parts_of(shape, TopAbs_FACE)) {
    FaceFacts facts = facts_of(TopoDS::Face(face));
    if (facts.kind != "spline" && facts.kind != "other") faces.push_back(std::move(facts));
  }
  std::ranges::sort(faces, {}, [](const FaceFacts& f) { return std::tie(f.kind, f.parameters); });
  return faces;
}

bool belongs(const FaceFacts& face, const FaceClass& group, double precision) {
  const auto is_near = [&](double a, double b) { return std::abs(a - b) <= precision * b; };
  return face.kind == group.kind && std::ranges::equal(face.parameters, group.parameters, is_near);
}

std::vector<FaceClass> classes_of(const TopoDS_Shape& shape) {
  std::vector<FaceClass> classes;
  for (const FaceFacts& face : analytic_faces(shape)) {
    const auto own =
        std::ranges::find_if(classes, [&](const FaceClass& c) { return belongs(face, c, 1e-6); });
    if (own == classes.end()) {
      classes.push_back({face.kind, face.parameters, face.area});
    } else {
      own->area += face.area;
    }
  }
  return classes;
}

double share_found(const std::vector<FaceClass>& classes, bool of_planes) {
  double area = 0;
  double found = 0;
  for (const FaceClass& group : classes) {
    if ((group.kind == "plane") != of_planes) continue;
    area += group.area;
    found += group.found;
  }
  return area > 0 ? found / area : 1;
}

double enclosed_volume(const TopoDS_Shape& shape) {
  GProp_GProps properties;
  if (!shape.IsNull()) BRepGProp::VolumeProperties(shape, properties);
  return properties.Mass();
}

int count_of(const TopoDS_Shape& shape, TopAbs_ShapeEnum kind) {
  return static_cast<int>(parts_of(shape, kind).size());
}

}  // namespace

FaceFacts facts_of(const TopoDS_Face& face) {
  FaceFacts facts = kind_and_parameters(BRepAdaptor_Surface(face, false));
  GProp_GProps properties;
  BRepGProp::SurfaceProperties(face, properties);
  facts.area = std::max(0.0, properties.Mass());
  facts.centre = properties.CentreOfMass();
  return facts;
}

bool is_valid_solid(const TopoDS_Shape& shape) {
  const std::vector<TopoDS_Shape> solids = parts_of(shape, TopAbs_SOLID);
  return !solids.empty() && !TopExp_Explorer(shape, TopAbs_FACE, TopAbs_SOLID).More() &&
         BRepCheck_Analyzer(shape).IsValid() &&
         std::ranges::all_of(solids, [](const auto& solid) { return enclosed_volume(solid) > 0; });
}

bool Likeness::is_right() const {
  return is_valid && solids == std::max(1, original_solids) &&
         faces <= (1.25 * original_faces) + 2 && plane_share >= 0.95 && curved_share >= 0.95;
}

bool Likeness::is_right_for_scan() const {
  return is_valid && solids == std::max(1, original_solids) && faces <= 2 * original_faces &&
         plane_share >= 0.85 && curved_share >= 0.85;
}

Likeness compare_with_original(const TopoDS_Shape& result, const TopoDS_Shape& original,
                               double slack) {
  std::vector<FaceClass> classes = classes_of(original);
  std::vector<FaceFacts> unspent = analytic_faces(result);
  for (FaceClass& group : classes) {
    for (FaceFacts& face : unspent) {
      if (!belongs(face, group, slack)) continue;
      const double taken = std::min(face.area, group.area - group.found);
      group.found += taken;
      face.area -= taken;
    }
  }
  return {.is_valid = is_valid_solid(result),
          .solids = count_of(result, TopAbs_SOLID),
          .original_solids = count_of(original, TopAbs_SOLID),
          .faces = count_of(result, TopAbs_FACE),
          .original_faces = count_of(original, TopAbs_FACE),
          .classes = classes,
          .plane_share = share_found(classes, true),
          .curved_share = share_found(classes, false),
          .volume_ratio = enclosed_volume(result) / enclosed_volume(original)};
}

}  // namespace thbfit::test
