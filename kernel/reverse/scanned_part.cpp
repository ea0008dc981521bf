#include "reverse/scanned_part.hpp"

#include <algorithm>
#include <ranges>

#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

constexpr int most_sharpenings = 12;
constexpr int most_lost_rings = 4;
/// In tolerances: a lone point that is further off is a stray.
constexpr double stray_distance = 2;
/// It is lone if at most one other miss is within so many spacings.
constexpr double lone_spacings = 3;
constexpr double most_unlabelled = 0.02;
/// Of the tolerance: the precision of the sharp mesh.
constexpr double sharp_precision = 0.01;
constexpr double sharp_cosine = 0.85;
constexpr std::size_t least_sharp_edges = 20;

/// A freeform face takes the facets beside it. `keys` has the label of each triangle.
void spread_freeform(const HalfedgeMesh& mesh, const VertexLabels& labels, std::vector<int>& keys) {
  for (bool spreads = !labels.freeform.empty(); std::exchange(spreads, false);) {
    for (int half = 0; half < mesh.halves(); ++half) {
      const int twin = mesh[half].twin;
      if (twin < 0 || keys[half / 3] != no_surface || !labels.freeform.contains(keys[twin / 3])) {
        continue;
      }
      std::tie(keys[half / 3], spreads) = std::pair(keys[twin / 3], true);
    }
  }
}

}  // namespace

ScannedPart::ScannedPart(Bodies bodies, std::span<const Point3> points, const ScanScale& scale,
                         bool fills_holes, const Workers& workers)
    : bodies_(std::move(bodies)),
      scale_(scale),
      fills_holes_(fills_holes),
      workers_(workers),
      witnesses_{points, std::vector(points.size(), -1)} {
  workers.for_each(points.size(), 2048, [&](std::size_t k) {
    if (bodies_.is_used[k]) {
      witnesses_.vertices[k] = static_cast<int>(vertices_.nearest(points[k]).first);
    }
  });
  labels_ = grow_surfaces(graph_, scale_, workers_);
  settle_surfaces(graph_, scale_, labels_);
  join_tiles(graph_, scale_, labels_);
}

double ScannedPart::analytic_share() const {
  const auto unlabelled = static_cast<double>(std::ranges::count(labels_.of_vertex, no_surface));
  if (unlabelled > most_unlabelled * graph_.size()) return 0;
  const auto is_tile = [&](int label) { return labels_.freeform.contains(label); };
  return 1 -
         (static_cast<double>(std::ranges::count_if(labels_.of_vertex, is_tile)) / graph_.size());
}

bool ScannedPart::has_sharp_edge() const {
  return std::ranges::any_of(labels_.borders(graph_), [&](const auto& border) {
    const auto& [pair, edges] = border;
    const Point3& p = graph_.points[edges[edges.size() / 2][0]];
    return edges.size() >= least_sharp_edges &&
           dot(labels_.at(pair.first, p).outside(p), labels_.at(pair.second, p).outside(p)) <
               sharp_cosine;
  });
}

bool ScannedPart::has_rounds_left() const {
  return round_ < (labels_.freeform.empty() ? most_sharpenings : most_sharpenings / 2);
}

void ScannedPart::give_up_at(std::span<const Point3> places) {
  drop_labels_at(places);
  drop_labels_at(folds_);
}

void ScannedPart::drop_labels_at(std::span<const Point3> places) {
  const std::vector<int> before = losses_;
  for (const Point3& place : places) {
    const int nearest = static_cast<int>(vertices_.nearest(place).first);
    // Each time that it has not helped, one more ring goes.
    int rings = before[nearest];
    for (const int v : graph_.ring(nearest)) rings = std::max(rings, before[v]);
    std::set zone{nearest};
    for (int ring = 0; ring < std::min(rings, most_lost_rings); ++ring) {
      for (const int v : std::set(zone)) zone.insert(graph_.ring(v).begin(), graph_.ring(v).end());
    }
    for (const int v : zone) {
      labels_.of_vertex[v] = no_surface;
      losses_[v] = std::max(losses_[v], rings + 1);
      if (rings > 1) stays_loose_[v] = true;
    }
  }
}

