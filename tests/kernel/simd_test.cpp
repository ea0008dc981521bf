// Each instruction set that this processor has, against plain sums written from the definitions.

#include <atomic>
#include <cmath>
#include <set>

#include "simd/kernels.hpp"
#include "support/expect.hpp"
#include "support/samples.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

using namespace detail;

double power(double base, int exponent) {
  return exponent == 0 ? 1 : base * power(base, exponent - 1);
}

double value_of(const double* polynomial, int p, int q, double s, double t) {
  double sum = 0;
  for (int l = 0; l <= q; ++l) {
    for (int k = 0; k <= p; ++k) sum += *polynomial++ * power(s, k) * power(t, l);
  }
  return sum;
}

/// The loops once more, sharing no code with any instruction set, the baseline included.
namespace plain {

std::atomic<int> calls = 0;

simd::Misfit misfit(const double* polynomial, int p, int q, const Frame& frame,
                    const simd::Columns& points, double tolerance) {
  ++calls;
  simd::Misfit result;
  for (std::uint32_t i = 0; i < points.size; ++i) {
    const double error = std::abs(
        value_of(polynomial, p, q, frame.s(points.x[i]), frame.t(points.y[i])) - points.z[i]);
    result.sum_of_squares += error * error;
    result.missed += error > tolerance ? 1 : 0;
    if (error > result.max) result.worst = i;
    result.max = std::max(result.max, error);
  }
  return result;
}

void add_moments(simd::Samples& samples, int p, int q, simd::Moments& moments) {
  ++calls;
  for (std::size_t i = 0; i < samples.size; ++i) {
    for (int l = 0; l <= 2 * q; ++l) {
      for (int k = 0; k <= 2 * p; ++k) {
        const double term = samples.weight[i] * power(samples.s[i], k) * power(samples.t[i], l);
        moments.plain[l][k] += term;
        if (k <= p && l <= q) moments.heights[l][k] += term * samples.z[i];
      }
    }
  }
  samples.size = 0;
}

void multiply(const double* matrices, std::span<double> vectors, int p, int q) {
  ++calls;
  const int size = (p + 2) * (q + 2);
  const int entries = simd::family_pairs(p) * simd::family_pairs(q);
  const auto at = [](int cell, int count, int k) {
    return (((cell / 8 * count) + k) * 8) + (cell % 8);
  };
  const std::vector<double> in(vectors.begin(), vectors.end());
  for (int k = 0; k < std::ssize(in); ++k) {
    const int cell = k / size;
    const int i = k % size;
    double sum = 0;
    for (int j = 0; j < size; ++j) {
      const auto [b, a] = std::div(i, p + 2);
      const auto [d, c] = std::div(j, p + 2);
      if (std::abs(a - c) > p || std::abs(b - d) > q) continue;
      const int entry =
          (simd::family_pair(b, d, q) * simd::family_pairs(p)) + simd::family_pair(a, c, p);
      sum += double{matrices[at(cell, entries, entry)]} * in[at(cell, size, j)];
    }
    vectors[at(cell, size, i)] = sum;
  }
}

void evaluate(std::span<const simd::Query> queries, std::size_t offset, int p, int q,
              double* values) {
  ++calls;
  for (const auto& [position, r] : queries) {
    *values++ = value_of(r + offset, p, q, (position.x - r[0]) * r[2], (position.y - r[1]) * r[3]);
  }
}

constexpr simd::Kernels kernels{misfit, add_moments, multiply, evaluate};

}  // namespace plain

class Vectors : public testing::TestWithParam<std::size_t> {
 protected:
  void SetUp() override { simd::use_for_test(simd::instruction_sets()[GetParam()]); }
  void TearDown() override { simd::use_for_test(simd::instruction_sets().front()); }

  std::vector<double> numbers(std::size_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = random.uniform(-1, 1);
    return values;
  }

  void check_products(int p, int q) {
    constexpr int cells = 3 * simd::batch_size;
    const int size = (p + 2) * (q + 2);
    const int entries = simd::family_pairs(p) * simd::family_pairs(q);
    const std::vector<double> matrices = numbers(cells * entries);
    std::vector<double> out = numbers(cells * size);
    std::vector<double> wanted = out;
    simd::multiply(matrices.data(), std::span(out), p, q);
    plain::multiply(matrices.data(), std::span(wanted), p, q);
    for (int k = 0; k < cells * size; ++k) ASSERT_NEAR(out[k], wanted[k], 1e-13);
  }

  static constexpr std::array<std::pair<int, int>, 5> degrees{
      {{1, 1}, {2, 2}, {3, 3}, {5, 2}, {4, 5}}};
  Random random{5};
};

