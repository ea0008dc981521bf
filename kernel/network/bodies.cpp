#include "network/bodies.hpp"

#include <oneapi/tbb/parallel_sort.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>
#include <ranges>

#include "chart/meshing.hpp"
#include "network/mesh_tools.hpp"
#include "network/repair.hpp"
#include "network/rims.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

/// The layout takes time in proportion, and needs no more.
constexpr std::size_t most_triangles = 150'000;
constexpr std::size_t decimated_triangles = 60'000;

double volume_of(const Sheet& sheet) {
  double sum = 0;
  for (const Corners& t : sheet.triangles) {
    sum += dot(sheet.area_vector(t), sheet.vertices[t[0]] - sheet.vertices[0]) / 3;
  }
  return sum;
}

/// By the solid angle under which the point sees the sheet (Van Oosterom and Strackee, 1983).
bool encloses(const Sheet& sheet, const Point3& point) {
  double angle = 0;
  for (const Corners& t : sheet.triangles) {
    const Point3 a = unit(sheet.vertices[t[0]] - point);
    const Point3 b = unit(sheet.vertices[t[1]] - point);
    const Point3 c = unit(sheet.vertices[t[2]] - point);
    angle += 2 * std::atan2(dot(a, cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a));
  }
  return std::abs(angle) > 3 * std::numbers::pi;
}

/// Bodies that overlap or touch are solids of their own.
bool lies_in(const Sheet& inner, const Sheet& outer) {
  if (!encloses(outer, inner.vertices[0])) return false;
  Sheet both = inner;
  const auto shift = static_cast<std::uint32_t>(inner.vertices.size());
  both.vertices.insert(both.vertices.end(), outer.vertices.begin(), outer.vertices.end());
  for (const auto& [a, b, c] : outer.triangles) {
    both.triangles.push_back({a + shift, b + shift, c + shift});
  }
  return std::ranges::none_of(crossing_pairs(both.vertices, both.triangles), [&](const auto& pair) {
    return (pair.first < inner.triangles.size()) != (pair.second < inner.triangles.size());
  });
}

/// For each sheet, the solid that it is a hollow in, or -1.
std::vector<int> hosts_of(std::span<const Sheet> sheets, const std::vector<bool>& is_closed) {
  std::vector<double> volumes(sheets.size());
  std::vector<Extent> extents;
  for (std::size_t s = 0; s < sheets.size(); ++s) {
    volumes[s] = is_closed[s] ? std::abs(volume_of(sheets[s])) : 0;
    extents.emplace_back(sheets[s].vertices);
  }
  std::vector<int> order(sheets.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](int s) { return volumes[s]; });
  std::vector<int> hosts(sheets.size(), -1);
  for (auto own = order.begin(); own != order.end() && volumes[*own] > 0; ++own) {
    const auto is_around = [&](int other) {
      Extent both = extents[other];
      both.extend(extents[*own].min);
      both.extend(extents[*own].max);
      return both.diagonal() == extents[other].diagonal() && lies_in(sheets[*own], sheets[other]);
    };
    const auto nearest = std::find_if(std::make_reverse_iterator(own), order.rend(), is_around);
    if (nearest != order.rend() && hosts[*nearest] < 0) hosts[*own] = *nearest;
  }
  return hosts;
}

/// The number of a sheet's triangles that the scan has the other way round, and as they are.
std::pair<std::size_t, std::size_t> count_turned(const Sheet& sheet,
                                                 std::span<const Corners> given) {
  std::pair<std::size_t, std::size_t> count;
  for (Corners t : sheet.triangles) {
    t = {sheet.sources[t[0]], sheet.sources[t[1]], sheet.sources[t[2]]};
    std::ranges::rotate(t, std::ranges::min_element(t));
    if (std::ranges::binary_search(given, t)) {
      ++count.second;
    } else if (std::ranges::binary_search(given, Corners{t[0], t[2], t[1]})) {
      ++count.first;
    }
  }
  return count;
}

