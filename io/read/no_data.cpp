#include "read/no_data.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "read/chunks.hpp"

namespace thbfit::detail {
namespace {

/// A row of nines, the end of a whole number's range, or a float beyond any of those.
bool is_mark(double z) {
  const double size = std::abs(z);
  if (size < 999) return false;
  if (size > 4e9) return std::isfinite(size) && (size > 1e15 || z == UINT32_MAX);
  if (size == INT16_MAX || z == INT16_MIN || z == UINT16_MAX) return true;
  if (size == INT32_MAX || z == INT32_MIN) return true;
  const auto whole = static_cast<std::int64_t>(size);
  std::int64_t nines = 999;
  while (nines < whole) nines = (10 * nines) + 9;
  if (nines != whole) return false;
  // A raster may hold it as a float.
  const auto is_it = [&](double fraction) {
    return static_cast<float>(size) == static_cast<float>(static_cast<double>(whole) + fraction);
  };
  return std::ranges::any_of(std::array{0.0, 0.9, 0.99, 0.999, 0.9999}, is_it);
}

}  // namespace

bool HeightCensus::is_no_data(double z) const {
  constexpr double far = 500;
  return low <= high && is_mark(z) && (z < low - far || z > high + far);
}

std::string describe_marks(double example, std::size_t count) {
  return fmt::format("points whose height marks no data, as {:.{}g} does, left out: {}", example,
                     std::abs(example) < 1e10 && example == std::floor(example) ? 10 : 7, count);
}

HeightCensus census_of(std::span<const Point3> points, int threads) {
  constexpr std::size_t chunk = 1 << 16;
  std::vector<HeightCensus> parts((points.size() + chunk - 1) / chunk);
  for_each_chunk(threads, parts.size(), [&](std::size_t k) {
    HeightCensus part;
    for (const Point3& p :
         points.subspan(k * chunk, std::min(chunk, points.size() - (k * chunk)))) {
      if (p.z == 0 || is_mark(p.z)) {
        ++(p.z == 0 ? part.zeros : part.marks);
      } else {
        part.low = std::min(part.low, p.z);
        part.high = std::max(part.high, p.z);
      }
    }
    parts[k] = part;
  });
  HeightCensus all;
  for (const auto& [marks, zeros, low, high] : parts) {
    all = {all.marks + marks, all.zeros + zeros, std::min(all.low, low), std::max(all.high, high)};
  }
  return all;
}

}  // namespace thbfit::detail
