#include "fit/windows/shared_spline.hpp"

#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr std::uint8_t split_flag = SurfaceData::cell_split;
constexpr std::uint8_t inside_flag = SurfaceData::cell_in_domain;

/// Calls `visit(root)` for each cell of the first grid under a window.
template <class Visit>
void for_each_root(const Mesh& mesh, const CellRange& window, const Visit& visit) {
  mesh.for_each_in(0, roots_under(window), 0, [&](int i, int j) { visit(mesh.find(0, i, j)); });
}

/// `add_family(first cell, values)` appends the values of a family.
template <class AddFamily>
Excerpt take(const Mesh& mesh, const CellRange& window, const AddFamily& add_family) {
  Excerpt excerpt;
  const auto add = [&](const auto& self, int id) -> void {
    const Cell& cell = mesh[id];
    const bool is_split = !cell.is_leaf() && cell.ticks().meets(window);
    excerpt.cells.push_back((is_split ? split_flag : 0) | (cell.inside ? inside_flag : 0));
    if (!is_split) return;
    add_family(cell.children, excerpt.values);
    for (int k = 0; k < 4; ++k) self(self, cell.children + k);
  };
  for_each_root(mesh, window, [&](int root) {
    add_family(root, excerpt.values);
    add(add, root);
  });
  return excerpt;
}

Family family_of(const Mesh& mesh, int cell) {
  return cell < mesh.roots() ? Family::of_root(mesh, cell) : Family::under(mesh, mesh[cell].parent);
}

/// Calls `visit(place in the family, function)`, for some more than once. `cell` is its first.
template <class Visit>
void for_each_of_family(const Basis& basis, int cell, const Visit& visit) {
  if (cell < basis.mesh().roots()) {
    for (int k = 0; k < basis.local_size(); ++k) visit(k, basis.functions_on(cell)[k]);
    return;
  }
  for (int k = 0; k < 4; ++k) {
    const std::span<const int> functions = basis.functions_on(cell + k);
    for_each_on_child(basis.mesh(), k, [&](int place, int own) { visit(place, functions[own]); });
  }
}

}  // namespace

Excerpt excerpt_of(const Basis& basis, std::span<const double> values) {
  return take(basis.mesh(), basis.mesh().window(), [&](int cell, std::vector<double>& all) {
    const std::size_t start = all.size();
    all.resize(start + family_of(basis.mesh(), cell).size());
    for_each_of_family(basis, cell, [&](int place, int f) { all[start + place] = values[f]; });
  });
}

std::vector<double> unfold(const Excerpt& excerpt, Space& space) {
  const Mesh& mesh = space.mesh();
  std::vector<double> values;
  const double* next = excerpt.values.data();
  const auto take_family = [&](int cell) {
    values.resize(space.basis().size());
    for_each_of_family(space.basis(), cell, [&](int place, int f) { values[f] = next[place]; });
    next += family_of(mesh, cell).size();
  };
  auto flags = excerpt.cells.begin();
  const auto open = [&](const auto& self, int cell) -> void {
    if ((*flags++ & split_flag) == 0) return;
    space.split_alone(cell);
    take_family(mesh[cell].children);
    for (int k = 0; k < 4; ++k) self(self, mesh[cell].children + k);
  };
  for (int root = 0; root < mesh.roots(); ++root) {
    take_family(root);
    open(open, root);
  }
  return values;
}

class SharedSpline::Reader {
 public:
  explicit Reader(const Excerpt& excerpt)
      : flags_(excerpt.cells.data()), values_(excerpt.values.data()) {}
  std::uint8_t flags() { return *flags_++; }
  const double* values(const Family& family) {
    return std::exchange(values_, values_ + family.size());
  }

 private:
  const std::uint8_t* flags_;
  const double* values_;
};

SharedSpline::SharedSpline(const Basis& basis, std::span<const double> values, const Region& region)
    : region_(region), mesh_(basis.mesh().x(), basis.mesh().y()) {
  for (int root = 0; root < mesh_.roots(); ++root) mesh_.set_inside(root, false);
  values_.resize(start_of(mesh_.size()));
  put_back(excerpt_of(basis, values), mesh_.window());
}

