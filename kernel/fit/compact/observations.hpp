#pragma once

// All that the objective and the solver know of the data. A spline has one component or three.

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "spline/polynomial.hpp"

namespace thbfit::detail {

inline constexpr int max_components = 3;
using Components = std::array<double, max_components>;

/// For each component of a spline, the propagated values of its B-splines.
using Coefficients = std::span<std::vector<double>>;

/// The term weight * |s(place) - value|^2 of the objective.
struct Sample {
  /// In the frame of its leaf.
  Point2 place;
  double weight = 0;
  Components value{};
};

/// The terms of the objective on one leaf.
struct LeafTerms {
  std::vector<Sample> samples;
  /// The weight of the mean over the leaf of |D^order s|^2, with derivatives in the leaf's frame
  /// once that is scaled to the area 4 and to this ratio of width to height.
  double smoothing = 0;
  int order = 2;
  double aspect = 1;
};

/// Supplies the objective, leaf by leaf.
class Observations {
 public:
  Observations() = default;
  Observations(const Observations&) = delete;
  Observations(Observations&&) = delete;
  Observations& operator=(const Observations&) = delete;
  Observations& operator=(Observations&&) = delete;
  virtual ~Observations() = default;

  /// Announces the leaves that `describe` is about to be asked for.
  virtual void prepare(std::span<const int> /*leaves*/) {}
  /// Fills in the terms of the k-th of those leaves; `terms.samples` comes empty. Is called on
  /// several threads.
  virtual void describe(std::size_t k, int leaf, LeafTerms& terms) const = 0;
};

/// |f(s) - target| <= tolerance, for a linear functional f that depends on one leaf alone: a value,
/// a derivative or a mean, of the spline's component along `direction`.
struct Constraint {
  int leaf = 0;
  /// Its owner's name for it.
  std::uint32_t key = 0;
  double target = 0;
  double tolerance = 0;
  /// The weight of its penalty, as the distance by which the largest multiplier would move f(s) if
  /// the objective's matrix were diagonal.
  double reach = 0;
  Components direction{1, 0, 0};
};

/// Constraints, and the values of each one's functional on the B-splines of its leaf.
struct Constraints {
  std::vector<Constraint> list;
  std::vector<double> weights;

  /// Adds one on the value at a position.
  void add(const Constraint& constraint, const CellBasis& cell, Point2 position) {
    list.push_back(constraint);
    const std::size_t first = weights.size();
    weights.resize(first + (static_cast<std::size_t>(cell.p + 1) * (cell.q + 1)));
    cell.evaluate(position, &weights[first]);
  }
};

}  // namespace thbfit::detail
