#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

#include "spline/mesh.hpp"

namespace thbfit::detail {

/// A tensor-product B-spline of some level that is non-zero on a cell of that level.
struct Function {
  int i = 0;
  int j = 0;
  /// The first cell of the mesh that it was seen on.
  int home = 0;
  std::uint8_t level : 7 = 0;
  /// Its support leaves the window of the mesh, so its coefficient is given.
  bool is_fixed : 1 = false;
  /// Among the cells of its level in its support, the numbers that do not exist, that are
  /// leaves, and that are leaves in the domain.
  std::uint8_t missing = 0;
  std::uint8_t leaves = 0;
  std::uint8_t inside_leaves = 0;

  /// Its support leaves the region of its level, so its coefficient follows from the level above.
  [[nodiscard]] bool is_passive() const { return missing > 0 && !is_fixed; }
  /// It is the mother of a THB-spline.
  [[nodiscard]] bool is_active() const { return missing == 0 && leaves > 0; }
  /// It is active, and its THB-spline does not vanish on the domain.
  [[nodiscard]] bool is_live() const { return missing == 0 && inside_leaves > 0 && !is_fixed; }
};

struct Term {
  int function = 0;
  double weight = 0;
};

/// The THB-spline basis on a mesh, kept up to date as cells are split.
///
/// A spline is an array with a value for each function. The values of the active functions are
/// its THB coefficients. Once `propagate` has filled in the passive ones, the spline on a leaf is
/// the plain B-spline sum over that leaf's functions: truncation is this overwriting.
///
/// Functions are only added, and each comes after those that it depends on.
class Basis {
 public:
  /// The mesh must not have been split.
  explicit Basis(Mesh mesh);

  [[nodiscard]] const Mesh& mesh() const { return mesh_; }
  [[nodiscard]] int size() const { return static_cast<int>(functions_.size()); }
  [[nodiscard]] const Function& operator[](int id) const { return functions_[id]; }
  /// The number of B-splines on a cell.
  [[nodiscard]] int local_size() const { return local_size_; }

  /// The B-splines of a cell's level that are non-zero on it, row by row.
  [[nodiscard]] std::span<const int> functions_on(int cell) const {
    return {&on_cell_[static_cast<std::size_t>(cell) * local_size_],
            static_cast<std::size_t>(local_size_)};
  }

  [[nodiscard]] CellRange support(const Function& f) const {
    return mesh_.support(f.level, f.i, f.j);
  }

  /// Splits a leaf. `inside` tells which of its children meet the domain.
  void split(int cell, const std::array<bool, 4>& inside);

  /// The functions of the level above that make up a function under subdivision. The weights add
  /// up to one. All lists are equally long, so some weights are 0; on level 0, all are.
  [[nodiscard]] std::span<const Term> parents(int id) const {
    return {&parents_[static_cast<std::size_t>(id) * parent_count_],
            static_cast<std::size_t>(parent_count_)};
  }
  [[nodiscard]] int parent_count() const { return parent_count_; }

  /// Computes the values of the passive functions from the others.
  void propagate(std::span<double> values) const;

  /// Extends propagated values to the functions added since, leaving the spline as it was.
  void prolong(std::vector<double>& values) const;

  /// The active functions, by level, then row, then column.
  [[nodiscard]] std::vector<int> active_functions() const;
  [[nodiscard]] std::size_t live_count() const {
    return std::ranges::count_if(functions_, &Function::is_live);
  }

 private:
  static constexpr int block_side = max_order + 1;
  /// The functions on four siblings, row by row.
  using Block = std::array<std::array<int, block_side>, block_side>;

  [[nodiscard]] Block known_functions(const Cell& parent) const;
  [[nodiscard]] double subdivided(int id, std::span<const double> values) const;
  int add_function(int i, int j, int cell);
  void attach(int function, int cell);

  Mesh mesh_;
  int local_size_;
  int parent_count_;
  Buffer<Function> functions_;
  Buffer<int> on_cell_;
  Buffer<Term> parents_;
};

/// The basis of a mesh as it was when it had this many cells.
Basis basis_on(const Mesh& mesh, int cell_count);

/// A linear functional on polynomials in one variable: its values on 1, s, s^2, ...
using Functional = std::array<double, max_order>;

/// A number for each B-spline of a cell, row by row.
using LocalValues = Polynomial;

/// The B-splines on a cell of one axis, at s in its frame.
template <class D>
Functional values_at(const CellMatrices& cell, D degree, double s) {
  Functional values = cell.to_power[degree];
  for (int k = degree - 1; k >= 0; --k) {
    for (int a = 0; a <= degree; ++a) values[a] = (values[a] * s) + cell.to_power[k][a];
  }
  return values;
}

/// The B-splines of one cell, as polynomials in its frame. The mesh must outlive this object.
struct CellBasis {
  CellBasis(const Mesh& mesh, int cell);

  /// Their values at a local position.
  void evaluate(Point2 position, double* values) const;
  /// The polynomial of a spline with these coefficients of the cell's B-splines.
  void to_polynomial(const LocalValues& values, double* polynomial) const;
  /// The same from propagated values; `functions` are those of the cell.
  void to_polynomial(std::span<const int> functions, std::span<const double> values,
                     double* polynomial) const;

  Frame frame;
  const CellMatrices* along_x;
  const CellMatrices* along_y;
  int p;
  int q;
};

/// The derivative of the given order at s.
Functional derivative_at(double s, int order, int degree);

/// The blossom at as many arguments as the degree. At the inner knots of a B-spline, it is that
/// B-spline's coefficient.
template <std::size_t Size = max_order>
std::array<double, Size> blossom_at(std::span<const double> arguments) {
  // The blossom of s^k is the mean of all products of k arguments.
  std::array<double, Size> means{1};
  for (int n = 1; n <= std::ssize(arguments); ++n) {
    for (int k = n; k >= 1; --k) {
      means[k] = (((n - k) * means[k]) + (k * arguments[n - 1] * means[k - 1])) / n;
    }
  }
  return means;
}

/// Applies one functional along each direction.
inline double apply(const double* polynomial, int p, int q, const Functional& along_s,
                    const Functional& along_t) {
  double sum = 0;
  for (int l = 0; l <= q; ++l) {
    double row = 0;
    for (int k = 0; k <= p; ++k) row += along_s[k] * polynomial[(l * (p + 1)) + k];
    sum += along_t[l] * row;
  }
  return sum;
}

/// Calls `body(p, q)`, with compile-time constants where the two degrees are equal.
template <int D = 1, class Body>
void with_degrees(int p, int q, const Body& body) {
  if constexpr (D > max_degree) {
    body(p, q);
  } else if (p == D && q == D) {
    body(std::integral_constant<int, D>{}, std::integral_constant<int, D>{});
  } else {
    with_degrees<D + 1>(p, q, body);
  }
}

}  // namespace thbfit::detail
