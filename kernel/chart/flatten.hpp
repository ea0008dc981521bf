#pragma once

#include "chart/scan.hpp"

namespace thbfit::detail {

/// No one open sheet covers a scan.
class NoSheet : public InputError {
 public:
  using InputError::InputError;
};

/// Throws NoSheet, with the reason, if a mesh is closed or branches.
void check_one_open_sheet(const ScanMesh& mesh);

/// Places in the plane for the vertices of an open sheet, which keep its angles and its total area.
/// Their smallest rectangle lies along the axes. Throws NoSheet if it overlaps when laid flat.
std::vector<Point2> flatten(const Sheet& sheet, const Workers& workers);

}  // namespace thbfit::detail
