#pragma once

// The words in the headers of CAD files.

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "thbfit/exchange.hpp"

namespace thbfit::detail {

/// Text in printable ASCII, by the rules of ISO 10303-21: a backslash is doubled, and any other
/// character becomes \X2\hhhh\X0\ or \X4\hhhhhhhh\X0\. A byte that is not UTF-8 counts as Latin-1.
/// Only the first 200 characters are kept, and of those as many whole ones as fit in `most_bytes`.
std::string to_ascii(std::string_view text, std::size_t most_bytes = std::string::npos);

/// `to_ascii` with apostrophes doubled, to stand between two of them in a STEP file.
std::string to_step_string(std::string_view text);

/// The shortest text that reads back as the same number.
std::string to_exact_text(double value);

/// Short lines of printable ASCII that record the unit, the origin, the scale and the CRS.
std::vector<std::string> placement_notes(const ExchangeInfo& info);

/// "thbfit" and its version.
std::string program_name();

}  // namespace thbfit::detail
