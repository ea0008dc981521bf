#include "fit/leaf_errors.hpp"

#include <algorithm>

namespace thbfit::detail {
namespace {

Errors measure(const Space& space, int leaf, const std::vector<double>& values,
               const Tolerances& tolerances, const Workers& workers) {
  const LeafSurface surface(space.basis(), leaf, values);
  const Range sites = space.sites(leaf);
  if (sites.size() <= Workers::point_chunk) {
    return surface.measure(space.cloud(), sites, tolerances);
  }
  const auto measure_chunk = [&](std::size_t begin, std::size_t end) {
    const Range chunk{static_cast<std::uint32_t>(sites.begin + begin),
                      static_cast<std::uint32_t>(sites.begin + end)};
    return surface.measure(space.cloud(), chunk, tolerances);
  };
  Errors errors;
  for (const Errors& part : workers.map_chunks(sites.size(), Workers::point_chunk, measure_chunk)) {
    errors.merge(part);
  }
  return errors;
}

}  // namespace

void LeafErrors::update(const Space& space, const std::vector<double>& values) {
  const std::size_t known_cells = errors_.size();
  errors_.resize(space.mesh().size());
  const auto changed = [&](int id) { return values[id] != measured_values_[id]; };
  const auto update_chunk = [&](std::size_t begin, std::size_t end) {
    Errors sum;
    for (std::size_t index = begin; index < end; ++index) {
      const int cell = static_cast<int>(index);
      if (!space.mesh()[cell].is_leaf() || space.sites(cell).size() == 0) {
        errors_[cell] = {};
      } else if (index >= known_cells ||
                 std::ranges::any_of(space.basis().functions_on(cell), changed)) {
        errors_[cell] = measure(space, cell, values, tolerances_, workers_);
      }
      sum.merge(errors_[cell]);
    }
    return sum;
  };
  total_ = {};
  for (const Errors& sum : workers_.map_chunks(errors_.size(), 16, update_chunk)) total_.merge(sum);
  measured_values_ = values;
}

}  // namespace thbfit::detail
