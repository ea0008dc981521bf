#pragma once

#include <array>
#include <span>
#include <vector>

#include "points/cloud.hpp"

namespace thbfit::detail {

/// The least-squares polynomial of a total degree, up to 4, through a few points. Where they do
/// not determine it, as on a line, it is the flattest one.
class Trend {
 public:
  Trend(std::span<const Point3> points, int degree);

  /// The point's height above the polynomial.
  [[nodiscard]] double residual(const Point3& p) const;
  /// The variance of the polynomial at a site, in units of that of one point.
  [[nodiscard]] double leverage(const Point3& p) const;
  /// The number of points less the number of terms.
  [[nodiscard]] int freedom() const { return freedom_; }
  /// The estimated standard deviation of the points about it; 0 with no freedom.
  [[nodiscard]] double scatter() const { return scatter_; }

 private:
  static constexpr std::size_t max_terms = 15;

  // The degree is a constant in these, so that Eigen works on matrices of a fixed size.
  template <int D>
  [[nodiscard]] auto terms_at(const Point3& p) const;
  template <int D>
  [[nodiscard]] double residual_of(const Point3& p) const;
  template <int D>
  void fit(std::span<const Point3> points);

  int degree_;
  int freedom_;
  Point3 centre_;
  double scale_ = 1;
  /// The lower Cholesky factor of the normal equations, packed column by column for the degree.
  std::array<double, max_terms * max_terms> factor_{};
  std::array<double, max_terms> coefficients_{};
  double scatter_ = 0;
};

/// At most `most` points of a range, spread over all of it.
std::vector<Point3> sample_of(const Cloud& cloud, Range range, std::uint32_t most);

}  // namespace thbfit::detail
