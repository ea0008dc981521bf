#include "earthworks/ground.hpp"

#include "thbfit/errors.hpp"

namespace thbfit::detail {

Ground ground_of(const Surface& surface, const std::string& results) {
  if (!surface.is_height_field()) {
    throw InputError("a freeform surface is no height over x and y, so it has no " + results);
  }
  Ground ground{[surface](Point2 site) { return surface.point(site.x, site.y).z; }};
  for (const MeshCell& cell : surface.cells()) ground.cells.push_back(cell.box);
  ground.has_walls = surface.pieces() != nullptr;
  return ground;
}

}  // namespace thbfit::detail
