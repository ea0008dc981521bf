#include "spline/basis.hpp"

#include <tuple>
#include <utility>

namespace thbfit::detail {
namespace {

/// `value(k)` is the coefficient of the cell's k-th B-spline.
template <class Value>
void to_power_form(const CellBasis& cell, const Value& value, double* polynomial) {
  // Working with differences keeps the digits of a flat surface at a great height.
  const double offset = value((cell.p + 1) * (cell.q + 1) / 2);
  with_degrees(cell.p, cell.q, [&](auto m, auto n) {
    AxisMatrix rows;
    for (int b = 0; b <= n; ++b) {
      Functional row;
      for (int a = 0; a <= m; ++a) row[a] = value((b * (m + 1)) + a) - offset;
      for (int k = 0; k <= m; ++k) {
        rows[b][k] = cell.along_x->to_power[k][0] * row[0];
        for (int a = 1; a <= m; ++a) rows[b][k] += cell.along_x->to_power[k][a] * row[a];
      }
    }
    for (int l = 0; l <= n; ++l) {
      for (int k = 0; k <= m; ++k) {
        double sum = cell.along_y->to_power[l][0] * rows[0][k];
        for (int b = 1; b <= n; ++b) sum += cell.along_y->to_power[l][b] * rows[b][k];
        polynomial[(l * (m + 1)) + k] = sum;
      }
    }
  });
  polynomial[0] += offset;
}

}  // namespace

Basis::Basis(Mesh mesh)
    : mesh_(std::move(mesh)),
      local_size_(mesh_.x().order() * mesh_.y().order()),
      parent_count_(((mesh_.x().degree() + 3) / 2) * ((mesh_.y().degree() + 3) / 2)) {
  const Axis& x = mesh_.x();
  const Axis& y = mesh_.y();
  const auto [i0, i1, j0, j1] = roots_under(mesh_.window());
  const int columns = i1 - i0 + x.degree();
  for (int j = j0; j < j1 + y.degree(); ++j) {
    for (int i = i0; i < i1 + x.degree(); ++i) {
      add_function(i, j,
                   mesh_.find(0, std::max(x.first_cell(i), i0), std::max(y.first_cell(j), j0)));
    }
  }
  for (int id = 0; id < mesh_.roots(); ++id) {
    for (int b = 0; b < y.order(); ++b) {
      for (int a = 0; a < x.order(); ++a) {
        attach(((mesh_[id].j - j0 + b) * columns) + mesh_[id].i - i0 + a, id);
      }
    }
  }
}

int Basis::add_function(int i, int j, int cell) {
  const Cell& home = mesh_[cell];
  Function f{.i = i, .j = j, .home = cell, .level = home.level};
  const CellRange cells = support(f);
  f.is_fixed = !mesh_.window().holds(cells.ticks(f.level));
  f.missing = static_cast<std::uint8_t>((cells.i1 - cells.i0) * (cells.j1 - cells.j0));
  functions_.push_back(f);
  const std::size_t end = parents_.size() + parent_count_;
  if (f.level > 0) {
    const auto& wx = mesh_.x().matrices(f.level - 1, home.i / 2).to_child[home.i & 1][f.i - home.i];
    const auto& wy = mesh_.y().matrices(f.level - 1, home.j / 2).to_child[home.j & 1][f.j - home.j];
    const std::span<const int> above = functions_on(home.parent);
    const int columns = mesh_.x().order();
    for (int b = 0; b < mesh_.y().order(); ++b) {
      for (int a = 0; a < columns && wy[b] != 0; ++a) {
        if (wx[a] != 0) parents_.push_back({above[(b * columns) + a], wx[a] * wy[b]});
      }
    }
  }
  const Term filler{f.level > 0 ? parents_.back().function : 0, 0};
  while (parents_.size() < end) parents_.push_back(filler);
  return size() - 1;
}

void Basis::attach(int function, int cell) {
  on_cell_.push_back(function);
  Function& f = functions_[function];
  --f.missing;
  ++f.leaves;
  if (mesh_[cell].inside) ++f.inside_leaves;
}

/// The functions that the children of a leaf will share with the children of its neighbours;
/// -1 for those that do not exist yet.
Basis::Block Basis::known_functions(const Cell& parent) const {
  Block block;
  for (auto& row : block) row.fill(-1);
  const Axis& x = mesh_.x();
  const Axis& y = mesh_.y();
  const CellRange near{parent.i - (x.order() / 2), parent.i + (x.order() / 2) + 1,
                       parent.j - (y.order() / 2), parent.j + (y.order() / 2) + 1};
  mesh_.for_each_in(parent.level, near, 0, [&](int i, int j) {
    const Cell& other = mesh_[mesh_.find(parent.level, i, j)];
    if (other.is_leaf()) return;
    const int di = 2 * (i - parent.i);
    const int dj = 2 * (j - parent.j);
    for (int b = std::max(-dj, 0); b <= y.order() - std::max(dj, 0); ++b) {
      for (int a = std::max(-di, 0); a <= x.order() - std::max(di, 0); ++a) {
        const int right = std::min(a, 1);
        const int up = std::min(b, 1);
        block[b + dj][a + di] =
            functions_on(other.children + right + (2 * up))[((b - up) * x.order()) + a - right];
      }
    }
  });
  return block;
}

void Basis::split(int cell, const std::array<bool, 4>& inside) {
  for (const int id : functions_on(cell)) {
    --functions_[id].leaves;
    if (mesh_[cell].inside) --functions_[id].inside_leaves;
  }
  Block block = known_functions(mesh_[cell]);
  const int first = mesh_.split(cell);
  for (int k = 0; k < 4; ++k) {
    const int child = first + k;
    mesh_.set_inside(child, inside[k]);
    for (int b = 0; b < mesh_.y().order(); ++b) {
      for (int a = 0; a < mesh_.x().order(); ++a) {
        int& id = block[b + (k >> 1)][a + (k & 1)];
        if (id < 0) id = add_function(mesh_[child].i + a, mesh_[child].j + b, child);
        attach(id, child);
      }
    }
  }
}

double Basis::subdivided(int id, std::span<const double> values) const {
  double sum = 0;
  for (const auto& [parent, weight] : parents(id)) sum += weight * values[parent];
  return sum;
}

void Basis::propagate(std::span<double> values) const {
  for (int id = 0; id < size(); ++id) {
    if (functions_[id].is_passive()) values[id] = subdivided(id, values);
  }
}

void Basis::prolong(std::vector<double>& values) const {
  while (values.size() < functions_.size()) {
    values.push_back(subdivided(static_cast<int>(values.size()), values));
  }
}

std::vector<int> Basis::active_functions() const {
  std::vector<int> ids;
  for (int id = 0; id < size(); ++id) {
    if (functions_[id].is_active()) ids.push_back(id);
  }
  std::ranges::sort(ids, {}, [&](int id) {
    const Function& f = functions_[id];
    return std::tuple(f.level, f.j, f.i);
  });
  return ids;
}

Basis basis_on(const Mesh& mesh, int cell_count) {
  Mesh first(mesh.x(), mesh.y(), mesh.window());
  for (int id = 0; id < mesh.roots(); ++id) first.set_inside(id, mesh[id].inside);
  Basis basis(std::move(first));
  for (int id = mesh.roots(); id < cell_count; id += 4) {
    basis.split(mesh[id].parent,
                {mesh[id].inside, mesh[id + 1].inside, mesh[id + 2].inside, mesh[id + 3].inside});
  }
  return basis;
}

CellBasis::CellBasis(const Mesh& mesh, int cell)
    : frame(mesh.box(cell)),
      along_x(&mesh.x().matrices(mesh[cell].level, mesh[cell].i)),
      along_y(&mesh.y().matrices(mesh[cell].level, mesh[cell].j)),
      p(mesh.x().degree()),
      q(mesh.y().degree()) {}

// NOLINTNEXTLINE(readability-non-const-parameter): the generic lambda writes to it.
void CellBasis::evaluate(Point2 position, double* values) const {
  with_degrees(p, q, [&](auto m, auto n) {
    const Functional in_x = values_at(*along_x, m, frame.s(position.x));
    const Functional in_y = values_at(*along_y, n, frame.t(position.y));
    for (int b = 0; b <= n; ++b) {
      for (int a = 0; a <= m; ++a) values[(b * (m + 1)) + a] = in_x[a] * in_y[b];
    }
  });
}

void CellBasis::to_polynomial(const LocalValues& values, double* polynomial) const {
  to_power_form(*this, [&](int k) { return values[k]; }, polynomial);
}

void CellBasis::to_polynomial(std::span<const int> functions, std::span<const double> values,
                              double* polynomial) const {
  to_power_form(*this, [&](int k) { return values[functions[k]]; }, polynomial);
}

Functional derivative_at(double s, int order, int degree) {
  Functional functional{};
  double power = 1;
  for (int k = order; k <= degree; ++k, power *= s) {
    functional[k] = power;
    for (int m = 0; m < order; ++m) functional[k] *= k - m;
  }
  return functional;
}

}  // namespace thbfit::detail
