#pragma once

// Where the points lie, in so little memory that one pass can gather it for any number of them.

#include <array>
#include <cmath>
#include <cstdint>

#include "stream/bins.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {

struct HeldPoint {
  Point3 point;
  /// NaN stands for the common one.
  double tolerance = NAN;
};

/// The least octagon round some sites, with sides along the axes and their diagonals.
struct Octagon {
  /// How far the sites reach east, north-east, north and so on round.
  std::array<double, 8> reach{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL, -HUGE_VAL,
                              -HUGE_VAL, -HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  std::size_t points = 0;
  /// The greatest of their heights.
  double top = -HUGE_VAL;
  /// The one with the least hash, which stands for them all.
  HeldPoint witness{};
  std::uint64_t hash = UINT64_MAX;

  static Octagon of(const HeldPoint& held) {
    const Point3& p = held.point;
    return {{p.x, p.x + p.y, p.y, p.y - p.x, -p.x, -p.x - p.y, -p.y, p.x - p.y},
            1,
            p.z,
            held,
            hash_of(p)};
  }
  void merge(const Octagon& other) {
    for (std::size_t k = 0; k < reach.size(); ++k) reach[k] = std::max(reach[k], other.reach[k]);
    points += other.points;
    top = std::max(top, other.top);
    if (other.hash >= hash) return;
    witness = other.witness;
    hash = other.hash;
  }
  [[nodiscard]] Box box() const { return {{-reach[4], -reach[6]}, {reach[0], reach[2]}}; }
};

using Footprint = Bins<Octagon>;

/// From 100 to 200 bins along the side of a square site, as an outline is sought in.
inline Footprint empty_footprint() { return {-20, 40'000}; }

/// Sites whose outline holds every point, in order: the corners of the octagons beside a gap, and
/// the middles of the others. Each has the top of its bin.
std::vector<Point3> sites_of(const Footprint& footprint);

/// The witnesses whose hashes are above that one, in the order of those.
std::vector<HeldPoint> witnesses_of(const Footprint& footprint, std::uint64_t above);

/// The number of points in the bins of some of those sites.
std::size_t points_at(const Footprint& footprint, std::span<const Point3> sites);

}  // namespace thbfit::detail
