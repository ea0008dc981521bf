#pragma once

// The hot loops. Each is compiled for several instruction sets, and runs with the best that the
// processor has. The results differ between those by rounding alone.

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "support/power_form.hpp"

namespace thbfit::detail::simd {

/// The columns of some points.
struct Columns {
  const double* x = nullptr;
  const double* y = nullptr;
  const double* z = nullptr;
  std::uint32_t size = 0;
};

struct Misfit {
  double max = 0;
  double sum_of_squares = 0;
  std::uint32_t missed = 0;
  /// The first point with the largest error.
  std::uint32_t worst = 0;
};

/// How far the points lie from a polynomial of degrees p and q in a frame.
Misfit misfit(const double* polynomial, int p, int q, const Frame& frame, const Columns& points,
              double tolerance);

/// Weighted heights at places in the frame of a cell.
struct Samples {
  static constexpr std::size_t capacity = 128;
  /// `add_moments` pads the columns to a whole number of vectors.
  using Column = std::array<double, capacity + 8>;

  Column s, t, z, weight;
  std::size_t size = 0;
};

struct Moments {
  /// [l][k]: the sum of weight * s^k * t^l, up to twice the degrees.
  std::array<std::array<double, (2 * max_degree) + 1>, (2 * max_degree) + 1> plain;
  /// The same times z, up to the degrees.
  AxisMatrix heights;
};

/// Adds the samples to the moments, and empties them.
void add_moments(Samples& samples, int p, int q, Moments& moments);

/// The number of unordered pairs of the degree + 1 indices along one axis, and the place of one.
constexpr int pair_count(int degree) { return (degree + 1) * (degree + 2) / 2; }
constexpr int pair_index(int a, int b) {
  return (std::max(a, b) * (std::max(a, b) + 1) / 2) + std::min(a, b);
}

/// The same for the degree + 2 indices of four sibling cells, whose first and last share no cell.
constexpr int family_pairs(int degree) { return pair_count(degree + 1) - 1; }
constexpr int family_pair(int a, int b, int degree) {
  return pair_index(a, b) - (std::max(a, b) > degree ? 1 : 0);
}

/// A batch holds this many families, and each entry of their matrices or vectors side by side.
inline constexpr std::size_t batch_size = 8;

/// Multiplies the vectors of whole batches by their matrices. The entry in row (a, b) and column
/// (c, d) of a matrix is number family_pair(b, d, q) * family_pairs(p) + family_pair(a, c, p).
void multiply(const double* matrices, std::span<double> vectors, int p, int q);

/// A position, and a record that starts with the centre and the scale of a frame.
struct Query {
  Point2 position;
  const double* record = nullptr;
};

/// Evaluates the polynomial at `offset` in each record. Three more numbers must follow it.
void evaluate(std::span<const Query> queries, std::size_t offset, int p, int q, double* values);

/// The functions above, as compiled for one instruction set.
struct Kernels {
  decltype(&simd::misfit) misfit;
  decltype(&simd::add_moments) add_moments;
  decltype(&simd::multiply) multiply;
  decltype(&simd::evaluate) evaluate;
};

struct InstructionSet {
  const char* name;
  const Kernels* kernels;
};

/// Those that this processor has. The first is the best, and is the one in use.
std::vector<InstructionSet> instruction_sets();
void use_for_test(const InstructionSet& set);

}  // namespace thbfit::detail::simd
