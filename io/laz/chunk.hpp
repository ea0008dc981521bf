#pragma once

// Decoders of one chunk. They throw Damaged.

#include <string_view>
#include <vector>

#include "read/las_record.hpp"

namespace thbfit::detail::laz {

/// What a point consists of.
struct Layout {
  std::size_t record_size = 0;
  /// Zero for formats 0 to 5, which have the rest in its place.
  std::size_t layers = 0;
  bool has_time = false;
  bool has_colour = false;
  bool has_wave = false;
  std::size_t extra_bytes = 0;
};

struct Extent {
  std::size_t points = 0;
  std::size_t bytes = 0;
};

/// Formats 0 to 5. Appends `count` records from the start of some bytes, and returns how many of
/// those it took.
std::size_t decode_pointwise(std::string_view bytes, const Layout& layout, std::size_t count,
                             std::vector<LasRecord>& records);

/// Formats 6 to 10, whose chunks state their own extent.
Extent layered_extent(std::string_view bytes, const Layout& layout);
void decode_layered(std::string_view bytes, const Layout& layout, std::vector<LasRecord>& records);

}  // namespace thbfit::detail::laz