TEST_P(Vectors, Residuals) {
  const Frame frame(Box{{-1, -3}, {3, 1}});
  for (const auto& [p, q] : degrees) {
    for (const std::uint32_t size : {1, 3, 8, 9, 103}) {
      const std::vector<double> polynomial = numbers(36);
      const std::array columns{numbers(size), numbers(size), numbers(size)};
      const auto& [x, y, z] = columns;
      std::vector<double> errors(size);
      double squares = 0;
      for (std::uint32_t i = 0; i < size; ++i) {
        errors[i] =
            std::abs(value_of(polynomial.data(), p, q, (x[i] - 1) / 2, (y[i] + 1) / 2) - z[i]);
        squares += errors[i] * errors[i];
      }
      const simd::Misfit misfit =
          simd::misfit(polynomial.data(), p, q, frame, {x.data(), y.data(), z.data(), size}, 0.7);
      EXPECT_NEAR(misfit.max, std::ranges::max(errors), 1e-13);
      EXPECT_NEAR(misfit.sum_of_squares, squares, 1e-11);
      EXPECT_EQ(misfit.worst, std::ranges::max_element(errors) - errors.begin());
      EXPECT_EQ(misfit.missed, std::ranges::count_if(errors, [](double e) { return e > 0.7; }));
    }
  }
}

TEST_P(Vectors, Moments) {
  for (const auto& [p, q] : degrees) {
    simd::Samples samples{};
    for (auto* column : {&samples.s, &samples.t, &samples.z, &samples.weight}) {
      std::ranges::copy(numbers(column->size()), column->begin());
    }
    samples.size = random.integer(1, simd::Samples::capacity);
    const simd::Samples given = samples;
    simd::Moments moments{};
    simd::add_moments(samples, p, q, moments);
    for (int n = 0; n < ((2 * p) + 1) * ((2 * q) + 1); ++n) {
      const int k = n % ((2 * p) + 1);
      const int l = n / ((2 * p) + 1);
      double plain = 0;
      double heights = 0;
      for (std::size_t i = 0; i < given.size; ++i) {
        const double term = given.weight[i] * std::pow(given.s[i], k) * std::pow(given.t[i], l);
        plain += term;
        heights += term * given.z[i];
      }
      EXPECT_NEAR(moments.plain[l][k], plain, 1e-12);
      if (k <= p && l <= q) {
        EXPECT_NEAR(moments.heights[l][k], heights, 1e-12);
      }
    }
  }
}

TEST_P(Vectors, Products) {
  for (const auto& [p, q] : degrees) {
    check_products(p, q);
  }
}

TEST_P(Vectors, Evaluation) {
  for (const auto& [p, q] : degrees) {
    const std::vector<double> record = numbers(50);
    const std::array<simd::Query, 2> queries{
        {{{0.3, -0.2}, record.data()}, {{-0.1, 0.4}, &record[2]}}};
    std::array<double, 2> values{};
    simd::evaluate(queries, 5, p, q, values.data());
    for (int k = 0; k < 2; ++k) {
      const auto [position, r] = queries.at(k);
      EXPECT_NEAR(values.at(k),
                  value_of(r + 5, p, q, (position.x - r[0]) * r[2], (position.y - r[1]) * r[3]),
                  1e-12);
    }
  }
}

TEST_P(Vectors, AWholeFitAgreesWithThePlainOne) {
  const std::vector<Point3> points = scatter(20'000, unit_square, hills);
  plain::calls = 0;
  const Summary own = reconstruct(points, {.tolerance = 1e-3}).summary;
  ASSERT_EQ(plain::calls, 0);
  simd::use_for_test({"plain", &plain::kernels});
  const Summary wanted = reconstruct(points, {.tolerance = 1e-3}).summary;
  // Were the choice ignored, every test here would run the best instruction set alone.
  ASSERT_GT(plain::calls, 0);
  EXPECT_TRUE(own.tolerance_met);
  EXPECT_EQ(own.coefficients, wanted.coefficients);
  EXPECT_NEAR(own.rms_error, wanted.rms_error, 1e-8);
}

TEST(InstructionSets, EachHasItsOwnLoopsAndTheBaselineIsAmongThem) {
  const std::vector<simd::InstructionSet> sets = simd::instruction_sets();
  std::set<const simd::Kernels*> distinct;
  for (const simd::InstructionSet& set : sets) distinct.insert(set.kernels);
  EXPECT_EQ(distinct.size(), sets.size());
  EXPECT_STREQ(sets.back().name, "baseline");
}

INSTANTIATE_TEST_SUITE_P(Each, Vectors,
                         testing::Range<std::size_t>(0, simd::instruction_sets().size()),
                         [](const auto& set) { return simd::instruction_sets()[set.param].name; });

}  // namespace
}  // namespace thbfit::test
