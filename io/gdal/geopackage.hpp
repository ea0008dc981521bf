#pragma once

#include <iosfwd>
#include <span>
#include <string>

#include "thbfit/earthworks.hpp"

namespace thbfit::detail {

/// A GeoPackage with one layer, "contours", of lines in space with the field "elevation".
void write_contours_with_gdal(std::span<const Contour> contours, const std::string& crs,
                              std::ostream& out);

}  // namespace thbfit::detail
