#pragma once

#include <span>

#include "thbfit/errors.hpp"
#include "thbfit/monitor.hpp"
#include "thbfit/options.hpp"
#include "thbfit/summary.hpp"
#include "thbfit/surface.hpp"

namespace thbfit {

/// It will never gain a member, so structured bindings are safe.
struct Reconstruction {
  Surface surface;
  Summary summary;
};

/// Fits a surface that lies within `options.tolerance` of every point in the domain, or else
/// returns the best surface found with `summary.tolerance_met` false and the reason in
/// `summary.stop`. The surface is the same, bit for bit, for any order of the points and any
/// number of threads. Only a scan that lists sparse, closed sections depends on that order.
///
/// Exact duplicates count once. Points outside the domain are counted and left out.
///
/// Throws OptionError for an option that is out of range or does not suit the data, such as a
/// boundary with no point inside; InputError for points that are not finite or span no area, or a
/// freeform scan that is closed or branches, unless patches are allowed; and Cancelled at the
/// monitor's request.
Reconstruction reconstruct(std::span<const Point3> points, const Options& options,
                           const Monitor& monitor = {});

/// Whether bare points are those of an object and not of terrain: they enclose a volume, form walls
/// with no ground round them, or are a stack of closed sections in order. It looks at a sample.
bool is_object(std::span<const Point3> points);

/// A TIN as it is, with a plane for each flat part, and no fit. It takes the triangles, the lines
/// and the domain of the options, and else triangulates the points. Throws as `reconstruct` does.
Surface tin_surface(std::span<const Point3> points, const Options& options = {},
                    const Monitor& monitor = {});

}  // namespace thbfit
