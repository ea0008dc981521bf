#pragma once

// Shapes that are no heights over x and y, as functions on the unit square.

#include <functional>
#include <vector>

#include "support/samples.hpp"
#include "thbfit/options.hpp"

namespace thbfit::test {

using Shape = std::function<Point3(double s, double t)>;

/// 270 degrees of a cylinder of radius 100 around z, 200 high, with ripples of 3.
Point3 rippled_cylinder(double s, double t);
/// A sphere of radius 100, up to 115 degrees from its lowest point.
Point3 deep_bowl(double s, double t);
/// A twisted, tapered wing section of chord 100, from near its tail round the nose and back.
Point3 blade(double s, double t);

/// The shape after a rigid motion, which the seed picks.
Shape posed(const Shape& shape, std::uint64_t seed);

/// Points at random parameters, with normal noise in each coordinate.
std::vector<Point3> scan(const Shape& shape, int count, double noise = 0, std::uint64_t seed = 1);

/// The vertices of a regular mesh. Its triangles are added to the options.
std::vector<Point3> mesh(const Shape& shape, int columns, int rows, Options& options);

}  // namespace thbfit::test
