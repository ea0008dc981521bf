#pragma once

// What the header of a table says of the units and the axes of its coordinates.

#include <span>

#include "read/fields.hpp"
#include "read/formats.hpp"

namespace thbfit::detail {

/// `below` is the row under the header, if that may be one of units. `columns` are those of x, y
/// and perhaps z.
void read_table_units(const Source& source, const Fields& header, const Fields& below,
                      std::span<const std::size_t> columns, RawPoints& facts);

}  // namespace thbfit::detail
