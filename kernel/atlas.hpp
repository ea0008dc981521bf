#pragma once

#include "network_topology.hpp"
#include "spline/jet.hpp"

namespace thbfit::detail {

/// A place on a network.
struct Spot {
  int patch = 0;
  /// In its unit square.
  Point2 site;
};

/// A network, checked and ready to evaluate.
class Atlas {
 public:
  /// Throws InputError if the patches do not fit together.
  explicit Atlas(Network network);

  [[nodiscard]] const Network& network() const { return network_; }
  [[nodiscard]] const NetworkTopology& topology() const { return topology_; }
  [[nodiscard]] int size() const { return topology_.size(); }
  [[nodiscard]] std::span<const Surface> splines() const { return splines_; }
  [[nodiscard]] const Piecewise& spline(int patch) const;

  /// Between spots and the (u, v) of the whole surface. A site in no patch takes the nearest.
  [[nodiscard]] Point2 site_of(const Spot& spot) const;
  [[nodiscard]] Spot spot_of(Point2 site) const;

  [[nodiscard]] Jet jet(const Spot& spot) const { return jet_at(spline(spot.patch), spot.site); }

 private:
  void check_edges() const;

  Network network_;
  NetworkTopology topology_;
  std::vector<Surface> splines_;
  int columns_;
};

}  // namespace thbfit::detail
