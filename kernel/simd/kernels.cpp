#include "simd/kernels.hpp"

#include <atomic>

// Highway includes this file once for each instruction set that the build leaves on.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/kernels.cpp"
#include <hwy/foreach_target.h>  // Must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thbfit::detail::simd::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, 4>;
using Vector = hn::Vec<Doubles>;
constexpr Doubles doubles;
constexpr std::size_t lanes = hn::MaxLanes(doubles);
using Lanes = std::array<double, lanes>;
/// The constructor of a std::array is compiled for the plain target, and cannot call that of a NEON
/// vector.
template <class Tag, std::size_t Count>
using Vectors = hn::Vec<Tag>[Count];  // NOLINT(modernize-avoid-c-arrays)

/// Degrees 2 and 3, which the default method picks, are constants, so that their loops unroll.
/// 0 stands for any others.
template <int Fixed>
constexpr int degree_of(int degree) {
  return Fixed > 0 ? Fixed : degree;
}

#define THBFIT_WITH_DEGREES(function, ...)       \
  (p == 2 && q == 2   ? function<2>(__VA_ARGS__) \
   : p == 3 && q == 3 ? function<3>(__VA_ARGS__) \
                      : function<0>(__VA_ARGS__))

HWY_INLINE double sum_of(Vector v) { return hn::GetLane(hn::SumOfLanes(doubles, v)); }

HWY_INLINE Lanes lanes_of(Vector v) {
  Lanes values;
  hn::StoreU(v, doubles, values.data());
  return values;
}

HWY_INLINE Vector heights_at(const double* polynomial, int p, int q, Vector s, Vector t) {
  Vector sum = hn::Zero(doubles);
#pragma GCC unroll 6
  for (int l = q; l >= 0; --l) {
    const double* const row = polynomial + (l * (p + 1));
    Vector along = hn::Set(doubles, row[p]);
#pragma GCC unroll 6
    for (int k = p - 1; k >= 0; --k) along = hn::MulAdd(along, s, hn::Set(doubles, row[k]));
    sum = l == q ? along : hn::MulAdd(sum, t, along);
  }
  return sum;
}

template <int Fixed>
Misfit misfit_of(const double* polynomial, int any_p, int any_q, const Frame& frame,
                 const Columns& points, double tolerance) {
  const int p = degree_of<Fixed>(any_p);
  const int q = degree_of<Fixed>(any_q);
  const auto [x, y, z, size] = points;
  Misfit result;
  std::uint32_t i = 0;
  if (size >= 2 * lanes) {
    Vector most = hn::Zero(doubles);
    Vector where = most;
    Vector squares = most;
    Vector index = hn::Iota(doubles, 0);
    for (; i + lanes <= size; i += lanes) {
      const Vector s = hn::Mul(hn::Sub(hn::LoadU(doubles, x + i), hn::Set(doubles, frame.centre.x)),
                               hn::Set(doubles, frame.scale.x));
      const Vector t = hn::Mul(hn::Sub(hn::LoadU(doubles, y + i), hn::Set(doubles, frame.centre.y)),
                               hn::Set(doubles, frame.scale.y));
      const Vector error =
          hn::Abs(hn::Sub(heights_at(polynomial, p, q, s, t), hn::LoadU(doubles, z + i)));
      squares = hn::MulAdd(error, error, squares);
      result.missed += hn::CountTrue(doubles, hn::Gt(error, hn::Set(doubles, tolerance)));
      where = hn::IfThenElse(hn::Gt(error, most), index, where);
      most = hn::Max(most, error);
      index = hn::Add(index, hn::Set(doubles, lanes));
    }
    result.sum_of_squares = sum_of(squares);
    result.max = std::ranges::max(lanes_of(most));
    result.worst = static_cast<std::uint32_t>(std::ranges::min(
        lanes_of(hn::IfThenElse(hn::Eq(most, hn::Set(doubles, result.max)), where, index))));
  }
  for (; i < size; ++i) {
    const double error = std::abs(horner(polynomial, p, q, frame.s(x[i]), frame.t(y[i])) - z[i]);
    result.sum_of_squares += error * error;
    result.missed += error > tolerance ? 1 : 0;
    result.worst = error > result.max ? i : result.worst;
    result.max = std::max(result.max, error);
  }
  return result;
}

