#include "reverse/labels.hpp"

#include <algorithm>
#include <numeric>

#include "domain/linear.hpp"
#include "segment/meeting.hpp"

namespace thbfit::detail {
namespace {

/// Surfaces that nearly touch may meet this many times as far away as those that cross.
constexpr double shallow_reach = 8;
/// Where they meet nowhere near, a point goes only across those that differ by this sine.
constexpr double firm_sine = 0.3;
constexpr std::size_t least_in_core = 30;
constexpr std::size_t most_in_core = 6000;
/// In tolerances, from the points along its edge.
constexpr double chamfer_reach = 3;

}  // namespace

VertexGraph::VertexGraph(const HalfedgeMesh& mesh)
    : points(mesh.points()),
      normals(mesh.vertex_areas()),
      spacings(mesh.spacings()),
      starts_(points.size() + 1) {
  for (Point3& normal : normals) normal = unit(normal);
  const auto each_edge = [&](const auto& visit) {
    for (int half = 0; half < mesh.halves(); ++half) {
      visit(mesh[half].from, mesh.to(half));
      if (mesh[half].twin < 0) visit(mesh.to(half), mesh[half].from);
    }
  };
  each_edge([&](int from, int /*to*/) { ++starts_[from]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  others_.resize(starts_.back());
  each_edge([&](int from, int to) { others_[--starts_[from]] = to; });
}

std::vector<Ray> VertexGraph::sample(std::span<const int> vertices, std::size_t most) const {
  std::vector<Ray> rays(std::min(most, vertices.size()));
  for (std::size_t k = 0; k < rays.size(); ++k) {
    const int vertex = vertices[k * vertices.size() / rays.size()];
    rays[k] = {points[vertex], normals[vertex]};
  }
  return rays;
}

std::vector<int> VertexGraph::core_of(std::span<const int> vertices, const Primitive& surface,
                                      double band) const {
  const auto is_on = [&](int v) { return std::abs(surface.distance(points[v])) <= band; };
  std::vector<int> core;
  for (std::size_t k = 0; k < vertices.size(); k += 1 + (vertices.size() / most_in_core)) {
    if (std::ranges::all_of(ring(vertices[k]), is_on)) core.push_back(vertices[k]);
  }
  const bool is_enough =
      core.size() >= std::max(least_in_core, std::min(vertices.size(), most_in_core / 2) / 3);
  return is_enough ? core : std::vector(vertices.begin(), vertices.end());
}

double VertexGraph::bias_of(std::span<const int> vertices, const Primitive& surface,
                            double band) const {
  double sum = 0;
  double count = 0;
  for (const int v : core_of(vertices, surface, band)) {
    for (const int other : ring(v)) {
      if (std::abs(surface.distance(points[other])) > band) continue;
      sum += surface.distance(points[v]) * surface.distance(points[other]);
      ++count;
    }
  }
  return sum / std::max(count, 1.0);
}

std::vector<Point3> origins_of(std::span<const Ray> rays) {
  std::vector<Point3> origins(rays.size());
  std::ranges::transform(rays, origins.begin(), &Ray::origin);
  return origins;
}

std::vector<std::vector<int>> VertexLabels::members() const {
  std::vector<std::vector<int>> all(surfaces.size());
  for (int v = 0; v < std::ssize(of_vertex); ++v) {
    if (of_vertex[v] != no_surface) all[of_vertex[v]].push_back(v);
  }
  return all;
}

std::map<LabelPair, std::vector<std::array<int, 2>>> VertexLabels::borders(
    const VertexGraph& graph) const {
  std::map<LabelPair, std::vector<std::array<int, 2>>> all;
  for (int v = 0; v < graph.size(); ++v) {
    for (const int other : graph.ring(v)) {
      if (of_vertex[v] == no_surface || of_vertex[v] >= of_vertex[other]) continue;
      all[{of_vertex[v], of_vertex[other]}].push_back({v, other});
    }
  }
  return all;
}

std::optional<int> VertexLabels::chamfer_near(const LabelPair& pair, const Point3& place,
                                              const ScanScale& scale) const {
  for (auto [own, end] = chamfers.equal_range(pair); own != end; ++own) {
    if (std::abs(surfaces[own->second].distance(place)) < chamfer_reach * scale.tolerance) {
      return own->second;
    }
  }
  return std::nullopt;
}

std::optional<Point3> VertexLabels::meeting_near(std::span<const int> labels, const Point3& place,
                                                 double reach, const ScanScale& scale) const {
  Meeting meeting;
  for (const int label : labels) {
    meeting.surfaces.push_back(&at(label, place));
    for (const int other : labels) {
      if (!tangent.contains({label, other})) continue;
      meeting.contacts.push_back({&surfaces[label], &surfaces[other]});
    }
  }
  const auto meets = [&](const Point3& p, double most) {
    return distance(p, place) <= most && meeting.gap(p) <= scale.gap();
  };
  const Point3 exact = meeting.settle(place);
  if (meets(exact, reach)) return exact;
  meeting.contacts.clear();
  const Point3 near = meeting.settle(place, firm_sine);
  if (!meets(near, reach)) return std::nullopt;
  const bool slides = meets(exact, shallow_reach * reach) &&
                      meeting.gap(between(near, exact, 0.5)) <= scale.tolerance;
  return slides ? exact : near;
}

}  // namespace thbfit::detail
