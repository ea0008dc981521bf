#pragma once

#include <filesystem>

namespace thbfit::cli {

/// From now on, Ctrl-C and the like end the program at once, after removing this file if it is
/// still there.
void remove_on_interrupt(const std::filesystem::path& path);

/// Removes those files now. It is safe in a signal handler.
void remove_temporaries();

}  // namespace thbfit::cli