std::vector<ScannedPart::Foot> ScannedPart::feet_on(const SharpMesh& sharp) const {
  const TriangleTree tree(sharp.points, sharp.triangles);
  std::vector<Foot> feet(witnesses_.points.size());
  workers_.for_each(feet.size(), 1024, [&](std::size_t k) {
    const Point3& p = witnesses_.points[k];
    const auto foot_of = [&](const TriangleTree::Hit& hit) {
      return Foot{sharp.distance_to(static_cast<int>(hit.triangle), p, labels_),
                  static_cast<int>(hit.triangle)};
    };
    const TriangleTree::Hit nearest = tree.closest(p);
    feet[k] = foot_of(nearest);
    if (feet[k].distance <= scale_.reach() || witnesses_.vertices[k] < 0) return;
    for (const TriangleTree::Hit& hit :
         tree.within(p, std::min(2 * nearest.distance,
                                 nearest.distance + (graph_.spacings[witnesses_.vertices[k]] / 4)) +
                            scale_.tolerance)) {
      feet[k] = std::ranges::min(feet[k], foot_of(hit), {}, &Foot::distance);
    }
  });
  return feet;
}

/// Between surfaces that touch, a vertex has gone to the one that its noise favours. That would
/// bias a fillet's radius, so it now goes by its place, and the surfaces are fitted again.
void ScannedPart::move_tangent_borders(const SharpMesh& sharp, std::span<const Foot> feet) {
  for (std::size_t k = 0; k < feet.size(); ++k) {
    const int v = witnesses_.vertices[k];
    if (v < 0 || graph_.points[v] != witnesses_.points[k]) continue;
    int& own = labels_.of_vertex[v];
    const int label = sharp.labels[feet[k].triangle];
    if (labels_.tangent.contains(std::minmax(own, label))) own = label;
  }
  recover_numbers(graph_, scale_, labels_);
}

std::multimap<int, Point3> ScannedPart::find_misses(const SharpMesh& sharp,
                                                    std::span<const Foot> feet) {
  std::multimap<int, std::size_t> at_vertices;
  for (std::size_t k = 0; k < feet.size(); ++k) {
    if (witnesses_.vertices[k] < 0) {
      bodies_.is_used[k] = feet[k].distance < scale_.reach() - scale_.sag();
      continue;
    }
    // A spline will come nearer to a point than its tile does.
    const bool is_on_tile = labels_.freeform.contains(sharp.labels[feet[k].triangle]);
    if (feet[k].distance > (is_on_tile ? stray_distance * scale_.tolerance
                                       : std::midpoint(scale_.reach(), scale_.tolerance))) {
      at_vertices.emplace(witnesses_.vertices[k], k);
    }
  }
  if (at_vertices.empty()) return {};
  std::vector<Point3> places;
  for (const auto& [v, k] : at_vertices) places.push_back(witnesses_.points[k]);
  const Neighbours missed(places);
  const double spacing = std::sqrt(bodies_.mesh.area() / static_cast<double>(feet.size()));
  const auto is_lone = [&](std::size_t k) {
    return places.size() < 3 ||
           missed.nearest(witnesses_.points[k], 2).second > lone_spacings * spacing;
  };
  const auto is_far = [&](std::size_t k) {
    return feet[k].distance > stray_distance * scale_.tolerance;
  };
  // Strays are spread evenly, so near ones are likely only if there are more far ones.
  auto balance = std::ranges::count(bodies_.is_used, false);
  for (const auto& [v, k] : at_vertices) balance += is_far(k) ? 1 : -1;
  std::multimap<int, Point3> misses;
  for (const auto& [v, k] : at_vertices) {
    if (is_lone(k) && (is_far(k) || balance > std::ssize(at_vertices))) {
      bodies_.is_used[k] = false;
      witnesses_.vertices[k] = -1;
    } else {
      misses.emplace(v, witnesses_.points[k]);
    }
  }
  return misses;
}

