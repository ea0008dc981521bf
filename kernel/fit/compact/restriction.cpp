#include "fit/compact/restriction.hpp"

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <cassert>

#include "spline/active.hpp"

namespace thbfit::detail {
namespace {

using simd::batch_size;

/// The B-splines of this many families fit in the first cache, and their number in 16 bits.
constexpr std::size_t block_size = 256;
/// The batches that are gathered, multiplied and summed in one go.
constexpr std::size_t batches_at_once = 4;

std::size_t in_whole_batches(std::size_t count) {
  return (count + batch_size - 1) / batch_size * batch_size;
}

}  // namespace

Restriction::Restriction(Objective& objective, const Workers& workers)
    : objective_(objective),
      basis_(objective.basis()),
      workers_(workers),
      p_(basis_.mesh().x().degree()),
      q_(basis_.mesh().y().degree()),
      family_size_(static_cast<std::size_t>(p_ + 2) * (q_ + 2)),
      matrix_size_(static_cast<std::size_t>(simd::family_pairs(p_)) * simd::family_pairs(q_)),
      parent_count_(basis_.parent_count()) {
  const int size = basis_.local_size();
  for (int k = 0; k < 4; ++k) {
    std::vector<int>& places = child_functions_.at(k);
    for_each_on_child(basis_.mesh(), k, [&](int place, int /*own*/) { places.push_back(place); });
    child_entries_.at(k).resize(static_cast<std::size_t>(simd::pair_count(p_)) *
                                simd::pair_count(q_));
    for (int pair = 0; pair < size * size; ++pair) {
      const auto [b, a] = std::div(places[pair / size], p_ + 2);
      const auto [d, c] = std::div(places[pair % size], p_ + 2);
      child_entries_.at(k)[packed_index(pair / size, pair % size, p_)] =
          (simd::family_pair(b, d, q_) * simd::family_pairs(p_)) + simd::family_pair(a, c, p_);
    }
  }
}

void Restriction::select(std::vector<int> unknowns, std::span<const int> families) {
  assert(!unknowns.empty() && std::ranges::is_sorted(unknowns));
  for (const int f : functions_) entries_[f] = -1;
  entries_.resize(basis_.size(), -1);
  parents_.clear();
  functions_ = std::move(unknowns);
  unknown_count_ = static_cast<int>(functions_.size());
  for (int k = 0; k < unknown_count_; ++k) entries_[functions_[k]] = k;
  const auto has_entry = [&](const Term& parent) { return entries_[parent.function] >= 0; };
  for (int f = functions_.front(); f < basis_.size(); ++f) {
    if (!basis_[f].is_passive() || std::ranges::none_of(basis_.parents(f), has_entry)) continue;
    const int known = entries_[std::ranges::find_if(basis_.parents(f), has_entry)->function];
    for (const Term& parent : basis_.parents(f)) {
      parents_.push_back(has_entry(parent) ? Term{entries_[parent.function], parent.weight}
                                           : Term{known, 0});
    }
    entries_[f] = static_cast<int>(functions_.size());
    functions_.push_back(f);
  }
  const auto is_touched = [&](int family) {
    return touches(family) || (size_of(family) > 1 &&
                               (touches(family + 3) || touches(family + 1) || touches(family + 2)));
  };
  families_ = workers_.filter(families, is_touched, 4 * block_size);

  blocks_.resize((families_.size() + block_size - 1) / block_size);
  // Fresh memory is slow, so this keeps what it has, and grows by leaps.
  const std::size_t size = in_whole_batches(families_.size()) * matrix_size_;
  matrices_.clear();
  if (size > matrices_.capacity()) matrices_.reserve(3 * size);
  matrices_.resize(size);
  tbb::enumerable_thread_specific<std::vector<int>> places(basis_.size(), -1);
  workers_.for_each(blocks_.size(), 1,
                    [&](std::size_t index) { make_block(index, places.local()); });
}

bool Restriction::touches(int cell) const {
  int all = -1;
  for (const int f : basis_.functions_on(cell)) all &= entries_[f];
  return all >= 0;
}

/// `place` is -1 for every function, before and after.
void Restriction::make_block(std::size_t index, std::vector<int>& place) {
  const std::size_t first = index * block_size;
  const std::size_t count = std::min(block_size, families_.size() - first);
  Block& block = blocks_[index];
  block.places.assign(in_whole_batches(count) * family_size_, 0);
  block.functions.clear();
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t lane = k % batch_size;
    std::uint16_t* const places = &block.places[((k - lane) * family_size_) + lane];
    double* const matrix = &matrices_[((first + k - lane) * matrix_size_) + lane];
    if (lane == 0) std::fill_n(matrix, batch_size * matrix_size_, 0);
    const int family = families_[first + k];
    for (int child = 0; child < size_of(family); ++child) {
      const double* from = objective_.matrix(family + child);
      if (from == nullptr) continue;
      for (const int entry : child_entries_[child]) matrix[entry * batch_size] += *from++;
      const int* own = child_functions_[child].data();
      for (const int f : basis_.functions_on(family + child)) {
        if (place[f] < 0) {
          place[f] = static_cast<int>(block.functions.size());
          block.functions.push_back(f);
        }
        places[*own++ * batch_size] = static_cast<std::uint16_t>(place[f]);
      }
    }
  }
  block.entries.resize(block.functions.size());
  for (std::size_t k = 0; k < block.functions.size(); ++k) {
    place[block.functions[k]] = -1;
    block.entries[k] = entry_of(block.functions[k]);
  }
  block.sums.resize(2 * block.entries.size());
}

