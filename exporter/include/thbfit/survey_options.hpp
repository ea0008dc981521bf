#pragma once

#include "thbfit/options.hpp"
#include "thbfit/read.hpp"

namespace thbfit {

/// The options of a fit: those asked for, completed with what the files said.
///
/// - The tolerances of the points and the triangles are moved out of `survey`, unless `asked` has
///   its own. For a height field, the hidden triangles go with the triangles, and the lines are
///   moved to the end of those of `asked`.
/// - An automatic `surface` becomes `height`, unless the survey is a scan with no lines. On a
///   freeform surface, holes stay open and edges are smooth, unless the fields say otherwise.
/// - On a height field with triangles, an empty `follow` becomes `faces`, if `suits_faces`.
/// - On a height field, an automatic domain without holes becomes `automatic_domain(survey)`.
/// - On a height field, `keep_strays` becomes false.
Options options_for(PointFile& survey, Options asked);

}  // namespace thbfit
