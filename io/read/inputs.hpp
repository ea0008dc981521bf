#pragma once

#include "thbfit/read.hpp"

namespace thbfit::detail {

/// The files of one survey, each in its own CRS and unit. A name in `options.layer` need only be
/// in one of them, and a file that has none of the names is read as if none were given.
std::vector<PointFile> read_inputs(const std::vector<std::filesystem::path>& paths,
                                   const ReadOptions& options);

}  // namespace thbfit::detail
