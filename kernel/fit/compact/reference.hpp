#pragma once

#include <optional>
#include <vector>

#include "domain/tin.hpp"
#include "fit/space.hpp"
#include "points/tolerances.hpp"

namespace thbfit::detail {

/// The reference surface t of the objective, and the spacing h of the sites, in the gaps of the
/// data. Both come from a Delaunay triangulation. That is built when first needed, on a thinned
/// cloud, and gains detail only where small leaves ask for it.
class Reference {
 public:
  struct Value {
    double height = 0;
    /// The distance to the second nearest site.
    double spacing = 0;
    /// Between the two nearest sites.
    double slope = 0;
    bool is_outside_hull = false;
  };

  /// Distances along y count `stretch` times.
  Reference(const Space& space, const Tolerances& tolerances, double stretch);

  /// Must come before `at` for places in that leaf. Returns false if the sites span no area.
  bool visit(int leaf);
  [[nodiscard]] Value at(Point2 position);

 private:
  [[nodiscard]] Point2 on_lattice(Point2 position) const;
  [[nodiscard]] Point3 vertex_of(std::uint32_t site) const;
  Tin& triangulation();

  const Space& space_;
  const Tolerances& tolerances_;
  double stretch_;
  double unit_;
  std::optional<Tin> tin_;
  std::vector<bool> inserted_;
  bool complete_ = false;
};

}  // namespace thbfit::detail
