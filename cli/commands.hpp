#pragma once

#include "request.hpp"

namespace thbfit::cli {

/// Carries out a request. Failures are thrown.
ExitStatus run(const Request& request, Team* team = nullptr);

}  // namespace thbfit::cli
