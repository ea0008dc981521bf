#pragma once

// The two ways from a sheet to a solid: walls down to a flat base, or a thickness.

#include "brep/evaluator.hpp"
#include "support/workers.hpp"
#include "thbfit/brep.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// Whether the flat base of a solid lies above a height field, rather than below it.
/// Throws OptionError if it cuts or touches the surface, or the surface can make no solid.
bool is_base_above(const Surface& surface, double base);

/// Closes each shell of a converted height field into a solid, with vertical walls and a flat base
/// at this z, which lies wholly below the faces or wholly above them.
void add_walls(Brep& brep, double base, bool is_above);

/// The base of a lake or a heap, which meets the whole outline.
struct Lid {
  bool is_above = false;
  /// The largest distance between the two.
  double gap = 0;
};

/// None unless the base is one as `ShapeOptions::lid_gap` says, and the body is deeper than that.
std::optional<Lid> find_lid(const Surface& surface, double base, double most_gap);

/// Closes each shell of a converted height field with a plane at this z. The edges stay on the
/// surface, and take the gap as their tolerance.
void add_lids(Brep& brep, double base, const Lid& lid);

// The solid between a sheet and its offset. The offset of a spline is no spline, so it is fitted on
// the sheet's mesh, refined until it is close. With both on that mesh, their edges have the same
// knots, and the wall between two of them is exactly a ruled face.

/// The unit vector along which a point moves, given the point and its outward normal.
using OffsetDirection = std::function<Point3(const Point3&, const Point3&)>;

/// The normal itself; or if the offset would then fold at ripples, the normal averaged over the
/// thickness. Throws OptionError, with the limit, if it would still fold over or meet the sheet's
/// other parts.
OffsetDirection offset_direction(const Surface& surface, double thickness, const Workers& workers);

/// A spline in space and its offset, on one mesh. It is close at the sites that a face contains.
std::array<SurfaceData, 2> offset_splines(const SurfaceData& own,
                                          const std::function<bool(Point2)>& contains,
                                          double thickness, const OffsetDirection& direction,
                                          const Workers& workers);

/// Those of a surface that is one spline.
std::pair<Surface, Surface> offset_pair(const Surface& surface, double thickness,
                                        const OffsetDirection& direction, const Workers& workers);

/// A smooth shell of any faces and its offset, with one topology and the same pcurves. An analytic
/// face keeps its kind, and a line or a circle too if it can.
std::array<Brep, 2> offset_shells(const Evaluator& shape, double thickness,
                                  const OffsetDirection& direction, const Workers& workers);

/// Joins two Breps of one topology with ruled walls. `is_along_normals` tells on which side of the
/// first the second lies.
Brep solid_between(Brep first, Brep second, bool is_along_normals);

}  // namespace thbfit::detail
