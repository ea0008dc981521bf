#pragma once

// Decimal degrees whose sign stands apart from them: in a header such as "Lon (°W)", or in a pair
// of columns of letters anywhere in the row.

#include <array>
#include <optional>
#include <span>

#include "read/table_head.hpp"

namespace thbfit::detail {

/// Of longitude, and then of latitude.
struct Hemispheres {
  std::array<bool, 2> is_negative{};
  std::optional<std::array<std::size_t, 2>> columns;

  /// Gives a row's coordinates their signs. `fields` is needed only where there are `columns`.
  void apply(const Fields& fields, std::array<double, 3>& xyz) const;
};

/// `columns` starts with those of longitude and latitude. Throws InputError for an O, which is east
/// in German and west in French.
Hemispheres find_hemispheres(const Source& source, const TableHead& head, const Fields& header,
                             std::span<const std::size_t> columns);

}  // namespace thbfit::detail
