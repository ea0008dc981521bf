#include "verify/gauge.hpp"

#include <tbb/parallel_sort.h>

#include <algorithm>
#include <functional>
#include <ranges>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

using Duty = Evidence::Duty;

/// A distance under this share of the tolerance is not looked into.
constexpr double negligible_distance = 0.05;
/// The most by which a place on a triangle is overstated, to spare it a global search.
constexpr double overstated_share = 0.25;
constexpr std::size_t triangles_in_chunk = 16;
constexpr std::size_t waves = 8;

/// The errors at some points.
struct Tally {
  Largest largest{};
  std::vector<Point3> missed{};
  std::size_t uncovered = 0;

  void add(const Point3& point, double error, double tolerance) {
    if (!(error < largest.value)) largest.offer(std::isnan(error) ? HUGE_VAL : error, point);
    if (!(error <= tolerance)) missed.push_back(point);
  }
};

void take_tallies(const std::vector<Tally>& tallies, Findings& findings) {
  std::vector<Point3> missed;
  for (const Tally& tally : tallies) {
    findings.at_points.merge(tally.largest);
    findings.points_uncovered += tally.uncovered;
    missed.insert(missed.end(), tally.missed.begin(), tally.missed.end());
  }
  tbb::parallel_sort(missed,
                     [](const Point3& a, const Point3& b) { return as_tuple(a) < as_tuple(b); });
  findings.points_missed = std::ranges::unique(missed).begin() - missed.begin();
}

void measure_heights(const Gauge& gauge, Findings& findings, const Workers& workers) {
  const Evidence& evidence = gauge.evidence();
  const auto on_chunk = [&](std::size_t begin, std::size_t end) {
    Tally tally;
    gauge.for_each_height(evidence.points.subspan(begin, end - begin), begin,
                          [&](std::size_t k, double error) {
                            tally.add(evidence.points[k], error, evidence.tolerance_of(k));
                          });
    return tally;
  };
  take_tallies(workers.map_chunks(evidence.points.size(),
                                  gauge.is_plain() ? Workers::point_chunk : 1024, on_chunk),
               findings);
}

/// An order in which most points lie near the one before.
std::vector<std::uint32_t> by_cubes(std::span<const Point3> points) {
  constexpr double cubes = 1023;
  const Extent extent(points);
  std::vector<std::pair<std::uint32_t, std::uint32_t>> keys(points.size());
  for (std::uint32_t k = 0; k < points.size(); ++k) {
    const auto [x, y, z] = (cubes / extent.diagonal()) * (points[k] - extent.min);
    std::uint32_t code = 0;
    for (unsigned bit = 10; bit-- > 0;) {
      for (const double place : {x, y, z}) {
        code = (code << 1U) | ((static_cast<std::uint32_t>(place) >> bit) & 1U);
      }
    }
    keys[k] = {code, k};
  }
  tbb::parallel_sort(keys);
  std::vector<std::uint32_t> order(points.size());
  std::ranges::copy(keys | std::views::values, order.begin());
  return order;
}

/// The closest point on the shape of each point, or one that is no further than the largest
/// distance so far, and within its tolerance.
struct Projected {
  std::vector<Location> locations;
  std::vector<double> distances;
  std::vector<Tally> tallies;
};

Projected project_points(const Gauge& gauge, const Workers& workers) {
  const Evidence& evidence = gauge.evidence();
  const std::vector<std::uint32_t> order = by_cubes(evidence.points);
  Projected all{std::vector<Location>(order.size()), std::vector<double>(order.size()), {}};
  all.tallies = workers.map_chunks(order.size(), 2048, [&](std::size_t begin, std::size_t end) {
    Tally tally;
    std::optional<Location> near;
    for (const std::uint32_t k : std::span(order).subspan(begin, end - begin)) {
      if (evidence.duty_of(k) == Duty::none) continue;
      const Point3& point = evidence.points[k];
      const double enough = std::min(tally.largest.value, evidence.tolerance_of(k));
      const Projection closest = near && evidence.duty_of(k) == Duty::met
                                     ? gauge.projector().closest(point, enough, *near)
                                     : gauge.projector().closest(point, enough);
      near = all.locations[k] = closest.location;
      all.distances[k] = closest.distance;
      if (evidence.duty_of(k) == Duty::met || !closest.is_on_boundary) {
        tally.add(point, closest.distance, evidence.tolerance_of(k));
      } else if (closest.distance > evidence.tolerance_of(k)) {
        ++tally.uncovered;
      }
    }
    return tally;
  });
  return all;
}

/// Calls `visit(search, item)` for each of `count` items, with a search for each chunk of them.
/// `measure` is given the item before the arguments of a search. The chunks go in waves, each of
/// which knows what the earlier ones found, whatever the number of threads.
template <class Measure, class Visit>
void search_all(std::size_t count, const Gauge& gauge, const Measure& measure, const Visit& visit,
                Deviation& found, const Workers& workers) {
  const std::size_t chunks = (count + triangles_in_chunk - 1) / triangles_in_chunk;
  for (std::size_t wave = 0; wave < std::min(waves, chunks); ++wave) {
    const auto in_wave = [&](std::size_t k, std::size_t /*end*/) {
      std::size_t item = ((k * waves) + wave) * triangles_in_chunk;
      const auto bound = std::bind_front(std::cref(measure), std::cref(item));
      Search search(bound, found, negligible_distance * gauge.evidence().tolerance);
      for (const std::size_t end = std::min(item + triangles_in_chunk, count); item < end; ++item) {
        workers.check();
        visit(search, item);
      }
      return search.found();
    };
    for (const Deviation& own :
         workers.map_chunks((chunks - wave + waves - 1) / waves, 1, in_wave)) {
      found.merge(own);
    }
  }
}

