#pragma once

#include <bitset>
#include <optional>
#include <vector>

#include "domain/tin.hpp"
#include "fit/space.hpp"
#include "points/tolerances.hpp"

namespace thbfit::detail {

/// A height that holds the surface where there is no data. It never counts as data.
struct Guide {
  /// In the frame of its leaf.
  Point2 place;
  double z = 0;
  double weight = 0;
  /// It lies more than two cells and several spacings from any site.
  bool remote = false;
};

/// The heights between which the surface should stay on a leaf with a gap.
struct Fence {
  double low = 0;
  double high = 0;
};

/// The empty quarters of a leaf, and the empty quarters of its quarters that have many sites.
struct Gaps {
  std::bitset<4> quarters;
  std::bitset<16> sixteenths;
};

/// `quarters` are the sites in each quarter of the leaf.
Gaps find_gaps(const Space& space, int leaf, const std::array<Range, 4>& quarters);

/// Finds guides for the empty parts of leaves on a Delaunay triangulation of the data.
/// That is built when first needed, on a thinned cloud, and gains detail only where small leaves
/// ask for it.
class Guides {
 public:
  /// `spacing` is the usual distance between sites. With `smooth` data, the surface itself is the
  /// better guide in a gap, so no guide inside the hull is remote.
  Guides(const Tolerances& tolerances, double spacing, bool smooth)
      : tolerances_(tolerances), spacing_(spacing), smooth_(smooth) {}

  /// Appends the guides of a leaf in the domain. If there are any, the leaf gets a fence.
  void append(const Space& space, int leaf, const Gaps& gaps, std::vector<Guide>& guides);

  [[nodiscard]] bool is_smooth() const { return smooth_; }
  [[nodiscard]] bool has_fence(int leaf) const {
    return leaf < std::ssize(fences_) && fences_[leaf].high > fences_[leaf].low;
  }
  [[nodiscard]] Fence fence(int leaf) const { return fences_[leaf]; }

 private:
  Tin& triangulation(const Space& space);
  void add_detail(const Space& space, int leaf, Tin& tin);

  const Tolerances& tolerances_;
  double spacing_;
  bool smooth_;
  std::optional<Tin> tin_;
  std::vector<bool> inserted_;
  bool complete_ = false;
  Fence overall_;
  std::vector<Fence> fences_;
};

}  // namespace thbfit::detail
