#pragma once

#include <Eigen/SparseCore>
#include <span>
#include <vector>

#include "fit/compact/objective.hpp"

namespace thbfit::detail {

/// The matrix H = P' L P on some THB-splines, packed for quick products; L is the sum of the leaf
/// matrices. A vector has an entry for each unknown, then for each passive function that depends
/// on those, and a last one that stands for all other functions. The matrices of sibling
/// leaves are added up, since they share most of their B-splines.
class Restriction {
 public:
  /// The objective must outlive this object.
  Restriction(Objective& objective, const Workers& workers);

  /// The unknowns are live functions, in ascending order. `families` has the first cell of each
  /// family with a leaf in the domain, in spatial order.
  void select(std::vector<int> unknowns, std::span<const int> families);

  [[nodiscard]] const Basis& basis() const { return basis_; }
  [[nodiscard]] int unknown_count() const { return unknown_count_; }
  [[nodiscard]] int vector_size() const { return static_cast<int>(functions_.size()) + 1; }
  /// The function of each entry but the last, and the reverse.
  [[nodiscard]] const std::vector<int>& functions() const { return functions_; }
  [[nodiscard]] int entry_of(int function) const {
    return entries_[function] < 0 ? vector_size() - 1 : entries_[function];
  }
  [[nodiscard]] bool touches(int cell) const;

  /// Applies P: fills in the passive entries.
  void propagate(double* x) const;
  /// Applies L.
  void multiply(const double* x, double* result);
  /// Applies P': adds the passive entries to those of the unknowns.
  void gather(double* x) const;

  /// Tells the objective that a component has moved by these propagated values.
  void shift(int component, const double* x);

  /// The entries of L, some of them in several parts; and P.
  [[nodiscard]] std::vector<Eigen::Triplet<double>> leaf_entries() const;
  [[nodiscard]] Eigen::SparseMatrix<double> propagation() const;

 private:
  /// Neighbouring families, whose products one thread sums on the B-splines that they touch.
  struct Block {
    std::vector<int> functions;
    std::vector<int> entries;
    /// For each batch of families, the place in those lists of each B-spline of each family.
    Buffer<std::uint16_t> places;
    Buffer<double> sums;
  };

  [[nodiscard]] int size_of(int family) const { return family < basis_.mesh().roots() ? 1 : 4; }
  [[nodiscard]] std::span<const Term> parents_of(int entry) const {
    return std::span(parents_).subspan((entry - unknown_count_) * parent_count_, parent_count_);
  }
  void make_block(std::size_t index, std::vector<int>& place);
  void multiply_block(std::size_t index, const double* x);

  Objective& objective_;
  const Basis& basis_;
  const Workers& workers_;
  int p_;
  int q_;
  /// Of a family: the number of its B-splines, and of the entries of its packed matrix.
  std::size_t family_size_;
  std::size_t matrix_size_;
  /// For each child, the places in its family of its own B-splines and entries.
  std::array<std::vector<int>, 4> child_functions_;
  std::array<std::vector<int>, 4> child_entries_;
  std::size_t parent_count_;
  int unknown_count_ = 0;
  std::vector<int> functions_;
  /// -1 for a function that has no entry.
  std::vector<int> entries_;
  /// Of each passive entry, as entries.
  Buffer<Term> parents_;
  /// Those that the unknowns touch.
  std::vector<int> families_;
  std::vector<Block> blocks_;
  Buffer<double> matrices_;
};

}  // namespace thbfit::detail
