#include "support/slow_basis.hpp"

#include <algorithm>
#include <array>
#include <deque>

namespace thbfit::test {
namespace {

std::vector<double> clamped(std::vector<double> lines, int level, int degree) {
  for (; level > 0; --level) {
    for (std::size_t k = lines.size() - 1; k > 0; --k) {
      lines.insert(lines.begin() + static_cast<std::ptrdiff_t>(k), (lines[k - 1] + lines[k]) / 2);
    }
  }
  lines.insert(lines.begin(), degree, lines.front());
  lines.insert(lines.end(), degree, lines.back());
  return lines;
}

/// Boehm's algorithm: inserts the midpoint of each span, one at a time.
std::vector<double> refined(std::vector<double> c, std::vector<double> knots, int degree) {
  if (std::ranges::all_of(c, [](double value) { return value == 0; })) {
    return std::vector<double>((2 * c.size()) - degree);
  }
  for (int span = static_cast<int>(c.size()) - 1; span >= degree; --span) {
    const double x = (knots[span] + knots[span + 1]) / 2;
    c.insert(c.begin() + span, c[span]);
    for (int i = span; i > span - degree; --i) {
      const double share = (x - knots[i]) / (knots[i + degree] - knots[i]);
      c[i] = (share * c[i]) + ((1 - share) * c[i - 1]);
    }
    knots.insert(knots.begin() + span + 1, x);
  }
  return c;
}

SlowBasis::Net transposed(const SlowBasis::Net& net) {
  SlowBasis::Net result(net[0].size(), std::vector<double>(net.size()));
  for (std::size_t j = 0; j < net.size(); ++j) {
    for (std::size_t i = 0; i < net[j].size(); ++i) result[i][j] = net[j][i];
  }
  return result;
}

/// Calls `is_split(level, i, j)` for each cell, in the order of SurfaceData::cells.
void walk_cells(const Knots& knots, const std::function<bool(int, int, int)>& is_split) {
  std::deque<std::array<int, 3>> open;
  for (int j = 0; j + 1 < std::ssize(knots.y); ++j) {
    for (int i = 0; i + 1 < std::ssize(knots.x); ++i) open.push_back({0, i, j});
  }
  for (; !open.empty(); open.pop_front()) {
    const auto [level, i, j] = open.front();
    if (!is_split(level, i, j)) continue;
    for (int k = 0; k < 4; ++k) open.push_back({level + 1, (2 * i) + (k % 2), (2 * j) + (k / 2)});
  }
}

std::vector<double> random_lines(Random& random, int cells) {
  const bool even = random.chance(0.5);
  std::vector<double> lines{random.integer(-8, 8) / 4.0};
  for (int k = 0; k < cells; ++k) {
    lines.push_back(lines.back() + (even ? 0.5 : random.uniform(0.05, 1)));
  }
  return lines;
}

}  // namespace

double bspline(const std::vector<double>& knots, int degree, int index, double x, int derivative) {
  const double* const t = &knots[index];
  if (x < t[0] || x >= t[degree + 1]) return 0;
  if (degree == 0) return derivative == 0 ? 1 : 0;
  const int lower = std::max(derivative - 1, 0);
  double sum = 0;
  if (t[degree] > t[0]) {
    sum += (derivative > 0 ? degree : x - t[0]) / (t[degree] - t[0]) *
           bspline(knots, degree - 1, index, x, lower);
  }
  if (t[degree + 1] > t[1]) {
    sum += (derivative > 0 ? -degree : t[degree + 1] - x) / (t[degree + 1] - t[1]) *
           bspline(knots, degree - 1, index + 1, x, lower);
  }
  return sum;
}

SlowBasis::SlowBasis(const SurfaceData& data) : degree_(data.degree) {
  auto flags = data.cells.begin();
  walk_cells(data.knots, [&](int level, int i, int j) {
    if (level == std::ssize(levels_)) {
      const std::vector none((data.knots.y.size() - 1) << level,
                             std::vector<bool>((data.knots.x.size() - 1) << level));
      levels_.push_back({clamped(data.knots.x, level, degree_.x),
                         clamped(data.knots.y, level, degree_.y), none, none});
    }
    const bool split = (*flags++ & SurfaceData::cell_split) != 0;
    levels_[level].exists[j][i] = true;
    levels_[level].split[j][i] = split;
    return split;
  });
  for (int level = 0; level < std::ssize(levels_); ++level) {
    const Level& l = levels_[level];
    for (int j = 0; j < std::ssize(l.exists) + degree_.y; ++j) {
      for (int i = 0; i < std::ssize(l.exists[0]) + degree_.x; ++i) {
        if (covers(l.exists, i, j) && !covers(l.split, i, j)) mothers_.push_back({level, i, j});
      }
    }
  }
}

bool SlowBasis::covers(const std::vector<std::vector<bool>>& cells, int i, int j) const {
  for (int b = std::max(j - degree_.y, 0); b <= j && b < std::ssize(cells); ++b) {
    for (int a = std::max(i - degree_.x, 0); a <= i && a < std::ssize(cells[b]); ++a) {
      if (!cells[b][a]) return false;
    }
  }
  return true;
}

SlowBasis::Net SlowBasis::truncated(const Mother& mother) const {
  const Level& own = levels_[mother.level];
  Net net(own.exists.size() + degree_.y, std::vector<double>(own.exists[0].size() + degree_.x));
  net[mother.j][mother.i] = 1;
  for (std::size_t level = mother.level; level + 1 < levels_.size(); ++level) {
    for (auto& row : net) row = refined(row, levels_[level].x, degree_.x);
    net = transposed(net);
    for (auto& column : net) column = refined(column, levels_[level].y, degree_.y);
    net = transposed(net);
    for (int j = 0; j < std::ssize(net); ++j) {
      for (int i = 0; i < std::ssize(net[j]); ++i) {
        if (net[j][i] != 0 && covers(levels_[level + 1].exists, i, j)) net[j][i] = 0;
      }
    }
  }
  return net;
}

SlowBasis::Net SlowBasis::combine(const std::vector<double>& coefficients) const {
  Net sum;
  for (std::size_t k = 0; k < mothers_.size(); ++k) {
    const Net net = truncated(mothers_[k]);
    sum.resize(net.size(), std::vector<double>(net[0].size()));
    for (std::size_t j = 0; j < net.size(); ++j) {
      for (std::size_t i = 0; i < net[j].size(); ++i) sum[j][i] += coefficients[k] * net[j][i];
    }
  }
  return sum;
}

double SlowBasis::value(const Net& net, Point2 p, int du, int dv) const {
  double sum = 0;
  for (int j = 0; j < std::ssize(net); ++j) {
    const double along_y = bspline(levels_.back().y, degree_.y, j, p.y, dv);
    for (int i = 0; i < std::ssize(net[j]) && along_y != 0; ++i) {
      sum += net[j][i] * along_y * bspline(levels_.back().x, degree_.x, i, p.x, du);
    }
  }
  return sum;
}

SurfaceData random_surface(Random& random) {
  SurfaceData data;
  data.degree = {random.integer(1, 5), random.integer(1, 5)};
  // Some meshes are long and shallow, and some small and deep.
  const int kind = random.integer(0, 5);
  const int depth = kind == 0 ? 5 : random.integer(0, kind == 1 ? 2 : 3);
  const int most = kind == 0 ? 2 : 5;
  data.knots = {random_lines(random, kind == 1 ? random.integer(17, 22) : random.integer(1, most)),
                random_lines(random, random.integer(1, most))};
  if (random.chance(0.5)) std::swap(data.knots.x, data.knots.y);
  const Point2 focus = random.in({{0, 0},
                                  {static_cast<double>(data.knots.x.size() - 1),
                                   static_cast<double>(data.knots.y.size() - 1)}});
  const double radius = random.uniform(1, 4.5);
  const double noise = random.chance(0.5) ? 0.1 : 0;
  walk_cells(data.knots, [&](int level, int i, int j) {
    const double scale = 1 << level;
    const bool near = std::hypot(i + 0.5 - (focus.x * scale), j + 0.5 - (focus.y * scale)) < radius;
    const bool split = level < depth && near != random.chance(noise);
    data.cells.push_back(SurfaceData::cell_in_domain | (split ? SurfaceData::cell_split : 0));
    return split;
  });
  data.coefficients.resize(SlowBasis(data).mothers().size());
  for (double& c : data.coefficients) c = random.uniform(-1, 1);
  const auto& [x, y] = data.knots;
  data.domain = {{{{x.front(), y.front()},
                   {x.back(), y.front()},
                   {x.back(), y.back()},
                   {x.front(), y.back()}}}};
  return data;
}

}  // namespace thbfit::test