ScannedPart::Faces ScannedPart::regions_of(SharpMesh sharp, std::span<const Foot> feet) const {
  Faces faces{{{std::move(sharp.points), sharp.triangles},
               bodies_.origin,
               {},
               bodies_.is_used,
               bodies_.repairs},
              {.labels = std::vector(sharp.triangles.size(), -1),
               .regions = {},
               .precision = sharp_precision * scale_.tolerance,
               .smooth_angle = default_crease_angle,
               .is_measured = true,
               .is_revisable = has_rounds_left()}};
  const HalfedgeMesh& mesh = faces.bodies.mesh;
  Segmentation& found = faces.segmentation;
  found.is_pinned.resize(mesh.points().size());
  DisjointSets pieces(mesh.faces());
  std::vector<int>& keys = sharp.labels;
  spread_freeform(mesh, labels_, keys);
  const auto is_facet = [&](int t) { return keys[t] == no_surface; };
  for (std::size_t k = 0; k < feet.size(); ++k) {
    if (bodies_.is_used[k] && labels_.freeform.contains(keys[feet[k].triangle])) {
      found.points.emplace(feet[k].triangle, witnesses_.points[k]);
    }
  }
  for (int half = 0; half < mesh.halves(); ++half) {
    if (mesh[half].twin < 0) found.is_pinned[mesh[half].from] = true;
    const auto [own, other] = std::pair(half / 3, mesh[half].twin / 3);
    if (mesh[half].twin > half && sharp.labels[own] == sharp.labels[other] && !is_facet(own)) {
      pieces.join(own, other);
    }
  }
  for (int t = 0; t < mesh.faces(); ++t) {
    int& region = found.labels[pieces.find(t)];
    if (region < 0) {
      region = static_cast<int>(found.regions.size());
      found.regions.emplace_back();
    }
    found.labels[t] = region;
    if (!is_facet(t) && !labels_.freeform.contains(keys[t])) {
      found.regions[region].surface = labels_.surfaces[sharp.labels[t]];
    }
    if (!is_facet(t)) continue;
    found.regions[region] = {
        Primitive{Primitive::Kind::plane, mesh.centroid(t), unit(mesh.area_vector(3 * t))}, true};
    for (const std::uint32_t v : mesh.corners(t)) found.is_pinned[v] = true;
  }
  DisjointSets same(bodies_.mesh.faces());
  for (int half = 0; half < bodies_.mesh.halves() && !bodies_.cavities.empty(); ++half) {
    same.join(half / 3, std::max(half, bodies_.mesh[half].twin) / 3);
  }
  const auto on_body = [&](std::uint32_t old) {
    const auto own = std::ranges::find(
        sharp.sources, same.find(static_cast<int>(old)),
        [&](int source) { return source < bodies_.mesh.faces() ? same.find(source) : -1; });
    return static_cast<std::uint32_t>(own - sharp.sources.begin());
  };
  for (const auto& [inner, outer] : bodies_.cavities) {
    faces.bodies.cavities.push_back({on_body(inner), on_body(outer)});
  }
  return faces;
}

ScannedPart::Faces ScannedPart::faces() {
  while (true) {
    ++round_;
    HalfedgeMesh mesh = bodies_.mesh;
    const std::size_t lids = fills_holes_ ? add_lids(mesh, labels_) : 0;
    SharpMesh sharp = sharpened(std::move(mesh), labels_, scale_);
    labels_.of_vertex.resize(graph_.size());
    coarsen(sharp, labels_, witnesses_, stays_loose_, scale_, workers_);
    const std::vector<Foot> feet = feet_on(sharp);
    const bool is_first = round_ == 1 && !labels_.tangent.empty();
    if (is_first) move_tangent_borders(sharp, feet);
    const std::size_t chamfers = labels_.chamfers.size();
    std::vector<Point3> flaws =
        is_first ? std::vector<Point3>()
                 : add_chamfers(graph_, find_misses(sharp, feet), scale_, labels_);
    if ((is_first || labels_.chamfers.size() > chamfers) && has_rounds_left()) continue;
    std::ranges::copy(sharp.crossings(scale_.sliver()), std::back_inserter(flaws));
    folds_ = sharp.folds(labels_);
    if (!flaws.empty() && has_rounds_left()) {
      // A fold is harmless unless `Design` fails at it.
      drop_labels_at(flaws);
      continue;
    }
    Faces faces = regions_of(std::move(sharp), feet);
    faces.bodies.repairs.filled_holes += lids;
    double squares = 0;
    for (std::size_t k = 0; k < feet.size(); ++k) {
      squares += bodies_.is_used[k] ? std::pow(feet[k].distance, 2) : 0;
    }
    faces.rms_error =
        std::sqrt(squares / static_cast<double>(std::ranges::count(bodies_.is_used, true)));
    return faces;
  }
}

}  // namespace thbfit::detail
