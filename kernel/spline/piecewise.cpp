#include "spline/piecewise.hpp"

#include <string>

#include "simd/kernels.hpp"
#include "spline/active.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

Piecewise::Piecewise(Mesh mesh, std::span<const double> coefficients, int components)
    : mesh_(std::move(mesh)),
      components_(components),
      local_size_(static_cast<std::size_t>(mesh_.x().order()) * mesh_.y().order()),
      numbers_(mesh_.size()) {
  const ActiveFunctions active(mesh_);
  if (coefficients.size() != active.size() * components) {
    throw InputError("the mesh needs " + std::to_string(active.size() * components) +
                     " coefficients, but there are " + std::to_string(coefficients.size()));
  }
  live_functions_ = active.live_count();
  int count = 0;
  for (int id = 0; id < mesh_.size(); ++id) {
    numbers_[id] = count;
    count += mesh_[id].is_leaf() ? 1 : 0;
  }
  // The vector loop reads a little past a polynomial.
  records_.resize((count * stride()) + frame_size);
  std::ranges::fill(std::span(records_).last(frame_size), 0);
  for (int c = 0; c < components; ++c) {
    descend(mesh_, active, coefficients, c, [&](int id, const LocalValues& values) {
      if (!mesh_[id].is_leaf()) return;
      const CellBasis cell(mesh_, id);
      const auto [centre, scale] = cell.frame;
      double* const record = &records_[numbers_[id] * stride()];
      std::ranges::copy(std::array{centre.x, centre.y, scale.x, scale.y}, record);
      cell.to_polynomial(values, record + frame_size + (c * local_size_));
    });
  }
  make_index();
}

void Piecewise::make_index() {
  const std::size_t most =
      std::max(numbers_.size(), std::clamp<std::size_t>(8 * numbers_.size(), 1U << 14U, 1U << 22U));
  const int levels = mesh_.levels();
  std::size_t size = mesh_.roots();
  for (; index_level_ + 1 < levels && 4 * size <= most; size *= 4) ++index_level_;
  index_.resize(size);
  const std::size_t columns = mesh_.x().cells(index_level_);
  for (int id = 0; id < mesh_.size(); ++id) {
    const Cell& cell = mesh_[id];
    const int shift = index_level_ - cell.level;
    if (shift < 0 || (shift > 0 && !cell.is_leaf())) continue;
    for (int j = cell.j << shift; j < (cell.j + 1) << shift; ++j) {
      std::fill_n(&index_[(j * columns) + (cell.i << shift)], 1 << shift,
                  cell.is_leaf() ? numbers_[id] : ~id);
    }
  }
}

inline const double* Piecewise::record_at(Point2 position) const {
  const int i = mesh_.x().tick(position.x);
  const int j = mesh_.y().tick(position.y);
  int shift = finest_level - index_level_;
  const int entry = index_[((j >> shift) * mesh_.x().cells(index_level_)) + (i >> shift)];
  if (entry >= 0) return &records_[entry * stride()];
  int id = ~entry;
  while (!mesh_[id].is_leaf()) {
    --shift;
    id = mesh_[id].children + ((i >> shift) & 1) + (2 * ((j >> shift) & 1));
  }
  return record_of(id);
}

double Piecewise::value(Point2 position, int component) const {
  const simd::Query query{position, record_at(position)};
  double result = 0;
  simd::evaluate({&query, 1}, frame_size + (component * local_size_), p(), q(), &result);
  return result;
}

void Piecewise::values(std::span<const Point2> sites, double* results) const {
  // The records of a block arrive from memory while its other queries are located.
  std::array<simd::Query, 64> block;
  const Point2 origin = mesh_.origin();
  const std::size_t offset = frame_size + ((components_ - 1) * local_size_);
  for (std::size_t first = 0; first < sites.size(); first += block.size()) {
    const std::size_t count = std::min(block.size(), sites.size() - first);
    for (std::size_t k = 0; k < count; ++k) {
      const Point2 position{sites[first + k].x - origin.x, sites[first + k].y - origin.y};
      block[k] = {position, record_at(position)};
      __builtin_prefetch(block[k].record);
      __builtin_prefetch(block[k].record + offset + (local_size_ / 2));
      __builtin_prefetch(block[k].record + offset + local_size_);
    }
    simd::evaluate(std::span(block).first(count), offset, p(), q(), results + first);
  }
}

}  // namespace thbfit::detail
