#include "points/trend.hpp"

#include <algorithm>
#include <cmath>

#include "support/plane.hpp"

namespace thbfit::detail {

Trend::Trend(std::span<const Point3> points, int degree)
    : degree_(degree),
      terms_((degree + 1) * (degree + 2) / 2),
      freedom_(static_cast<int>(points.size()) - terms_) {
  Box box;
  for (const Point3& p : points) box.extend(site_of(p));
  centre_ = {box.centre().x, box.centre().y, points[0].z};
  if (box.diagonal() > 0) scale_ = 2 / std::max(box.width(), box.height());

  Row load{};
  for (const Point3& p : points) {
    const Row row = terms_at(p);
    for (int i = 0; i < terms_; ++i) {
      load[i] += row[i] * (p.z - centre_.z);
      for (int j = 0; j <= i; ++j) factor_[i][j] += row[i] * row[j];
    }
  }
  for (int i = 0; i < terms_; ++i) {
    const double damping = i == 0 ? 0 : 1e-12 * static_cast<double>(points.size());
    for (int j = 0; j <= i; ++j) {
      double sum = factor_[i][j];
      for (int k = 0; k < j; ++k) sum -= factor_[i][k] * factor_[j][k];
      factor_[i][j] = j < i ? sum / factor_[j][j] : std::sqrt(std::max(sum, 0.0) + damping);
    }
  }
  coefficients_ = forward(load);
  for (int i = terms_ - 1; i >= 0; --i) {
    for (int k = i + 1; k < terms_; ++k) coefficients_[i] -= factor_[k][i] * coefficients_[k];
    coefficients_[i] /= factor_[i][i];
  }
  if (freedom_ <= 0) return;
  for (const Point3& p : points) scatter_ += std::pow(residual(p), 2);
  scatter_ = std::sqrt(scatter_ / freedom_);
}

Trend::Row Trend::terms_at(const Point3& p) const {
  const double s = (p.x - centre_.x) * scale_;
  const double t = (p.y - centre_.y) * scale_;
  Row row{1};
  for (int d = 1, next = 1; d <= degree_; ++d, ++next) {
    for (int k = 0; k < d; ++k, ++next) row[next] = row[next - d] * s;
    row[next] = row[next - d - 1] * t;
  }
  return row;
}

Trend::Row Trend::forward(Row row) const {
  for (int i = 0; i < terms_; ++i) {
    for (int k = 0; k < i; ++k) row[i] -= factor_[i][k] * row[k];
    row[i] /= factor_[i][i];
  }
  return row;
}

double Trend::residual(const Point3& p) const {
  const Row row = terms_at(p);
  double rest = p.z - centre_.z;
  for (int i = 0; i < terms_; ++i) rest -= coefficients_[i] * row[i];
  return rest;
}

double Trend::leverage(const Point3& p) const {
  double sum = 0;
  for (const double value : forward(terms_at(p))) sum += value * value;
  return sum;
}

std::vector<Point3> sample_of(const Cloud& cloud, Range range, std::uint32_t most) {
  std::vector<Point3> points(std::min(range.size(), most));
  for (std::uint32_t k = 0; k < points.size(); ++k) {
    points[k] = cloud.point(range.spread(k, static_cast<std::uint32_t>(points.size())));
  }
  return points;
}

}  // namespace thbfit::detail
