#pragma once

#include "request.hpp"

namespace thbfit::cli {

/// Does what the command line says, and reports any error. A fit is streamed by the team, if there
/// is one.
ExitStatus run_program(int argc, const char* const* argv, Team* team = nullptr);

}  // namespace thbfit::cli
