#pragma once

#include <span>
#include <vector>

#include "spline/polynomial.hpp"

namespace thbfit::detail {

/// Writes sums of B-splines as sums of THB-splines.
class Expander {
 public:
  /// The basis must outlive this object.
  explicit Expander(const Basis& basis) : basis_(&basis) { catch_up(); }

  /// Forgets what the splits since the last call have changed.
  void catch_up();
  /// Whether those splits changed the sum for a B-spline that was used before them.
  [[nodiscard]] bool has_changed(int function) const { return changed_[function] != 0; }

  /// Appends a sum of B-splines, as a sum of THB-splines.
  void append(std::span<const int> functions, const double* weights, Buffer<Term>& terms);

  /// The functions whose values give the value of this one: itself, unless it is passive.
  [[nodiscard]] Buffer<Term> terms_of(int function);

 private:
  struct Slice {
    std::size_t begin = 0;
    int size = 0;
  };

  void expand(int function);
  void add(int function, double weight, std::size_t begin, Buffer<Term>& terms);

  const Basis* basis_;
  /// How each passive function met so far follows from active ones.
  Buffer<Slice> slices_;
  Buffer<Term> terms_;
  std::vector<char> changed_;
  /// Where each function stands in the sum being built, if it is there.
  std::vector<std::size_t> place_;
};

}  // namespace thbfit::detail
