#include "spline/encoding.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "support/plane.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

bool are_valid_breaks(std::span<const double> breaks) {
  return breaks.size() >= 2 && breaks.size() <= max_grid + 1 &&
         std::ranges::all_of(breaks, is_usable) &&
         std::ranges::adjacent_find(breaks, std::greater_equal{}) == breaks.end();
}

SurfaceData encode_mesh(const Mesh& mesh, int first_level) {
  SurfaceData data;
  data.degree = {mesh.x().degree(), mesh.y().degree()};
  const auto breaks = [&](const Axis& axis) {
    return first_level == 0
               ? axis.breaks()
               : uniform_breaks(axis.origin(), axis.breaks().back(), axis.cells(first_level));
  };
  data.knots = {breaks(mesh.x()), breaks(mesh.y())};
  std::vector<int> order;
  order.reserve(mesh.size());
  mesh.for_each_in(first_level, {0, mesh.x().cells(first_level), 0, mesh.y().cells(first_level)}, 0,
                   [&](int i, int j) { order.push_back(mesh.find(first_level, i, j)); });
  for (std::size_t k = 0; k < order.size(); ++k) {
    const Cell& cell = mesh[order[k]];
    data.cells.push_back((cell.is_leaf() ? 0 : SurfaceData::cell_split) |
                         (cell.inside ? SurfaceData::cell_in_domain : 0));
    if (cell.is_leaf()) continue;
    for (int child = 0; child < 4; ++child) order.push_back(cell.children + child);
  }
  return data;
}

SurfaceData encode(const Basis& basis, std::span<const double> values, int first_level) {
  SurfaceData data = encode_mesh(basis.mesh(), first_level);
  for (const int id : basis.active_functions()) data.coefficients.push_back(values[id]);
  return data;
}

Mesh decode_mesh(const SurfaceData& data) {
  if (std::min(data.degree.x, data.degree.y) < 1 ||
      std::max(data.degree.x, data.degree.y) > max_degree) {
    throw InputError("the degrees must be from 1 to 5");
  }
  if (!are_valid_breaks(data.knots.x) || !are_valid_breaks(data.knots.y)) {
    throw InputError("the first grid needs 2 to 2001 increasing lines in each direction");
  }
  const auto is_split = [](std::uint8_t flags) { return (flags & SurfaceData::cell_split) != 0; };
  const auto inside = [&](int id) { return (data.cells[id] & SurfaceData::cell_in_domain) != 0; };
  const std::size_t roots = (data.knots.x.size() - 1) * (data.knots.y.size() - 1);
  const std::size_t splits = std::ranges::count_if(data.cells, is_split);
  const char* const mismatch = "the list of cells does not describe a mesh on the first grid";
  if (data.cells.size() != roots + (4 * splits) || std::ranges::max(data.cells) > 3) {
    throw InputError(mismatch);
  }

  Mesh mesh(Axis(data.knots.x, data.degree.x), Axis(data.knots.y, data.degree.y));
  mesh.reserve(data.cells.size());
  for (int id = 0; id < mesh.size(); ++id) {
    mesh.set_inside(id, inside(id));
    if (!is_split(data.cells[id])) continue;
    if (mesh[id].level == finest_level) throw InputError("the mesh has over 21 levels");
    mesh.split(id);
  }
  if (std::cmp_not_equal(mesh.size(), data.cells.size())) throw InputError(mismatch);
  return mesh;
}

Basis decode_basis(const SurfaceData& data) {
  const Mesh mesh = decode_mesh(data);
  return basis_on(mesh, mesh.size());
}

SurfaceData placed(SurfaceData data, const Axes& plane) {
  const Basis basis = decode_basis(data);
  const Mesh& mesh = basis.mesh();
  const std::vector<double> heights = std::exchange(data.coefficients, {});
  auto height = heights.begin();
  for (const int id : basis.active_functions()) {
    const Function& f = basis[id];
    const Point3 p = plane.to_world({mesh.origin().x + mesh.x().greville(f.level, f.i),
                                     mesh.origin().y + mesh.y().greville(f.level, f.j), *height++});
    data.coefficients.insert(data.coefficients.end(), {p.x, p.y, p.z});
  }
  data.components = 3;
  return data;
}

Piecewise to_piecewise(const SurfaceData& data) {
  return {decode_mesh(data), data.coefficients, data.components};
}

std::vector<double> coefficients_on(const SurfaceData& finer, const SurfaceData& spline) {
  Basis basis = decode_basis(spline);
  const std::size_t components = spline.components;
  std::vector<std::vector<double>> values(components, std::vector<double>(basis.size()));
  const std::vector<int> active = basis.active_functions();
  for (std::size_t k = 0; k < spline.coefficients.size(); ++k) {
    values[k % components][active[k / components]] = spline.coefficients[k];
  }
  for (std::vector<double>& component : values) basis.propagate(component);
  for (const CellIndex& cell : decode_mesh(finer).splits()) {
    const int id = basis.mesh().find(cell.level, cell.i, cell.j);
    if (basis.mesh()[id].is_leaf()) basis.split(id, {true, true, true, true});
  }
  for (std::vector<double>& component : values) basis.prolong(component);
  std::vector<double> result;
  for (const int id : basis.active_functions()) {
    for (const std::vector<double>& component : values) result.push_back(component[id]);
  }
  return result;
}

}  // namespace thbfit::detail
