#include "fit/least_squares.hpp"

#include <Eigen/Dense>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <map>

#include "spline/encoding.hpp"
#include "spline/products.hpp"
#include "support/plane.hpp"
#include "support/vectors.hpp"

namespace thbfit::detail {
namespace {

using Sparse = Eigen::SparseMatrix<double>;

/// From the THB coefficients to those of all B-splines, as `Basis::propagate` does.
Sparse propagation(const Basis& basis, const std::vector<int>& active) {
  std::vector<std::map<int, double>> rows(basis.size());
  for (int k = 0; k < std::ssize(active); ++k) rows[active[k]][k] = 1;
  std::vector<Eigen::Triplet<double>> entries;
  for (int id = 0; id < basis.size(); ++id) {
    for (const Term& parent :
         basis[id].is_passive() ? basis.parents(id) : std::span<const Term>()) {
      if (parent.weight == 0) continue;
      for (const auto& [k, weight] : rows[parent.function]) rows[id][k] += parent.weight * weight;
    }
    for (const auto& [k, weight] : rows[id]) entries.emplace_back(id, k, weight);
  }
  Sparse matrix(basis.size(), std::ssize(active));
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

/// The condition's functional on the B-splines of its cell.
void fill_row(const CellBasis& cell, Point2 position, Point2 along, Eigen::VectorXd& row) {
  if (along == Point2{}) {
    cell.evaluate(position, row.data());
    return;
  }
  const auto on_axis = [](const CellMatrices& matrices, int degree, double s, int order) {
    const Functional powers = derivative_at(s, order, degree);
    Functional values{};
    for (int a = 0; a <= degree; ++a) {
      for (int k = 0; k <= degree; ++k) values[a] += powers[k] * matrices.to_power[k][a];
    }
    return values;
  };
  row.setZero();
  for (const int order : {0, 1}) {
    const Functional x = on_axis(*cell.along_x, cell.p, cell.frame.s(position.x), 1 - order);
    const Functional y = on_axis(*cell.along_y, cell.q, cell.frame.t(position.y), order);
    const double factor = order == 0 ? along.x * cell.frame.scale.x : along.y * cell.frame.scale.y;
    for (int k = 0; k < row.size(); ++k) {
      row[k] += factor * x[k % (cell.p + 1)] * y[k / (cell.p + 1)];
    }
  }
}

Eigen::MatrixXd energy_on(const CellBasis& cell, const Box& box, double weight) {
  PackedMatrix packed;
  derivative_energy(
      AxisProducts(*cell.along_x, cell.p), AxisProducts(*cell.along_y, cell.q), cell.p, cell.q,
      {std::min({cell.p, cell.q, max_energy_order}), box.width() / box.height(), weight},
      packed.data());
  const int size = (cell.p + 1) * (cell.q + 1);
  return Eigen::MatrixXd::NullaryExpr(size, size, [&](Eigen::Index i, Eigen::Index j) {
    return packed[packed_index(static_cast<int>(i), static_cast<int>(j), cell.p)];
  });
}

}  // namespace

SurfaceData least_squares(const Basis& basis, int components, std::span<const Condition> conditions,
                          Smoothing smoothing) {
  const Mesh& mesh = basis.mesh();
  std::vector<std::vector<const Condition*>> by_leaf(mesh.size());
  for (const Condition& c : conditions) by_leaf[mesh.locate(c.site - mesh.origin())].push_back(&c);
  // Values are measured from one of them, which saves their digits.
  const Point3 origin = conditions[0].value;
  std::vector<Eigen::Triplet<double>> entries;
  Eigen::MatrixX3d loads = Eigen::MatrixX3d::Zero(basis.size(), 3);
  Eigen::VectorXd row(basis.local_size());
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (!mesh[leaf].is_leaf()) continue;
    const CellBasis cell(mesh, leaf);
    const Box box = mesh.box(leaf);
    const double share = box.width() * box.height() / (mesh.x().length() * mesh.y().length());
    Eigen::MatrixXd local =
        energy_on(cell, box, (smoothing.is_for_each_leaf ? 1 : share) * smoothing.weight);
    const std::span<const int> functions = basis.functions_on(leaf);
    for (const Condition* c : by_leaf[leaf]) {
      fill_row(cell, c->site - mesh.origin(), c->along, row);
      local.noalias() += (c->weight * row) * row.transpose();
      const Point3 value = c->weight * (c->along == Point2{} ? c->value - origin : c->value);
      for (int k = 0; k < row.size(); ++k) {
        loads.row(functions[k]) += row[k] * Eigen::RowVector3d(value.x, value.y, value.z);
      }
    }
    for (int i = 0; i < row.size(); ++i) {
      for (int j = 0; j < row.size(); ++j) {
        entries.emplace_back(functions[i], functions[j], local(i, j));
      }
    }
  }
  Sparse all(basis.size(), basis.size());
  all.setFromTriplets(entries.begin(), entries.end());
  const Sparse spread = propagation(basis, basis.active_functions());
  const Eigen::SimplicialLDLT<Sparse> factor(Sparse(spread.transpose() * all * spread));
  Eigen::MatrixX3d solution = Eigen::MatrixX3d::Constant(spread.cols(), 3, NAN);
  if (factor.info() == Eigen::Success) solution = factor.solve(spread.transpose() * loads);
  solution.rowwise() += Eigen::RowVector3d(origin.x, origin.y, origin.z);

  SurfaceData data = encode(basis, std::vector<double>(basis.size()));
  data.components = components;
  data.coefficients.clear();
  for (Eigen::Index k = 0; k < solution.rows(); ++k) {
    for (int c = 3 - components; c < 3; ++c) data.coefficients.push_back(solution(k, c));
  }
  return data;
}

void trim_like(const SurfaceData& other, const Region& region, SurfaceData& spline) {
  const Mesh mesh = decode_basis(spline).mesh();
  for (int id = 0; id < mesh.size(); ++id) {
    const Box cell = mesh.box(id);
    spline.cells[id] &= SurfaceData::cell_split;
    if (region.meets({cell.min + mesh.origin(), cell.max + mesh.origin()})) {
      spline.cells[id] |= SurfaceData::cell_in_domain;
    }
  }
  spline.domain = other.domain;
  spline.edges = other.edges;
}

void split_around(Basis& basis, Cell cell) {
  const Mesh& mesh = basis.mesh();
  for (int j = std::max(cell.j - 1, 0); j < std::min(cell.j + 2, mesh.y().cells(cell.level)); ++j) {
    for (int i = std::max(cell.i - 1, 0); i < std::min(cell.i + 2, mesh.x().cells(cell.level));
         ++i) {
      while (mesh[mesh.find(cell.level, i, j)].is_leaf()) {
        basis.split(mesh.find(cell.level, i, j), {true, true, true, true});
      }
    }
  }
}

}  // namespace thbfit::detail
