#pragma once

#include "read/formats.hpp"

namespace thbfit::detail {

/// Takes the units that comments or titles state, as "# File units = meters" and "Vertical units:
/// US survey feet" do, where `facts` has none yet.
void read_units_in_prose(std::string_view text, RawPoints& facts);

}  // namespace thbfit::detail
