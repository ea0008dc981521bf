#pragma once

// How the faces and edges of a part are shown.

#include <vector>

#include "thbfit/inspect.hpp"
#include "write/image.hpp"

namespace thbfit::detail {

enum class EdgeRole : std::uint8_t {
  border,
  /// Where a face closes on itself, or shrinks to a point. The part has no edge there.
  seam,
  smooth,
  sharp,
};

/// One for each edge.
std::vector<EdgeRole> edge_roles(const Brep& brep);

/// Whether it is a part with a face that is no spline, and so is coloured by kind.
bool shows_kinds(const Surface& surface);
Colour colour_of(FaceKind kind);

/// The signed distances of the points that are nearest to one face.
struct FaceDeviation {
  std::size_t face = 0;
  std::size_t points = 0;
  double mean = 0;
  double rms = 0;
  double largest = 0;
};

/// For a part and its `unrolled` points, less the outliers. The largest comes first.
std::vector<FaceDeviation> face_deviations(const Surface& part, std::span<const Point3> points,
                                           std::span<const std::size_t> outliers);

}  // namespace thbfit::detail
