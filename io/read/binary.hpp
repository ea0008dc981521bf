#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace thbfit::detail {

/// The number at an address that need not be aligned. The caller checks the bounds.
template <class T>
T load(const char* at, std::endian order = std::endian::little) {
  std::array<char, sizeof(T)> bytes{};
  std::memcpy(bytes.data(), at, sizeof(T));
  if (order != std::endian::native) std::ranges::reverse(bytes);
  return std::bit_cast<T>(bytes);
}

/// A type of number as PLY and PCD declare it.
struct Scalar {
  /// 'F' for floating point, 'I' for signed and 'U' for unsigned.
  char kind = 'F';
  /// 1, 2, 4 or 8; floating point has 4 or 8.
  std::size_t size = 4;

  [[nodiscard]] double read(const char* at, std::endian order = std::endian::little) const {
    if (kind == 'F') return size == 4 ? load<float>(at, order) : load<double>(at, order);
    const auto as = [&]<class S, class U>() {
      return kind == 'I' ? static_cast<double>(load<S>(at, order))
                         : static_cast<double>(load<U>(at, order));
    };
    if (size == 1) return as.operator()<std::int8_t, std::uint8_t>();
    if (size == 2) return as.operator()<std::int16_t, std::uint16_t>();
    return size == 4 ? as.operator()<std::int32_t, std::uint32_t>()
                     : as.operator()<std::int64_t, std::uint64_t>();
  }
};

/// The character that ends the lines of a header. Binary data may start with any byte, so only the
/// first line shows it.
inline char line_end_of(std::string_view bytes) {
  const std::string_view end = bytes.substr(std::min(bytes.find_first_of("\r\n"), bytes.size()));
  return end.starts_with('\r') && !end.starts_with("\r\n") ? '\r' : '\n';
}

}  // namespace thbfit::detail
