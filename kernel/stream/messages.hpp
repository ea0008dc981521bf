#pragma once

// What the leader of a streamed fit asks of each rank, and what comes back.

#include <tuple>

#include "fit/pilot.hpp"
#include "fit/windows/window.hpp"
#include "stream/footprint.hpp"
#include "support/plane.hpp"
#include "thbfit/stream.hpp"

namespace thbfit::detail {

inline HeldPoint held_point(const PointBlock& block, std::size_t k) {
  return {block.points[k], block.tolerances.empty() ? NAN : block.tolerances[k]};
}

/// The worst of some points, which may also be a near miss.
struct Miss {
  /// Below 0 if there is none.
  double error = -1;
  HeldPoint held;

  [[nodiscard]] auto rank() const {
    return std::tie(error, held.point.x, held.point.y, held.point.z);
  }
  void merge(const Miss& other) {
    if (other.rank() > rank()) *this = other;
  }
};

struct MissCount {
  std::size_t points = 0;
  std::size_t missed = 0;

  void merge(const MissCount& other) {
    points += other.points;
    missed += other.missed;
  }
};

/// Some squares of a grid.
struct Squares {
  using Index = std::array<double, 2>;
  double side = 1;
  /// In order.
  std::vector<Index> indices{};

  [[nodiscard]] Index index_of(Point2 p) const {
    return {std::floor(p.x / side), std::floor(p.y / side)};
  }
  [[nodiscard]] bool contains(Point2 p) const {
    return !indices.empty() && std::ranges::binary_search(indices, index_of(p));
  }
};

/// What a rank needs to fit windows.
struct WindowBrief {
  WindowSetup setup{};
  /// Round the points of each block that lie in the domain.
  std::vector<Box> boxes{};
  /// In those blocks.
  std::size_t points = 0;
  /// The bytes for points.
  std::size_t room = 0;
  /// A window with so many points is fitted to a sample, and handed to smaller ones.
  std::size_t most_points = 0;
  /// The most that the memory allows.
  int threads = 1;
  bool rejects_spikes = false;
  std::optional<double> noise{};
};

struct Order {
  enum class Task : std::uint8_t {
    /// Count the points in the domain, if one is given, and keep those with the least hashes.
    census,
    /// Hand over those that were kept, up to `last_hash`. Nothing is read.
    sample,
    /// Measure every point against the surface.
    check,
    /// Hand over the points in the plots.
    plots,
    /// The steps of a fit in windows. Window k of a sweep goes to rank k, modulo their number.
    brief,
    sweep,
    windows,
    close,
    /// Get ready to check that surface.
    announce,
  };
  Task task = Task::census;
  /// Of the leader's source.
  std::size_t blocks = 0;
  /// The most points to return: of the sample or of the misses, and of the near misses.
  std::size_t most_points = 0;
  std::size_t most_near = 0;
  /// The most neighbourhoods to count misses in; 0 for none.
  std::size_t neighbourhoods = 0;
  std::uint64_t last_hash = 0;
  std::vector<Polygon> domain{};
  std::optional<Surface> surface{};
  /// Then the surface is not sent again.
  bool was_announced = false;
  double tolerance = 0;
  /// The points in here should lie in the domain, and are returned if they do not.
  Box covered{};
  /// Noise defeats the tolerance where these two overlap, so misses there are only counted.
  Box noisy{};
  Squares given_up{};
  /// Sorted hashes: of points that the leader has, which are not returned; and of its outliers.
  std::vector<std::uint64_t> held{};
  std::vector<std::uint64_t> outliers{};
  Plots plots{};
  WindowBrief brief{};
  std::vector<Window> windows{};
  /// The number in its sweep of the first.
  std::size_t first_task = 0;
  std::vector<WindowTask> tasks{};
  SurfaceData announced{};
};

/// A point is returned as a near miss if its error is above this share of its tolerance.
inline constexpr double near_share = 0.6;

struct BlockTally {
  std::size_t number = 0;
  std::size_t points = 0;
  std::size_t skipped = 0;
  /// Those that lie in the domain and are no outliers.
  MissCount used{};
  double squares = 0;
  /// Round those that a census found in the domain.
  Box box{};
};

struct Outlier {
  std::size_t block = 0;
  std::size_t index = 0;
  Point3 point;
};

/// That of bins which are this many halvings smaller than the domain.
inline int level_for(const Order& order, int halvings) {
  if (order.domain.empty()) return 0;
  return std::ilogb(bounds_of(order.domain).diagonal()) - halvings;
}

/// The errors of misses are in their points' tolerances, but that of `worst` is a length.
struct Tally {
  /// Ready to take what that order asks for.
  explicit Tally(const Order& order)
      : misses(level_for(order, 24), order.most_points),
        near_misses(level_for(order, 16), order.most_near),
        neighbourhoods(level_for(order, 16), order.neighbourhoods) {}

  std::vector<BlockTally> blocks;
  /// Of the points in a census, and of those that a check found to be left out of the domain.
  Footprint footprint = empty_footprint();
  std::vector<HeldPoint> sample;
  Bins<Miss> misses;
  Bins<Miss> near_misses;
  Bins<MissCount> neighbourhoods;
  Miss worst;
  std::vector<Outlier> outliers;
  std::vector<WindowResult> results;
  std::vector<std::size_t> task_numbers;
};

}  // namespace thbfit::detail
