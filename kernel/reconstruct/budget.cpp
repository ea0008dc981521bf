#include "reconstruct/job.hpp"

#include <algorithm>

#include "fit/windows/window.hpp"
#include "thbfit/stream.hpp"

namespace thbfit {
namespace {

std::size_t on_cell(Degree degree) { return std::max((degree.x + 1) * (degree.y + 1), 9); }

/// For a coefficient: 3 kB with quadratics, and 9 kB with cubics.
std::size_t solver_bytes(Degree degree) { return 37 * on_cell(degree) * on_cell(degree); }

/// For a coefficient of a finished surface: 190 and 270 bytes.
std::size_t surface_bytes(Degree degree) { return 82 + (12 * on_cell(degree)); }

std::size_t window_bytes(Degree degree) {
  return detail::slow_hand_over * detail::window_size(degree) * solver_bytes(degree);
}

std::size_t left_beside(const Options& options, std::size_t points) {
  const std::size_t memory = options.memory.value_or(SIZE_MAX);
  return memory - std::min(memory, points * detail::bytes_per_point(options));
}

}  // namespace

std::size_t detail::bytes_per_point(const Options& options) {
  const bool fits_twice = options.outliers != Outliers::keep || options.validation > 0;
  return (fits_twice ? 92 : 62) + (options.within < 100 ? 8 : 0) +
         (options.point_tolerances.empty() ? 0 : 20);
}

std::size_t detail::coefficient_limit(const Options& options, std::size_t points, Degree degree) {
  return std::min(options.max_coefficients,
                  std::max<std::size_t>(left_beside(options, points) / solver_bytes(degree), 100));
}

std::size_t detail::windowed_limit(const Options& options, std::size_t points, Degree degree) {
  const std::size_t left = left_beside(options, points);
  const std::size_t surface = (left - std::min(left, window_bytes(degree))) / surface_bytes(degree);
  return std::max(coefficient_limit(options, points, degree),
                  std::min(options.max_coefficients, surface));
}

int detail::window_threads(const Options& options, std::size_t points, Degree degree) {
  // Windows are closed before the surface takes most of its room.
  return static_cast<int>(
      std::clamp<std::size_t>(left_beside(options, points) / 4 / window_bytes(degree), 1, INT_MAX));
}

std::size_t detail::limit_of_route(const Options& options, std::size_t points, Degree degree) {
  return is_terrain(options) && options.method == Method::compact
             ? windowed_limit(options, points, degree)
             : coefficient_limit(options, points, degree);
}

void detail::explain_limit(const Options& options, std::size_t points, Summary& summary) {
  if (summary.stop == Stop::size_limit &&
      limit_of_route(options, points, summary.degree) < options.max_coefficients) {
    summary.stop = Stop::memory_limit;
  }
}

bool fits_in_memory(std::size_t points, const Options& options, std::size_t bytes) {
  return points <= bytes / 5 * 3 / detail::bytes_per_point(options);
}

}  // namespace thbfit
