#include "fit/space.hpp"

#include <deque>
#include <utility>

#include "points/cloud.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {

Space::Space(Mesh mesh, const Region& region, const Cloud& cloud)
    : region_(&region),
      cloud_(&cloud),
      sites_(root_ranges(cloud, mesh)),
      basis_(with_inside_flags(std::move(mesh))) {
  for (int id = 0; id < basis_.mesh().roots(); ++id) {
    trimmed_ |= !basis_.mesh()[id].inside;
    cell_bases_.emplace_back(basis_.mesh(), id);
  }
}

/// A site on the boundary may fall to a cell that only touches the domain. That cell counts too.
bool Space::is_inside(const Mesh& mesh, int level, int i, int j, Range sites) const {
  if (sites.size() > 0) return true;
  if (!CellRange{i, i + 1, j, j + 1}.ticks(level).meets(mesh.window())) return false;
  const Box box = mesh.box(level, {i, i + 1, j, j + 1});
  return region_->meets({box.min + mesh.origin(), box.max + mesh.origin()});
}

Mesh Space::with_inside_flags(Mesh mesh) const {
  for (int id = 0; id < mesh.roots(); ++id) {
    mesh.set_inside(id, is_inside(mesh, 0, mesh[id].i, mesh[id].j, sites_[id]));
  }
  return mesh;
}

void Space::split_alone(int cell) {
  const Cell parent = mesh()[cell];
  const std::array<Range, 4> ranges = child_ranges(*cloud_, mesh(), parent.level, sites_[cell]);
  std::array<bool, 4> inside{};
  for (int k = 0; k < 4; ++k) {
    inside[k] = parent.inside && is_inside(mesh(), parent.level + 1, (2 * parent.i) + (k & 1),
                                           (2 * parent.j) + (k >> 1), ranges[k]);
  }
  sites_.insert(sites_.end(), ranges.begin(), ranges.end());
  basis_.split(cell, inside);
  for (int child = mesh()[cell].children; child < mesh().size(); ++child) {
    cell_bases_.emplace_back(mesh(), child);
    trimmed_ |= !mesh()[child].inside && mesh()[child].ticks().meets(mesh().window());
  }
}

void Space::split(std::span<const CellIndex> cells) {
  // In this order, neighbours in space become neighbours in memory.
  std::vector<std::pair<std::uint64_t, std::size_t>> order(cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const int shift = finest_level - cells[k].level;
    order[k] = {morton_key(mesh(), cells[k].i << shift, cells[k].j << shift), k};
  }
  std::ranges::sort(order);
  for (const auto& [key, k] : order) {
    const CellIndex& cell = cells[k];
    for (int id = mesh().find(cell.level, cell.i, cell.j);
         mesh()[id].is_leaf() && mesh()[id].inside; id = mesh().find(cell.level, cell.i, cell.j)) {
      split_inside(id);
    }
  }
}

void Space::split_like(const Mesh& other) {
  const std::vector<CellIndex> cells = other.splits();
  split(cells);
  for (const CellIndex& cell : cells) {
    const int id = mesh().find(cell.level, cell.i, cell.j);
    if (mesh()[id].is_leaf()) split_alone(id);
  }
}

void Space::split_inside(int cell) {
  split_alone(cell);
  for (int k = 0; k < 4 && trimmed_; ++k) {
    for (int slot = 0; slot < basis_.local_size(); ++slot) {
      const Function f = basis_[basis_.functions_on(mesh()[cell].children + k)[slot]];
      if (f.is_passive()) complete(f);
    }
  }
}

/// Adds the missing cells of a function that meets the domain, if all of them lie outside it.
void Space::complete(Function function) {
  const CellRange support = basis_.support(function);
  bool meets_domain = false;
  for (int j = support.j0; j < support.j1; ++j) {
    for (int i = support.i0; i < support.i1; ++i) {
      const Cell& cell = mesh()[mesh().find(function.level, i, j)];
      if (cell.inside && cell.level < function.level) return;
      meets_domain |= cell.inside;
    }
  }
  if (!meets_domain) return;
  mesh().for_each_in(function.level, support, 0, [&](int i, int j) {
    while (mesh()[mesh().find(function.level, i, j)].level < function.level) {
      split_alone(mesh().find(function.level, i, j));
    }
  });
}

void Space::extend_outward(std::vector<double>& values) const {
  const int columns = mesh().x().cells(0) + mesh().x().degree();
  const int rows = mesh().y().cells(0) + mesh().y().degree();
  std::vector<bool> known(static_cast<std::size_t>(columns) * rows);
  for (int cell = 0; cell < mesh().roots(); ++cell) {
    if (!mesh()[cell].inside) continue;
    for (const int id : basis_.functions_on(cell)) known[id] = true;
  }
  std::deque<int> front;
  for (int id = 0; id < columns * rows; ++id) {
    if (known[id]) front.push_back(id);
  }
  for (; !front.empty(); front.pop_front()) {
    const int id = front.front();
    const int i = id % columns;
    for (const int next :
         {i > 0 ? id - 1 : -1, i + 1 < columns ? id + 1 : -1, id - columns, id + columns}) {
      if (next < 0 || next >= columns * rows || known[next]) continue;
      known[next] = true;
      values[next] = values[id];
      front.push_back(next);
    }
  }
}

}  // namespace thbfit::detail