/// Adds the sum of factors * s^k to `sums[k]`, for each k up to `degree`.
HWY_INLINE void add_powers(const Samples& samples, const Samples::Column& factors, int degree,
                           double* sums) {
  Vectors<Doubles, (2 * max_degree) + 1> totals;
  for (Vector& total : totals) total = hn::Zero(doubles);
  for (std::size_t i = 0; i < samples.size; i += lanes) {
    const Vector s = hn::LoadU(doubles, &samples.s[i]);
    Vector term = hn::LoadU(doubles, &factors[i]);
#pragma GCC unroll 11
    for (int k = 0; k <= degree; ++k, term = hn::Mul(term, s)) totals[k] = hn::Add(totals[k], term);
  }
#pragma GCC unroll 11
  for (int k = 0; k <= degree; ++k) sums[k] += sum_of(totals[k]);
}

HWY_INLINE void scale_by(const Samples::Column& factors, std::size_t size,
                         Samples::Column& values) {
  for (std::size_t i = 0; i < size; i += lanes) {
    hn::StoreU(hn::Mul(hn::LoadU(doubles, &values[i]), hn::LoadU(doubles, &factors[i])), doubles,
               &values[i]);
  }
}

template <int Fixed>
void moments_of(Samples& samples, int p, int q, Moments& moments) {
  for (Samples::Column* column : {&samples.s, &samples.t, &samples.z, &samples.weight}) {
    hn::StoreU(hn::Zero(doubles), doubles, &(*column)[samples.size]);
  }
  scale_by(samples.weight, samples.size, samples.z);
  for (int l = 0; l <= 2 * degree_of<Fixed>(q); ++l) {
    add_powers(samples, samples.weight, 2 * degree_of<Fixed>(p), moments.plain[l].data());
    scale_by(samples.t, samples.size, samples.weight);
  }
  for (int l = 0; l <= degree_of<Fixed>(q); ++l) {
    add_powers(samples, samples.z, degree_of<Fixed>(p), moments.heights[l].data());
    scale_by(samples.t, samples.size, samples.z);
  }
  samples.size = 0;
}

/// One vector's worth of the families of a batch.
template <class Tag>
HWY_INLINE void multiply_families(Tag tag, const double* matrix, double* vector, int p, int q) {
  Vectors<Tag, static_cast<std::size_t>(max_order + 1) * (max_order + 1)> in;
#pragma GCC unroll 25
  for (int k = 0; k < (p + 2) * (q + 2); ++k) in[k] = hn::LoadU(tag, vector + (k * batch_size));
#pragma GCC unroll 5
  for (int b = 0; b <= q + 1; ++b) {
#pragma GCC unroll 5
    for (int a = 0; a <= p + 1; ++a) {
      auto sum = hn::Zero(tag);
#pragma GCC unroll 5
      for (int d = 0; d <= q + 1; ++d) {
#pragma GCC unroll 5
        for (int c = 0; c <= p + 1; ++c) {
          if (std::abs(a - c) > p || std::abs(b - d) > q) continue;
          const int entry = (family_pair(b, d, q) * family_pairs(p)) + family_pair(a, c, p);
          sum =
              hn::MulAdd(hn::LoadU(tag, matrix + (entry * batch_size)), in[(d * (p + 2)) + c], sum);
        }
      }
      hn::StoreU(sum, tag, vector + (((b * (p + 2)) + a) * batch_size));
    }
  }
}

template <int Fixed>
void multiply_batches(const double* matrices, std::span<double> vectors, int any_p, int any_q) {
  const int p = degree_of<Fixed>(any_p);
  const int q = degree_of<Fixed>(any_q);
  const hn::CappedTag<double, batch_size> tag;
  for (std::size_t at = 0; at < vectors.size(); at += batch_size * (p + 2) * (q + 2)) {
    for (std::size_t lane = 0; lane < batch_size; lane += hn::Lanes(tag)) {
      multiply_families(tag, matrices + lane, &vectors[at + lane], p, q);
    }
    matrices += batch_size * family_pairs(p) * family_pairs(q);
  }
}

