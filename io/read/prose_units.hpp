#pragma once

#include "read/formats.hpp"

namespace thbfit::detail {

/// A mesh has no lengths but its coordinates. A table may have others, so a word before "units"
/// must name those.
enum class Prose : std::uint8_t { of_mesh, of_table };

/// Takes the units that comments or titles state, as "# File units = meters" and "Vertical units:
/// US survey feet" do, where `facts` has none yet. Returns whether it took one.
bool read_units_in_prose(std::string_view text, Prose prose, RawPoints& facts);

}  // namespace thbfit::detail
