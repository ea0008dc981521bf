#pragma once

// The one spline that all windows work on. Each family of cells holds the coefficients of all its
// B-splines, active or not, so a part can be taken out and put back without a look at the rest.

#include <deque>
#include <span>
#include <vector>

#include "fit/space.hpp"
#include "spline/active.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// A spline over a window, depth first: whether each cell is split and in the domain, and the
/// coefficients of each family. No cell beyond the window is split.
struct Excerpt {
  std::vector<std::uint8_t> cells;
  std::vector<double> values;
};

Excerpt excerpt_of(const Basis& basis, std::span<const double> values);

/// Splits a space on that window like the excerpt, and returns the propagated values.
std::vector<double> unfold(const Excerpt& excerpt, Space& space);

class SharedSpline {
 public:
  /// The region must outlive this object.
  SharedSpline(const Basis& basis, std::span<const double> values, const Region& region);
  SharedSpline(const SurfaceData& heights, const Region& region);

  [[nodiscard]] const Mesh& mesh() const& { return mesh_; }
  [[nodiscard]] Mesh mesh() && { return std::move(mesh_); }

  [[nodiscard]] Excerpt excerpt(const CellRange& window) const;
  /// Takes over the splits of an excerpt, and the B-splines whose supports lie in its window. The
  /// excerpts of windows that do not overlap may be taken and put back in any order.
  void put_back(const Excerpt& excerpt, const CellRange& window);

  /// The coefficients of the B-splines on a cell.
  [[nodiscard]] Polynomial values_on(int cell) const;
  /// As `encode`. It also counts the live functions.
  [[nodiscard]] std::pair<SurfaceData, std::size_t> encoded(int first_level) const;

 private:
  class Reader;

  /// Where the family of a cell starts in the values.
  [[nodiscard]] std::size_t start_of(int cell) const;
  void put_family(const Family& family, int cell, const CellRange& window, const double* values);
  void put_cell(int cell, const CellRange& window, Reader& reader);

  const Region& region_;
  Mesh mesh_;
  /// Unlike a vector, it never holds itself twice.
  std::deque<double> values_;
};

}  // namespace thbfit::detail
