#pragma once

// The spatial order: by cell of the first grid, then by the child taken on each level.

#include <array>
#include <cstdint>

#include "spline/mesh.hpp"

namespace thbfit::detail {

inline constexpr int morton_bits = 2 * finest_level;

/// A site on a mesh line, as those of a grid often are, goes to the cell after the line however it
/// is rounded.
inline constexpr double tick_bias = 1.0 / 512;

/// The finest cell that a site belongs to.
inline int site_tick(const Axis& axis, double position) { return axis.tick(position, tick_bias); }

/// Puts a 0 before each bit of a tick's place in its cell of the first grid.
inline std::uint64_t spread_bits(int tick) {
  constexpr unsigned half = finest_level / 2;
  constexpr unsigned mask = (1U << half) - 1;
  static constexpr auto table = [] {
    std::array<std::uint32_t, mask + 1> spread{};
    for (unsigned k = 1; k <= mask; ++k) spread[k] = (spread[k >> 1U] << 2U) | (k & 1U);
    return spread;
  }();
  return table[tick & mask] | (std::uint64_t{table[(tick >> half) & mask]} << (2 * half));
}

inline std::uint64_t morton_key(const Mesh& mesh, int tick_x, int tick_y) {
  const std::uint64_t root =
      ((tick_y >> finest_level) * mesh.x().cells(0)) + (tick_x >> finest_level);
  return (root << morton_bits) | spread_bits(tick_x) | (spread_bits(tick_y) << 1U);
}

/// The key of a local position.
[[gnu::always_inline]] inline std::uint64_t key_of(const Mesh& mesh, double x, double y) {
  return morton_key(mesh, site_tick(mesh.x(), x), site_tick(mesh.y(), y));
}

}  // namespace thbfit::detail
