#include "support/las_file.hpp"

#include <array>

namespace thbfit::test {

std::string LasFile::bytes() const {
  std::string file(std::array{227, 227, 227, 235, 375, 393}.at(minor_version), '\0');
  const auto put = [&](std::size_t at, const std::string& bytes) {
    file.replace(at, bytes.size(), bytes);
  };
  const int size = std::array{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67}.at(format) + extra_bytes;
  put(0, "LASF");
  put(24, {1, static_cast<char>(minor_version)});
  put(94, bytes_of<std::uint16_t>(file.size()));
  put(104, static_cast<char>(format) + bytes_of<std::uint16_t>(size));
  put(minor_version >= 4 ? 247 : 107, bytes_of<std::uint32_t>(points.size()));
  for (std::size_t axis = 0; axis < 3; ++axis) {
    put(131 + (8 * axis), bytes_of(0.01));
    put(155 + (8 * axis), bytes_of(1000.0));
  }
  if (!geo_keys.empty()) {
    std::string keys = bytes_of(
        std::array<std::uint16_t, 4>{1, 1, 0, static_cast<std::uint16_t>(geo_keys.size() / 2)});
    for (std::size_t k = 0; k < geo_keys.size(); k += 2) {
      keys += bytes_of(std::array<std::uint16_t, 4>{geo_keys[k], 0, 1, geo_keys[k + 1]});
    }
    put(100, bytes_of(1));
    file += std::string(2, '\0') + "LASF_Projection" + '\0' + bytes_of<std::uint16_t>(34735) +
            bytes_of<std::uint16_t>(keys.size()) + std::string(32, '\0') + keys;
  }
  put(96, bytes_of<std::uint32_t>(file.size()));
  for (const Point& p : points) {
    std::string record = bytes_of(std::array{p.x, p.y, p.z});
    record.resize(size);
    const int withheld = static_cast<int>(p.withheld);
    record[15] =
        static_cast<char>(format >= 6 ? 4 * withheld : p.classification + (128 * withheld));
    if (format >= 6) record[16] = static_cast<char>(p.classification);
    file += record;
  }
  return file;
}

}  // namespace thbfit::test
