// The solver on small random problems, against dense matrices that come from the definitions.

#include "fit/compact/solver.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <map>

#include "spline/encoding.hpp"
#include "support/expect.hpp"
#include "support/slow_basis.hpp"

namespace thbfit::test {
namespace {

using detail::Basis;
using Spline = std::vector<std::vector<double>>;

/// Random samples and smoothing for each leaf that is asked for.
class RandomTerms : public detail::Observations {
 public:
  RandomTerms(const detail::Mesh& mesh, Random& random) : mesh_(mesh), random_(random) {}

  void prepare(std::span<const int> leaves) override {
    for (const int leaf : leaves) {
      detail::LeafTerms& own = terms[leaf];
      for (int count = random_.integer(1, 4); count > 0; --count) {
        own.samples.push_back({random_.in({{-1, -1}, {1, 1}}),
                               random_.uniform(0.1, 2),
                               {random_.normal(), random_.normal(), random_.normal()}});
      }
      own.smoothing = std::pow(10, random_.uniform(-3, 0));
      own.order = std::min(mesh_.x().degree(), mesh_.y().degree()) == 3 ? 3 : 2;
      own.aspect = mesh_.box(leaf).width() / mesh_.box(leaf).height();
    }
  }
  void describe(std::size_t /*k*/, int leaf, detail::LeafTerms& out) const override {
    out = terms.at(leaf);
  }

  std::map<int, detail::LeafTerms> terms;

 private:
  const detail::Mesh& mesh_;
  Random& random_;
};

Point2 in_box(const Box& box, Point2 place) {
  return {box.centre().x + (place.x * box.width() / 2),
          box.centre().y + (place.y * box.height() / 2)};
}

/// The objective 1/2 c' H c - g' c, by quadrature on the THB-splines of the definition.
class DenseProblem {
 public:
  DenseProblem(const Basis& basis, const RandomTerms& random)
      : data_(detail::encode(basis, std::vector<double>(basis.size()))),
        slow_(data_),
        level_(basis.mesh().levels() - 1) {
    for (std::size_t k = 0; k < data_.coefficients.size(); ++k) {
      std::vector<double> unit(data_.coefficients.size());
      unit[k] = 1;
      nets_.push_back(slow_.combine(unit));
    }
    hessian.setZero(std::ssize(nets_), std::ssize(nets_));
    load.setZero(std::ssize(nets_), 3);
    for (const auto& [leaf, terms] : random.terms) {
      if (basis.mesh()[leaf].is_leaf()) add(basis.mesh().box(leaf), terms);
    }
  }

  /// Each function, or a derivative of it, at a position.
  [[nodiscard]] Eigen::VectorXd row(Point2 p, int du = 0, int dv = 0) const {
    Eigen::VectorXd result = Eigen::VectorXd::Zero(std::ssize(nets_));
    for (int j = 0; j < std::ssize(nets_[0]); ++j) {
      const double y = bspline(slow_.knots_y(level_), data_.degree.y, j, p.y, dv);
      for (int i = 0; i < std::ssize(nets_[0][j]) && y != 0; ++i) {
        const double x = bspline(slow_.knots_x(level_), data_.degree.x, i, p.x, du);
        for (int k = 0; k < result.size() && x != 0; ++k) result[k] += x * y * nets_[k][j][i];
      }
    }
    return result;
  }

  Eigen::MatrixXd hessian;
  Eigen::MatrixXd load;

 private:
  void add_square(double weight, const Eigen::VectorXd& b) {
    for (int k = 0; k < b.size(); ++k) {
      if (b[k] != 0) hessian.col(k) += weight * b[k] * b;
    }
  }

  void add(const Box& box, const detail::LeafTerms& terms) {
    for (const auto& [place, weight, value] : terms.samples) {
      const Eigen::VectorXd b = row(in_box(box, place));
      add_square(weight, b);
      load += weight * b * Eigen::RowVector3d(value[0], value[1], value[2]);
    }
    // Gauss's rule with four nodes, as a mean.
    const std::array<std::pair<double, double>, 4> rule{{{-0.8611363115940526, 0.1739274225687269},
                                                         {-0.3399810435848563, 0.3260725774312731},
                                                         {0.3399810435848563, 0.3260725774312731},
                                                         {0.8611363115940526, 0.1739274225687269}}};
    const double scale = terms.smoothing * std::pow(box.width() * box.height() / 4, terms.order);
    for (const auto& [s, along_s] : rule) {
      for (const auto& [t, along_t] : rule) {
        for (int du = 0; du <= terms.order; ++du) {
          const int binomial = du == 0 || du == terms.order ? 1 : terms.order;
          const Eigen::VectorXd b = row(in_box(box, {s, t}), du, terms.order - du);
          add_square(scale * along_s * along_t * binomial, b);
        }
      }
    }
  }

