#pragma once

#include <span>
#include <vector>

#include "fit/compact/leaf_systems.hpp"

namespace thbfit::detail {

/// The part of the normal equations that involves some THB-splines, packed for quick products in
/// the precision T. A vector has an entry for each unknown, then for each passive function that
/// depends on those, and a last one that stands for all others.
template <class T>
class Neighbourhood {
 public:
  /// The unknowns are live functions, in ascending order. `leaves` holds all that they touch, and
  /// is in spatial order.
  Neighbourhood(const Basis& basis, const LeafSystems& systems, std::vector<int> unknowns,
                std::span<const int> leaves, const Workers& workers);

  [[nodiscard]] std::size_t unknown_count() const { return unknown_count_; }
  [[nodiscard]] std::size_t vector_size() const { return functions_.size() + 1; }
  /// The function of each entry but the last.
  [[nodiscard]] const std::vector<int>& functions() const { return functions_; }
  /// The leaves that the unknowns touch.
  [[nodiscard]] const std::vector<int>& leaves() const { return leaves_; }

  /// Fills in the passive entries of `x` on the way. Only the unknowns' entries of the result
  /// count.
  void multiply(T* x, T* result);

 private:
  struct Link {
    int parent;
    T weight;
  };

  /// Neighbouring leaves, whose products one thread sums on the entries that they touch.
  struct District {
    std::vector<int> entries;
    /// For each batch of leaves, the place in `entries` of each B-spline of each leaf.
    Buffer<std::uint16_t> places;
    Buffer<T> sums;
  };

  [[nodiscard]] District make_district(const Basis& basis, std::span<const int> leaves,
                                       std::span<const int> number, std::vector<int>& place) const;
  void multiply_district(std::size_t index, const T* x);

  const Workers& workers_;
  int p_;
  int q_;
  std::size_t local_size_;
  std::size_t matrix_size_;
  std::size_t parent_count_;
  std::size_t unknown_count_;
  std::vector<int> functions_;
  /// The parents of each passive entry.
  Buffer<Link> links_;
  std::vector<int> leaves_;
  std::vector<District> districts_;
  Buffer<T> matrices_;
};

extern template class Neighbourhood<float>;
extern template class Neighbourhood<double>;

}  // namespace thbfit::detail
