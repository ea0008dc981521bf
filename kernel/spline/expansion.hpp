#pragma once

#include <span>
#include <vector>

#include "spline/polynomial.hpp"

namespace thbfit::detail {

struct Term {
  int function = 0;
  double weight = 0;
};

/// The B-splines of a cell at one position, row by row.
using LocalValues = std::array<double, static_cast<std::size_t>(max_order) * max_order>;

/// The B-splines on a cell of one axis, at s in its frame.
template <class D>
Functional values_at(const CellMatrices& cell, D degree, double s) {
  Functional values = cell.to_power[degree];
  for (int k = degree - 1; k >= 0; --k) {
    for (int a = 0; a <= degree; ++a) values[a] = (values[a] * s) + cell.to_power[k][a];
  }
  return values;
}

/// Evaluates the B-splines of one cell.
class CellBasis {
 public:
  CellBasis(const Mesh& mesh, int cell);

  [[nodiscard]] const Frame& frame() const { return frame_; }

  /// The values at (s, t) in the cell's frame.
  void evaluate(double s, double t, double* values) const;

 private:
  const CellMatrices& along_x_;
  const CellMatrices& along_y_;
  Frame frame_;
  int p_;
  int q_;
};

/// Writes sums of B-splines as sums of THB-splines.
class Expander {
 public:
  /// Forgets what was worked out for an earlier state of the basis.
  void reset(const Basis& basis);

  /// Appends the THB-splines that are non-zero at a position in a leaf, with their values.
  void append_values(int leaf, Point2 position, std::vector<Term>& terms);

  /// The functions whose values give the value of this one: itself, unless it is passive.
  [[nodiscard]] std::vector<Term> terms_of(int function);

 private:
  struct Slice {
    int begin = 0;
    int size = 0;
  };

  void expand(int function);
  void add(int function, double weight, std::size_t begin, std::vector<Term>& terms);

  const Basis* basis_ = nullptr;
  /// How each passive function met so far follows from active ones.
  std::vector<Slice> slices_;
  std::vector<Term> terms_;
  /// Where each function stands in the sum being built, if it is there.
  std::vector<std::size_t> place_;
};

}  // namespace thbfit::detail
