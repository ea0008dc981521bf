#pragma once

#include <filesystem>

namespace thbfit::cli {

/// From now on, Ctrl-C and the like end the program at once, after removing this file if it is
/// still there.
void remove_on_interrupt(const std::filesystem::path& path);

}  // namespace thbfit::cli
