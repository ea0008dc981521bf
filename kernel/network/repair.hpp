#pragma once

// From triangles as they come to sheets that can be cut.

#include "chart/scan.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// The sheets of a scan's own triangles, with cracks welded and scraps left out.
std::vector<Sheet> mended_sheets(const Scan& scan, Repairs& repairs);

/// Whether a sheet is too small a part of the whole area to be a body of its own.
bool is_scrap(const Sheet& sheet, double whole_area);

/// Spans the loops that are narrower than this, and those that enclose nothing. With `are_gaps`, a
/// narrow loop must also lack no more than a few triangles. Returns their number.
std::size_t fill_holes(Sheet& sheet, double widest, bool are_gaps);

/// Turns the longest edge of each triangle that has no area. The normal of a sliver is a matter of
/// chance, so other edges are turned too, where that takes out a fold and moves them by under
/// `slack`.
void remove_slivers(Sheet& sheet, double slack);

/// A grid of triangles that crosses a crease on the wrong diagonals leaves a row of notches in it.
/// This turns those edges, and returns their number.
std::size_t mend_notches(Sheet& sheet, double crease_angle);

}  // namespace thbfit::detail
