#include "read/no_data.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "read/chunks.hpp"

namespace thbfit::detail {
namespace {

/// A row of nines, or the end of a 16-bit number's range.
bool is_mark(double z) {
  const double size = std::abs(z);
  if (size < 999 || size >= 1e7) return false;
  constexpr std::array wholes{999, 9999, 99'999, 999'999, 9'999'999};
  const int whole = static_cast<int>(size);
  if (std::ranges::count(wholes, whole) == 0) return size == 32'767 || z == -32'768 || z == 65'535;
  // A raster may hold it as a float.
  return std::ranges::any_of(std::array{0.0, 0.9, 0.99, 0.999}, [&](double fraction) {
    return static_cast<float>(size) == static_cast<float>(whole + fraction);
  });
}

}  // namespace

bool HeightCensus::is_no_data(double z) const {
  constexpr double far = 500;
  return low <= high && is_mark(z) && (z < low - far || z > high + far);
}

std::string describe_marks(double example, std::size_t count) {
  return fmt::format("points whose height marks no data, as {:.7g} does, left out: {}", example,
                     count);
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
