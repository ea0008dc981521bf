#include "fit/compact/neighbourhood.hpp"

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <utility>

namespace thbfit::detail {
namespace {

using simd::batch_size;

/// The B-splines of this many leaves fit in the first cache, and their number in 16 bits.
constexpr std::size_t district_size = 1024;
/// The batches that are gathered, multiplied and summed in one go.
constexpr std::size_t batches_at_once = 8;

}  // namespace

template <class T>
Neighbourhood<T>::Neighbourhood(const Basis& basis, const LeafSystems& systems,
                                std::vector<int> unknowns, std::span<const int> leaves,
                                const Workers& workers)
    : workers_(workers),
      p_(basis.mesh().x().degree()),
      q_(basis.mesh().y().degree()),
      local_size_(basis.local_size()),
      matrix_size_(simd::pair_count(p_) * simd::pair_count(q_)),
      parent_count_(basis.parent_count()),
      unknown_count_(unknowns.size()),
      functions_(std::move(unknowns)) {
  std::vector<int> number(basis.size(), -1);
  for (int k = 0; k < std::ssize(functions_); ++k) number[functions_[k]] = k;
  const auto is_numbered = [&](const Term& parent) { return number[parent.function] >= 0; };
  for (int f = functions_.front(); f < basis.size(); ++f) {
    if (!basis[f].is_passive() || std::ranges::none_of(basis.parents(f), is_numbered)) continue;
    number[f] = static_cast<int>(functions_.size());
    functions_.push_back(f);
    for (const Term& parent : basis.parents(f)) {
      links_.push_back(is_numbered(parent)
                           ? Link{number[parent.function], static_cast<T>(parent.weight)}
                           : Link{number[f], 0});
    }
  }
  leaves_ = workers.filter(leaves, [&](int leaf) {
    int all = -1;
    for (const int f : basis.functions_on(leaf)) all &= number[f];
    return all >= 0;
  });

  districts_.resize((leaves_.size() + district_size - 1) / district_size);
  matrices_.resize((leaves_.size() + batch_size - 1) / batch_size * batch_size * matrix_size_);
  std::fill(matrices_.end() - std::min(matrices_.size(), batch_size * matrix_size_),
            matrices_.end(), 0);
  tbb::enumerable_thread_specific<std::vector<int>> places(vector_size(), -1);
  workers.for_chunks(leaves_.size(), district_size, [&](std::size_t begin, std::size_t end) {
    districts_[begin / district_size] = make_district(
        basis, std::span(leaves_).subspan(begin, end - begin), number, places.local());
    for (std::size_t k = begin; k < end; ++k) {
      const double* const from = systems.matrix(leaves_[k]);
      T* const to = &matrices_[(k / batch_size * batch_size * matrix_size_) + (k % batch_size)];
      for (std::size_t e = 0; e < matrix_size_; ++e) to[e * batch_size] = static_cast<T>(from[e]);
    }
  });
}

/// `place` is -1 for every entry, before and after.
template <class T>
auto Neighbourhood<T>::make_district(const Basis& basis, std::span<const int> leaves,
                                     std::span<const int> number, std::vector<int>& place) const
    -> District {
  District district;
  const int rest = static_cast<int>(functions_.size());
  district.places.assign((leaves.size() + batch_size - 1) / batch_size * batch_size * local_size_,
                         0);
  district.entries.reserve(2 * leaves.size());
  for (std::size_t k = 0; k < leaves.size(); ++k) {
    std::size_t at = (k / batch_size * batch_size * local_size_) + (k % batch_size);
    for (const int f : basis.functions_on(leaves[k])) {
      const int entry = number[f] < 0 ? rest : number[f];
      if (place[entry] < 0) {
        place[entry] = static_cast<int>(district.entries.size());
        district.entries.push_back(entry);
      }
      district.places[std::exchange(at, at + batch_size)] =
          static_cast<std::uint16_t>(place[entry]);
    }
  }
  for (const int entry : district.entries) place[entry] = -1;
  district.sums.resize(2 * district.entries.size());
  return district;
}

/// The first half of the district's `sums` gets its products. The second holds its share of x.
template <class T>
void Neighbourhood<T>::multiply_district(std::size_t index, const T* x) {
  District& district = districts_[index];
  const std::size_t count = district.entries.size();
  T* const sums = district.sums.data();
  T* const in = sums + count;
  for (std::size_t k = 0; k < count; ++k) in[k] = x[district.entries[k]];
  std::fill_n(sums, count, 0);
  const T* matrices = &matrices_[index * district_size * matrix_size_];
  std::array<T, batches_at_once * batch_size * Polynomial().size()> vectors;
  const std::size_t step = batches_at_once * batch_size * local_size_;
  for (std::size_t at = 0; at < district.places.size(); at += step) {
    const std::size_t size = std::min(step, district.places.size() - at);
    const std::uint16_t* const places = &district.places[at];
#pragma GCC unroll 8
    for (std::size_t k = 0; k < size; ++k) vectors[k] = in[places[k]];
    simd::multiply(matrices, std::span(vectors).first(size), p_, q_);
#pragma GCC unroll 8
    for (std::size_t k = 0; k < size; ++k) sums[places[k]] += vectors[k];
    matrices += batches_at_once * batch_size * matrix_size_;
  }
}

template <class T>
void Neighbourhood<T>::multiply(T* x, T* result) {
  const auto links_of = [&](std::size_t entry) {
    return std::span(links_).subspan((entry - unknown_count_) * parent_count_, parent_count_);
  };
  for (std::size_t entry = unknown_count_; entry < functions_.size(); ++entry) {
    T sum = 0;
    for (const auto& [parent, weight] : links_of(entry)) sum += weight * x[parent];
    x[entry] = sum;
  }
  workers_.for_each(districts_.size(), 1, [&](std::size_t index) { multiply_district(index, x); });
  std::fill_n(result, vector_size(), 0);
  for (const District& district : districts_) {
    for (std::size_t k = 0; k < district.entries.size(); ++k) {
      result[district.entries[k]] += district.sums[k];
    }
  }
  for (std::size_t entry = functions_.size(); entry-- > unknown_count_;) {
    const T value = result[entry];
    for (const auto& [parent, weight] : links_of(entry)) result[parent] += weight * value;
  }
}

template class Neighbourhood<float>;
template class Neighbourhood<double>;

}  // namespace thbfit::detail
