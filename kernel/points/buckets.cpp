#include "points/buckets.hpp"

#include <algorithm>
#include <bit>

namespace thbfit::detail {
namespace {

/// Writing to all buckets at once, and sorting one, should each stay in the cache.
constexpr std::size_t bucket_points = 8192;
constexpr std::size_t most_buckets = 1024;
constexpr std::size_t keys_per_bucket = 16;

}  // namespace

Buckets::Buckets(std::span<const Point3> points, const Mesh& mesh)
    : top_shift_(morton_bits - top_bits +
                 static_cast<int>(std::bit_width(static_cast<unsigned>(mesh.roots() - 1)))),
      table_(1U << top_bits) {
  std::vector<std::uint64_t> keys(keys_per_bucket *
                                  std::min(points.size() / bucket_points, most_buckets));
  for (std::size_t k = 0; k < keys.size(); ++k) {
    const Point3& p = points[k * points.size() / keys.size()];
    keys[k] = key_of(mesh, p.x - mesh.origin().x, p.y - mesh.origin().y);
  }
  std::ranges::sort(keys);
  fill(0, top_bits, top_shift_, keys);
}

void Buckets::fill(std::size_t start, int bits, int shift, std::span<const std::uint64_t> keys) {
  for (std::uint64_t digit = 0; digit < 1U << bits; ++digit) {
    const auto is_later = [&](std::uint64_t key) {
      return ((key >> shift) & ((1U << bits) - 1)) > digit;
    };
    const std::size_t count = std::ranges::find_if(keys, is_later) - keys.begin();
    if (count > keys_per_bucket && shift >= inner_bits) {
      const std::size_t inner = table_.size();
      table_[start + digit] = -static_cast<int>(inner);
      table_.resize(inner + (1U << inner_bits));
      fill(inner, inner_bits, shift - inner_bits, keys.first(count));
    } else {
      if (held_ >= keys_per_bucket) {
        held_ = 0;
        ++size_;
      }
      held_ += count;
      table_[start + digit] = static_cast<int>(size_ - 1);
    }
    keys = keys.subspan(count);
  }
}

}  // namespace thbfit::detail
