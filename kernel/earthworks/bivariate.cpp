#include "earthworks/bivariate.hpp"

#include <cmath>
#include <numbers>

namespace thbfit::detail {
namespace {

using Row = Bivariate::Row;

const Row& nodes_for(int degree) {
  static const auto table = [] {
    std::array<Row, Bivariate::most + 1> nodes{};
    for (int n = 0; n <= Bivariate::most; ++n) {
      for (int k = 0; k <= n; ++k) nodes[n][k] = std::cos(std::numbers::pi * (k + 0.5) / (n + 1));
    }
    return nodes;
  }();
  return table[degree];
}

/// Applies `change(entry, degree)` along s to each row, then along t to each column. `entry(k)` is
/// a reference, and `along_s` tells which of the two it is.
template <class Change>
void along_both(Bivariate& f, const Change& change) {
  for (int j = 0; j <= f.q; ++j) change([&](int i) -> double& { return f.rows[j][i]; }, f.p, true);
  for (int i = 0; i <= f.p; ++i) change([&](int j) -> double& { return f.rows[j][i]; }, f.q, false);
}

}  // namespace

double Bivariate::node(int degree, int k) { return nodes_for(degree)[k]; }

void Bivariate::interpolate() {
  // Newton's divided differences, and then his form multiplied out.
  along_both(*this, [](const auto& entry, int n, bool /*along_s*/) {
    const Row& x = nodes_for(n);
    for (int k = 1; k <= n; ++k) {
      for (int i = n; i >= k; --i) entry(i) = (entry(i) - entry(i - 1)) / (x[i] - x[i - k]);
    }
    for (int k = n - 1; k >= 0; --k) {
      for (int i = k; i < n; ++i) entry(i) -= x[k] * entry(i + 1);
    }
  });
}

double Bivariate::operator()(double s, double t) const {
  double sum = 0;
  for (int j = q; j >= 0; --j) sum = (sum * t) + value_of(rows[j], p, s);
  return sum;
}

Bivariate Bivariate::transposed() const {
  Bivariate result{q, p};
  for (int j = 0; j <= q; ++j) {
    for (int i = 0; i <= p; ++i) result.rows[i][j] = rows[j][i];
  }
  return result;
}

Bivariate Bivariate::quarter(double s, double t) const {
  Bivariate result = *this;
  // A Taylor shift to the quarter's centre, and then half the scale.
  along_both(result, [&](const auto& entry, int n, bool along_s) {
    const double centre = (along_s ? s : t) / 2;
    double scale = 1;
    for (int k = 0; k <= n; ++k, scale /= 2) {
      for (int i = n - 1; i >= k; --i) entry(i) += centre * entry(i + 1);
      entry(k) *= scale;
    }
  });
  return result;
}

}  // namespace thbfit::detail
