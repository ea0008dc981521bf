#include "fit/compact/objective.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace thbfit::detail {
namespace {

/// The moments of one component's residuals. The Gram matrix of polynomials depends on the samples
/// through these alone, so a sample costs a few products, not one for each pair of B-splines.
template <class P, class Q>
void sum_moments(std::span<const Sample> samples, int component, const Polynomial& surface, P p,
                 Q q, simd::Moments& moments) {
  for (int l = 0; l <= 2 * q; ++l) moments.plain[l].fill(0);
  for (int l = 0; l <= q; ++l) moments.heights[l].fill(0);
  simd::Samples block;
  for (const auto& [place, weight, value] : samples) {
    assert(weight >= 0);
    block.s[block.size] = place.x;
    block.t[block.size] = place.y;
    block.z[block.size] = value[component] - horner(surface.data(), p, q, place.x, place.y);
    block.weight[block.size] = weight;
    if (++block.size == simd::Samples::capacity) simd::add_moments(block, p, q, moments);
  }
  if (block.size > 0) simd::add_moments(block, p, q, moments);
}

}  // namespace

Objective::Objective(const Basis& basis, int components, const Workers& workers)
    : basis_(basis),
      workers_(workers),
      matrix_size_(simd::pair_count(basis.mesh().x().degree()) *
                   simd::pair_count(basis.mesh().y().degree())),
      residuals_(components) {
  assert(components >= 1 && components <= max_components);
  for (int i = 0; i < basis.local_size(); ++i) {
    diagonal_.push_back(packed_index(i, i, basis.mesh().x().degree()));
  }
}

double* Objective::new_record() {
  if (free_records_.empty()) {
    const std::size_t stride = matrix_size_ + (2 * components() * diagonal_.size());
    const std::size_t count = std::clamp<std::size_t>(records_.size() / 4, 256, 65'536);
    Buffer<double>& page = pages_.emplace_back(count * stride);
    for (std::size_t k = count; k-- > 0;) free_records_.push_back(&page[k * stride]);
  }
  double* const result = free_records_.back();
  free_records_.pop_back();
  return result;
}

void Objective::release(int leaf, Coefficients spline) {
  if (records_[leaf] == nullptr) return;
  const std::span<const int> functions = basis_.functions_on(leaf);
  for (int c = 0; c < components(); ++c) {
    double* const own = residual(leaf, c);
    LocalValues change;
    LocalValues product;
    for (std::size_t i = 0; i < functions.size(); ++i) {
      change[i] = spline[c][functions[i]] - own[functions.size() + i];
    }
    with_degrees(basis_.mesh().x().degree(), basis_.mesh().y().degree(), [&](auto p, auto q) {
      multiply_packed(matrix(leaf), p, q, change.data(), product.data());
    });
    for (std::size_t i = 0; i < functions.size(); ++i) own[i] -= product[i];
  }
  add_to_sums(leaf, -1);
  free_records_.push_back(std::exchange(records_[leaf], nullptr));
}

void Objective::add_to_sums(int leaf, double sign) {
  const std::span<const int> functions = basis_.functions_on(leaf);
  for (std::size_t i = 0; i < functions.size(); ++i) {
    diagonals_[functions[i]] += sign * records_[leaf][diagonal_[i]];
  }
  for (int c = 0; c < components(); ++c) {
    const double* const own = residual(leaf, c);
    for (std::size_t i = 0; i < functions.size(); ++i) residuals_[c][functions[i]] += sign * own[i];
  }
}

void Objective::update(Observations& observations, Coefficients spline,
                       std::span<const int> stale) {
  assert(std::ssize(spline) == components() && std::ssize(spline[0]) == basis_.size());
  const Mesh& mesh = basis_.mesh();
  const int known = static_cast<int>(records_.size());
  records_.resize(mesh.size());
  diagonals_.resize(basis_.size());
  for (std::vector<double>& sums : residuals_) sums.resize(basis_.size());
  std::vector<int> leaves;
  const auto add = [&](int id) {
    if (!mesh[id].is_leaf() || !mesh[id].inside || records_[id] != nullptr) return;
    records_[id] = new_record();
    leaves.push_back(id);
    for (const auto& [axis, cell] : {std::pair(&mesh.x(), mesh[id].i), {&mesh.y(), mesh[id].j}}) {
      const CellMatrices& matrices = axis->matrices(mesh[id].level, cell);
      products_.try_emplace(&matrices, matrices, axis->degree());
    }
  };
  for (const int id : stale) release(id, spline);
  for (const int id : stale) add(id);
  for (int id = known; id < mesh.size(); ++id) {
    if (mesh[id].parent >= 0) release(mesh[id].parent, spline);
    add(id);
  }
  observations.prepare(leaves);
  with_degrees(mesh.x().degree(), mesh.y().degree(), [&](auto p, auto q) {
    const std::size_t chunk = std::min<std::size_t>(4 + (leaves.size() / 32), 1024);
    workers_.for_chunks(leaves.size(), chunk, [&](std::size_t begin, std::size_t end) {
      LeafTerms terms;
      for (std::size_t k = begin; k < end; ++k) {
        terms.samples.clear();
        observations.describe(k, leaves[k], terms);
        assemble(leaves[k], terms, spline, p, q);
      }
    });
  });
  for (const int leaf : leaves) add_to_sums(leaf, 1);
}

template <class P, class Q>
void Objective::assemble(int leaf, const LeafTerms& terms, Coefficients spline, P p, Q q) const {
  const CellBasis cell(basis_.mesh(), leaf);
  const AxisProducts& along_x = products_.at(cell.along_x);
  const AxisProducts& along_y = products_.at(cell.along_y);
  const std::span<const int> functions = basis_.functions_on(leaf);
  PackedMatrix energy;
  derivative_energy(along_x, along_y, p, q, {terms.order, terms.aspect, terms.smoothing},
                    energy.data());
  simd::Moments moments;
  for (int c = 0; c < components(); ++c) {
    Polynomial surface;
    cell.to_polynomial(functions, spline[c], surface.data());
    sum_moments(terms.samples, c, surface, p, q, moments);
    load_vector(cell, p, q, moments, residual(leaf, c));
    // A constant has no energy, so differences give the same product with less rounding.
    LocalValues differences;
    LocalValues product;
    for (int i = 0; i < (p + 1) * (q + 1); ++i) {
      residual(leaf, c)[((p + 1) * (q + 1)) + i] = spline[c][functions[i]];
      differences[i] = spline[c][functions[i]] - spline[c][functions[0]];
    }
    multiply_packed(energy.data(), p, q, differences.data(), product.data());
    for (int i = 0; i < (p + 1) * (q + 1); ++i) residual(leaf, c)[i] -= product[i];
  }
  gram_matrix(along_x, along_y, p, q, moments, records_[leaf]);
  for (int k = 0; k < simd::pair_count(p) * simd::pair_count(q); ++k) {
    records_[leaf][k] += energy[k];
  }
}

}  // namespace thbfit::detail
