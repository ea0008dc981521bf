#include "mesh/section_curve.hpp"

#include <algorithm>

#include "domain/curves.hpp"
#include "domain/linear.hpp"

namespace thbfit::detail {
namespace {

/// Noise bends a chain to and fro: its bends have a correlation of -2/3 with the next.
constexpr double noisy_correlation = -0.2;
constexpr std::size_t least_averaged = 24;
/// A corner turns by the first angle, and so many times as much as both its neighbours; or, as on a
/// blunt edge, by the second, and so many times as much as one.
constexpr double least_corner = 35 * radians_per_degree;
constexpr double corner_contrast = 2.5;
constexpr double blunt_corner = 70 * radians_per_degree;
constexpr double blunt_contrast = 5;

bool is_noisy(std::span<const Point3> p) {
  const auto bend = [&](std::size_t k) { return unit(p[k + 1] - p[k]) - unit(p[k] - p[k - 1]); };
  double products = 0;
  double squares = 0;
  for (std::size_t k = 2; k + 1 < p.size(); ++k) {
    products += dot(bend(k - 1), bend(k));
    squares += dot(bend(k), bend(k));
  }
  return products < noisy_correlation * squares;
}

std::vector<Point3> averaged(std::vector<Point3> points, bool is_closed) {
  while (points.size() >= least_averaged && is_noisy(points)) {
    std::vector<Point3> fewer(points.size() / 2);
    for (std::size_t k = 0; k < fewer.size(); ++k) {
      fewer[k] = 0.5 * (points[2 * k] + points[(2 * k) + 1]);
    }
    if (!is_closed) {
      std::tie(fewer.front(), fewer.back()) = std::pair(points.front(), points.back());
    }
    points = std::move(fewer);
  }
  return points;
}

}  // namespace

double noise_along(std::span<const Point3> chain) {
  if (chain.size() < least_averaged || !is_noisy(chain)) return 0;
  std::vector<double> offsets(chain.size() - 2);
  for (std::size_t k = 0; k < offsets.size(); ++k) {
    offsets[k] = norm(cross(chain[k + 1] - chain[k], unit(chain[k + 2] - chain[k])));
  }
  std::ranges::sort(offsets);
  // The median of a Rayleigh distribution, with the noise of all three points.
  return offsets[offsets.size() / 2] / 1.44;
}

SectionCurve::SectionCurve(std::vector<Point3> points, bool is_closed)
    : is_closed_(is_closed), points_(averaged(std::move(points), is_closed)) {
  if (is_closed) points_.push_back(points_[0]);
  const std::ptrdiff_t pieces = std::ssize(points_) - 1;
  for (std::ptrdiff_t k = 0; k < pieces; ++k) {
    shares_.push_back(shares_.back() + distance(points_[k], points_[k + 1]));
  }
  for (double& share : shares_) share /= shares_.back();
  const auto wrap = [&](std::ptrdiff_t k) { return (k + pieces) % pieces; };
  const auto span = [&](std::ptrdiff_t k) { return shares_[wrap(k) + 1] - shares_[wrap(k)]; };
  const auto slope = [&](std::ptrdiff_t k) {
    return (1 / span(k)) * (points_[wrap(k) + 1] - points_[wrap(k)]);
  };
  const auto is_end = [&](std::ptrdiff_t k) { return !is_closed && wrap(k) == 0; };
  const auto turn = [&](std::ptrdiff_t k) {
    return is_end(k) ? 0 : angle_between(slope(k - 1), slope(k));
  };
  const auto is_sharp = [&](std::ptrdiff_t k) {
    const auto [less, more] = std::minmax({turn(k - 1), turn(k + 1)});
    return is_end(k) || turn(k) > std::max(least_corner, corner_contrast * more) ||
           turn(k) > std::max(blunt_corner, blunt_contrast * less);
  };
  const auto bessel = [&](std::ptrdiff_t k) {
    return between(slope(k - 1), slope(k), span(k - 1) / (span(k - 1) + span(k)));
  };
  for (std::ptrdiff_t k = 0; k < pieces; ++k) {
    if (is_sharp(k) && !is_end(k)) corners_.push_back(shares_[k]);
    // From a sharp end, a piece is a parabola; between two, a line.
    const auto tangent = [&](std::ptrdiff_t own, std::ptrdiff_t other) {
      if (!is_sharp(own)) return bessel(own);
      return is_sharp(other) ? slope(k) : (2 * slope(k)) - bessel(other);
    };
    tangents_.push_back({tangent(k, k + 1), tangent(k + 1, k)});
  }
}

Point3 SectionCurve::at(double share) const {
  if (is_closed_) share -= std::floor(share);
  const auto k =
      std::upper_bound(shares_.begin() + 1, shares_.end() - 1, share) - shares_.begin() - 1;
  const double span = shares_[k + 1] - shares_[k];
  const std::array w = hermite_weights((share - shares_[k]) / span, span);
  return points_[k] + (w[1] * tangents_[k][0]) + (w[2] * (points_[k + 1] - points_[k])) +
         (w[3] * tangents_[k][1]);
}

}  // namespace thbfit::detail
