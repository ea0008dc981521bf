#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "spline/mesh.hpp"

namespace thbfit::detail {

/// A tensor-product B-spline of some level that is non-zero on a cell of that level.
struct Function {
  int i = 0;
  int j = 0;
  /// The first cell of the mesh that it was seen on.
  int home = 0;
  std::uint8_t level = 0;
  /// Among the cells of its level in its support, the numbers that do not exist, that are
  /// leaves, and that are leaves in the domain.
  std::uint8_t missing = 0;
  std::uint8_t leaves = 0;
  std::uint8_t inside_leaves = 0;

  /// Its support leaves the region of its level, so its coefficient follows from the level above.
  [[nodiscard]] bool is_passive() const { return missing > 0; }
  /// It is the mother of a THB-spline.
  [[nodiscard]] bool is_active() const { return missing == 0 && leaves > 0; }
  /// It is active, and its THB-spline does not vanish on the domain.
  [[nodiscard]] bool is_live() const { return missing == 0 && inside_leaves > 0; }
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
    return {mesh_.x().first_cell(f.i), mesh_.x().end_cell(f.level, f.i), mesh_.y().first_cell(f.j),
            mesh_.y().end_cell(f.level, f.j)};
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
  [[nodiscard]] std::size_t live_count() const;

 private:
  static constexpr int block_side = max_order + 1;
  /// The functions on four siblings, row by row.
  using Block = std::array<std::array<int, block_side>, block_side>;

  [[nodiscard]] Block known_functions(const Cell& parent) const;
  [[nodiscard]] double subdivided(int id, std::span<const double> values) const;
  void add_parents(const Function& f);
  int add_function(int i, int j, int home);
  void attach(int function, int cell);

  Mesh mesh_;
  int local_size_;
  int parent_count_;
  Buffer<Function> functions_;
  Buffer<int> on_cell_;
  Buffer<Term> parents_;
};

}  // namespace thbfit::detail