  SurfaceData data_;
  SlowBasis slow_;
  int level_;
  std::vector<SlowBasis::Net> nets_;
};

/// A row for each active function.
Eigen::MatrixXd coefficients_of(const Basis& basis, const Spline& spline) {
  const std::vector<int> active = basis.active_functions();
  Eigen::MatrixXd result(std::ssize(active), std::ssize(spline));
  for (int k = 0; k < result.rows(); ++k) {
    for (int c = 0; c < result.cols(); ++c) result(k, c) = spline[c][active[k]];
  }
  return result;
}

Basis random_grid(Random& random, int least, int most) {
  const auto axis = [&] {
    std::vector<double> breaks{0};
    for (int count = random.integer(least, most); count > 0; --count) {
      breaks.push_back(breaks.back() + random.uniform(0.5, 1.5));
    }
    return detail::Axis(breaks, random.integer(2, 3));
  };
  const detail::Axis x = axis();
  return Basis(detail::Mesh(x, axis()));
}

/// Splits the two by two cells of a level from (i, j), as far as they exist.
void split_block(Basis& basis, int level, int i, int j) {
  const detail::Mesh& mesh = basis.mesh();
  for (int k = 0; k < 4; ++k) {
    const int id = mesh.find(level, i + (k & 1), j + (k >> 1));
    if (mesh[id].is_leaf()) basis.split(id, {true, true, true, true});
  }
}

bool solve(detail::Solver& solver, const detail::Accuracy& accuracy, Spline& spline) {
  for (int block = 0; block < 200; ++block) {
    if (solver.improve(accuracy, spline)) return true;
  }
  return false;
}

class RandomProblem : public testing::TestWithParam<int> {
 protected:
  /// Solves on the first grid, and then refines twice, as a fit would.
  void SetUp() override {
    solver.update(terms, spline);
    ASSERT_TRUE(solve(solver, accuracy, spline));
    const int i = random.integer(0, basis.mesh().x().cells(0) - 2);
    const int j = random.integer(0, basis.mesh().y().cells(0) - 2);
    split_block(basis, 0, i, j);
    split_block(basis, 1, (2 * i) + random.integer(0, 2), (2 * j) + random.integer(0, 2));
    for (std::vector<double>& component : spline) basis.prolong(component);
    solver.update(terms, spline);
  }

  /// The value at one place of a random leaf, or the difference between two. Adds its dense row.
  void add_constraint(const DenseProblem& dense, detail::Constraints& constraints,
                      std::vector<Eigen::VectorXd>& rows) {
    const detail::Mesh& mesh = basis.mesh();
    int leaf = 0;
    do {
      leaf = random.integer(0, mesh.size() - 1);
    } while (!mesh[leaf].is_leaf());
    detail::Constraint constraint{leaf, static_cast<std::uint32_t>(rows.size()), random.normal(),
                                  random.uniform(0.05, 0.5), std::pow(10, random.uniform(-1, 1))};
    if (components == 3) constraint.direction = {0.6, random.chance(0.5) ? 0.64 : -0.64, 0.48};
    const detail::CellBasis cell(mesh, leaf);
    const Point2 place = random.in(mesh.box(leaf));
    constraints.add(constraint, cell, place);
    rows.push_back(dense.row(place));
    if (random.chance(0.7)) return;
    const Point2 other = random.in(mesh.box(leaf));
    detail::LocalValues values;
    cell.evaluate(other, values.data());
    const std::span<double> weights = std::span(constraints.weights).last(basis.local_size());
    for (std::size_t k = 0; k < weights.size(); ++k) weights[k] -= values[k];
    rows.back() -= dense.row(other);
  }

