#pragma once

#include "mesh/scan.hpp"
#include "reconstruct/routes.hpp"

namespace thbfit::detail {

/// Patches through the sections of a scan, if those are closed, form a ring or have corners. Others
/// are one sheet.
Outcome fit_loft(const Scan& scan, const Options& options, const Workers& workers);

}  // namespace thbfit::detail
