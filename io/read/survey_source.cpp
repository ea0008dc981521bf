#include "read/survey_source.hpp"

#include <algorithm>
#include <utility>

#include "gdal/gdal.hpp"
#include "read/chunks.hpp"
#include "read/shapes.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t block_points = 1U << 16U;

template <class T>
std::vector<T> block_of(const std::vector<T>& all, std::size_t number) {
  const auto place = [&](std::size_t k) {
    return all.begin() + static_cast<std::ptrdiff_t>(std::min(k * block_points, all.size()));
  };
  return {place(number), place(number + 1)};
}

void drop_marks(const HeightCensus& census, PointBlock& block) {
  const auto is_mark = [&](const Point3& p) {
    return (p.z < census.low || p.z > census.high) && census.is_no_data(p.z);
  };
  if (std::ranges::none_of(block.points, is_mark)) return;
  PointFile file;
  std::tie(file.points, file.tolerances) = std::pair(block.points, block.tolerances);
  block.skipped += erase_points(file, is_mark);
  std::tie(block.points, block.tolerances) = std::pair(file.points, file.tolerances);
}

}  // namespace

void Conversion::apply(PointFile& file) const {
  if (!from_crs.empty()) {
    move_positions(file,
                   [&](std::span<Point3> points) { reproject(from_crs, to_crs, points, name); });
  }
  scale_positions(file, from_crs.empty() ? factor : 1, factor);
  for (double& tolerance : file.tolerances) tolerance *= factor;
}

void SurveySource::add(const Input& input, Conversion conversion) {
  parts_.push_back({block_count_, input, std::move(conversion)});
  const std::size_t held = input.points.size();
  block_count_ +=
      input.blocks ? input.blocks->block_count() : (held + block_points - 1) / block_points;
  size_ += input.blocks ? input.blocks->estimated_size() : held;
}

void SurveySource::read(std::size_t number, PointBlock& block) const {
  const auto& [first, input, conversion] =
      *std::prev(std::ranges::upper_bound(parts_, number, {}, &Part::first_block));
  if (!input.blocks) {
    block = {block_of(input.points, number - first), block_of(input.tolerances, number - first)};
    return;
  }
  input.blocks->read(number - first, block);
  mark_used(*input.blocks);
  drop_marks(input.census, block);
  PointFile file;
  file.points = std::move(block.points);
  file.tolerances = std::move(block.tolerances);
  scale_positions(file, input.across, input.up);
  for (double& tolerance : file.tolerances) tolerance *= input.across;
  conversion.apply(file);
  block.points = std::move(file.points);
  block.tolerances = std::move(file.tolerances);
}

void SurveySource::mark_used(const BlockReader& reader) const {
  const std::scoped_lock lock(mutex_);
  std::erase(used_, &reader);
  used_.push_back(&reader);
  if (std::ssize(used_) <= tbb::info::default_concurrency()) return;
  used_.front()->rest();
  used_.pop_front();
}

}  // namespace thbfit::detail
