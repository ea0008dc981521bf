#include "design/wireframe.hpp"

#include <algorithm>
#include <map>

#include "domain/linear.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

/// Corners that come within this many times the precision are one.
constexpr double same_corner = 4;
/// A cut through a smooth face is eased, so many times, wherever it turns by more than this.
constexpr int easing_rounds = 6;
constexpr double zigzag_angle = 12 * radians_per_degree;

void add_surfaces(const Chain& chain, const Segmentation& segmentation, Meeting& meeting) {
  std::vector<const Primitive*> own;
  for (const int region : {chain.left, chain.right}) {
    if (region < 0) continue;
    const std::optional<Primitive>& surface = segmentation.regions[region].surface;
    if (!surface) continue;
    own.push_back(&*surface);
    if (std::ranges::count(meeting.surfaces, own.back()) == 0) {
      meeting.surfaces.push_back(own.back());
    }
  }
  if (chain.is_smooth && own.size() == 2) meeting.contacts.push_back({own[0], own[1]});
}

/// Moves points along the mesh, so that a cut does not zigzag with its edges.
void ease(std::vector<Point3>& points, const Chain& chain, const HalfedgeMesh& mesh,
          const TriangleTree& tree, std::span<const Point3> normals) {
  for (int round = 0; round < easing_rounds; ++round) {
    const std::vector<Point3> old = points;
    for (std::size_t k = 1; k + 1 < old.size(); ++k) {
      const double turn = angle_between(old[k] - old[k - 1], old[k + 1] - old[k]);
      if (turn < zigzag_angle || !chain.is_tangent[k - 1] || !chain.is_tangent[k]) continue;
      const TriangleTree::Hit hit =
          tree.closest(between(old[k], closest_on(Segment{old[k - 1], old[k + 1]}, old[k]), 0.5));
      // Half way to the tangent planes of the corners, it is on the surface to second order.
      points[k] = hit.point;
      for (std::size_t c = 0; c < 3; ++c) {
        const std::uint32_t v = mesh.corners(static_cast<int>(hit.triangle)).at(c);
        if (dot(normals[v], normals[chain.vertices[k]]) < std::cos(smooth_dihedral)) continue;
        points[k] =
            points[k] +
            ((hit.weights.at(c) * dot(mesh.points()[v] - hit.point, normals[v]) / 2) * normals[v]);
      }
    }
  }
}

}  // namespace

Wireframe::Wireframe(const HalfedgeMesh& mesh, const TriangleTree& tree,
                     const Segmentation& segmentation, double reach, const Workers& workers)
    : Boundaries(mesh, segmentation), wires(chains.size()) {
  std::map<int, Meeting> corners;
  const std::vector<bool>& is_pinned = segmentation.is_pinned;
  for (const Chain& chain : chains) {
    for (const int end : {chain.vertices.front(), chain.vertices.back()}) {
      add_surfaces(chain, segmentation, corners[end]);
    }
  }
  // The corners of a scan are on their surfaces already.
  if (segmentation.is_measured) corners.clear();
  std::vector<Point3> places(mesh.points().begin(), mesh.points().end());
  for (const auto& [vertex, meeting] : corners) {
    const Point3 settled = meeting.settle(places[vertex]);
    if (!is_pinned[vertex] && distance(settled, places[vertex]) <= reach) places[vertex] = settled;
  }
  const auto is_void = [&](const Chain& chain) {
    const auto [from, to] = std::pair(chain.vertices.front(), chain.vertices.back());
    return from != to && chain.halves.size() <= 2 && !is_pinned[from] && !is_pinned[to] &&
           distance(places[from], places[to]) < same_corner * segmentation.precision;
  };
  DisjointSets same(places.size());
  for (const Chain& chain : chains) {
    if (is_void(chain)) same.join(chain.vertices.front(), chain.vertices.back());
  }
  const std::vector<Point3> normals = mesh.vertex_normals();
  const auto ends_of = [&](const Chain& chain) {
    return std::array{same.find(chain.vertices.front()), same.find(chain.vertices.back())};
  };
  std::map<int, std::size_t> numbers;
  const auto vertex_for = [&](int corner) {
    const auto [entry, is_new] = numbers.try_emplace(corner, vertices.size());
    if (is_new) vertices.push_back(places[corner]);
    return entry->second;
  };
  for (std::size_t c = 0; c < chains.size(); ++c) {
    workers.check();
    const Chain& chain = chains[c];
    Wire& wire = wires[c];
    wire.is_ring = chain.is_ring;
    const auto [from, to] = ends_of(chain);
    if (is_void(chain)) {
      wire.stops = {{0, vertex_for(from)}};
      continue;
    }
    std::vector<Point3> points;
    points.reserve(chain.vertices.size());
    for (const int vertex : chain.vertices) points.push_back(mesh.points()[vertex]);
    points.front() = places[from];
    points.back() = places[to];
    Meeting meeting;
    add_surfaces(chain, segmentation, meeting);
    if (meeting.surfaces.empty() && chain.right >= 0) ease(points, chain, mesh, tree, normals);
    wire.curve = std::ranges::all_of(chain.vertices, [&](int v) { return is_pinned[v]; })
                     ? SpaceCurve::line(points.front(), points.back())
                     : curve_along(points, meeting, segmentation.precision, reach);
    if (!wire.is_ring) {
      wire.stops = {{wire.curve.first(), vertex_for(from)}, {wire.curve.last(), vertex_for(to)}};
    } else if (meeting.surfaces.size() < (chain.right < 0 ? 1U : 2U)) {
      // The pcurve on a freeform face starts where the curve does.
      cut(static_cast<int>(c), wire.curve.first(), 0);
    }
  }
}

void Wireframe::cut(int wire, double t, double blur) {
  std::vector<Wire::Stop>& stops = wires[wire].stops;
  const Point3 place = wires[wire].curve.at(t).point;
  const auto is_there = [&](const Wire::Stop& s) {
    return distance(vertices[s.vertex], place) <= blur;
  };
  if (std::ranges::any_of(stops, is_there)) return;
  stops.insert(std::ranges::upper_bound(stops, t, {}, &Wire::Stop::t), {t, vertices.size()});
  vertices.push_back(place);
}

}  // namespace thbfit::detail
