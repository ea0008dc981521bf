#pragma once

// Whether a result is the part that its designer drew. The two shapes may differ in pose.

#include <TopoDS_Face.hxx>
#include <gp_Pnt.hxx>
#include <string>
#include <vector>

namespace thbfit::test {

struct FaceFacts {
  /// "plane", "cylinder", "cone", "sphere", "torus", "spline" or "other".
  std::string kind;
  /// The radius; a cone's half angle in degrees; a torus's major and minor radii.
  std::vector<double> parameters{};
  double area = 0;
  gp_Pnt centre{};
};

FaceFacts facts_of(const TopoDS_Face& face);

/// The original's faces of one kind with equal parameters. All planes are one class.
struct FaceClass {
  std::string kind;
  std::vector<double> parameters;
  double area = 0;
  /// How much of that area the result gives back.
  double found = 0;
};

struct Likeness {
  /// By `is_valid_solid`.
  bool is_valid = false;
  int solids = 0;
  int original_solids = 0;
  int faces = 0;
  int original_faces = 0;
  std::vector<FaceClass> classes;
  /// The share of the original's planes that is given back, by area; 1 if it has none.
  double plane_share = 0;
  /// The same for its cylinders, cones, spheres and tori together.
  double curved_share = 0;
  double volume_ratio = 0;

  /// Valid, with as many solids, at most 1.25 times the faces plus two, and both shares 95%.
  [[nodiscard]] bool is_right() const;
  /// The same, but with up to twice the faces, and 85%.
  [[nodiscard]] bool is_right_for_scan() const;
};

/// The radii of a scan are to be right within this share.
inline constexpr double scan_slack = 0.02;

/// A face counts for a class if it has its kind, and its parameters to a share. No area counts
/// twice, and no class gets more than its own. Distances between the shapes are not measured.
Likeness compare_with_original(const TopoDS_Shape& result, const TopoDS_Shape& original,
                               double slack = 1e-3);

/// Passes BRepCheck, and consists of solids of positive volume alone.
bool is_valid_solid(const TopoDS_Shape& shape);

}  // namespace thbfit::test
