#include "support/face_probe.hpp"

#include <BRepAdaptor_Curve.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepCheck_Analyzer.hxx>
#include <BRepGProp.hxx>
#include <BRepTopAdaptor_FClass2d.hxx>
#include <BndLib_AddSurface.hxx>
#include <Bnd_Box.hxx>
#include <GProp_GProps.hxx>
#include <NCollection_IndexedMap.hxx>
#include <ShapeAnalysis_Curve.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopTools_ShapeMapHasher.hxx>
#include <TopoDS.hxx>
#include <algorithm>

namespace thbfit::test {
namespace {

struct Sample {
  gp_Pnt2d uv;
  gp_Pnt point;
  gp_Vec du, dv;
};

Sample sample_at(const BRepAdaptor_Surface& surface, double u, double v) {
  Sample sample;
  sample.uv = {std::clamp(u, surface.FirstUParameter(), surface.LastUParameter()),
               std::clamp(v, surface.FirstVParameter(), surface.LastVParameter())};
  surface.D1(sample.uv.X(), sample.uv.Y(), sample.point, sample.du, sample.dv);
  return sample;
}

std::vector<Sample> lattice_on(const BRepAdaptor_Surface& s, int per_side) {
  std::vector<Sample> samples;
  for (int j = 0; j < per_side; ++j) {
    for (int i = 0; i < per_side; ++i) {
      samples.push_back(
          sample_at(s, std::lerp(s.FirstUParameter(), s.LastUParameter(), (i + 0.5) / per_side),
                    std::lerp(s.FirstVParameter(), s.LastVParameter(), (j + 0.5) / per_side)));
    }
  }
  return samples;
}

/// Damped Gauss-Newton steps.
Sample foot_of(const BRepAdaptor_Surface& surface, Sample at, const gp_Pnt& p) {
  double share = 1;
  for (int step = 0; step < 20; ++step) {
    const gp_Vec miss(at.point, p);
    const gp_Vec normal = at.du.Crossed(at.dv);
    const double scale = share / normal.SquareMagnitude();
    const Sample next = sample_at(surface, at.uv.X() + (scale * miss.Crossed(at.dv).Dot(normal)),
                                  at.uv.Y() + (scale * at.du.Crossed(miss).Dot(normal)));
    if (next.point.Distance(at.point) < 1e-4 * miss.Magnitude()) break;
    if (next.point.Distance(p) < miss.Magnitude()) {
      at = next;
    } else {
      share /= 2;
    }
  }
  return at;
}

double distance_to_edges(const TopoDS_Face& face, const gp_Pnt& p) {
  double least = HUGE_VAL;
  for (TopExp_Explorer edges(face, TopAbs_EDGE); edges.More(); edges.Next()) {
    gp_Pnt foot;
    double parameter = 0;
    const BRepAdaptor_Curve curve(TopoDS::Edge(edges.Current()));
    least = std::min(least, ShapeAnalysis_Curve().Project(curve, p, 1e-7, foot, parameter, false));
  }
  return least;
}

}  // namespace

std::vector<double> distances_to(const TopoDS_Shape& shape, std::span<const Point3> points,
                                 double reach) {
  std::vector<double> result(points.size(), HUGE_VAL);
  for (TopExp_Explorer faces(shape, TopAbs_FACE); faces.More(); faces.Next()) {
    const BRepAdaptor_Surface surface(TopoDS::Face(faces.Current()));
    const BRepTopAdaptor_FClass2d trim(surface.Face(), 1e-7);
    const std::vector<Sample> samples = lattice_on(surface, 40);
    Bnd_Box box;
    BndLib_AddSurface::Add(surface, reach, box);
    for (std::size_t k = 0; k < points.size(); ++k) {
      const gp_Pnt p(points[k].x, points[k].y, points[k].z);
      if (box.IsOut(p)) continue;
      const Sample* start = samples.data();
      double least = HUGE_VAL;
      for (const Sample& sample : samples) {
        if (sample.point.SquareDistance(p) >= least) continue;
        least = sample.point.SquareDistance(p);
        start = &sample;
      }
      const Sample foot = foot_of(surface, *start, p);
      const double gap = foot.point.Distance(p);
      if (gap >= std::min(result[k], reach)) continue;
      const bool is_trimmed = trim.Perform(foot.uv) == TopAbs_OUT;
      result[k] = std::min(result[k], is_trimmed ? distance_to_edges(surface.Face(), p) : gap);
    }
  }
  return result;
}

std::vector<Probe> probes_on(const TopoDS_Shape& shape, int per_side) {
  std::vector<Probe> probes;
  for (TopExp_Explorer faces(shape, TopAbs_FACE); faces.More(); faces.Next()) {
    const BRepAdaptor_Surface surface(TopoDS::Face(faces.Current()));
    const BRepTopAdaptor_FClass2d trim(surface.Face(), 1e-7);
    for (const auto& [uv, p, du, dv] : lattice_on(surface, per_side)) {
      if (trim.Perform(uv) != TopAbs_IN) continue;
      const gp_Dir n = faces.Current().Orientation() == TopAbs_REVERSED ? dv ^ du : du ^ dv;
      probes.push_back({{p.X(), p.Y(), p.Z()}, {n.X(), n.Y(), n.Z()}});
    }
  }
  return probes;
}

double volume_of(const TopoDS_Shape& shape) {
  GProp_GProps properties;
  BRepGProp::VolumeProperties(shape, properties, 1e-7);
  return properties.Mass();
}

int count_of(const TopoDS_Shape& shape, TopAbs_ShapeEnum type) {
  NCollection_IndexedMap<TopoDS_Shape, TopTools_ShapeMapHasher> map;
  TopExp::MapShapes(shape, type, map);
  return map.Size();
}

bool is_valid(const TopoDS_Shape& shape) {
  return !shape.IsNull() && BRepCheck_Analyzer(shape).IsValid();
}

}  // namespace thbfit::test
