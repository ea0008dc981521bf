#include "spline/piecewise.hpp"

#include <string>

#include "support/workers.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

Piecewise::Piecewise(const Basis& basis, std::span<const double> coefficients, int components)
    : mesh_(basis.mesh()),
      components_(components),
      local_size_(basis.local_size()),
      start_(mesh_.size()) {
  const std::vector<int> active = basis.active_functions();
  if (coefficients.size() != active.size() * components) {
    throw InputError("the mesh needs " + std::to_string(active.size() * components) +
                     " coefficients, but there are " + std::to_string(coefficients.size()));
  }
  std::vector<std::vector<double>> values(components, std::vector<double>(basis.size()));
  for (int c = 0; c < components; ++c) {
    for (std::size_t k = 0; k < active.size(); ++k) {
      values[c][active[k]] = coefficients[(k * components) + c];
    }
    basis.propagate(values[c]);
  }

  std::size_t total = 0;
  for (int id = 0; id < mesh_.size(); ++id) {
    start_[id] = total;
    if (mesh_[id].is_leaf()) total += frame_size + (components * local_size_);
  }
  records_.resize(total);
  Workers().for_each(mesh_.size(), 1024, [&](std::size_t index) {
    const int id = static_cast<int>(index);
    if (!mesh_[id].is_leaf()) return;
    const Frame f(mesh_.box(id));
    const std::span<double> record = std::span(records_).subspan(start_[id]);
    std::ranges::copy(std::array{f.centre.x, f.centre.y, f.scale.x, f.scale.y}, record.begin());
    for (int c = 0; c < components; ++c) {
      leaf_polynomial(basis, id, values[c], record.subspan(frame_size + (c * local_size_)));
    }
  });
}

}  // namespace thbfit::detail