/// Only the part of each that lies in the box round the shape or its given domain is searched.
void search_terrain(const Gauge& gauge, Deviation& found, const Workers& workers) {
  const Evidence& evidence = gauge.evidence();
  const std::size_t triangles = evidence.triangles.size();
  const auto measure = [&](std::size_t item, const Point3& at, const Probe& neighbour,
                           const Deviation& so_far) {
    const double enough = std::min({so_far.error_at_excess, so_far.distance, evidence.tolerance});
    const std::optional<Probe> probe =
        gauge.above(at, item < triangles ? Duty::met : Duty::met_if_covered, enough);
    Probe own = probe.value_or(
        Probe{at, at, 0, 0, 0, std::min(2 * neighbour.reach, gauge.longest_reach())});
    if (item >= triangles && triangles > 0) own.distance = 0;
    if (item < triangles && std::isinf(evidence.allowed[item])) own.error = own.excess = 0;
    return own;
  };
  const auto visit = [&](auto& search, std::size_t item) {
    Cut cut =
        item < triangles ? Cut(evidence.corners_of(item)) : Cut(evidence.lines[item - triangles]);
    if (evidence.domain) cut.keep_in(evidence.domain->bounds());
    std::vector<Probe> corners;
    for (const Point3& p : cut.points()) corners.push_back(search.probe(p, {}));
    if (corners.size() == 2) search.segment(corners[0], corners[1]);
    for (std::size_t k = 2; k < corners.size(); ++k) {
      search.triangle({corners[0], corners[k - 1], corners[k]});
    }
  };
  search_all(triangles + evidence.lines.size(), gauge, measure, visit, found, workers);
}

void search_mesh(const Gauge& gauge, const Projected& projected, Deviation& found,
                 const Workers& workers) {
  const Evidence& evidence = gauge.evidence();
  const auto measure = [&](std::size_t triangle, const Point3& at, const Probe& neighbour,
                           const Deviation& so_far) {
    const double enough = std::min(so_far.distance, overstated_share * evidence.tolerance);
    const Projection closest = gauge.projector().closest(at, enough, neighbour.near);
    Probe probe = gauge.probe_at(at, closest.location, closest.distance);
    gauge.judge(probe, triangle);
    return probe;
  };
  const auto visit = [&](auto& search, std::size_t triangle) {
    std::array<Probe, 3> corners;
    for (std::size_t k = 0; k < 3; ++k) {
      const std::uint32_t v = evidence.triangles[triangle].at(k);
      corners.at(k) =
          gauge.probe_at(evidence.points[v], projected.locations[v], projected.distances[v]);
      gauge.judge(corners.at(k), triangle);
    }
    search.triangle(corners);
  };
  search_all(evidence.triangles.size(), gauge, measure, visit, found, workers);
}

/// A vertical wall of terrain may be one that the data only implies.
void search_shape(const Gauge& gauge, Deviation& found, const Workers& workers) {
  const Tessellation& flat = gauge.projector().tessellation();
  const Plan* const plan = gauge.surface().plan();
  const auto measure = [&](std::size_t triangle, const Point3& at, const Probe& neighbour,
                           const Deviation& so_far) {
    return gauge.back({static_cast<int>(flat.faces[triangle]), site_of(at)},
                      std::min(so_far.distance, so_far.error_at_excess), neighbour.triangle);
  };
  std::vector<Location> locations(flat.mesh.vertices.size(), {-1, {}});
  const auto is_measured = [&](std::size_t t) {
    return plan == nullptr || !plan->is_vertical(static_cast<int>(flat.faces[t]));
  };
  for (std::size_t k = 0; k < 3 * flat.faces.size(); ++k) {
    if (!is_measured(k / 3)) continue;
    locations[flat.mesh.triangles[k / 3].at(k % 3)] = {static_cast<int>(flat.faces[k / 3]),
                                                       flat.sites[k / 3].at(k % 3)};
  }
  std::vector<Probe> at_vertices(locations.size());
  workers.for_each(locations.size(), 1024, [&](std::size_t v) {
    if (locations[v].face >= 0) at_vertices[v] = gauge.back(locations[v], 0, -1);
  });
  for (const Probe& probe : at_vertices) found.add(probe);
  const auto visit = [&](auto& search, std::size_t triangle) {
    if (!is_measured(triangle)) return;
    std::array<Probe, 3> corners;
    for (std::size_t k = 0; k < 3; ++k) {
      corners.at(k) = at_vertices[flat.mesh.triangles[triangle].at(k)];
      corners.at(k).at = {flat.sites[triangle].at(k).x, flat.sites[triangle].at(k).y, 0};
    }
    search.triangle(corners);
  };
  search_all(flat.faces.size(), gauge, measure, visit, found, workers);
}

}  // namespace

void measure_distances(Gauge& gauge, Findings& findings, const Workers& workers) {
  const Evidence& evidence = gauge.evidence();
  const bool is_height_field = gauge.surface().shape().is_height_field();
  const bool has_triangles = !evidence.triangles.empty() && !findings.fold;
  if (is_height_field) measure_heights(gauge, findings, workers);
  Deviation found;
  if (evidence.is_terrain || !evidence.lines.empty()) {
    search_terrain(gauge, found, workers);
  } else if (has_triangles || !is_height_field) {
    const Projected projected = project_points(gauge, workers);
    if (!is_height_field) take_tallies(projected.tallies, findings);
    gauge.allow_for(projected.distances);
    if (has_triangles) search_mesh(gauge, projected, found, workers);
  }
  if (has_triangles) {
    search_shape(gauge, found, workers);
    findings.mesh_distance = found.distance;
  }
  findings.excess = found.excess;
  findings.error_at_excess = found.error_at_excess;
}

}  // namespace thbfit::detail
