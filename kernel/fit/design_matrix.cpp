#include "fit/design_matrix.hpp"

#include <map>

namespace thbfit::detail {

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

}  // namespace thbfit::detail
