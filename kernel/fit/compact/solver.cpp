#include "fit/compact/solver.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace thbfit::detail {
namespace {

/// A constraint that is off by this many tolerances gets its cap in one update of the multipliers.
/// Less makes for fewer updates, but for more steps in each.
constexpr double saturation = 0.5;
/// Blocks get a ring more after this many, so that a correction cannot creep along for ever.
constexpr int blocks_per_ring = 4;
/// A function counts on a leaf if it makes up this much of one of the B-splines there.
constexpr double least_share = 0.1;
/// A pass over fewer functions takes less time than handing it to another thread.
constexpr int least_shared = 4000;

/// Lists the leaves in the domain, and the first cells of their families, in spatial order.
void list_leaves(const Mesh& mesh, std::vector<int>& leaves, std::vector<int>& families) {
  leaves.clear();
  families.clear();
  const auto visit = [&](const auto& self, int first, int count) -> void {
    const std::size_t before = leaves.size();
    for (int id = first; id < first + count; ++id) {
      if (mesh[id].inside && mesh[id].is_leaf()) leaves.push_back(id);
    }
    if (leaves.size() > before) families.push_back(first);
    for (int id = first; id < first + count; ++id) {
      if (mesh[id].inside && !mesh[id].is_leaf()) self(self, mesh[id].children, 4);
    }
  };
  for (int root = 0; root < mesh.roots(); ++root) visit(visit, root, 1);
}

}  // namespace

void Solver::update(Observations& observations, Coefficients spline, std::span<const int> stale) {
  assert(std::ranges::is_sorted(stale));
  objective_.update(observations, spline, stale);
  working_set_.erase_if([&](const Multiplier& m) {
    return !basis_.mesh()[m.constraint.leaf].is_leaf() ||
           std::ranges::binary_search(stale, m.constraint.leaf);
  });
  list_leaves(basis_.mesh(), leaves_, families_);
  blocks_ = 0;
  live_.clear();
  passive_.clear();
  for (int f = 0; f < basis_.size(); ++f) {
    if (basis_[f].is_live()) live_.push_back(f);
    if (basis_[f].is_passive()) passive_.push_back(f);
  }
}

void Solver::impose(const Constraints& constraints, Coefficients spline) {
  const std::size_t size = basis_.local_size();
  assert(constraints.weights.size() == constraints.list.size() * size);
  for (std::size_t j = 0; j < constraints.list.size(); ++j) {
    const Constraint& constraint = constraints.list[j];
    assert(constraint.tolerance > 0 && basis_.mesh()[constraint.leaf].is_leaf());
    const std::span<const double> weights = std::span(constraints.weights).subspan(j * size, size);
    const std::span<const int> functions = basis_.functions_on(constraint.leaf);
    Multiplier m{constraint, -constraint.target};
    double diagonal = 0;
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t c = 0; c < spline.size(); ++c) {
        m.error += weights[i] * constraint.direction[c] * spline[c][functions[i]];
      }
      diagonal += std::abs(weights[i]) * objective_.diagonals()[functions[i]];
      sum += std::abs(weights[i]);
      squares += weights[i] * weights[i];
    }
    // A multiplier y moves f(s) by about y * squares / diagonal, with the diagonal a weighted mean.
    m.cap = constraint.reach * diagonal / (sum * squares);
    m.rho = m.cap / (saturation * constraint.tolerance);
    assert(m.rho > 0);
    working_set_.add(m, weights);
  }
}

/// Applies P'.
void Solver::gather(std::vector<double>& sums) const {
  for (std::size_t k = passive_.size(); k-- > 0;) {
    const double value = sums[passive_[k]];
    if (value == 0) continue;
    for (const auto& [parent, weight] : basis_.parents(passive_[k])) sums[parent] += weight * value;
  }
}

/// The sums of each leaf's terms, less `factor(multiplier, slope, weight)` for each constraint.
template <class Factor>
std::vector<double> Solver::gathered(std::vector<double> sums, const Factor& factor) const {
  for (std::size_t j = 0; j < working_set_.size(); ++j) {
    const Multiplier& m = working_set_[j];
    const double slope = penalty_slope(m);
    if (slope == 0) continue;
    const std::span<const double> weights = working_set_.weights(j);
    const std::span<const int> functions = basis_.functions_on(m.constraint.leaf);
    for (std::size_t i = 0; i < functions.size(); ++i) {
      sums[functions[i]] -= factor(m, slope, weights[i]);
    }
  }
  gather(sums);
  return sums;
}

