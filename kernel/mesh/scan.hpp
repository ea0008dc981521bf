#pragma once

#include <optional>
#include <span>
#include <vector>

#include "mesh/curved_facets.hpp"
#include "mesh/sections.hpp"
#include "mesh/sheets.hpp"
#include "support/workers.hpp"
#include "thbfit/options.hpp"

namespace thbfit::detail {

/// An edge whose dihedral angle is larger is a crease, unless the options say otherwise.
inline constexpr double default_crease_angle = 35 * radians_per_degree;

/// Among bare points, a hole of so many edges is a matter of chance.
inline constexpr std::size_t longest_gap = 20;

/// A scan or a mesh, prepared once for every route and for the final check.
class Scan {
 public:
  /// Throws InputError if the points are too few or collinear. The workers must outlive it.
  Scan(std::span<const Point3> input, const Options& options, const Workers& workers);

  /// The distinct points, sorted, so that the order of the input leaves no trace.
  std::vector<Point3> points;
  /// The position in the input of each.
  std::vector<std::uint32_t> rows;
  /// Unit vectors, one for each; or none, if none that agree were given.
  std::vector<Point3> normals;
  /// At the centroid, with x along the widest spread and z along the narrowest.
  Axes axes;
  /// The diagonal of the box along those axes.
  double size = 0;
  /// In radians.
  double crease_angle = default_crease_angle;

  /// The triangles of the options, or those between its sections. There may be none.
  Stitched mesh;
  Sections sections;
  /// Whether each point is the corner of a given triangle.
  std::vector<bool> is_corner;

  [[nodiscard]] bool is_lofted() const { return !sections.chains.empty(); }
  [[nodiscard]] bool has_given_mesh() const { return !mesh.sheets.empty() && !is_lofted(); }
  /// Of its mesh, at this tolerance.
  [[nodiscard]] Leeway leeway(double tolerance) const { return {tolerance, bulge_limit_}; }

  /// Triangles on a sample of the points, the largest sheet first. They are made at the first call.
  [[nodiscard]] const std::vector<HalfedgeMesh>& reconstruction() const;
  /// The same on a sample that follows the local thickness, for points with this much noise.
  [[nodiscard]] std::vector<HalfedgeMesh> fine_reconstruction(double noise) const;
  /// If the first is ragged, a better one, or else none. That is the fine one; or a smooth and
  /// closed surface near the points, which has no sources. It is made at the first call.
  [[nodiscard]] const std::vector<HalfedgeMesh>& mended_reconstruction() const;
  /// For points that have a reconstruction: whether it is very ragged and cannot be mended, and
  /// where its flaws are the densest.
  [[nodiscard]] bool is_hopeless() const;
  [[nodiscard]] Point3 roughest_place() const;

 private:
  void take_triangles(std::span<const Corners> triangles, const Options& options);
  void take_normals(std::span<const Point3> given);

  const Workers* workers_;
  double bulge_limit_ = HUGE_VAL;
  mutable std::optional<std::vector<HalfedgeMesh>> reconstruction_;
  mutable std::optional<std::vector<HalfedgeMesh>> mended_;
};

/// The positions of about `most` points, or all, that cover the scan evenly.
std::vector<std::uint32_t> even_sample(const Scan& scan, std::size_t most, const Workers& workers);

/// The winding surface of the points, if it is near most of them, and most of it is near some.
/// Else it has no faces.
HalfedgeMesh wrapped(const Scan& scan, const Workers& workers);

/// The standard deviation of the noise in points on a surface; 0 if they show none. It is what a
/// quadric leaves in a small neighbourhood, if it leaves little more in one twice as wide. What is
/// left of a smooth shape would grow eightfold. The mesh tells apart the two sides of a thin wall.
double noise_of(std::span<const Point3> points, const HalfedgeMesh& mesh);

std::vector<Point2> seen_from_above(const Axes& axes, std::span<const Point3> points);

}  // namespace thbfit::detail
