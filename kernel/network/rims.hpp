#pragma once

#include "chart/sheet.hpp"

namespace thbfit::detail {

/// Triangles through bare points end in a zigzag that is a matter of chance, and each of its
/// corners would cost patches. This moves the vertices in its dents out along the sheet, so that
/// the border is smooth and still holds every point.
void even_out_rims(Sheet& sheet);

}  // namespace thbfit::detail
