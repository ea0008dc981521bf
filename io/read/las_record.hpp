#pragma once

#include "read/binary.hpp"

namespace thbfit::detail {

/// What is needed of a point of LAS.
struct LasRecord {
  std::array<std::int32_t, 3> position{};
  std::uint8_t classification = 0;
  bool is_withheld = false;

  /// Formats 6 and up are `wide`: they keep the class in a byte of its own.
  static LasRecord at(const char* bytes, bool wide) {
    LasRecord record{
        {load<std::int32_t>(bytes), load<std::int32_t>(bytes + 4), load<std::int32_t>(bytes + 8)}};
    record.set_flags(load<std::uint8_t>(bytes + 15), wide);
    if (wide) record.classification = load<std::uint8_t>(bytes + 16);
    return record;
  }

  /// From byte 15.
  void set_flags(std::uint32_t flags, bool wide) {
    is_withheld = (flags & (wide ? 0x04U : 0x80U)) != 0;
    if (!wide) classification = flags & 0x1FU;
  }
};

}  // namespace thbfit::detail
