#include "thbfit/reconstruct.hpp"

#include <algorithm>

#include "reconstruct/freeform.hpp"
#include "reconstruct/heights.hpp"

namespace thbfit {
namespace {

using namespace detail;

void check_count(const char* option, std::size_t values, std::size_t points) {
  if (values == 0 || values == points) return;
  throw OptionError(option, "has " + std::to_string(values) + " values for " +
                                std::to_string(points) + " points");
}

}  // namespace

Reconstruction reconstruct(std::span<const Point3> points, const Options& options,
                           const Monitor& monitor) {
  options.validate();
  check_count("point_tolerances", options.point_tolerances.size(), points.size());
  check_count("parameters", options.parameters.size(), points.size());
  for (const auto& corners : options.triangles) {
    if (std::ranges::max(corners) < points.size()) continue;
    throw OptionError("triangles", "has the corner " + std::to_string(std::ranges::max(corners)) +
                                       ", but there are " + std::to_string(points.size()) +
                                       " points, counted from 0");
  }
  const Workers workers(monitor);
  Reporter reporter(monitor);
  return with_threads(options.threads, [&] {
    Reconstruction result = options.surface == SurfaceKind::freeform
                                ? fit_freeform(points, options, workers, reporter)
                                : fit_heights(points, options, {}, workers, reporter);
    result.summary.within = options.within;
    reporter.finish(result.summary.steps[result.summary.best_step]);
    return result;
  });
}

}  // namespace thbfit
