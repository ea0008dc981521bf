#pragma once

#include <optional>

#include "chart/sheet.hpp"
#include "thbfit/domain.hpp"

namespace thbfit::detail {

/// The borders of some sheets as a domain with few edges, given the site of each point of their
/// scan. With `holes`, inner borders count too. Empty if a border crosses itself.
std::optional<Domain> outline_of(std::span<const Sheet> sheets, std::span<const Point2> sites,
                                 bool holes);

}  // namespace thbfit::detail