/// The first half of the block's `sums` gets its products. The second holds its share of x.
void Restriction::multiply_block(std::size_t index, const double* x) {
  Block& block = blocks_[index];
  const std::size_t count = block.entries.size();
  double* const sums = block.sums.data();
  double* const in = sums + count;
  for (std::size_t k = 0; k < count; ++k) in[k] = x[block.entries[k]];
  std::fill_n(sums, count, 0);
  std::array<double, batches_at_once * batch_size * FamilyValues().size()> vectors;
  const std::size_t step = batches_at_once * batch_size * family_size_;
  for (std::size_t at = 0; at < block.places.size(); at += step) {
    const std::size_t size = std::min(step, block.places.size() - at);
    const std::uint16_t* const places = &block.places[at];
#pragma GCC unroll 8
    for (std::size_t k = 0; k < size; ++k) vectors[k] = in[places[k]];
    simd::multiply(&matrices_[((index * block_size) + (at / family_size_)) * matrix_size_],
                   std::span(vectors).first(size), p_, q_);
#pragma GCC unroll 8
    for (std::size_t k = 0; k < size; ++k) sums[places[k]] += vectors[k];
  }
}

void Restriction::propagate(double* x) const {
  for (int entry = unknown_count_; entry < vector_size() - 1; ++entry) {
    double sum = 0;
    for (const auto& [parent, weight] : parents_of(entry)) sum += weight * x[parent];
    x[entry] = sum;
  }
}

void Restriction::multiply(const double* x, double* result) {
  assert(x[vector_size() - 1] == 0);
  workers_.for_each(blocks_.size(), 1, [&](std::size_t index) { multiply_block(index, x); });
  std::fill_n(result, vector_size(), 0);
  for (const Block& block : blocks_) {
    for (std::size_t k = 0; k < block.entries.size(); ++k) {
      result[block.entries[k]] += block.sums[k];
    }
  }
}

void Restriction::shift(int component, const double* x) {
  workers_.for_each(blocks_.size(), 1, [&](std::size_t index) { multiply_block(index, x); });
  for (const Block& block : blocks_) {
    for (std::size_t k = 0; k < block.functions.size(); ++k) {
      objective_.shift(component, block.functions[k], block.sums[k]);
    }
  }
}

void Restriction::gather(double* x) const {
  for (int entry = vector_size() - 1; entry-- > unknown_count_;) {
    const double value = x[entry];
    for (const auto& [parent, weight] : parents_of(entry)) x[parent] += weight * value;
  }
}

std::vector<Eigen::Triplet<double>> Restriction::leaf_entries() const {
  const int size = basis_.local_size();
  std::vector<int> packed(static_cast<std::size_t>(size) * size);
  for (int k = 0; k < size * size; ++k) packed[k] = packed_index(k / size, k % size, p_);
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(4 * families_.size() * packed.size());
  for (std::size_t k = 0; k < 4 * families_.size(); ++k) {
    const int leaf = families_[k / 4] + static_cast<int>(k % 4);
    if (std::cmp_greater_equal(k % 4, size_of(families_[k / 4]))) continue;
    const double* const matrix = objective_.matrix(leaf);
    if (matrix == nullptr || !touches(leaf)) continue;
    auto place = packed.begin();
    for (const int f : basis_.functions_on(leaf)) {
      for (const int g : basis_.functions_on(leaf)) {
        entries.emplace_back(entry_of(f), entry_of(g), matrix[*place++]);
      }
    }
  }
  return entries;
}

Eigen::SparseMatrix<double> Restriction::propagation() const {
  std::vector<Eigen::SparseVector<double>> rows(vector_size(),
                                                Eigen::SparseVector<double>(unknown_count_));
  std::vector<Eigen::Triplet<double>> entries;
  for (int entry = 0; entry < vector_size() - 1; ++entry) {
    if (entry < unknown_count_) {
      rows[entry].insert(entry) = 1;
    } else {
      for (const auto& [parent, weight] : parents_of(entry)) {
        if (weight != 0) rows[entry] += weight * rows[parent];
      }
    }
    for (Eigen::SparseVector<double>::InnerIterator term(rows[entry]); term; ++term) {
      entries.emplace_back(entry, term.index(), term.value());
    }
  }
  Eigen::SparseMatrix<double> matrix(vector_size(), unknown_count_);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

}  // namespace thbfit::detail
