#pragma once

#include "domain/triangulation.hpp"

namespace thbfit::detail {

/// `overlay`, with what is finer than `resolution` snapped away: vertices that are nearer to each
/// other become one, and a constraint that passes nearer to a vertex bends through it.
Triangulation snapped_overlay(std::span<const ConstrainedEdge> constraints, double resolution);

}  // namespace thbfit::detail
