// The local method's coefficients against Algorithm 1 as the paper writes it, with an SVD.

#include <Eigen/SVD>
#include <bit>
#include <cmath>

#include "support/expect.hpp"
#include "support/slow_basis.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

/// The B-spline coefficient of u^power: the mean product of that many inner knots.
double power_coefficient(const double* knots, int degree, int power) {
  double sum = 0;
  double count = 0;
  for (unsigned chosen = 0; chosen < 1U << degree; ++chosen) {
    if (std::popcount(chosen) != power) continue;
    double product = 1;
    for (int k = 0; k < degree; ++k) {
      if ((chosen >> k & 1U) != 0) {
        product *= (knots[k + 1] - knots[0]) / (knots[degree + 1] - knots[0]);
      }
    }
    sum += product;
    ++count;
  }
  return sum / count;
}

struct Local {
  double coefficient = 0;
  int degree = 0;
};

Local algorithm_one(const std::vector<Point3>& points, const double* tx, const double* ty,
                    Degree degree, double sigma) {
  const Box support{{tx[0], ty[0]}, {tx[degree.x + 1], ty[degree.y + 1]}};
  std::vector<Point3> near;
  for (int k = 1; near.empty(); ++k) {
    std::ranges::copy_if(points, std::back_inserter(near), [&](const Point3& p) {
      return std::hypot(p.x - support.centre().x, p.y - support.centre().y) <=
             k * support.diagonal() / 2 + 1e-15;  // The ball is closed.
    });
  }
  for (int d = std::min(degree.x, degree.y);; --d) {
    Eigen::MatrixXd a(near.size(), (d + 1) * (d + 2) / 2);
    if (a.rows() < a.cols()) continue;
    Eigen::VectorXd z(a.rows());
    Eigen::VectorXd to_coefficient(a.cols());
    for (int m = 0, term = 0; m <= d; ++m) {
      for (int n = 0; m + n <= d; ++n, ++term) {
        to_coefficient[term] =
            power_coefficient(tx, degree.x, m) * power_coefficient(ty, degree.y, n);
        for (int row = 0; row < a.rows(); ++row) {
          a(row, term) = std::pow((near[row].x - support.min.x) / support.width(), m) *
                         std::pow((near[row].y - support.min.y) / support.height(), n);
          z[row] = near[row].z;
        }
      }
    }
    const Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::HouseholderQRPreconditioner> svd(
        a, Eigen::ComputeThinU | Eigen::ComputeThinV);
    if (d == 0 || svd.singularValues().minCoeff() >= sigma) {
      return {to_coefficient.dot(svd.solve(z)), d};
    }
  }
}

class AlgorithmOne : public testing::TestWithParam<int> {};

TEST_P(AlgorithmOne, GivesEachCoefficient) {
  Random random(GetParam());
  std::vector<Point3> points = scatter(random.integer(60, 600), unit_square, hills, GetParam());
  if (GetParam() % 2 == 1) {
    // Nearly straight tracks give singular values down to rounding level.
    const double wobble = std::pow(10, random.uniform(-7, -2));
    for (Point3& p : points) p.y = (std::round(5 * p.y) / 5) + (wobble * random.uniform());
  }
  const Degree degree{random.integer(1, 5), random.integer(1, 5)};
  const double sigma = std::pow(10, random.uniform(-8, 0));
  const auto [surface, summary] =
      reconstruct(points, {.tolerance = 1e-9,
                           .domain = Domain::box(),
                           .method = Method::local,
                           .degree = degree,
                           .grid = Grid{random.integer(2, 12), random.integer(2, 12)},
                           .max_levels = 1,
                           .sigma = sigma,
                           .guard = false});
  const SlowBasis slow(surface.data());
  std::vector<double> shares(std::min(degree.x, degree.y) + 1);
  for (std::size_t k = 0; k < slow.mothers().size(); ++k) {
    const auto [level, i, j] = slow.mothers()[k];
    const Local wanted =
        algorithm_one(points, &slow.knots_x(0)[i], &slow.knots_y(0)[j], degree, sigma);
    EXPECT_NEAR(surface.data().coefficients[k], wanted.coefficient,
                1e-5 * (1 + std::abs(wanted.coefficient)));
    shares[wanted.degree] += 1 / static_cast<double>(slow.mothers().size());
  }
  EXPECT_THAT(summary.local_degree_shares, testing::Pointwise(testing::DoubleNear(1e-12), shares));
}

INSTANTIATE_TEST_SUITE_P(Seeds, AlgorithmOne, testing::Range(0, 40));

}  // namespace
}  // namespace thbfit::test