/// Each query has its own polynomial, so a vector runs along the powers of s.
template <int Fixed>
void evaluate_queries(std::span<const Query> queries, std::size_t offset, int any_p, int any_q,
                      double* values) {
  const int p = degree_of<Fixed>(any_p);
  const int q = degree_of<Fixed>(any_q);
  for (const auto& [position, record] : queries) {
    const double s = (position.x - record[0]) * record[2];
    const Vector t = hn::Set(doubles, (position.y - record[1]) * record[3]);
    const double* const polynomial = record + offset;
    std::array<double, 8> columns;
    for (int k = 0; k <= p; k += lanes) {
      Vector sum = hn::LoadU(doubles, polynomial + (q * (p + 1)) + k);
      for (int l = q - 1; l >= 0; --l) {
        sum = hn::MulAdd(sum, t, hn::LoadU(doubles, polynomial + (l * (p + 1)) + k));
      }
      hn::StoreU(sum, doubles, &columns[k]);
    }
    *values++ = horner(columns.data(), p, 0, s, 0);
  }
}

Misfit misfit(const double* polynomial, int p, int q, const Frame& frame, const Columns& points,
              double tolerance) {
  return THBFIT_WITH_DEGREES(misfit_of, polynomial, p, q, frame, points, tolerance);
}

void add_moments(Samples& samples, int p, int q, Moments& moments) {
  THBFIT_WITH_DEGREES(moments_of, samples, p, q, moments);
}

void multiply(const double* matrices, std::span<double> vectors, int p, int q) {
  THBFIT_WITH_DEGREES(multiply_batches, matrices, vectors, p, q);
}

void evaluate(std::span<const Query> queries, std::size_t offset, int p, int q, double* values) {
  THBFIT_WITH_DEGREES(evaluate_queries, queries, offset, p, q, values);
}

constexpr Kernels kernels{misfit, add_moments, multiply, evaluate};

}  // namespace
}  // namespace thbfit::detail::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thbfit::detail::simd {

// Highway's own dispatch needs its shared library, which times the processor at every start, with
// an instruction that older processors and Valgrind lack.
std::vector<InstructionSet> instruction_sets() {
  std::vector<InstructionSet> sets;
#if HWY_TARGETS & HWY_AVX3
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw")) {
    sets.push_back({"AVX512", &N_AVX3::kernels});
  }
#endif
#if HWY_TARGETS & HWY_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    sets.push_back({"AVX2", &N_AVX2::kernels});
  }
#endif
#if HWY_TARGETS & HWY_SSE4
  if (__builtin_cpu_supports("sse4.2")) sets.push_back({"SSE4", &N_SSE4::kernels});
#endif
  sets.push_back({"baseline", &HWY_STATIC_DISPATCH(kernels)});
  return sets;
}

namespace {

std::atomic<const Kernels*>& chosen() {
  static std::atomic<const Kernels*> kernels = instruction_sets().front().kernels;
  return kernels;
}

const Kernels& kernels() { return *chosen().load(std::memory_order_relaxed); }

}  // namespace

void use_for_test(const InstructionSet& set) { chosen() = set.kernels; }

Misfit misfit(const double* polynomial, int p, int q, const Frame& frame, const Columns& points,
              double tolerance) {
  return kernels().misfit(polynomial, p, q, frame, points, tolerance);
}

void add_moments(Samples& samples, int p, int q, Moments& moments) {
  kernels().add_moments(samples, p, q, moments);
}

void multiply(const double* matrices, std::span<double> vectors, int p, int q) {
  kernels().multiply(matrices, vectors, p, q);
}

void evaluate(std::span<const Query> queries, std::size_t offset, int p, int q, double* values) {
  kernels().evaluate(queries, offset, p, q, values);
}

}  // namespace thbfit::detail::simd
#endif
