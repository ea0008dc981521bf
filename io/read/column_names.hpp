#pragma once

// What the names in a table's header mean.

#include <optional>
#include <string>
#include <vector>

#include "read/fields.hpp"

namespace thbfit::detail {

struct NamedColumn {
  std::size_t column = 0;
  /// The name is a coordinate's, with at most a unit beside it.
  bool is_exact = false;
};

/// The columns whose names suit x, y or z, the surest first.
std::vector<NamedColumn> columns_named(const Fields& header, std::size_t dimension);

/// The length in metres of the unit in a name such as "Elev (ft NAVD88)" or "z_m".
std::optional<double> length_in(std::string_view name);

/// The same for a height, which is never in miles, chains or links: Z_MI is Z_MIN cut short.
std::optional<double> height_unit_in(std::string_view name);

/// The first column from that one on whose name is that of a point's code or description.
std::optional<std::size_t> column_of_codes(const Fields& header, std::size_t from);

/// Whether a name has a word, in any case.
bool has_word(std::string_view name, std::string_view word);

}  // namespace thbfit::detail
