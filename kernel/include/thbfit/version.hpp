#pragma once

#include <string_view>

namespace thbfit {

/// The version of the library, as "major.minor.patch".
std::string_view version();

}  // namespace thbfit