/// The triangles of a mesh are most often right. Returns the number that were not.
std::size_t orient_as_given(const Scan& scan, std::span<Sheet> sheets) {
  std::vector<Corners> given = scan.triangles;
  for (Corners& t : given) std::ranges::rotate(t, std::ranges::min_element(t));
  std::ranges::sort(given);
  std::size_t count = 0;
  for (Sheet& sheet : sheets) {
    const auto [turned, kept] = count_turned(sheet, given);
    if (turned > kept) sheet.turn_over();
    count += std::min(turned, kept);
  }
  return count;
}

double usual_spacing(const Sheet& sheet) {
  std::vector<double> spacings = sheet.spacings();
  std::ranges::nth_element(spacings, spacings.begin() + (std::ssize(spacings) / 2));
  return spacings[spacings.size() / 2];
}

std::vector<bool> points_on(const Scan& scan, std::span<const Sheet> sheets, bool is_given,
                            const Workers& workers) {
  std::vector<Point3> vertices;
  std::vector<double> reaches;
  for (const Sheet& sheet : sheets) {
    vertices.insert(vertices.end(), sheet.vertices.begin(), sheet.vertices.end());
    for (const double spacing : sheet.spacings()) {
      reaches.push_back(is_given ? 1e-4 * scan.size : 3 * spacing);
    }
  }
  const Neighbours neighbours(vertices);
  std::vector<char> is_near(scan.points.size());
  workers.for_each(is_near.size(), 2048, [&](std::size_t k) {
    const auto [vertex, gap] = neighbours.nearest(scan.points[k]);
    is_near[k] = static_cast<char>(gap <= reaches[vertex]);
  });
  return {is_near.begin(), is_near.end()};
}

std::vector<Sheet> sheets_for(const Scan& scan, Bodies& bodies, const Workers& workers) {
  if (scan.is_lofted) {
    bodies.origin = Bodies::Origin::lofted;
    return sheets_of(scan.points, scan.triangles);
  }
  std::vector<Sheet> sheets = mended_sheets(scan, bodies.repairs);
  std::size_t vertices = 0;
  for (const Sheet& sheet : sheets) {
    vertices += sheet.vertices.size() + (sheet.triangles.size() / 2);
  }
  // A soup of triangles that share no vertices is a cloud of points.
  if (!sheets.empty() && 2 * (vertices + bodies.repairs.welded_vertices) > scan.points.size()) {
    bodies.repairs.flipped_triangles = orient_as_given(scan, sheets);
    return sheets;
  }
  bodies.origin = Bodies::Origin::reconstructed;
  bodies.repairs = {};
  sheets = reconstruct_sheets(scan, workers);
  if (sheets.empty()) throw InputError("the points show no surface");
  const double least = 0.01 * sheets[0].area();
  std::erase_if(sheets, [&](const Sheet& sheet) { return sheet.area() < least; });
  return sheets;
}

void close_holes(const Scan& scan, bool fills_holes, Sheet& sheet, Bodies& bodies) {
  const auto loops = sheet.borders();
  if (loops.empty()) return;
  const bool is_bare = bodies.origin == Bodies::Origin::reconstructed;
  const double spacing = usual_spacing(sheet);
  double widest =
      is_bare ? 6 * spacing : std::clamp(2.5 * spacing, 0.03 * scan.size, 0.1 * scan.size);
  // The widest loop of what is nearly flat is its outline.
  const bool has_outline = norm(sheet.area_vector()) > 0.35 * sheet.area();
  if (fills_holes) widest = HUGE_VAL;
  if (has_outline) widest = std::min(widest, sheet.width_of(loops[0]));
  const std::size_t count = fill_holes(sheet, widest, !is_bare && !fills_holes);
  if (!is_bare || fills_holes) bodies.repairs.filled_holes += count;
}

}  // namespace

