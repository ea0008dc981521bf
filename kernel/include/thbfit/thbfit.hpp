#pragma once

// The whole kernel: fitting, evaluation and patches.

#include "thbfit/patches.hpp"      // IWYU pragma: export
#include "thbfit/reconstruct.hpp"  // IWYU pragma: export
#include "thbfit/units.hpp"        // IWYU pragma: export
#include "thbfit/version.hpp"      // IWYU pragma: export