/// Marks the functions on the constraints that are not settled.
std::vector<double> Solver::unsettled_marks(const Accuracy& accuracy) const {
  std::vector<double> marks(basis_.size());
  for (std::size_t j = 0; j < working_set_.size(); ++j) {
    const Multiplier& m = working_set_[j];
    const double change = std::abs(penalty_slope(m) - m.value);
    if (!(change > accuracy.share * m.constraint.tolerance * m.rho)) continue;
    for (const int f : basis_.functions_on(m.constraint.leaf)) marks[f] = 1;
  }
  gather(marks);
  return marks;
}

/// Each is a pass down the levels that cannot be divided, so they run side by side.
std::pair<Gradient, std::vector<double>> Solver::survey(const Accuracy& accuracy) const {
  const int components = objective_.components();
  Gradient gradient{std::vector<std::vector<double>>(components), {}};
  std::vector<double> marks;
  const std::size_t chunk = basis_.size() < least_shared ? components + 2 : 1;
  workers_.for_each(components + 2, chunk, [&](std::size_t task) {
    const int c = static_cast<int>(task);
    if (c < components) {
      gradient.residuals[c] =
          gathered(objective_.residuals(c), [&](const Multiplier& m, double slope, double weight) {
            return slope * m.constraint.direction[c] * weight;
          });
    } else if (c == components) {
      // P' diag(L) stands in for the diagonal of P' L P, which it bounds up to a constant.
      gradient.diagonal =
          gathered(objective_.diagonals(), [](const Multiplier& m, double slope, double weight) {
            return std::abs(slope) < m.cap ? -m.rho * weight * weight : 0;
          });
    } else {
      marks = unsettled_marks(accuracy);
    }
  });
  return {std::move(gradient), std::move(marks)};
}

/// Marks the functions that share a leaf with a marked one.
void Solver::add_ring(std::vector<double>& marks) const {
  for (const int f : live_) marks[f] = marks[f] > least_share ? 1 : 0;
  for (const int f : passive_) {
    marks[f] = 0;
    for (const auto& [parent, weight] : basis_.parents(f)) marks[f] += weight * marks[parent];
  }
  const auto is_near = [&](int leaf) {
    double most = 0;
    for (const int f : basis_.functions_on(leaf)) most = std::max(most, marks[f]);
    return most > least_share;
  };
  const std::vector<int> near = workers_.filter(leaves_, is_near, 2048);
  for (const int f : passive_) marks[f] = 0;
  for (const int leaf : near) {
    for (const int f : basis_.functions_on(leaf)) marks[f] = 1;
  }
  gather(marks);
}

/// The functions that are off, and some rings of those that share a leaf with them.
std::vector<int> Solver::next_block(const Gradient& gradient, std::vector<double> marks,
                                    const Accuracy& accuracy, int rings) const {
  std::size_t off = 0;
  for (const int f : live_) {
    for (const std::vector<double>& residuals : gradient.residuals) {
      if (std::abs(residuals[f]) > accuracy.jacobi_step * gradient.diagonal[f]) marks[f] = 1;
    }
    off += marks[f] > least_share ? 1 : 0;
  }
  if (off == 0) return {};
  // A block with its rings would be most of the space, or the space is too small to divide.
  if (5 * off > live_.size() || live_.size() < 500) return live_;
  for (int ring = 0; ring < rings; ++ring) add_ring(marks);
  return workers_.filter(live_, [&](int f) { return marks[f] > least_share; });
}

bool Solver::improve(const Accuracy& accuracy, Coefficients spline) {
  auto [at, marks] = survey(accuracy);
  std::vector<int> unknowns =
      next_block(at, std::move(marks), accuracy, 1 + (blocks_++ / blocks_per_ring));
  if (unknowns.empty()) return true;
  const bool is_whole = unknowns.size() == live_.size();
  matrix_.select(std::move(unknowns), families_);
  const auto [is_solved, change] = solve_subproblem(matrix_, at, accuracy, workers_, working_set_);
  const std::vector<int>& functions = matrix_.functions();
  for (int c = 0; c < objective_.components(); ++c) {
    const double* const moves = &change[static_cast<std::size_t>(c) * matrix_.vector_size()];
    for (std::size_t k = 0; k < functions.size(); ++k) spline[c][functions[k]] += moves[k];
    matrix_.shift(c, moves);
  }
  return is_whole && is_solved;
}

}  // namespace thbfit::detail
