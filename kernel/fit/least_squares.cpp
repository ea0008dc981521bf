#include "fit/least_squares.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <numeric>

#include "fit/propagation.hpp"
#include "spline/encoding.hpp"
#include "spline/products.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

using Sparse = Eigen::SparseMatrix<double>;
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
using Triplets = std::vector<Eigen::Triplet<double>>;

/// The values of the B-splines of a cell at a local position; or, unless `along` is zero, their
/// derivatives along it.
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

/// The normal equations of one space, on its active functions.
struct NormalEquations {
  SparseRows spread;
  Sparse matrix;
  Eigen::MatrixX3d loads;
};

NormalEquations equations_of(const LeastSquares::Space& space, Smoothing smoothing,
                             const Point3& origin) {
  const Basis& basis = *space.basis;
  const Mesh& mesh = basis.mesh();
  std::vector<std::vector<const Condition*>> by_leaf(mesh.size());
  for (const Condition& c : space.conditions) {
    by_leaf[mesh.locate(c.site - mesh.origin())].push_back(&c);
  }
  Triplets entries;
  Eigen::MatrixX3d loads = Eigen::MatrixX3d::Zero(basis.size(), 3);
  Eigen::VectorXd row(basis.local_size());
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (!mesh[leaf].is_leaf()) continue;
    const CellBasis cell(mesh, leaf);
    const Box box = mesh.box(leaf);
    const double share = box.width() * box.height() / (mesh.x().length() * mesh.y().length());
    const double lambda = (smoothing.is_for_each_leaf ? 1 : share) * smoothing.weight;
    Eigen::MatrixXd local = Eigen::MatrixXd::Zero(row.size(), row.size());
    if (lambda > 0) local = energy_on(cell, box, lambda);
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
  return {spread, spread.transpose() * all * spread, spread.transpose() * loads};
}

/// One row for each coupling, on all unknowns.
Sparse coupling_matrix(const LeastSquares& problem, std::span<const NormalEquations> equations,
                       int unknowns) {
  Triplets entries;
  for (int n = 0; n < std::ssize(problem.couplings); ++n) {
    for (const auto& [number, site, along] : problem.couplings[n].sides) {
      const LeastSquares::Space& space = problem.spaces[number];
      const Mesh& mesh = space.basis->mesh();
      const int leaf = mesh.locate(site - mesh.origin());
      Eigen::VectorXd row(space.basis->local_size());
      fill_row(CellBasis(mesh, leaf), site - mesh.origin(), along, row);
      const double rounding = 1e-12 * row.norm();
      const SparseRows& spread = equations[number].spread;
      const std::span<const int> functions = space.basis->functions_on(leaf);
      for (int k = 0; k < row.size(); ++k) {
        if (std::abs(row[k]) < rounding) continue;
        for (SparseRows::InnerIterator term(spread, functions[k]); term; ++term) {
          entries.emplace_back(n, space.unknowns[term.col()], row[k] * term.value());
        }
      }
    }
  }
  Sparse matrix(std::ssize(problem.couplings), unknowns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

}  // namespace

std::vector<SurfaceData> LeastSquares::solve(const Workers& workers) const {
  // Values are measured from one of them, which saves their digits.
  const Point3 origin = spaces[0].conditions[0].value;
  std::vector<NormalEquations> equations(spaces.size());
  workers.for_each(spaces.size(), 1, [&](std::size_t k) {
    equations[k] = equations_of(spaces[k], smoothing, origin);
  });
  int count = 0;
  for (const Space& space : spaces) count = std::max(count, std::ranges::max(space.unknowns) + 1);
  Triplets entries;
  Eigen::MatrixX3d loads = Eigen::MatrixX3d::Zero(count, 3);
  for (std::size_t s = 0; s < spaces.size(); ++s) {
    const std::vector<int>& unknowns = spaces[s].unknowns;
    for (int k = 0; k < std::ssize(unknowns); ++k) {
      loads.row(unknowns[k]) += equations[s].loads.row(k);
      for (Sparse::InnerIterator term(equations[s].matrix, k); term; ++term) {
        if (unknowns[term.row()] < unknowns[k]) continue;
        entries.emplace_back(unknowns[term.row()], unknowns[k], term.value());
      }
    }
  }
  Sparse matrix(count, count);
  matrix.setFromTriplets(entries.begin(), entries.end());
  const Sparse coupled = coupling_matrix(*this, equations, count);
  matrix += coupled.transpose() * coupled;
  workers.check();
  const Eigen::SimplicialLDLT<Sparse> factor(matrix);
  if (factor.info() != Eigen::Success) return {};
  Eigen::MatrixX3d solution = factor.solve(loads);
  solution.rowwise() += Eigen::RowVector3d(origin.x, origin.y, origin.z);
  if (!std::ranges::all_of(std::span(solution.data(), solution.size()), is_usable)) return {};

  std::vector<SurfaceData> splines;
  for (const Space& space : spaces) {
    SurfaceData& data =
        splines.emplace_back(encode(*space.basis, std::vector<double>(space.basis->size())));
    data.components = components;
    data.coefficients.clear();
    for (const int k : space.unknowns) {
      for (int c = 3 - components; c < 3; ++c) data.coefficients.push_back(solution(k, c));
    }
  }
  return splines;
}

std::optional<SurfaceData> least_squares(const Basis& basis, int components,
                                         std::span<const Condition> conditions,
                                         Smoothing smoothing) {
  LeastSquares problem{{{&basis, conditions, basis.active_functions()}}, {}, smoothing, components};
  std::iota(problem.spaces[0].unknowns.begin(), problem.spaces[0].unknowns.end(), 0);
  std::vector<SurfaceData> splines = problem.solve();
  return splines.empty() ? std::nullopt : std::optional(std::move(splines[0]));
}

void trim_like(const SurfaceData& other, const Region& region, SurfaceData& spline) {
  const Mesh mesh = decode_mesh(spline);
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
  mesh.for_each_in(cell.level, cell.range(), 1, [&](int i, int j) {
    while (mesh[mesh.find(cell.level, i, j)].is_leaf()) {
      basis.split(mesh.find(cell.level, i, j), {true, true, true, true});
    }
  });
}

}  // namespace thbfit::detail
