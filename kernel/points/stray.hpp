#pragma once

#include <optional>

#include "points/cloud.hpp"

namespace thbfit::detail {

/// The site farthest from the middle of the cloud, if it lies a hundred times as far as nine in
/// ten do. A row of zeros among survey coordinates is the usual cause.
std::optional<std::uint32_t> find_stray(const Cloud& cloud, const Box& bounds);

/// A site among a few whose heights lie a million tolerances from all the others, and a thousand
/// times as far as those spread. A lost decimal point is the usual cause.
std::optional<std::uint32_t> find_wild_height(const Cloud& cloud, double tolerance);

}  // namespace thbfit::detail
