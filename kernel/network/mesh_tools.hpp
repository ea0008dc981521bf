#pragma once

// What networks take from CGAL, on plain arrays.

#include "chart/sheet.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// Triangles that span a loop with the least folds, as positions in it. They run the other way
/// round than it does. Empty if there are none.
std::vector<Corners> span_loop(std::span<const Point3> loop);

/// Some pairs of triangles that cut through each other, or none if there is no such pair.
std::vector<std::pair<std::size_t, std::size_t>> crossing_pairs(std::span<const Point3> points,
                                                                std::span<const Corners> triangles);

/// The sheet with about this many triangles, by Lindstrom and Turk's edge collapses, which keep its
/// volume, its creases and its topology. The result has no sources.
Sheet decimated(const Sheet& sheet, std::size_t triangles, const Workers& workers);

}  // namespace thbfit::detail
