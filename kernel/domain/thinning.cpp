#include "domain/thinning.hpp"

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>

#include "domain/triangulation.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t largest_whole_cloud = 20'000;
constexpr double wanted_bins = 128 * 128;
constexpr double infinity = std::numeric_limits<double>::infinity();

/// Square bins that each remember their lexicographically least site.
class Bins {
 public:
  Bins(const Box& bounds, double side)
      : origin_(bounds.min),
        side_(std::max({side, bounds.width() / 2048, bounds.height() / 2048})),
        columns_(std::max(static_cast<int>(std::lround(bounds.width() / side_)), 1)),
        rows_(std::max(static_cast<int>(std::lround(bounds.height() / side_)), 1)),
        scale_{columns_ / bounds.width(), rows_ / bounds.height()},
        least_(static_cast<std::size_t>(columns_) * rows_, {infinity, infinity}) {}

  [[nodiscard]] double side() const { return side_; }
  [[nodiscard]] int size() const { return columns_ * rows_; }
  [[nodiscard]] bool is_filled(int bin) const { return least_[bin].x < infinity; }
  [[nodiscard]] Point2 least(int bin) const { return least_[bin]; }

  [[nodiscard]] int bin_of(const Point3& p) const {
    return (std::min(static_cast<int>((p.y - origin_.y) * scale_.y), rows_ - 1) * columns_) +
           std::min(static_cast<int>((p.x - origin_.x) * scale_.x), columns_ - 1);
  }

  void fill(std::span<const Point3> points, const Workers& workers) {
    tbb::enumerable_thread_specific<std::vector<Point2>> shares(least_);
    const auto lower = [](Point2& least, Point2 p) {
      if (lexicographic_less(p, least)) least = p;
    };
    workers.for_chunks(points.size(), Workers::point_chunk, [&](std::size_t b, std::size_t e) {
      std::vector<Point2>& share = shares.local();
      for (std::size_t i = b; i < e; ++i) lower(share[bin_of(points[i])], site_of(points[i]));
    });
    for (const std::vector<Point2>& share : shares) {
      for (int bin = 0; bin < size(); ++bin) lower(least_[bin], share[bin]);
    }
  }

  /// Whether every bin holds a point. On a dense cloud in no order, that soon shows.
  [[nodiscard]] bool would_fill(std::span<const Point3> points, const Workers& workers) const {
    std::vector<std::atomic<bool>> filled(size());
    std::atomic<int> empty = size();
    workers.for_chunks(points.size(), Workers::point_chunk, [&](std::size_t b, std::size_t e) {
      for (std::size_t i = b; i < e && empty.load(std::memory_order_relaxed) > 0; ++i) {
        std::atomic<bool>& bin = filled[bin_of(points[i])];
        if (!bin.load(std::memory_order_relaxed) && !bin.exchange(true)) --empty;
      }
    });
    return empty == 0;
  }

  [[nodiscard]] double filled_count() const {
    return static_cast<double>(
        std::ranges::count_if(least_, [](Point2 p) { return p.x < infinity; }));
  }

  [[nodiscard]] bool is_beside_gap(int bin) const {
    const int i = bin % columns_;
    const int j = bin / columns_;
    if (i == 0 || j == 0 || i == columns_ - 1 || j == rows_ - 1) return true;
    return std::ranges::any_of(std::array{bin - columns_, bin, bin + columns_}, [&](int middle) {
      return !is_filled(middle - 1) || !is_filled(middle) || !is_filled(middle + 1);
    });
  }

 private:
  Point2 origin_;
  double side_;
  int columns_;
  int rows_;
  Point2 scale_;
  std::vector<Point2> least_;
};

void sort_and_merge(std::vector<Point2>& sites) {
  std::ranges::sort(sites, [](Point2 a, Point2 b) { return lexicographic_less(a, b); });
  sites.erase(std::ranges::unique(sites).begin(), sites.end());
}

}  // namespace

void OutlineSample::add(std::span<const Point3> points) {
  // Adding zero turns -0 into 0, which would otherwise win or lose by the order of the input.
  for (const Point3& p : points) sites.push_back(site_of(p) + Point2{});
  sort_and_merge(sites);
}

bool fills_box(std::span<const Point3> points, const Box& bounds, const Workers& workers) {
  return points.size() > largest_whole_cloud &&
         Bins(bounds, std::sqrt(bounds.width() * bounds.height() / wanted_bins))
             .would_fill(points, workers);
}

OutlineSample thin_for_outline(std::span<const Point3> points, const Box& bounds,
                               const Workers& workers) {
  OutlineSample sample;
  if (points.size() <= largest_whole_cloud) {
    sample.add(points);
    return sample;
  }
  Bins bins(bounds, std::sqrt(bounds.width() * bounds.height() / wanted_bins));
  bins.fill(points, workers);
  if (const double share = bins.filled_count() / wanted_bins; share < 0.25) {
    // Corridors and far-flung groups fill little of their box, and deserve finer bins.
    bins = Bins(bounds, bins.side() * std::max(std::sqrt(share), 0.25));
    bins.fill(points, workers);
  }

  std::vector<char> beside_gap(bins.size());
  std::vector<Ring> kept(bins.size());
  for (int bin = 0; bin < bins.size(); ++bin) {
    if (!bins.is_filled(bin)) continue;
    beside_gap[bin] = static_cast<char>(bins.is_beside_gap(bin));
    if (beside_gap[bin] == 0) sample.sites.push_back(bins.least(bin) + Point2{});
  }
  const auto exposed = [&](const Point3& p) { return beside_gap[bins.bin_of(p)] != 0; };
  for (const Point3& p : workers.filter(points, exposed)) {
    kept[bins.bin_of(p)].push_back(site_of(p) + Point2{});
  }
  workers.for_each(kept.size(), 256, [&](std::size_t bin) {
    if (kept[bin].size() > 3) kept[bin] = convex_hull(kept[bin]);
  });
  for (const Ring& sites : kept) {
    sample.sites.insert(sample.sites.end(), sites.begin(), sites.end());
  }
  sort_and_merge(sample.sites);
  sample.resolution = bins.side();
  return sample;
}

}  // namespace thbfit::detail
