#include "fit/leaf_errors.hpp"

#include <cmath>
#include <utility>

namespace thbfit::detail {
namespace {

Errors measure(const Space& space, int leaf, const std::vector<double>& values,
               const Tolerances& tolerances, const Workers& workers) {
  const LeafSurface surface = space.surface_on(leaf, values);
  const Range sites = space.sites(leaf);
  if (sites.size() <= Workers::point_chunk) {
    return errors_at(surface, space.cloud(), sites, tolerances);
  }
  const auto measure_chunk = [&](std::size_t begin, std::size_t end) {
    const Range chunk{static_cast<std::uint32_t>(sites.begin + begin),
                      static_cast<std::uint32_t>(sites.begin + end)};
    return errors_at(surface, space.cloud(), chunk, tolerances);
  };
  Errors errors;
  for (const Errors& part : workers.map_chunks(sites.size(), Workers::point_chunk, measure_chunk)) {
    errors.merge(part);
  }
  return errors;
}

}  // namespace

Errors errors_at(const LeafSurface& surface, const Cloud& cloud, Range range,
                 const Tolerances& tolerances) {
  if (tolerances.is_plain(range)) {
    const auto [max, squares, missed, worst] = surface.misfit(cloud, range, tolerances.common());
    return {max, squares, missed, max / tolerances.common(), worst, cloud.row[worst]};
  }
  Errors errors;
  cloud.for_each_point(range, [&](std::uint32_t site, Height point) {
    const double height = surface.at(cloud.x[site], cloud.y[site]);
    const double excess = std::abs(height - cloud.z[site]) / tolerances.at(site);
    const double error = std::abs(height - point.z);
    const std::size_t missed = error > tolerances.asked().of(point.row) ? 1 : 0;
    errors.merge({error, error * error, missed, excess, site, point.row});
  });
  return errors;
}

bool LeafErrors::has_changed(const Space& space, int cell) const {
  unsigned any = 0;
  for (const int id : space.basis().functions_on(cell)) any |= changed_[id];
  return any != 0;
}

void LeafErrors::update(const Space& space, const std::vector<double>& values) {
  const std::size_t known_cells = errors_.size();
  errors_.resize(space.mesh().size());
  is_known_.resize(errors_.size());
  sums_.resize((errors_.size() + chunk - 1) / chunk);
  changed_.resize(values.size());
  measured_values_.resize(values.size(), NAN);
  for (std::size_t id = 0; id < values.size(); ++id) {
    changed_[id] = static_cast<std::uint8_t>(values[id] != measured_values_[id]);
  }
  measured_values_ = values;
  if (allowance_ != nullptr) {
    for (int cell = 0; std::cmp_less(cell, known_cells); ++cell) {
      if (space.mesh()[cell].is_leaf() && has_changed(space, cell)) is_known_[cell] = 0;
    }
    allowance_->update(space, values, is_known_);
  }
  workers_.for_chunks(errors_.size(), chunk, [&](std::size_t begin, std::size_t end) {
    bool is_stale = end > known_cells;
    for (std::size_t index = begin; index < end; ++index) {
      const int cell = static_cast<int>(index);
      const Cell& own = space.mesh()[cell];
      if (!own.is_leaf()) {
        if (std::cmp_less(own.children, known_cells)) continue;
        errors_[cell] = {};
      } else {
        if (space.sites(cell).size() == 0 || (is_known_[cell] != 0 && !has_changed(space, cell))) {
          continue;
        }
        is_known_[cell] = 1;
        errors_[cell] = measure(space, cell, values, tolerances_, workers_);
      }
      is_stale = true;
    }
    if (!is_stale) return;
    Errors sum;
    for (std::size_t index = begin; index < end; ++index) sum.merge(errors_[index]);
    sums_[begin / chunk] = sum;
  });
  total_ = {};
  for (const Errors& sum : sums_) total_.merge(sum);
}

}  // namespace thbfit::detail
