#include "spline/mesh.hpp"

#include <utility>

namespace thbfit::detail {
namespace {

// A cell's matrices depend on the ratios of the widths within `max_degree` cells of it. So in a
// run of equal cells, all but the first and last eight are alike, and sixteen stand for the run.
constexpr int table_level = 4;
constexpr int run = 1 << table_level;

int fold(int index, int count) {
  if (count <= run || index < run / 2) return index;
  return std::max(run - (count - index), run / 2);
}

/// The lines of one level.
using Lines = std::vector<double>;

/// The ends are clamped.
double line_at(const Lines& lines, int index) {
  return lines[std::clamp(index, 0, static_cast<int>(lines.size()) - 1)];
}

/// The Cox-de Boor recurrence, run on polynomials in the cell's coordinate.
AxisMatrix power_matrix(const Lines& lines, int cell, int degree) {
  const double centre = (line_at(lines, cell) + line_at(lines, cell + 1)) / 2;
  const double half = (line_at(lines, cell + 1) - line_at(lines, cell)) / 2;
  AxisMatrix current{};
  current[0][0] = 1;
  for (int d = 1; d <= degree; ++d) {
    AxisMatrix next{};
    for (int a = 0; a < d; ++a) {
      const double low = line_at(lines, cell + a - d + 1);
      const double width = line_at(lines, cell + a + 1) - low;
      const double constant = (centre - low) / width;
      const double slope = half / width;
      for (int k = 0; k < d; ++k) {
        next[k][a] += (1 - constant) * current[k][a];
        next[k + 1][a] -= slope * current[k][a];
        next[k][a + 1] += constant * current[k][a];
        next[k + 1][a + 1] += slope * current[k][a];
      }
    }
    current = next;
  }
  return current;
}

/// The Oslo algorithm: the weights of the coarse B-splines on `cell` in one fine B-spline.
std::array<double, max_order> oslo_weights(const Lines& coarse, const Lines& fine, int cell,
                                           int function, int degree) {
  const int span = std::max(function - degree, 0) / 2;
  std::array<double, max_order> current{1};
  for (int d = 1; d <= degree; ++d) {
    std::array<double, max_order> next{};
    const double knot = line_at(fine, function - degree + d);
    for (int a = 0; a < d; ++a) {
      const double low = line_at(coarse, span + a - d + 1);
      const double share = (knot - low) / (line_at(coarse, span + a + 1) - low);
      next[a] += (1 - share) * current[a];
      next[a + 1] += share * current[a];
    }
    current = next;
  }
  std::array<double, max_order> weights{};
  for (int b = 0; b + cell - span <= degree; ++b) weights[b] = current[b + cell - span];
  return weights;
}

std::vector<CellMatrices> make_table(Lines lines, int degree) {
  std::vector<CellMatrices> table;
  for (int level = 0; level <= table_level; ++level) {
    Lines fine{lines.front()};
    for (std::size_t i = 1; i < lines.size(); ++i) {
      fine.insert(fine.end(), {(lines[i - 1] + lines[i]) / 2, lines[i]});
    }
    for (int cell = 0; cell + 1 < std::ssize(lines); ++cell) {
      CellMatrices& matrices = table.emplace_back();
      matrices.to_power = power_matrix(lines, cell, degree);
      for (int half = 0; half < 2; ++half) {
        for (int a = 0; a <= degree; ++a) {
          matrices.to_child[half][a] =
              oslo_weights(lines, fine, cell, (2 * cell) + half + a, degree);
        }
      }
    }
    lines = std::move(fine);
  }
  return table;
}

}  // namespace

std::vector<double> uniform_breaks(double low, double high, int cells) {
  std::vector<double> breaks(cells + 1, high);
  for (int i = 0; i < cells; ++i) breaks[i] = low + ((high - low) * i / cells);
  return breaks;
}

Axis::Axis(std::vector<double> breaks, int degree)
    : breaks_(std::move(breaks)),
      local_(breaks_),
      degree_(degree),
      roots_(static_cast<int>(breaks_.size()) - 1),
      uniform_(breaks_ == uniform_breaks(breaks_.front(), breaks_.back(), roots_)),
      ticks_per_unit_(cells(finest_level) / (breaks_.back() - breaks_.front())) {
  for (double& position : local_) position -= origin();
  if (uniform_) local_ = uniform_breaks(0, length(), roots_);
  const int kept = std::min(roots_, run);
  table_ = std::make_shared<const std::vector<CellMatrices>>(
      make_table(uniform_ ? uniform_breaks(0, kept, kept) : local_, degree));
}

double Axis::non_uniform_ticks(double position) const {
  const auto above = std::upper_bound(local_.begin() + 1, local_.end() - 1, position);
  const auto root = static_cast<double>(above - local_.begin() - 1);
  return (root + ((position - above[-1]) / (*above - above[-1]))) * (1 << finest_level);
}

const CellMatrices& Axis::matrices(int level, int cell) const {
  const int kept = uniform_ ? std::min(roots_, run) : roots_;
  const int root = uniform_ ? fold(cell >> level, roots_) : cell >> level;
  const int within = fold(cell & ((1 << level) - 1), 1 << level);
  const int depth = std::min(level, table_level);
  return (*table_)[(kept * ((1 << depth) - 1)) + (root << depth) + within];
}

Mesh::Mesh(const Axis& x, const Axis& y)
    : Mesh(x, y, {0, x.cells(finest_level), 0, y.cells(finest_level)}) {}

Mesh::Mesh(Axis x, Axis y, const CellRange& window)
    : x_(std::move(x)), y_(std::move(y)), window_(window), roots_(roots_under(window)) {
  cells_.reserve(roots());
  for_each_in(0, roots_, 0, [&](int i, int j) { cells_.push_back({.i = i, .j = j}); });
}

int Mesh::levels() const {
  int deepest = 0;
  for (const Cell& cell : cells_) {
    if (cell.inside) deepest = std::max<int>(deepest, cell.level);
  }
  return deepest + 1;
}

std::vector<int> Mesh::leaves_in(const CellRange& ticks) const {
  std::vector<int> open;
  for_each_in(0, roots_under(ticks), 0, [&](int i, int j) { open.push_back(find(0, i, j)); });
  std::vector<int> leaves;
  while (!open.empty()) {
    const int id = open.back();
    open.pop_back();
    if (!cells_[id].ticks().meets(ticks)) continue;
    if (cells_[id].is_leaf()) {
      leaves.push_back(id);
    } else {
      for (int k = 0; k < 4; ++k) open.push_back(cells_[id].children + k);
    }
  }
  return leaves;
}

std::vector<CellIndex> Mesh::splits() const {
  std::vector<CellIndex> result;
  for (const Cell& cell : cells_) {
    if (!cell.is_leaf()) result.push_back({cell.level, cell.i, cell.j});
  }
  return result;
}

int Mesh::split(int id) {
  const int first = size();
  cells_[id].children = first;
  const Cell parent = cells_[id];
  for (int k = 0; k < 4; ++k) {
    cells_.push_back({.i = (2 * parent.i) + (k & 1),
                      .j = (2 * parent.j) + (k >> 1),
                      .parent = id,
                      .level = static_cast<std::uint8_t>(parent.level + 1),
                      .inside = parent.inside});
  }
  return first;
}

}  // namespace thbfit::detail
