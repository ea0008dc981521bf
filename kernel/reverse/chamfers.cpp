#include <algorithm>
#include <ranges>

#include "domain/linear.hpp"
#include "reverse/labels.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

/// With fewer misses along an edge, facets at each cost no more.
constexpr std::size_t least_misses = 2;
constexpr std::size_t chamfer_stations = 60;
/// In tolerances: a chamfer stops so far short of the deepest point, and cuts at least so deep.
constexpr double chamfer_slack = 0.6;
constexpr double least_depth = 0.4;
/// The faces must differ by this much, as the cosine of half their angle.
constexpr double flattest_edge = 0.97;

/// A place on the edge between two surfaces, with the mean of their normals.
std::optional<Ray> station_near(const Point3& place, const LabelPair& pair,
                                const VertexLabels& labels, double reach, const ScanScale& scale) {
  const auto on = labels.meeting_near(std::array{pair.first, pair.second}, place, reach, scale);
  if (!on) return std::nullopt;
  const Point3 mean =
      0.5 * (labels.surfaces[pair.first].outside(*on) + labels.surfaces[pair.second].outside(*on));
  return norm(mean) < flattest_edge ? std::optional(Ray{*on, unit(mean)}) : std::nullopt;
}

/// The surface through the lines at which a cut of this height over the edge meets its two faces.
std::optional<SidedSurface> chamfer_of(std::span<const Ray> stations, double height,
                                       const std::array<Primitive, 2>& faces,
                                       const ScanScale& scale) {
  std::vector<Ray> rails;
  for (const auto& [place, normal] : stations) {
    for (const Primitive& face : faces) {
      const Point3 slope = normal - (dot(normal, face.normal(place)) * face.normal(place));
      rails.push_back({place + ((height / dot(slope, slope)) * slope), normal});
    }
  }
  const SidedSurface surface =
      simplest_surface({}, rails, faces, scale.noise / 4, Primitive::Kind::cone);
  const bool holds = std::ranges::all_of(rails, [&](const Ray& rail) {
    return std::abs(surface.distance(rail.origin)) < scale.sag() &&
           dot(surface.outside(rail.origin), rail.direction) > flattest_edge;
  });
  return holds ? std::optional(surface) : std::nullopt;
}

/// The vertices of each connected set of these edges.
std::map<int, std::vector<int>> runs_of(std::span<const std::array<int, 2>> edges) {
  std::map<int, int> numbers;
  for (const int v : edges | std::views::join) numbers.try_emplace(v, numbers.size());
  DisjointSets joined(numbers.size());
  for (const auto& [a, b] : edges) joined.join(numbers[a], numbers[b]);
  std::map<int, std::vector<int>> runs;
  for (const auto& [v, number] : numbers) runs[joined.find(number)].push_back(v);
  return runs;
}

std::optional<SidedSurface> chamfer_along(const VertexGraph& graph, std::span<const int> run,
                                          const LabelPair& pair,
                                          const std::multimap<int, Point3>& misses,
                                          const ScanScale& scale, const VertexLabels& labels) {
  const auto station_at = [&](const Point3& p, int v) {
    return station_near(p, pair, labels, (2 * graph.spacings[v]) + (2 * scale.tolerance), scale);
  };
  std::vector<double> heights;
  for (const int v : run) {
    const auto miss = misses.find(v);
    if (miss == misses.end() || labels.chamfer_near(pair, miss->second, scale)) continue;
    if (const auto own = station_at(miss->second, v)) {
      heights.push_back(dot(miss->second - own->origin, own->direction));
    }
  }
  if (heights.size() < least_misses) return std::nullopt;
  std::vector<Ray> stations;
  for (std::size_t k = 0; k < run.size(); k += 1 + (run.size() / chamfer_stations)) {
    if (const auto own = station_at(graph.points[run[k]], run[k])) stations.push_back(*own);
  }
  const double deepest = std::ranges::max(heights, {}, [](double h) { return std::abs(h); });
  const double depth = std::max(std::abs(deepest) - (chamfer_slack * scale.tolerance),
                                least_depth * scale.tolerance);
  if (stations.size() < 4) return std::nullopt;
  return chamfer_of(stations, std::copysign(depth, deepest),
                    {labels.surfaces[pair.first], labels.surfaces[pair.second]}, scale);
}

}  // namespace

std::vector<Point3> add_chamfers(const VertexGraph& graph, const std::multimap<int, Point3>& misses,
                                 const ScanScale& scale, VertexLabels& labels) {
  std::multimap<int, Point3> left = misses;
  for (const auto& [pair, edges] : labels.borders(graph)) {
    if (labels.freeform.contains(pair.first) || labels.freeform.contains(pair.second)) continue;
    for (const std::vector<int>& run : runs_of(edges) | std::views::values) {
      const auto surface = chamfer_along(graph, run, pair, left, scale, labels);
      if (!surface) continue;
      labels.chamfers.emplace(pair, static_cast<int>(labels.surfaces.size()));
      labels.surfaces.push_back(*surface);
      for (const int v : run) left.erase(v);
    }
  }
  const auto places = left | std::views::values;
  return {places.begin(), places.end()};
}

}  // namespace thbfit::detail
