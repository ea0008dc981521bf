#include "patches/network_faces.hpp"

#include "patches/lifter.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The row of poles along a side.
Quilt::Edge curve_along(const Patch& patch, int side) {
  Quilt::Edge edge;
  edge.knots = side % 2 == 0 ? patch.u : patch.v;
  const std::size_t columns = patch.u.pole_count();
  const std::size_t first =
      std::array<std::size_t, 4>{0, columns - 1, patch.poles.size() - columns, 0}.at(side);
  for (std::size_t k = 0; k < edge.knots.pole_count(); ++k) {
    edge.poles.push_back(patch.poles[first + (k * (side % 2 == 0 ? 1 : columns))]);
  }
  if (side < 2) return edge;
  std::ranges::reverse(edge.poles);
  std::ranges::reverse(edge.knots.values);
  for (double& knot : edge.knots.values) knot = 1 - knot;
  return edge;
}

}  // namespace

Quilt quilt_of_network(const Atlas& atlas, const ShapeOptions& options, const Workers& workers) {
  const NetworkTopology& topology = atlas.topology();
  Quilt quilt;
  quilt.kinds = topology.shells();
  quilt.parts = quilt.kinds.size();
  quilt.is_closed = std::ranges::all_of(quilt.kinds, &Quilt::Part::is_closed);
  quilt.faces.resize(atlas.size());
  workers.for_each(quilt.faces.size(), 1, [&](std::size_t f) {
    const int patch = static_cast<int>(f);
    Quilt::Face& face = quilt.faces[f];
    face.patch = Lifter(atlas.splines()[f], options).patch_around({{0, 0}, {1, 1}});
    face.part = topology.shell_of(patch);
    face.loops.emplace_back();
    for (int number = 0; number < 4; ++number) {
      const PatchSide side{patch, number};
      face.loops[0].push_back({topology.number_of(side), topology.edge_of(side).first != side});
      face.corners.push_back(side.site(0));
    }
  });
  quilt.vertices.resize(topology.vertices());
  for (const auto& [first, second, is_crease] : topology.edges()) {
    // Both patches hold the curve, with whatever knots their insides add.
    Quilt::Edge edge = curve_along(quilt.faces[first.patch].patch, first.number);
    edge.from = topology.start_of(first);
    edge.to = topology.start_of({first.patch, first.number + 1});
    quilt.vertices[edge.from] = {atlas.site_of({first.patch, first.site(0)}), edge.poles.front()};
    quilt.edges.push_back(std::move(edge));
    if (second) {
      quilt.vertices[quilt.edges.back().to] = {atlas.site_of({first.patch, first.site(1)}),
                                               quilt.edges.back().poles.back()};
    }
  }
  return quilt;
}

}  // namespace thbfit::detail
