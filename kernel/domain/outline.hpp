#pragma once

// Domains that follow from the points.

#include <span>
#include <vector>

#include "support/workers.hpp"
#include "thbfit/domain.hpp"

namespace thbfit::detail {

/// The box around the points' sites. Throws InputError unless every coordinate is usable.
Box checked_bounds(std::span<const Point3> points, const Workers& workers);

/// Whether there are three sites that do not lie on one line, to a millionth of their extent.
bool spans_area(std::span<const Point3> points, const Box& bounds);

/// Throws InputError unless `spans_area`.
void check_spans_area(std::span<const Point3> points, const Box& bounds);

/// `Domain::resolve` for points that have passed both checks.
std::vector<Polygon> resolve(const Domain& domain, std::span<const Point3> points,
                             const Box& bounds, const Workers& workers);

}  // namespace thbfit::detail
