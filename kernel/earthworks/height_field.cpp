#include "earthworks/height_field.hpp"

#include "patches/walk.hpp"
#include "surface_state.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

HeightField height_field_of(const Surface& surface, const std::string& results) {
  if (!surface.is_height_field()) {
    throw InputError("a freeform surface is no height over x and y, so it has no " + results);
  }
  HeightField ground{[surface](Point2 site) { return surface.point(site.x, site.y).z; }};
  for (const MeshCell& cell : surface.cells()) ground.cells.push_back(cell.box);
  ground.has_walls = surface.pieces() != nullptr;
  return ground;
}

std::vector<std::array<Point2, 2>> knot_rulings(const Surface& surface) {
  std::vector<std::array<Point2, 2>> rulings;
  const std::optional<Patchwork>& patchwork = SurfaceState::of(surface).patchwork;
  if (!patchwork) return rulings;
  for (const Pieces::Piece& piece : patchwork->pieces().pieces) {
    if (piece.kind != Pieces::Kind::ruled) continue;
    const std::array<Patchwork::Side, 2> rails = Patchwork::rails_of(piece);
    const auto site = [&](Patchwork::Side rail, double share) {
      const auto [from, to] = patchwork->segment(rail);
      return site_of(between(from, to, share));
    };
    for (const Patchwork::Side& rail : rails) {
      const Surface* spline = patchwork->spline_along(rail);
      if (spline == nullptr) continue;
      const Mesh& mesh = SurfaceState::of(*spline).spline.mesh();
      const Point2 from = site(rail, 0) - mesh.origin();
      const Point2 to = site(rail, 1) - mesh.origin();
      for (const auto& [leaf, end] : walk(mesh, from, to, 1e-9 * distance(from, to))) {
        if (end < 1) rulings.push_back({site(rails[0], end), site(rails[1], end)});
      }
    }
  }
  return rulings;
}

}  // namespace thbfit::detail
