#pragma once

// What a fit takes of `Options::memory`. The figures are measured peaks, with some to spare.

#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

std::size_t bytes_per_point(const Options& options);

/// The most coefficients that `options` allow beside so many points.
std::size_t coefficient_limit(const Options& options, std::size_t points, Degree degree = {});

/// Names the memory as the cause, if that set the limit at which a fit ended.
void explain_limit(const Options& options, std::size_t points, Summary& summary);

}  // namespace thbfit::detail