SharedSpline::SharedSpline(const SurfaceData& heights, const Region& region)
    : region_(region), mesh_(decode_mesh(heights)), values_(start_of(mesh_.size())) {
  const int size = mesh_.x().order() * mesh_.y().order();
  descend(mesh_, ActiveFunctions(mesh_), heights.coefficients, 0,
          [&](int cell, const Polynomial& own) {
            const auto family = values_.begin() + static_cast<std::ptrdiff_t>(start_of(cell));
            if (cell < mesh_.roots()) {
              std::copy_n(own.begin(), size, family);
              return;
            }
            // Siblings may be on other threads, so each writes only what no earlier one has.
            const int k = cell - mesh_[mesh_[cell].parent].children;
            for_each_on_child(mesh_, k, [&](int place, int from) {
              const auto [b, a] = std::div(from, mesh_.x().order());
              if (a >= (k & 1) * mesh_.x().degree() && b >= (k >> 1) * mesh_.y().degree()) {
                family[place] = own[from];
              }
            });
          });
}

std::size_t SharedSpline::start_of(int cell) const {
  const std::size_t columns = mesh_.x().order();
  const std::size_t rows = mesh_.y().order();
  const std::size_t roots = std::min(cell, mesh_.roots());
  return (roots * columns * rows) + ((cell - roots) / 4 * (columns + 1) * (rows + 1));
}

Excerpt SharedSpline::excerpt(const CellRange& window) const {
  return take(mesh_, window, [&](int cell, std::vector<double>& all) {
    const auto first = values_.begin() + static_cast<std::ptrdiff_t>(start_of(cell));
    all.insert(all.end(), first, first + family_of(mesh_, cell).size());
  });
}

void SharedSpline::put_family(const Family& family, int cell, const CellRange& window,
                              const double* values) {
  const auto [level, i, j] = family.cell;
  auto place = values_.begin() + static_cast<std::ptrdiff_t>(start_of(cell));
  for (int b = 0; b < family.rows; ++b) {
    for (int a = 0; a < family.columns; ++a, ++place, ++values) {
      if (window.holds(mesh_.support(level, i + a, j + b).ticks(level))) *place = *values;
    }
  }
}

void SharedSpline::put_cell(int cell, const CellRange& window, Reader& reader) {
  const std::uint8_t flags = reader.flags();
  if ((flags & inside_flag) != 0) mesh_.set_inside(cell, true);
  if ((flags & split_flag) == 0) return;
  const Family family = Family::under(mesh_, cell);
  const double* const values = reader.values(family);
  if (mesh_[cell].is_leaf()) {
    values_.insert(values_.end(), values, values + family.size());
    for (int child = mesh_.split(cell); child < mesh_.size(); ++child) {
      // The window knows nothing of the domain beyond it.
      const Box box = mesh_.box(child);
      mesh_.set_inside(child,
                       !mesh_[child].ticks().meets(window) &&
                           region_.meets({box.min + mesh_.origin(), box.max + mesh_.origin()}));
    }
  } else {
    put_family(family, mesh_[cell].children, window, values);
  }
  for (int k = 0; k < 4; ++k) put_cell(mesh_[cell].children + k, window, reader);
}

void SharedSpline::put_back(const Excerpt& excerpt, const CellRange& window) {
  Reader reader(excerpt);
  for_each_root(mesh_, window, [&](int root) {
    const Family family = Family::of_root(mesh_, root);
    put_family(family, root, window, reader.values(family));
    put_cell(root, window, reader);
  });
}

Polynomial SharedSpline::values_on(int cell) const {
  const auto family = values_.begin() + static_cast<std::ptrdiff_t>(start_of(cell));
  Polynomial own;
  if (cell < mesh_.roots()) {
    std::copy_n(family, Family::of_root(mesh_, cell).size(), own.begin());
  } else {
    for_each_on_child(mesh_, cell - mesh_[mesh_[cell].parent].children,
                      [&](int place, int to) { own[to] = family[place]; });
  }
  return own;
}

std::pair<SurfaceData, std::size_t> SharedSpline::encoded(int first_level) const {
  SurfaceData data = encode_mesh(mesh_, first_level);
  const ActiveFunctions active(mesh_);
  data.coefficients.resize(active.size());
  Workers().for_each(mesh_.size(), 1U << 14U, [&](std::size_t index) {
    const int cell = static_cast<int>(index);
    if (cell >= mesh_.roots() && (cell - mesh_.roots()) % 4 != 0) return;
    const Family family = family_of(mesh_, cell);
    const std::size_t start = start_of(cell);
    // Several families hold a function. It is taken from that of its first cell.
    active.for_each_in(family, [&](int place, std::size_t number) {
      const auto [b, a] = std::div(place, family.columns);
      if (mesh_.x().first_cell(family.cell.i + a) >= family.cell.i &&
          mesh_.y().first_cell(family.cell.j + b) >= family.cell.j) {
        data.coefficients[number] = values_[start + place];
      }
    });
  });
  return {std::move(data), active.live_count()};
}

}  // namespace thbfit::detail
