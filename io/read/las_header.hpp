#pragma once

// The header of a LAS or LAZ file, and its records of variable length.

#include <array>
#include <map>

#include "read/source.hpp"

namespace thbfit::detail {

struct LasHeader {
  /// Throws InputError.
  explicit LasHeader(const Source& source);

  /// The content of such a record; empty if there is none.
  [[nodiscard]] std::string_view record(std::string_view owner, int number) const;

  unsigned format = 0;
  bool is_compressed = false;
  /// The position of the points in the file.
  std::size_t start = 0;
  std::size_t record_size = 0;
  std::size_t count = 0;
  std::array<double, 3> scale{};
  std::array<double, 3> offset{};
  /// The bounds that it states, which many programs leave stale.
  std::array<double, 3> low{};
  std::array<double, 3> high{};
  std::map<std::pair<std::string_view, int>, std::string_view> records;
};

}  // namespace thbfit::detail