  Random random{static_cast<std::uint64_t>(GetParam())};
  int components = GetParam() % 2 == 0 ? 1 : 3;
  /// Only these start with the diagonal as their preconditioner.
  bool is_large = GetParam() % 3 == 0;
  detail::Accuracy accuracy{1e-9, 1e-11, 1e-8};
  detail::Workers workers;
  Basis basis = random_grid(random, is_large ? 13 : 2, is_large ? 13 : 4);
  RandomTerms terms{basis.mesh(), random};
  Spline spline = Spline(components, std::vector<double>(basis.size()));
  detail::Solver solver{basis, components, workers};
};

TEST_P(RandomProblem, MatchesTheDenseSolution) {
  ASSERT_TRUE(solve(solver, accuracy, spline));
  const DenseProblem dense(basis, terms);
  const Eigen::MatrixXd wanted = dense.hessian.ldlt().solve(dense.load).leftCols(components);
  EXPECT_LT((coefficients_of(basis, spline) - wanted).cwiseAbs().maxCoeff(), 1e-6);
}

TEST_P(RandomProblem, MeetsTheOptimalityConditions) {
  const DenseProblem dense(basis, terms);
  detail::Constraints constraints;
  std::vector<Eigen::VectorXd> rows;
  for (int k = 0; k < 40; ++k) add_constraint(dense, constraints, rows);
  solver.impose(constraints, spline);
  ASSERT_TRUE(solve(solver, accuracy, spline));

  const Eigen::MatrixXd c = coefficients_of(basis, spline);
  Eigen::MatrixXd gradient = (dense.hessian * c) - dense.load.leftCols(components);
  int on_bound = 0;
  int unmet = 0;
  for (const detail::Multiplier& m : solver.multipliers()) {
    const Eigen::VectorXd& row = rows[m.constraint.key];
    const Eigen::Map<const Eigen::VectorXd> direction(m.constraint.direction.data(), components);
    gradient += m.value * row * direction.transpose();
    const double error = row.dot(c * direction) - m.constraint.target;
    const double beyond = std::abs(error) - m.constraint.tolerance;
    // The multiplier must be a subgradient of cap * max(beyond, 0).
    const double share = (error > 0 ? m.value : -m.value) / m.cap;
    EXPECT_GE(share, beyond > 1e-6 ? 1 - 1e-6 : -1e-6);
    EXPECT_LE(share, beyond < -1e-6 ? 1e-6 : 1 + 1e-6);
    on_bound += std::abs(beyond) <= 1e-6 ? 1 : 0;
    unmet += beyond > 1e-6 ? 1 : 0;
  }
  EXPECT_LT(gradient.cwiseAbs().maxCoeff(), 1e-5 * dense.hessian.diagonal().maxCoeff());
  EXPECT_GT(on_bound, 0);
  EXPECT_GT(unmet, 0);
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomProblem, testing::Range(0, 12));

TEST(Solver, ReachesTheSameMinimumByLocalBlocks) {
  Random random(5);
  const detail::Workers workers;
  Basis basis = random_grid(random, 50, 50);
  RandomTerms terms(basis.mesh(), random);
  Spline spline{std::vector<double>(basis.size())};
  detail::Solver solver(basis, 1, workers);
  const detail::Accuracy accuracy{1e-8, 1e-9, 1e-8};
  solver.update(terms, spline);
  ASSERT_TRUE(solve(solver, accuracy, spline));
  split_block(basis, 0, 20, 20);
  basis.prolong(spline[0]);
  solver.update(terms, spline);
  EXPECT_FALSE(solver.improve(accuracy, spline)) << "the first block should be a local one";
  ASSERT_TRUE(solve(solver, accuracy, spline));

  Spline direct = spline;
  ASSERT_TRUE(solve(solver, {1e-10, 0, 1e-8}, direct));
  const Eigen::MatrixXd change = coefficients_of(basis, spline) - coefficients_of(basis, direct);
  EXPECT_LT(change.cwiseAbs().maxCoeff(), 1e-5);
}

TEST(Solver, SaysWhenTheAccuracyIsOutOfReach) {
  Random random(5);
  const detail::Workers workers;
  const Basis basis = random_grid(random, 3, 3);
  RandomTerms terms(basis.mesh(), random);
  Spline spline{std::vector<double>(basis.size())};
  detail::Solver solver(basis, 1, workers);
  solver.update(terms, spline);
  EXPECT_FALSE(solver.improve({0, 0, 0}, spline));
}

}  // namespace
}  // namespace thbfit::test
