#pragma once

#include "request.hpp"

namespace thbfit::cli {

/// Carries out a request. Failures are thrown.
ExitStatus run(const Request& request);

}  // namespace thbfit::cli
