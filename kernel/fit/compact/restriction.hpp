#pragma once

#include <Eigen/SparseCore>
#include <span>
#include <vector>

#include "fit/compact/objective.hpp"

namespace thbfit::detail {

/// The matrix H = P' L P on some THB-splines, packed for quick products; L is the sum of the leaf
/// matrices. A vector has an entry for each unknown, then for each passive function that depends
/// on those, and a last one that stands for all other functions.
class Restriction {
 public:
  Restriction(const Objective& objective, const Workers& workers);

  /// The unknowns are live functions, in ascending order. `leaves` holds all that they touch, and
  /// is in spatial order.
  void select(std::vector<int> unknowns, std::span<const int> leaves);

  [[nodiscard]] const Basis& basis() const { return basis_; }
  [[nodiscard]] int unknown_count() const { return unknown_count_; }
  [[nodiscard]] int vector_size() const { return static_cast<int>(functions_.size()) + 1; }
  /// The function of each entry but the last, and the reverse.
  [[nodiscard]] const std::vector<int>& functions() const { return functions_; }
  [[nodiscard]] int entry_of(int function) const {
    return entries_[function] < 0 ? vector_size() - 1 : entries_[function];
  }
  /// The leaves that the unknowns touch.
  [[nodiscard]] const std::vector<int>& leaves() const { return leaves_; }
  [[nodiscard]] bool touches(int leaf) const;

  /// Applies P: fills in the passive entries.
  void propagate(double* x) const;
  /// Applies L.
  void multiply(const double* x, double* result);
  /// Applies P': adds the passive entries to those of the unknowns.
  void gather(double* x) const;

  /// The entries of L, some of them in several parts; and P.
  [[nodiscard]] std::vector<Eigen::Triplet<double>> leaf_entries() const;
  [[nodiscard]] Eigen::SparseMatrix<double> propagation() const;

 private:
  /// Neighbouring leaves, whose products one thread sums on the entries that they touch.
  struct Block {
    std::vector<int> entries;
    /// For each batch of leaves, the place in `entries` of each B-spline of each leaf.
    Buffer<std::uint16_t> places;
    Buffer<double> sums;
  };

  [[nodiscard]] std::span<const Term> parents_of(int entry) const {
    return std::span(parents_).subspan((entry - unknown_count_) * parent_count_, parent_count_);
  }
  [[nodiscard]] Block make_block(std::span<const int> leaves, std::vector<int>& place) const;
  void multiply_block(std::size_t index, const double* x);

  const Objective& objective_;
  const Basis& basis_;
  const Workers& workers_;
  int p_;
  int q_;
  std::size_t local_size_;
  std::size_t matrix_size_;
  std::size_t parent_count_;
  int unknown_count_ = 0;
  std::vector<int> functions_;
  /// -1 for a function that has no entry.
  std::vector<int> entries_;
  /// Of each passive entry, as entries.
  Buffer<Term> parents_;
  std::vector<int> leaves_;
  std::vector<Block> blocks_;
  Buffer<double> matrices_;
};

}  // namespace thbfit::detail