Bodies bodies_of(const Scan& scan, bool fills_holes, double crease_angle, double tolerance,
                 const Workers& workers) {
  Bodies bodies;
  std::vector<Sheet> sheets = sheets_for(scan, bodies, workers);
  const bool is_given = bodies.origin == Bodies::Origin::given;
  bodies.is_used = points_on(scan, sheets, is_given, workers);
  std::size_t total = 0;
  for (const Sheet& sheet : sheets) total += sheet.triangles.size();
  std::vector<bool> is_closed;
  for (Sheet& sheet : sheets) {
    workers.check();
    close_holes(scan, fills_holes, sheet, bodies);
    if (bodies.origin == Bodies::Origin::reconstructed) even_out_rims(sheet);
    const std::size_t share = sheet.triangles.size() * decimated_triangles / total;
    if (total > most_triangles && sheet.triangles.size() > 2000) {
      sheet = decimated(sheet, std::max<std::size_t>(share, 1000), workers);
      bodies.origin = Bodies::Origin::decimated;
    }
    remove_slivers(sheet, tolerance / 4);
    if (is_given) bodies.repairs.turned_edges += mend_notches(sheet, crease_angle);
    is_closed.push_back(sheet.borders().empty());
  }
  const std::vector<int> hosts = hosts_of(sheets, is_closed);
  std::vector<std::uint32_t> firsts;
  double closed_area = 0;
  for (std::size_t s = 0; s < sheets.size(); ++s) {
    Sheet& sheet = sheets[s];
    if ((is_closed[s] || !is_given) && (volume_of(sheet) < 0) == (hosts[s] < 0)) sheet.turn_over();
    closed_area += is_closed[s] ? sheet.area() : 0;
    const auto shift = static_cast<std::uint32_t>(bodies.mesh.vertices.size());
    firsts.push_back(static_cast<std::uint32_t>(bodies.mesh.triangles.size()));
    std::ranges::copy(sheet.vertices, std::back_inserter(bodies.mesh.vertices));
    for (const auto& [a, b, c] : sheet.triangles) {
      bodies.mesh.triangles.push_back({a + shift, b + shift, c + shift});
    }
  }
  for (std::size_t s = 0; s < sheets.size(); ++s) {
    if (hosts[s] >= 0) bodies.cavities.push_back({firsts[s], firsts[hosts[s]]});
  }
  bodies.has_solid = closed_area > 0.1 * bodies.mesh.area();
  return bodies;
}

bool crosses_itself(const Bodies& bodies, const Point3& place, double tolerance) {
  const Sheet& mesh = bodies.mesh;
  std::vector<Corners> near = mesh.triangles;
  std::erase_if(near, [&](const Corners& t) {
    const Extent extent(std::array{mesh.vertices[t[0]], mesh.vertices[t[1]], mesh.vertices[t[2]]});
    return distance(extent.centre(), place) > extent.diagonal() + (5 * tolerance);
  });
  return !crossing_pairs(mesh.vertices, near).empty();
}

bool may_be_closed(const Scan& scan) {
  std::vector<std::pair<std::uint32_t, std::uint32_t>> sides;
  for (const Corners& t : scan.triangles) {
    for (int k = 0; k < 3; ++k) sides.emplace_back(std::minmax(t.at(k), t.at((k + 1) % 3)));
  }
  tbb::parallel_sort(sides);
  DisjointSets pieces(scan.points.size());
  for (const auto& [a, b] : sides) pieces.join(static_cast<int>(a), static_cast<int>(b));
  // For each piece, twice its area and the length of its borders.
  std::map<int, std::pair<double, double>> sums;
  for (const auto& [a, b, c] : scan.triangles) {
    sums[pieces.find(static_cast<int>(a))].first +=
        norm(cross(scan.points[b] - scan.points[a], scan.points[c] - scan.points[a]));
  }
  for (std::size_t k = 0; k < sides.size(); ++k) {
    if ((k > 0 && sides[k - 1] == sides[k]) || (k + 1 < sides.size() && sides[k + 1] == sides[k])) {
      continue;
    }
    const auto [a, b] = sides[k];
    sums[pieces.find(static_cast<int>(a))].second += distance(scan.points[a], scan.points[b]);
  }
  return std::ranges::any_of(sums | std::views::values,
                             [](const auto& sum) { return sum.second * sum.second < sum.first; });
}

}  // namespace thbfit::detail
