#pragma once

#include "gdal/gdal.hpp"

namespace thbfit::detail {

/// Settles the unit of x and y and that of z apart, and brings all to one that a model can have.
/// A CRS is restated in that unit, or dropped if the options contradict it. `relief` is the range
/// of z.
void settle_units(const Source& source, const ReadOptions& options, double relief,
                  std::optional<Crs>& crs, RawPoints& raw);

/// Adds a warning, which starts with `prefix`, if the file's CRS is not true to scale at its site.
void warn_of_stretch(PointFile& file, const std::string& prefix, const Spelling& spelling);

}  // namespace thbfit::detail
