// Trend against a dense orthogonal factorisation.

#include "points/trend.hpp"

#include <Eigen/QR>
#include <cmath>

#include "support/expect.hpp"
#include "support/samples.hpp"

namespace thbfit::test {
namespace {

using detail::Trend;

TEST(Trend, IsTheLeastSquaresPolynomial) {
  const std::vector<Point3> points = scatter(40, unit_square, hills);
  for (int degree = 0; degree <= 4; ++degree) {
    Eigen::MatrixXd a(40, (degree + 1) * (degree + 2) / 2);
    Eigen::VectorXd z(40);
    for (int row = 0; row < 40; ++row) {
      z[row] = points[row].z;
      for (int m = 0, term = 0; m <= degree; ++m) {
        for (int n = 0; m + n <= degree; ++n) {
          a(row, term++) = std::pow(points[row].x, m) * std::pow(points[row].y, n);
        }
      }
    }
    const Eigen::MatrixXd q =
        a.householderQr().householderQ() * Eigen::MatrixXd::Identity(40, a.cols());
    const Eigen::VectorXd residuals = z - (q * (q.transpose() * z));
    const Trend trend(points, degree);
    EXPECT_NEAR(trend.scatter(), residuals.norm() / std::sqrt(40 - a.cols()), 1e-8);
    for (int row = 0; row < 40; ++row) {
      EXPECT_NEAR(trend.residual(points[row]), residuals[row], 1e-8);
      EXPECT_NEAR(trend.leverage(points[row]), q.row(row).squaredNorm(), 1e-7);
    }
  }
}

TEST(Trend, IsFlatAcrossPointsOnALineOrAtOneSite) {
  std::vector<Point3> points(20);
  for (int k = 0; k < 20; ++k) points[k] = {5e5 + k, 4e6 + k, 2.0 * k};
  EXPECT_NEAR(Trend(points, 1).residual({5e5 + 8, 4e6 + 12, 20}), 0, 1e-3);
  EXPECT_NEAR(Trend(points, 4).scatter(), 0, 1e-6);
  for (Point3& p : points) p.x = p.y = 1;
  EXPECT_NEAR(Trend(points, 2).residual({3, 0, 19}), 0, 1e-9);
}

}  // namespace
}  // namespace thbfit::test
