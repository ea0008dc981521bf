#include "fit/compact/least_squares.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "spline/polynomial.hpp"

namespace thbfit::detail {
namespace {

/// Below this size, picking out a neighbourhood saves nothing.
constexpr int small_basis = 2000;

/// Conjugate gradients magnify rounding once their residuals lose orthogonality. In a small system
/// that can tip a choice of cells and change the size of the result by some percent, so there the
/// first residuals are kept, and later ones made orthogonal to them.
constexpr int guarded_size = 4000;
constexpr int guarded_steps = 40;
constexpr int most_iterations = 300;
using Vector = Eigen::ArrayXd;

/// The part of the normal equations that involves some THB-splines. Vectors have an entry for
/// each function that depends on those, and a last one that stands for all others.
class Neighbourhood {
 public:
  /// The unknowns are the live functions that are `wanted`.
  Neighbourhood(const Basis& basis, const LeafSystems& systems, const std::vector<char>& wanted,
                const Workers& workers)
      : basis_(basis), systems_(systems), workers_(workers), size_(basis_.local_size()) {
    const std::vector<int> number = number_functions(wanted);
    const Mesh& mesh = basis_.mesh();
    const int rest = static_cast<int>(functions_.size());
    for (int cell = 0; cell < mesh.size(); ++cell) {
      if (!mesh[cell].is_leaf() || !mesh[cell].inside) continue;
      const std::span<const int> functions = basis_.functions_on(cell);
      if (std::ranges::all_of(functions, [&](int f) { return number[f] < 0; })) continue;
      leaves_.push_back(cell);
      for (const int f : functions) entries_.push_back(number[f] < 0 ? rest : number[f]);
    }
    products_.resize(entries_.size());
  }

  [[nodiscard]] const std::vector<int>& functions() const { return functions_; }
  [[nodiscard]] Vector zero() const { return Vector::Zero(std::ssize(functions_) + 1); }

  /// The right-hand side less the matrix times the values.
  [[nodiscard]] Vector residual(const std::vector<double>& values) {
    Vector result = zero();
    gather(result, [&](std::size_t k, auto size, double* out) {
      const std::span<const int> functions = basis_.functions_on(leaves_[k]);
      const double* const matrix = systems_.of(leaves_[k]);
      std::copy_n(matrix + (size * size), size, out);
      for (int i = 0; i < size; ++i) {
        const double value = values[functions[i]] - systems_.base();
        for (int j = 0; j < size; ++j) out[j] -= value * matrix[(i * size) + j];
      }
    });
    return result;
  }

  /// A close stand-in for the diagonal.
  [[nodiscard]] Vector diagonal() {
    Vector result = zero();
    gather(result, [&](std::size_t k, auto size, double* out) {
      for (int i = 0; i < size; ++i) out[i] = systems_.of(leaves_[k])[i * (size + 1)];
    });
    return result;
  }

  /// The functions that share a leaf with one whose entry is set.
  [[nodiscard]] std::vector<char> around(Vector marks) const {
    for (const Link& link : links_) marks[link.child] += link.weight * marks[link.parent];
    Vector near = zero();
    for (std::size_t k = 0; k < leaves_.size(); ++k) {
      const std::span<const int> entries = std::span(entries_).subspan(k * size_, size_);
      if (std::ranges::none_of(entries, [&](int entry) { return marks[entry] > 0.1; })) continue;
      for (const int entry : entries) near[entry] = 1;
    }
    for (std::size_t k = links_.size(); k-- > 0;) {
      near[links_[k].parent] += links_[k].weight * near[links_[k].child];
    }
    std::vector<char> wanted(basis_.size());
    for (int k = 0; k < std::ssize(functions_); ++k) wanted[functions_[k]] = near[k] > 0.1 ? 1 : 0;
    return wanted;
  }

  /// Fills in the passive entries of `x` on the way.
  void multiply(Vector& x, Vector& result) {
    for (const Link& link : links_) x[link.child] = 0;
    for (const Link& link : links_) x[link.child] += link.weight * x[link.parent];
    gather(result, [&](std::size_t k, auto size, double* out) {
      const double* const matrix = systems_.of(leaves_[k]);
      std::array<double, Polynomial().size()> sum;
      std::fill_n(sum.begin(), size, 0.0);
      for (int i = 0; i < size; ++i) {
        const double value = x[entries_[(k * size) + i]];
        for (int j = 0; j < size; ++j) sum[j] += value * matrix[(i * size) + j];
      }
      std::copy_n(sum.begin(), size, out);
    });
  }

