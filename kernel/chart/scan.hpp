#pragma once

#include <span>
#include <vector>

#include "chart/sheet.hpp"
#include "support/workers.hpp"
#include "thbfit/options.hpp"

namespace thbfit::detail {

/// The distinct points of a freeform fit, sorted, so that the order of the input leaves no trace.
struct Scan {
  /// Throws InputError if the points are too few or collinear.
  Scan(std::span<const Point3> input, const Options& options, const Workers& workers);

  std::vector<Point3> points;
  /// The position in the input of each point.
  std::vector<std::uint32_t> rows;
  /// The triangles of the options, on `points`; or those between its sections.
  std::vector<Corners> triangles;
  bool is_lofted = false;
  /// At the centroid, with x along the widest spread and z along the narrowest.
  Axes axes;
  /// The diagonal of the box along those axes.
  double size = 0;
};

/// Triangles on a sample of the points, the largest sheet first.
std::vector<Sheet> reconstruct_sheets(const Scan& scan, const Workers& workers);

struct ScanMesh {
  /// The largest comes first. There may be none.
  std::vector<Sheet> sheets;
  /// The triangles came with the scan.
  bool is_own = false;
};

/// The scan's own triangles if it has some, they hang together, and they are not too many to lay
/// flat in a moment. Else a reconstruction on a sample.
ScanMesh mesh_of(const Scan& scan, const Workers& workers);

}  // namespace thbfit::detail
