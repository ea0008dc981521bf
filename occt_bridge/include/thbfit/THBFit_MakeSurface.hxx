#pragma once

#include <BRepBuilderAPI_MakeShape.hxx>
#include <Message_ProgressRange.hxx>
#include <NCollection_Array1.hxx>
#include <cstdint>
#include <gp_Pnt.hxx>
#include <optional>
#include <string>
#include <vector>

#include "thbfit/patches.hpp"
#include "thbfit/reconstruct.hpp"

// NOLINTBEGIN(readability-identifier-naming): OpenCASCADE's naming.

enum THBFit_Status : std::uint8_t {
  THBFit_NotBuilt,
  THBFit_Done,
  /// The shape is there, and is the best one found. See `Summary()`.
  THBFit_ToleranceMissed,
  THBFit_Cancelled,
  /// See `ErrorMessage()`.
  THBFit_Failed
};

/// Makes a trimmed B-spline shell within a tolerance of scattered points: `thbfit::reconstruct`
/// and `thbfit::make_shape` as an OpenCASCADE operator. The shape lies where the points do,
/// unless `SetShapeOptions` moves it.
class THBFit_MakeSurface : public BRepBuilderAPI_MakeShape {
 public:
  THBFit_MakeSurface(std::vector<thbfit::Point3> points, thbfit::Options options);
  THBFit_MakeSurface(const NCollection_Array1<gp_Pnt>& points, thbfit::Options options);

  /// Takes effect at the next `Build`, which then reuses the fit.
  void SetShapeOptions(const thbfit::ShapeOptions& options);

  /// Reports progress to the range and stops at its user break. Bad input sets `Status()`.
  void Build(const Message_ProgressRange& range = Message_ProgressRange()) override;

  /// Builds first if nothing has been tried yet. After a failed or cancelled `Build` it throws
  /// StdFail_NotDone, and does not try again.
  const TopoDS_Shape& Shape() override;

  [[nodiscard]] THBFit_Status Status() const { return status_; }
  [[nodiscard]] const std::string& ErrorMessage() const { return error_; }

  /// These two throw StdFail_NotDone if there is no fit.
  [[nodiscard]] const thbfit::Surface& Surface() const;
  [[nodiscard]] const thbfit::Summary& Summary() const;

 private:
  [[nodiscard]] const thbfit::Reconstruction& Fit() const;

  std::vector<thbfit::Point3> points_;
  thbfit::Options options_;
  thbfit::ShapeOptions shape_options_;
  std::optional<thbfit::Reconstruction> fit_;
  THBFit_Status status_ = THBFit_NotBuilt;
  std::string error_;
};

// NOLINTEND(readability-identifier-naming)
