#pragma once

#include "console.hpp"
#include "request.hpp"
#include "thbfit/model.hpp"

namespace thbfit::cli {

/// Fails early, before a long fit, for an output or an output option that cannot work.
void check_outputs(const Request& request);

/// Writes all the outputs or none, and fills in the rest of `run`.
void write_outputs(const Request& request, const Model& model, std::span<const Point3> points,
                   RunRecord& run, Console& console);

}  // namespace thbfit::cli
