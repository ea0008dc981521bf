#pragma once

// Machined parts and their meshes, made by OpenCASCADE alone.

#include <TopoDS_Shape.hxx>
#include <array>
#include <filesystem>
#include <string>
#include <vector>

namespace thbfit::test {

/// Three corners, anticlockwise from outside, as an STL holds them.
using StlFacet = std::array<std::array<float, 3>, 3>;

struct RandomPart {
  /// One valid solid, in millimetres, of planes, cylinders, cones, spheres and tori. OpenCASCADE
  /// writes a torus that crosses its axis to STEP as a revolved spline.
  TopoDS_Shape shape;
  /// Closed, and within two thousandths of its diagonal of the shape.
  std::vector<StlFacet> facets;
  /// What it was made from, in words.
  std::vector<std::string> features;
};

/// A block or a bracket with bores, bosses, pockets, chamfers and fillets, in any pose. An odd seed
/// gives a coarse mesh, whose arcs turn by up to 0.5 rad a chord, and an even seed a fine one.
RandomPart random_part(unsigned seed);

/// Its chords are within a share of the diagonal, and turn by up to an angle. None if that fails.
std::vector<StlFacet> facets_of(const TopoDS_Shape& shape, double chord_share, double angle);

void write_binary_stl(const std::vector<StlFacet>& facets, const std::filesystem::path& path);

}  // namespace thbfit::test
