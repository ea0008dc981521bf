#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

namespace thbfit::test {

/// The bytes of a number, as this little-endian machine holds them.
template <class T>
std::string bytes_of(T value) {
  std::string bytes(sizeof(T), '\0');
  std::memcpy(bytes.data(), &value, sizeof(T));
  return bytes;
}

/// A LAS file, laid out from the ASPRS specification. A coordinate is 1000 + 0.01 * its number.
struct LasFile {
  struct Point {
    int x = 0;
    int y = 0;
    int z = 0;
    int classification = 2;
    bool withheld = false;
  };

  int minor_version = 2;
  int format = 1;
  int extra_bytes = 0;
  /// Pairs of a GeoTIFF key and its value.
  std::vector<std::uint16_t> geo_keys{};
  std::vector<Point> points{};

  [[nodiscard]] std::string bytes() const;
};

}  // namespace thbfit::test
