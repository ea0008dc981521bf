#pragma once

// The text that the commands print.

#include <string>

#include "request.hpp"
#include "thbfit/model.hpp"

namespace thbfit::cli {

std::string describe_model(const Model& model);
std::string describe_points(const PointFile& file);
std::string describe_run(const Request& request, const Model& model, const RunRecord& run);

}  // namespace thbfit::cli
