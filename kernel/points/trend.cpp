#include "points/trend.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cassert>
#include <cmath>
#include <type_traits>

#include "domain/linear.hpp"

namespace thbfit::detail {
namespace {

constexpr int terms_of(int degree) { return (degree + 1) * (degree + 2) / 2; }

template <int D>
using Terms = Eigen::Matrix<double, terms_of(D), 1>;
template <int D>
using Square = Eigen::Matrix<double, terms_of(D), terms_of(D)>;

/// Returns `body(degree)`, with the degree as a constant.
template <int D = 4, class Body>
auto with_degree(int degree, const Body& body) {
  if constexpr (D > 0) {
    if (degree < D) return with_degree<D - 1>(degree, body);
  }
  return body(std::integral_constant<int, D>{});
}

}  // namespace

/// The powers of s and t, by total degree.
template <int D>
auto Trend::terms_at(const Point3& p) const {
  const double s = (p.x - centre_.x) * scale_;
  const double t = (p.y - centre_.y) * scale_;
  Terms<D> row;
  row[0] = 1;
#pragma GCC unroll 8
  for (int d = 1; d <= D; ++d) {
    const int first = terms_of(d - 1);
#pragma GCC unroll 8
    for (int k = 0; k < d; ++k) row[first + k] = row[first + k - d] * s;
    row[first + d] = row[first - 1] * t;
  }
  return row;
}

template <int D>
double Trend::residual_of(const Point3& p) const {
  return p.z - centre_.z - Terms<D>::Map(coefficients_.data()).dot(terms_at<D>(p));
}

/// Solves (A'A + ridge) c = A'z. The ridge spares the constant term, so it picks the flattest of
/// the polynomials that fit equally well.
template <int D>
void Trend::fit(std::span<const Point3> points) {
  // An entry of A'A is the sum of one power of s and t, so there are few that differ.
  Terms<2 * D> sums = Terms<2 * D>::Zero();
  Terms<D> load = Terms<D>::Zero();
  for (const Point3& p : points) {
    const Terms<2 * D> row = terms_at<2 * D>(p);
    sums += row;
    load += (p.z - centre_.z) * row.template head<terms_of(D)>();
  }
  Square<D> normal;
  for (int d = 0; d <= D; ++d) {
    for (int e = 0; e <= D; ++e) {
      for (int k = 0; k <= d; ++k) {
        for (int l = 0; l <= e; ++l) {
          normal(terms_of(e - 1) + l, terms_of(d - 1) + k) = sums[terms_of(d + e - 1) + k + l];
        }
      }
    }
  }
  // The first ridge exceeds the rounding in the sums of any but very many points.
  Eigen::LLT<Square<D>> cholesky;
  for (double ridge = 1e-12 * static_cast<double>(points.size());; ridge *= 100) {
    for (int i = 1; i < terms_of(D); ++i) normal(i, i) += ridge;
    if (cholesky.compute(normal).info() == Eigen::Success) break;
  }
  Square<D>::Map(factor_.data()) = cholesky.matrixLLT();
  Terms<D>::Map(coefficients_.data()) = cholesky.solve(load);
  if (freedom_ <= 0) return;
  double squares = 0;
  for (const Point3& p : points) squares += std::pow(residual_of<D>(p), 2);
  scatter_ = std::sqrt(squares / freedom_);
}

Trend::Trend(std::span<const Point3> points, int degree)
    : degree_(degree), freedom_(static_cast<int>(points.size()) - terms_of(degree)) {
  assert(!points.empty() && degree >= 0 && degree <= 4);
  const Box box = plan_bounds(points);
  centre_ = {box.centre().x, box.centre().y, points[0].z};
  if (box.diagonal() > 0) scale_ = 2 / std::max(box.width(), box.height());
  with_degree(degree_, [&](auto d) { fit<d()>(points); });
}

double Trend::residual(const Point3& p) const {
  return with_degree(degree_, [&](auto d) { return residual_of<d()>(p); });
}

/// With A'A = LL' and the terms a at the site, a'(A'A)^-1 a is the squared length of L^-1 a.
double Trend::leverage(const Point3& p) const {
  return with_degree(degree_, [&](auto d) {
    const auto factor = Square<d()>::Map(factor_.data());
    return factor.template triangularView<Eigen::Lower>().solve(terms_at<d()>(p)).squaredNorm();
  });
}

std::vector<Point3> sample_of(const Cloud& cloud, Range range, std::uint32_t most) {
  std::vector<Point3> points(std::min(range.size(), most));
  for (std::uint32_t k = 0; k < points.size(); ++k) {
    points[k] = cloud.point(range.spread(k, static_cast<std::uint32_t>(points.size())));
  }
  return points;
}

}  // namespace thbfit::detail
