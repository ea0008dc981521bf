#pragma once

#include <span>
#include <vector>

#include "spline/basis.hpp"
#include "support/buffer.hpp"
#include "support/vectors.hpp"

namespace thbfit::detail {

/// A finished spline of one or more components, stored as a polynomial on each leaf.
class Piecewise {
 public:
  /// `coefficients` has `components` values for each active function.
  Piecewise(Mesh mesh, std::span<const double> coefficients, int components);

  /// The basis functions that shape it inside its domain.
  [[nodiscard]] std::size_t live_functions() const { return live_functions_; }
  [[nodiscard]] const Mesh& mesh() const { return mesh_; }
  [[nodiscard]] int components() const { return components_; }
  [[nodiscard]] int p() const { return mesh_.x().degree(); }
  [[nodiscard]] int q() const { return mesh_.y().degree(); }

  [[nodiscard]] Frame frame(int leaf) const {
    const double* record = record_of(leaf);
    Frame result;
    result.centre = {record[0], record[1]};
    result.scale = {record[2], record[3]};
    return result;
  }

  [[nodiscard]] const double* polynomial(int leaf, int component) const {
    return record_of(leaf) + frame_size + (component * local_size_);
  }

  /// One component at a local position.
  [[nodiscard]] double value(Point2 position, int component) const;

  /// The last component at many sites, in the coordinates of the data.
  void values(std::span<const Point2> sites, double* results) const;

 private:
  static constexpr std::size_t frame_size = 4;

  [[nodiscard]] std::size_t stride() const { return frame_size + (components_ * local_size_); }
  [[nodiscard]] const double* record_of(int leaf) const {
    return &records_[numbers_[leaf] * stride()];
  }
  void make_index();
  [[nodiscard]] const double* record_at(Point2 position) const;

  Mesh mesh_;
  int components_;
  std::size_t local_size_;
  std::size_t live_functions_ = 0;
  /// A leaf's frame and polynomials lie together, so that one query touches few cache lines.
  Buffer<double> records_;
  /// Of the record of each leaf.
  Buffer<int> numbers_;
  /// For each cell of one level, the number of the record that covers it, or else the complement
  /// of the cell's number. That saves most queries the walk down the tree.
  std::vector<int> index_;
  int index_level_ = 0;
};

/// A point of a surface with its first derivatives.
struct Jet {
  Point3 point, du, dv;

  [[nodiscard]] Point3 normal() const { return unit(cross(du, dv)); }
};

/// At a local position. For a height, x and y are those of the mesh.
inline Jet jet_at(const Piecewise& spline, Point2 position) {
  const int leaf = spline.mesh().locate(position);
  const Frame frame = spline.frame(leaf);
  const double s = frame.s(position.x);
  const double t = frame.t(position.y);
  const Point2 origin = spline.mesh().origin();
  Jet jet{{origin.x + position.x, origin.y + position.y, 0}, {1, 0, 0}, {0, 1, 0}};
  constexpr std::array axes{&Point3::x, &Point3::y, &Point3::z};
  for (int c = 0; c < spline.components(); ++c) {
    const double* const polynomial = spline.polynomial(leaf, c);
    double value = 0;
    double along_s = 0;
    double along_t = 0;
    for (int l = spline.q(); l >= 0; --l) {
      double row = 0;
      double slope = 0;
      for (int k = spline.p(); k >= 0; --k) {
        slope = (slope * s) + row;
        row = (row * s) + polynomial[(l * (spline.p() + 1)) + k];
      }
      along_t = (along_t * t) + value;
      value = (value * t) + row;
      along_s = (along_s * t) + slope;
    }
    const auto axis = axes[3 - spline.components() + c];
    jet.point.*axis = value;
    jet.du.*axis = along_s * frame.scale.x;
    jet.dv.*axis = along_t * frame.scale.y;
  }
  return jet;
}

}  // namespace thbfit::detail
