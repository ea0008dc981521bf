#pragma once

#include "mesh/halfedge_mesh.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// Curves that follow one another.
struct Sections {
  /// Positions of points. Each runs the way of the one before it, and starts beside its start.
  std::vector<std::vector<std::uint32_t>> chains{};
  bool are_closed = false;
  /// The first follows the last.
  bool is_ring = false;

  /// Between each and the next. Those of closed sections face outward.
  [[nodiscard]] std::vector<Corners> triangles(std::span<const Point3> points) const;
};

/// If the points lie on a few dense curves, in any order; or on closed ones, however sparse, that
/// were listed one after the other. Else none. `rows` has the place of each point in its list, and
/// `size` is the diagonal of their box.
Sections find_sections(std::span<const Point3> points, std::span<const std::uint32_t> rows,
                       double size, const Workers& workers);

/// The triangles of a loft, less those that span a gap in a section: a chord there is no guide.
std::vector<Corners> without_gaps(std::span<const Point3> points, std::vector<Corners> triangles);

}  // namespace thbfit::detail
