#pragma once

// The text that the commands print.

#include <string>

#include "request.hpp"
#include "thbfit/comparison.hpp"
#include "thbfit/model.hpp"

namespace thbfit::cli {

/// The table of steps and a blank line; nothing for a surface of flat faces alone.
std::string describe_steps(const Model& model);
std::string describe_model(const Model& model, const RowLines& lines = {});
std::string describe_points(const PointFile& file, bool with_layers);
std::string describe_layer(std::string name);
std::string describe_run(const Request& request, const Model& model, const RunRecord& run);
std::string describe_comparison(const Request& request, const Comparison& comparison);

}  // namespace thbfit::cli