 private:
  struct Link {
    int child;
    int parent;
    double weight;
  };

  std::vector<int> number_functions(const std::vector<char>& wanted) {
    std::vector<int> number(basis_.size(), -1);
    for (int f = 0; f < basis_.size(); ++f) {
      const int next = static_cast<int>(functions_.size());
      const std::size_t links = links_.size();
      if (basis_[f].is_passive()) {
        basis_.for_each_parent(basis_[f], [&](int parent, double weight) {
          if (number[parent] >= 0) links_.push_back({next, number[parent], weight});
        });
      }
      if (links_.size() == links && (wanted[f] == 0 || !basis_[f].is_live())) continue;
      number[f] = next;
      functions_.push_back(f);
    }
    return number;
  }

  /// Sums what `on_leaf(k, size, out)` gives for each leaf's B-splines onto the THB-splines.
  template <class OnLeaf>
  void gather(Vector& result, const OnLeaf& on_leaf) {
    with_degrees(basis_.mesh().x().degree(), basis_.mesh().y().degree(), [&](auto p, auto q) {
      workers_.for_each(leaves_.size(), 1 + (40'000 / (size_ * size_)), [&](std::size_t k) {
        if constexpr (std::is_same_v<decltype(p), int>) {
          on_leaf(k, size_, &products_[k * size_]);
        } else {
          on_leaf(k, std::integral_constant<int, (p + 1) * (q + 1)>{}, &products_[k * size_]);
        }
      });
    });
    result.setZero();
    for (std::size_t k = 0; k < entries_.size(); ++k) result[entries_[k]] += products_[k];
    for (std::size_t k = links_.size(); k-- > 0;) {
      result[links_[k].parent] += links_[k].weight * result[links_[k].child];
    }
    for (const Link& link : links_) result[link.child] = 0;
    result[result.size() - 1] = 0;
  }

  const Basis& basis_;
  const LeafSystems& systems_;
  const Workers& workers_;
  int size_;
  std::vector<int> functions_;
  /// How the passive functions follow from others, in an order in which that can be done.
  std::vector<Link> links_;
  std::vector<int> leaves_;
  /// The entry of each B-spline of each leaf.
  std::vector<int> entries_;
  Buffer<double> products_;
};

Vector inverse_diagonal(Neighbourhood& equations) {
  const Vector diagonal = equations.diagonal();
  return (diagonal > 0).select(diagonal.inverse(), 0);
}

void conjugate_gradients(Neighbourhood& equations, const Vector& inverse, Vector residual,
                         double accuracy, std::vector<double>& values) {
  Vector change = equations.zero();
  Vector direction = equations.zero();
  Vector product = equations.zero();
  double previous = 1;
  std::vector<Vector> earlier;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    if ((inverse * residual).abs().maxCoeff() <= accuracy) break;
    for (const Vector& unit : earlier) residual -= (inverse * unit * residual).sum() * unit;
    const double current = (inverse * residual.square()).sum();
    if (residual.size() < guarded_size && std::ssize(earlier) < guarded_steps) {
      earlier.emplace_back(residual / std::sqrt(current));
    }
    direction = (inverse * residual) + ((current / previous) * direction);
    equations.multiply(direction, product);
    const double curvature = (direction * product).sum();
    if (!(curvature > 0)) break;
    change += (current / curvature) * direction;
    residual -= (current / curvature) * product;
    previous = current;
  }
  for (std::size_t k = 0; k < equations.functions().size(); ++k) {
    values[equations.functions()[k]] += change[static_cast<Eigen::Index>(k)];
  }
}

}  // namespace

void solve_least_squares(const Space& space, const LeafSystems& systems, double accuracy,
                         std::vector<double>& values, const Workers& workers) {
  const Basis& basis = space.basis();
  Neighbourhood all(basis, systems, std::vector<char>(basis.size(), 1), workers);
  const Vector inverse = inverse_diagonal(all);
  Vector residual = all.residual(values);
  const Vector off = ((inverse * residual).abs() > accuracy).cast<double>();
  if (basis.size() < small_basis || off.sum() > 0.1 * basis.size()) {
    conjugate_gradients(all, inverse, std::move(residual), accuracy, values);
  } else {
    Neighbourhood part(basis, systems, all.around(off), workers);
    conjugate_gradients(part, inverse_diagonal(part), part.residual(values), accuracy, values);
  }
}

}  // namespace thbfit::detail
