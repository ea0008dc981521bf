#include "mesh/bodies.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <ranges>
#include <set>

#include "mesh/cgal_tools.hpp"
#include "mesh/search.hpp"

namespace thbfit::detail {
namespace {

/// The layout takes time in proportion, and needs no more.
constexpr std::size_t most_triangles = 150'000;
constexpr std::size_t decimated_triangles = 60'000;
/// Of the area.
constexpr double least_solid_share = 0.1;
/// The best triangles take time in the cube of a loop's length, so a longer one gets a fan.
constexpr std::size_t longest_spanned = 200;
/// The border at a vertex is judged from this many on each side.
constexpr std::ptrdiff_t border_reach = 3;
constexpr int evening_rounds = 30;

/// Whether the far corner of its face lies on a halfedge. That of a needle lies by an end, and
/// turning the edge would not help.
bool is_flat_cap(const HalfedgeMesh& mesh, int half) {
  const int next = mesh.next(half);
  const auto [shortest, other] = std::minmax({mesh.length(next), mesh.length(mesh.next(next))});
  return other <= mesh.length(half) &&
         2 * norm(mesh.area_vector(half)) <= 1e-3 * shortest * mesh.length(half);
}

/// Turns an edge if the new one lies near it and the faces round it then turn clearly less.
bool smooth_out(HalfedgeMesh& mesh, int half, double slack) {
  const std::array around = mesh.around(half);
  const auto bending = [&] {
    double sum = mesh.length(half) * std::pow(mesh.dihedral(half), 2);
    for (const int h : around) sum += mesh.length(h) * std::pow(mesh.dihedral(h), 2);
    return sum;
  };
  const double before = bending();
  const Point3 across = mesh.end(around[0]) - mesh.end(around[2]);
  const double gap =
      std::abs(dot(mesh.end(around[0]) - mesh.start(half), unit(cross(mesh.along(half), across))));
  if (before < 0.1 * mesh.length(half) || gap > slack || !mesh.can_flip(half)) return false;
  mesh.flip(half);
  const auto is_cap = [&](int h) { return is_flat_cap(mesh, h); };
  const bool is_better = bending() < 0.9 * before && !is_cap(half) &&
                         std::ranges::none_of(around, is_cap) && !is_cap(mesh[half].twin);
  if (!is_better) mesh.flip(half);
  return is_better;
}

/// The loop's triangles, unless it is too long or one would repeat an edge of the sheet.
std::vector<Corners> triangles_over(
    const HalfedgeMesh& sheet, const std::vector<std::uint32_t>& loop,
    const std::set<std::pair<std::uint32_t, std::uint32_t>>& edges) {
  if (loop.size() > longest_spanned) return {};
  std::vector<Corners> triangles = loop.size() == 3
                                       ? std::vector{Corners{2, 1, 0}}
                                       : span_loop(select_points(sheet.points(), loop));
  for (Corners& t : triangles) {
    t = {loop[t[0]], loop[t[1]], loop[t[2]]};
    for (int k = 0; k < 3; ++k) {
      if (edges.contains({t.at(k), t.at((k + 1) % 3)})) return {};
    }
  }
  return triangles;
}

/// Spans the loops that are narrower than this, and those that enclose nothing. With `are_gaps`, a
/// narrow loop must also lack no more than a few triangles. Returns their number.
std::size_t fill_holes(HalfedgeMesh& sheet, double widest, bool are_gaps) {
  const auto loops = sheet.borders();
  if (loops.empty()) return 0;
  std::vector<bool> is_on_border(sheet.points().size());
  for (const std::uint32_t v : loops | std::views::join) is_on_border[v] = true;
  std::set<std::pair<std::uint32_t, std::uint32_t>> edges;
  std::vector<Corners> all = sheet.triangles();
  std::vector<Point3> hubs;
  for (const Corners& t : all) {
    for (int k = 0; k < 3; ++k) {
      if (is_on_border[t.at(k)]) edges.emplace(t.at(k), t.at((k + 1) % 3));
    }
  }
  const double whole_area = sheet.area();
  std::size_t count = 0;
  for (const std::vector<std::uint32_t>& loop : loops) {
    Point3 centre;
    for (const std::uint32_t v : loop) {
      centre = centre + ((1 / static_cast<double>(loop.size())) * sheet.points()[v]);
    }
    Point3 area;
    std::vector<Corners> fan;
    const auto hub = static_cast<std::uint32_t>(sheet.points().size() + hubs.size());
    for (std::size_t k = 0; k < loop.size(); ++k) {
      const std::uint32_t next = loop[(k + 1) % loop.size()];
      area = area + cross(sheet.points()[loop[k]] - centre, sheet.points()[next] - centre);
      fan.push_back({next, loop[k], hub});
    }
    const double width = sheet.width_of(loop);
    const bool is_crack = norm(area) < 10 * crack_width * width * width;
    // The triangles of a mesh from CAD may be long.
    const bool is_one_triangle = are_gaps && loop.size() == 3 && norm(area) < 0.1 * whole_area;
    const bool is_few = !are_gaps && loop.size() <= longest_gap && norm(area) < 0.01 * whole_area;
    if (!is_crack && !is_one_triangle && !is_few &&
        (width >= widest || (are_gaps && loop.size() > 6))) {
      continue;
    }
    std::vector<Corners> triangles = triangles_over(sheet, loop, edges);
    if (triangles.empty()) {
      hubs.push_back(centre);
      triangles = std::move(fan);
    }
    all.insert(all.end(), triangles.begin(), triangles.end());
    ++count;
  }
  sheet.set_triangles(all, hubs);
  return count;
}

/// Turns the longest edge of each triangle that has no area. The normal of a sliver is a matter of
/// chance, so other edges are turned too, where that lessens the dihedral angles and moves them by
/// under `slack`.
void remove_slivers(HalfedgeMesh& mesh, double slack) {
  for (int round = 0, flips = 1; round < 20 && flips > 0; ++round) {
    flips = 0;
    for (int half = 0; half < mesh.halves(); ++half) {
      if (is_flat_cap(mesh, half) && mesh.can_flip(half)) {
        mesh.flip(half);
        ++flips;
      } else if (mesh[half].twin > half && smooth_out(mesh, half, slack)) {
        ++flips;
      }
    }
  }
  mesh.set_triangles(mesh.triangles());
}

/// Triangles through bare points end in a zigzag that is a matter of chance, and each of its
/// corners would cost patches. This moves the vertices in its dents out along the sheet, so that
/// the border is smooth and still holds every point.
void even_out_borders(HalfedgeMesh& sheet) {
  const std::vector<Point3> areas = sheet.vertex_areas();
  const std::vector<double> spacings = sheet.spacings();
  for (const std::vector<std::uint32_t>& loop : sheet.borders()) {
    const std::ptrdiff_t size = std::ssize(loop);
    if (size <= 4 * border_reach) continue;
    const auto vertex = [&](std::ptrdiff_t k) { return loop[(k + size) % size]; };
    const auto at = [&](std::ptrdiff_t k) { return sheet.points()[vertex(k)]; };
    // The unit vector that leaves the sheet at each vertex, by the normals of those around it.
    std::vector<Point3> directions(size);
    std::vector<double> room(size);
    for (std::ptrdiff_t k = 0; k < size; ++k) {
      const Point3 normal =
          Point3{} + areas[vertex(k - 1)] + areas[vertex(k)] + areas[vertex(k + 1)];
      directions[k] = unit(cross(at(k + border_reach) - at(k - border_reach), normal));
      room[k] = spacings[loop[k]];
    }
    for (int round = 0; round < evening_rounds; ++round) {
      // How far each vertex lies short of the chord between its neighbours, in its direction.
      std::vector<double> depths(size);
      for (std::ptrdiff_t k = 0; k < size; ++k) {
        const double before = distance(at(k - 1), at(k));
        const double share = before / (before + distance(at(k), at(k + 1)));
        depths[k] = dot(at(k - 1) + (share * (at(k + 1) - at(k - 1))) - at(k), directions[k]);
      }
      for (std::ptrdiff_t k = 0; k < size; ++k) {
        // The border of a round hole is hollow throughout, and stays.
        double usual = 0;
        for (std::ptrdiff_t d = -border_reach; d <= border_reach; ++d) {
          usual += depths[(k + d + size) % size] / ((2 * border_reach) + 1);
        }
        const double step = std::clamp((depths[k] - std::max(usual, 0.0)) / 2, 0.0, room[k]);
        sheet.move(loop[k], at(k) + (step * directions[k]));
        room[k] -= step;
      }
    }
  }
}

/// By the solid angle under which the point sees the sheet (Van Oosterom and Strackee, 1983).
bool encloses(const HalfedgeMesh& sheet, const Point3& point) {
  double angle = 0;
  for (const Corners& t : sheet.triangles()) {
    const Point3 a = unit(sheet.points()[t[0]] - point);
    const Point3 b = unit(sheet.points()[t[1]] - point);
    const Point3 c = unit(sheet.points()[t[2]] - point);
    angle += 2 * std::atan2(dot(a, cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a));
  }
  return std::abs(angle) > 3 * std::numbers::pi;
}

/// Bodies that overlap or touch are solids of their own.
bool lies_in(const HalfedgeMesh& inner, const HalfedgeMesh& outer) {
  if (!encloses(outer, inner.points()[0])) return false;
  const HalfedgeMesh both(std::vector{inner, outer});
  const auto count = static_cast<std::size_t>(inner.faces());
  return std::ranges::none_of(
      crossing_pairs(both.points(), both.triangles()),
      [&](const auto& pair) { return (pair.first < count) != (pair.second < count); });
}

/// For each sheet, the solid that it is a hollow in, or -1.
std::vector<int> hosts_of(std::span<const HalfedgeMesh> sheets) {
  std::vector<double> volumes(sheets.size());
  std::vector<Extent> extents;
  for (std::size_t s = 0; s < sheets.size(); ++s) {
    volumes[s] = sheets[s].is_closed() ? std::abs(sheets[s].volume()) : 0;
    extents.emplace_back(sheets[s].points());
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

std::vector<bool> points_on(const Scan& scan, std::span<const HalfedgeMesh> sheets, bool is_given,
                            const Workers& workers) {
  std::vector<Point3> vertices;
  std::vector<double> spacings;
  for (const HalfedgeMesh& sheet : sheets) {
    vertices.insert(vertices.end(), sheet.points().begin(), sheet.points().end());
    std::ranges::copy(sheet.spacings(), std::back_inserter(spacings));
  }
  const Neighbours neighbours(vertices);
  std::vector<char> is_near(scan.points.size());
  workers.for_each(is_near.size(), 2048, [&](std::size_t k) {
    const auto [vertex, gap] = neighbours.nearest(scan.points[k]);
    is_near[k] = static_cast<char>(gap <= (is_given ? 1e-4 * scan.size : 3 * spacings[vertex]));
  });
  return {is_near.begin(), is_near.end()};
}

std::vector<HalfedgeMesh> sheets_for(const Scan& scan, double noise, bool mends, Bodies& bodies) {
  const std::span own = std::span(scan.mesh.sheets).first(scan.mesh.bodies);
  std::size_t vertices = scan.mesh.repairs.welded_vertices;
  for (const HalfedgeMesh& sheet : own) vertices += sheet.points().size() + (sheet.faces() / 2);
  // A soup of triangles that share no vertices is a cloud of points.
  if (scan.is_lofted() || (!own.empty() && 2 * vertices > scan.points.size())) {
    bodies.origin = scan.is_lofted() ? Bodies::Origin::lofted : Bodies::Origin::given;
    bodies.repairs = scan.mesh.repairs;
    return {own.begin(), own.end()};
  }
  bodies.origin = Bodies::Origin::reconstructed;
  std::vector<HalfedgeMesh> sheets =
      noise > 0 ? scan.fine_reconstruction(noise) : scan.reconstruction();
  if (mends && !scan.mended_reconstruction().empty()) sheets = scan.mended_reconstruction();
  if (sheets.empty()) throw InputError("the points show no surface");
  const double least = 0.01 * sheets[0].area();
  std::erase_if(sheets, [&](const HalfedgeMesh& sheet) { return sheet.area() < least; });
  return sheets;
}

/// Returns the number that are worth a mention.
std::size_t close_holes(const Scan& scan, bool fills_holes, bool is_bare, HalfedgeMesh& sheet) {
  const auto loops = sheet.borders();
  if (loops.empty()) return 0;
  std::vector<double> spacings = sheet.spacings();
  std::ranges::nth_element(spacings, spacings.begin() + (std::ssize(spacings) / 2));
  const double spacing = spacings[spacings.size() / 2];
  double widest =
      is_bare ? 6 * spacing : std::clamp(2.5 * spacing, 0.03 * scan.size, 0.1 * scan.size);
  // The widest loop of what is nearly flat is its outline.
  const bool has_outline = norm(sheet.area_vector()) > 0.35 * sheet.area();
  if (fills_holes) widest = HUGE_VAL;
  if (has_outline) widest = std::min(widest, sheet.width_of(loops[0]));
  const std::size_t count = fill_holes(sheet, widest, !is_bare && !fills_holes);
  return !is_bare || fills_holes ? count : 0;
}

}  // namespace

Bodies bodies_of(const Scan& scan, bool fills_holes, double tolerance, const Workers& workers,
                 double noise) {
  Bodies bodies;
  std::vector<HalfedgeMesh> sheets = sheets_for(scan, noise, tolerance > 0, bodies);
  bodies.is_near_points = !sheets.empty() && sheets[0].sources().empty();
  const bool is_given = bodies.origin == Bodies::Origin::given;
  const bool is_bare = bodies.origin == Bodies::Origin::reconstructed;
  bodies.is_used = points_on(scan, sheets, is_given, workers);
  std::size_t total = 0;
  for (const HalfedgeMesh& sheet : sheets) total += static_cast<std::size_t>(sheet.faces());
  for (HalfedgeMesh& sheet : sheets) {
    workers.check();
    bodies.repairs.filled_holes += close_holes(scan, fills_holes, is_bare, sheet);
    if (is_bare) even_out_borders(sheet);
    if (tolerance == 0) continue;
    const std::size_t share = static_cast<std::size_t>(sheet.faces()) * decimated_triangles / total;
    if (total > most_triangles && static_cast<std::size_t>(sheet.faces()) > 2000) {
      sheet = decimated(std::move(sheet), std::max<std::size_t>(share, 1000), workers);
      bodies.origin = Bodies::Origin::decimated;
    }
    remove_slivers(sheet, tolerance / 4);
  }
  const std::vector<int> hosts = hosts_of(sheets);
  std::vector<std::uint32_t> firsts{0};
  for (std::size_t s = 0; s < sheets.size(); ++s) {
    HalfedgeMesh& sheet = sheets[s];
    if ((!is_given || sheet.is_closed()) && (sheet.volume() < 0) == (hosts[s] < 0)) {
      sheet.turn_over();
    }
    firsts.push_back(firsts.back() + sheet.faces());
  }
  for (std::size_t s = 0; s < sheets.size(); ++s) {
    if (hosts[s] >= 0) bodies.cavities.push_back({firsts[s], firsts[hosts[s]]});
  }
  bodies.mesh = HalfedgeMesh(sheets);
  return bodies;
}

Solids solids_of(const Scan& scan, bool fills_holes) {
  Solids solids{{}, {}, scan.mesh.repairs};
  std::vector<HalfedgeMesh> sheets;
  for (std::size_t s = 0; s < scan.mesh.sheets.size(); ++s) {
    HalfedgeMesh sheet = scan.mesh.sheets[s];
    if (s < scan.mesh.bodies && !sheet.is_closed()) {
      solids.repairs.filled_holes += close_holes(scan, fills_holes, false, sheet);
      if (sheet.is_closed()) remove_slivers(sheet, 0);
    }
    (s < scan.mesh.bodies && sheet.is_closed() ? sheets : solids.others)
        .push_back(std::move(sheet));
  }
  const std::vector<int> hosts = hosts_of(sheets);
  std::vector<std::vector<HalfedgeMesh>> shells(sheets.size());
  for (std::size_t s = 0; s < sheets.size(); ++s) {
    if ((sheets[s].volume() < 0) == (hosts[s] < 0)) sheets[s].turn_over();
    shells[hosts[s] < 0 ? s : hosts[s]].push_back(std::move(sheets[s]));
  }
  for (const std::vector<HalfedgeMesh>& own : shells) {
    if (!own.empty()) solids.closed.emplace_back(own);
  }
  return solids;
}

bool crosses_itself(const Bodies& bodies, const Point3& place, double tolerance) {
  const HalfedgeMesh& mesh = bodies.mesh;
  std::vector<Corners> near = mesh.triangles();
  std::erase_if(near, [&](const Corners& t) {
    const Extent extent(std::array{mesh.points()[t[0]], mesh.points()[t[1]], mesh.points()[t[2]]});
    return distance(extent.centre(), place) > extent.diagonal() + (5 * tolerance);
  });
  return !crossing_pairs(mesh.points(), near).empty();
}

bool has_solid(const Scan& scan, bool fills_holes) {
  double closed = 0;
  double area = 0;
  for (const HalfedgeMesh& sheet : std::span(scan.mesh.sheets).first(scan.mesh.bodies)) {
    area += sheet.area();
    double perimeter = 0;
    for (int half = 0; half < sheet.halves(); ++half) {
      perimeter += sheet[half].twin < 0 ? sheet.length(half) : 0;
    }
    // Only gaps that are small for its area may make it a solid.
    if (perimeter * perimeter >= 2 * sheet.area()) continue;
    HalfedgeMesh mended = perimeter > 0 ? sheet : HalfedgeMesh();
    if (perimeter > 0) close_holes(scan, fills_holes, false, mended);
    closed += mended.is_closed() ? sheet.area() : 0;
  }
  return closed > least_solid_share * area;
}

}  // namespace thbfit::detail
