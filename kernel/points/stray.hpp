#pragma once

#include <optional>

#include "points/cloud.hpp"

namespace thbfit::detail {

/// The site farthest from the middle of the cloud, if it lies a hundred times as far as nine in
/// ten do. A row of zeros among survey coordinates is the usual cause.
std::optional<std::uint32_t> find_stray(const Cloud& cloud, const Box& bounds);

}  // namespace thbfit::detail
