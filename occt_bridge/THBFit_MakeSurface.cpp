#include "thbfit/THBFit_MakeSurface.hxx"

#include <Message_ProgressScope.hxx>
#include <StdFail_NotDone.hxx>
#include <utility>

#include "thbfit/shape.hpp"

namespace {

/// The share of the progress range that the fit takes; the rest is for the shape.
constexpr double fit_share = 0.8;

std::vector<thbfit::Point3> to_points(const NCollection_Array1<gp_Pnt>& array) {
  std::vector<thbfit::Point3> points;
  points.reserve(array.Size());
  for (const gp_Pnt& p : array) points.push_back({p.X(), p.Y(), p.Z()});
  return points;
}

}  // namespace

THBFit_MakeSurface::THBFit_MakeSurface(std::vector<thbfit::Point3> points, thbfit::Options options)
    : points_(std::move(points)), options_(std::move(options)) {}

THBFit_MakeSurface::THBFit_MakeSurface(const NCollection_Array1<gp_Pnt>& points,
                                       thbfit::Options options)
    : THBFit_MakeSurface(to_points(points), std::move(options)) {}

void THBFit_MakeSurface::SetShapeOptions(const thbfit::ShapeOptions& options) {
  shape_options_ = options;
  status_ = THBFit_NotBuilt;
  NotDone();
}

void THBFit_MakeSurface::Build(const Message_ProgressRange& range) {
  NotDone();
  myShape.Nullify();
  error_.clear();
  status_ = THBFit_Failed;
  Message_ProgressScope scope(range, "Fitting a surface", 1);
  double shown = 0;
  const thbfit::Monitor monitor{
      .progress =
          [&](const thbfit::Progress& progress) {
            scope.Next(fit_share * (progress.fraction - std::exchange(shown, progress.fraction)));
          },
      .cancelled = [&] { return scope.UserBreak(); }};
  try {
    if (!fit_) fit_ = thbfit::reconstruct(points_, options_, monitor);
    myShape = thbfit::make_shape(fit_->surface, shape_options_, monitor);
    status_ = fit_->summary.tolerance_met ? THBFit_Done : THBFit_ToleranceMissed;
    Done();
  } catch (const thbfit::Cancelled& error) {
    status_ = THBFit_Cancelled;
    error_ = error.what();
  } catch (const thbfit::Error& error) {
    error_ = error.what();
  }
}

const TopoDS_Shape& THBFit_MakeSurface::Shape() {
  if (status_ == THBFit_NotBuilt) Build();
  if (!IsDone()) throw StdFail_NotDone(("THBFit_MakeSurface: " + error_).c_str());
  return myShape;
}

const thbfit::Reconstruction& THBFit_MakeSurface::Fit() const {
  if (!fit_) throw StdFail_NotDone("THBFit_MakeSurface: there is no fit");
  return *fit_;
}

const thbfit::Surface& THBFit_MakeSurface::Surface() const { return Fit().surface; }

const thbfit::Summary& THBFit_MakeSurface::Summary() const { return Fit().summary; }
