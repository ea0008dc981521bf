#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// Keeps its keys in the order written.
using Json = nlohmann::ordered_json;

/// The keys that the model file and the summary file share.
Json summary_to_json(const Summary& summary);

/// Throws Json::exception or InputError for a value that is missing or of the wrong kind.
Summary summary_from_json(const Json& json);

/// Throws InputError unless the value is a whole number from 0 to `most`.
std::size_t count_from_json(const Json& json, std::size_t most = SIZE_MAX);

/// Bytes that are not UTF-8 are replaced.
std::string to_text(const Json& json, int indent = -1);

}  // namespace thbfit::detail
