#pragma once

#include "thbfit/options.hpp"
#include "thbfit/read.hpp"

namespace thbfit {

/// The options of a fit: those asked for, completed with what the files said.
///
/// - The tolerances of the points count for any fit, and the triangles for a freeform one. They are
///   moved out of `survey`, unless `asked` has its own.
/// - On a height field, an automatic domain without holes follows the rim of a raster's data.
Options options_for(PointFile& survey, Options asked);

}  // namespace thbfit
