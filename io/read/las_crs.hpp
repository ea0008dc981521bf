#pragma once

#include "read/formats.hpp"
#include "read/las_header.hpp"

namespace thbfit::detail {

void read_las_crs(const Source& source, const LasHeader& header, Spelling spell, RawPoints& result);

}  // namespace thbfit::detail
