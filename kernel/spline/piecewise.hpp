#pragma once

#include <span>
#include <vector>

#include "spline/polynomial.hpp"
#include "support/buffer.hpp"

namespace thbfit::detail {

/// A finished spline of one or more components, stored as a polynomial on each leaf.
class Piecewise {
 public:
  /// `coefficients` has `components` values for each of `basis.active_functions()`.
  Piecewise(const Basis& basis, std::span<const double> coefficients, int components);

  [[nodiscard]] const Mesh& mesh() const { return mesh_; }
  [[nodiscard]] int components() const { return components_; }
  [[nodiscard]] int p() const { return mesh_.x().degree(); }
  [[nodiscard]] int q() const { return mesh_.y().degree(); }

  [[nodiscard]] Frame frame(int leaf) const {
    const double* record = &records_[start_[leaf]];
    Frame result;
    result.centre = {record[0], record[1]};
    result.scale = {record[2], record[3]};
    return result;
  }

  [[nodiscard]] const double* polynomial(int leaf, int component) const {
    return &records_[start_[leaf] + frame_size + (component * local_size_)];
  }

  /// One component at a local position.
  [[nodiscard]] double value(Point2 position, int component) const;

  /// The last component at many sites, in the coordinates of the data.
  void values(std::span<const Point2> sites, double* results) const;

 private:
  static constexpr std::size_t frame_size = 4;

  void make_index();
  [[nodiscard]] const double* record_at(Point2 position) const;

  Mesh mesh_;
  int components_;
  std::size_t local_size_;
  /// A leaf's frame and polynomials lie together, so that one query touches few cache lines.
  Buffer<double> records_;
  std::vector<std::size_t> start_;
  /// For each cell of one level, the number of the record that covers it, or else the complement
  /// of the cell's number. That saves most queries the walk down the tree.
  std::vector<int> index_;
  int index_level_ = 0;
};

}  // namespace thbfit::detail
