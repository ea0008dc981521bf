#include "fit/compact/least_squares.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "fit/compact/neighbourhood.hpp"

namespace thbfit::detail {
namespace {

/// Below this size, picking out a neighbourhood saves nothing.
constexpr int small_basis = 2000;

/// Conjugate gradients magnify rounding once their residuals lose orthogonality. In a small system
/// that can tip a choice of cells and change the size of the result by some percent, so there they
/// run in double precision, and later residuals are made orthogonal to the first ones.
constexpr int guarded_size = 4000;
constexpr int guarded_steps = 40;
constexpr int most_iterations = 300;

/// Once under this share of the unknowns is off, the work goes on in their neighbourhood alone.
constexpr double narrowing_share = 0.02;
constexpr int most_narrowings = 4;

/// The leaves in the domain, in spatial order.
std::vector<int> ordered_leaves(const Mesh& mesh) {
  std::vector<int> leaves;
  leaves.reserve(mesh.size());
  const auto visit = [&](const auto& self, int id) -> void {
    if (!mesh[id].inside) return;
    if (mesh[id].is_leaf()) {
      leaves.push_back(id);
      return;
    }
    for (int k = 0; k < 4; ++k) self(self, mesh[id].children + k);
  };
  for (int root = 0; root < mesh.roots(); ++root) visit(visit, root);
  return leaves;
}

class Solver {
 public:
  Solver(const Basis& basis, LeafSystems& systems, double accuracy, const Workers& workers)
      : basis_(basis),
        systems_(systems),
        accuracy_(accuracy),
        workers_(workers),
        leaves_(ordered_leaves(basis.mesh())) {
    for (int f = 0; f < basis.size(); ++f) {
      if (basis[f].is_live()) live_.push_back(f);
      if (basis[f].is_passive()) passive_.push_back(f);
    }
    // A close stand-in for the diagonal.
    diagonal_ = gathered(systems.diagonals());
  }

  void solve(std::vector<double>& values) {
    for (int narrowings = 0; narrowings <= most_narrowings; ++narrowings) {
      residual_ = gathered(systems_.residuals());
      std::vector<int> unknowns = pick_unknowns();
      if (unknowns.empty()) return;
      const bool may_narrow = narrowings < most_narrowings && unknowns.size() > guarded_size;
      if (basis_.size() < 2 * guarded_size
              ? improve<double>(std::move(unknowns), may_narrow, values)
              : improve<float>(std::move(unknowns), may_narrow, values)) {
        return;
      }
    }
  }

 private:
  /// Sums what is given for each B-spline onto the THB-splines.
  [[nodiscard]] std::vector<double> gathered(std::vector<double> sums) const {
    for (std::size_t k = passive_.size(); k-- > 0;) {
      const double value = sums[passive_[k]];
      for (const auto& [parent, weight] : basis_.parents(passive_[k])) {
        sums[parent] += weight * value;
      }
    }
    return sums;
  }

  void propagate(std::vector<double>& values, std::span<const int> passive) const {
    for (const int f : passive) {
      double sum = 0;
      for (const auto& [parent, weight] : basis_.parents(f)) sum += weight * values[parent];
      values[f] = sum;
    }
  }

  [[nodiscard]] double inverse_diagonal(int f) const {
    return diagonal_[f] > 1e-14 ? 1 / diagonal_[f] : 0;
  }

  /// The functions that are off, and those that share a leaf with them; or all, if many are off.
  [[nodiscard]] std::vector<int> pick_unknowns() const {
    std::vector<double> marks(basis_.size());
    std::size_t off = 0;
    for (const int f : live_) {
      if (std::abs(residual_[f]) * inverse_diagonal(f) <= accuracy_) continue;
      marks[f] = 1;
      ++off;
    }
    if (off == 0) return {};
    if (basis_.size() < small_basis || 5 * off > live_.size()) return live_;
    propagate(marks, passive_);
    std::vector<double> near(basis_.size());
    for (const int leaf : workers_.filter(leaves_, [&](int cell) {
           double most = 0;
           for (const int f : basis_.functions_on(cell)) most = std::max(most, marks[f]);
           return most > 0.1;
         })) {
      for (const int f : basis_.functions_on(leaf)) near[f] = 1;
    }
    near = gathered(std::move(near));
    return workers_.filter(live_, [&](int f) { return near[f] > 0.1; });
  }

  /// Conjugate gradients on some unknowns, in units of the accuracy. Returns false if it stopped to
  /// narrow them down.
  template <class T>
  bool improve(std::vector<int> unknowns, bool may_narrow, std::vector<double>& values) {
    using Vector = Eigen::Array<T, Eigen::Dynamic, 1>;
    Neighbourhood<T> equations(basis_, systems_, std::move(unknowns), leaves_, workers_);
    const std::vector<int>& functions = equations.functions();
    const auto count = static_cast<Eigen::Index>(equations.unknown_count());
    Vector inverse(count);
    Vector residual(count);
    for (Eigen::Index k = 0; k < count; ++k) {
      inverse[k] = static_cast<T>(inverse_diagonal(functions[k]));
      residual[k] = static_cast<T>(residual_[functions[k]] / accuracy_);
    }
    Vector change = Vector::Zero(count);
    Vector step(count);
    Vector direction = Vector::Zero(static_cast<Eigen::Index>(equations.vector_size()));
    Vector product(direction.size());
    T previous = 1;
    std::vector<Vector> earlier;
    bool is_done = true;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      for (const Vector& unit : earlier) residual -= (inverse * unit * residual).sum() * unit;
      step = inverse * residual;
      if (step.abs().maxCoeff() <= 1) break;
      if (may_narrow && iteration % 2 == 0 && iteration > 0 &&
          (step.abs() > 1).count() < narrowing_share * count) {
        is_done = false;
        break;
      }
      const T current = (step * residual).sum();
      if (std::is_same_v<T, double> && count < guarded_size &&
          std::ssize(earlier) < guarded_steps) {
        earlier.emplace_back(residual / std::sqrt(current));
      }
      direction.head(count) = step + ((current / previous) * direction.head(count));
      equations.multiply(direction.data(), product.data());
      const T curvature = (direction.head(count) * product.head(count)).sum();
      if (!(curvature > 0)) break;
      change += (current / curvature) * direction.head(count);
      residual -= (current / curvature) * product.head(count);
      previous = current;
    }

    std::vector<double> moves(basis_.size());
    for (Eigen::Index k = 0; k < count; ++k) moves[functions[k]] = accuracy_ * change[k];
    propagate(moves, std::span(functions).subspan(count));
    for (const int f : functions) values[f] += moves[f];
    systems_.shift(basis_, equations.leaves(), moves);
    return is_done;
  }

  const Basis& basis_;
  LeafSystems& systems_;
  double accuracy_;
  const Workers& workers_;
  std::vector<int> leaves_;
  std::vector<int> live_;
  std::vector<int> passive_;
  std::vector<double> diagonal_;
  std::vector<double> residual_;
};

}  // namespace

void solve_least_squares(const Space& space, LeafSystems& systems, double accuracy,
                         std::vector<double>& values, const Workers& workers) {
  Solver(space.basis(), systems, accuracy, workers).solve(values);
}

}  // namespace thbfit::detail
