#include "network/repair.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <ranges>
#include <set>

#include "chart/meshing.hpp"
#include "network/cut_mesh.hpp"
#include "network/mesh_tools.hpp"
#include "network/stitching.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

/// As a share of the size: some ten steps of the single precision in which meshes are stored.
constexpr double crack_width = 1e-5;
/// The best triangles take time in the cube of a loop's length, so a longer one gets a fan.
constexpr std::size_t longest_spanned = 200;

std::vector<Corners> source_triangles(std::span<const Sheet> sheets) {
  std::vector<Corners> triangles;
  for (const Sheet& sheet : sheets) {
    for (const auto& [a, b, c] : sheet.triangles) {
      triangles.push_back({sheet.sources[a], sheet.sources[b], sheet.sources[c]});
    }
  }
  return triangles;
}

/// Returns the number of vertices that were joined to another.
std::size_t weld(const Scan& scan, std::vector<Sheet>& sheets) {
  std::set<std::uint32_t> on_borders;
  for (const Sheet& sheet : sheets) {
    for (const auto& loop : sheet.borders()) {
      for (const std::uint32_t v : loop) on_borders.insert(sheet.sources[v]);
    }
  }
  if (on_borders.empty()) return 0;
  const std::vector<std::uint32_t> loose(on_borders.begin(), on_borders.end());
  std::vector<Point3> places(loose.size());
  std::ranges::transform(loose, places.begin(), [&](std::uint32_t k) { return scan.points[k]; });
  const Neighbours neighbours(places);
  std::vector<std::uint32_t> hosts(scan.points.size());
  std::iota(hosts.begin(), hosts.end(), 0);
  std::size_t count = 0;
  for (std::size_t k = 0; k < loose.size(); ++k) {
    for (const std::uint32_t other : neighbours.around(places[k], 16)) {
      if (other >= k || distance(places[k], places[other]) > crack_width * scan.size) continue;
      hosts[loose[k]] = hosts[loose[other]];
      ++count;
      break;
    }
  }
  if (count == 0) return 0;
  std::vector<Corners> triangles = source_triangles(sheets);
  for (Corners& t : triangles) t = {hosts[t[0]], hosts[t[1]], hosts[t[2]]};
  sheets = sheets_of(scan.points, std::move(triangles));
  return count;
}

void take_triangles(const CutMesh& mesh, Sheet& sheet) {
  for (int face = 0; face < std::ssize(sheet.triangles); ++face) {
    sheet.triangles[face] = mesh.corners(face);
  }
}

/// Whether the far corner of its face lies on a halfedge. That of a needle lies by an end, and
/// turning the edge would not help.
bool is_flat_cap(const CutMesh& mesh, int half) {
  const int next = mesh.next(half);
  const auto [shortest, other] = std::minmax({mesh.length(next), mesh.length(mesh.next(next))});
  return other <= mesh.length(half) &&
         2 * norm(mesh.area_vector(half)) <= 1e-3 * shortest * mesh.length(half);
}

/// Turns an edge if the new one lies near it and the faces round it then fold clearly less.
bool unfold(CutMesh& mesh, int half, double slack) {
  const std::array around = mesh.around(half);
  const auto folds = [&] {
    double sum = mesh.length(half) * std::pow(mesh.fold(half), 2);
    for (const int h : around) sum += mesh.length(h) * std::pow(mesh.fold(h), 2);
    return sum;
  };
  const double before = folds();
  const Point3 across = mesh.end(around[0]) - mesh.end(around[2]);
  const double gap = std::abs(dot(mesh.end(around[0]) - mesh.start(half),
                                  unit(cross(mesh.end(half) - mesh.start(half), across))));
  if (before < 0.1 * mesh.length(half) || gap > slack || !mesh.can_flip(half)) return false;
  mesh.flip(half);
  if (folds() < 0.9 * before && !is_flat_cap(mesh, half) &&
      std::ranges::none_of(around, [&](int h) { return is_flat_cap(mesh, h); }) &&
      !is_flat_cap(mesh, mesh[half].twin)) {
    return true;
  }
  mesh.flip(half);
  return false;
}

/// The loop's triangles, unless one would repeat an edge of the sheet.
std::vector<Corners> triangles_over(
    const Sheet& sheet, const std::vector<std::uint32_t>& loop,
    const std::set<std::pair<std::uint32_t, std::uint32_t>>& edges) {
  std::vector<Point3> line;
  line.reserve(loop.size());
  for (const std::uint32_t v : loop) line.push_back(sheet.vertices[v]);
  std::vector<Corners> triangles =
      loop.size() == 3 ? std::vector{Corners{2, 1, 0}} : span_loop(line);
  for (Corners& t : triangles) {
    t = {loop[t[0]], loop[t[1]], loop[t[2]]};
    for (int k = 0; k < 3; ++k) {
      if (edges.contains({t.at(k), t.at((k + 1) % 3)})) return {};
    }
  }
  return triangles;
}

}  // namespace

bool is_scrap(const Sheet& sheet, double whole_area) {
  const double share = sheet.area() / whole_area;
  if (share > 0.01 || (share > 1e-3 && sheet.triangles.size() > 12)) return false;
  return share < 1e-6 || !sheet.borders().empty();
}

std::vector<Sheet> mended_sheets(const Scan& scan, Repairs& repairs) {
  std::vector<Corners> triangles = scan.triangles;
  drop_inner_walls(triangles);
  const std::size_t junctions = split_at_junctions(scan.points, crack_width * scan.size, triangles);
  std::vector<Sheet> sheets = sheets_of(scan.points, std::move(triangles));
  repairs.welded_vertices = junctions + weld(scan, sheets);
  repairs.dropped_triangles = scan.triangles.size() + junctions;
  double area = 0;
  std::vector<bool> is_used(scan.points.size());
  for (const Sheet& sheet : sheets) {
    repairs.dropped_triangles -= sheet.triangles.size();
    area += sheet.area();
    for (const std::uint32_t source : sheet.sources) {
      repairs.parted_vertices += is_used[source] ? 1 : 0;
      is_used[source] = true;
    }
  }
  // A fin slits the sheet that it stands on, which closes again once the fin is gone.
  const std::size_t scraps =
      std::erase_if(sheets, [&](const Sheet& sheet) { return is_scrap(sheet, area); });
  if (scraps > 0 && repairs.parted_vertices > 0) {
    sheets = sheets_of(scan.points, source_triangles(sheets));
  }
  return sheets;
}

std::size_t fill_holes(Sheet& sheet, double widest, bool are_gaps) {
  const auto loops = sheet.borders();
  if (loops.empty()) return 0;
  std::vector<bool> is_on_border(sheet.vertices.size());
  for (const std::uint32_t v : loops | std::views::join) is_on_border[v] = true;
  std::set<std::pair<std::uint32_t, std::uint32_t>> edges;
  for (const Corners& t : sheet.triangles) {
    for (int k = 0; k < 3; ++k) {
      if (is_on_border[t.at(k)]) edges.emplace(t.at(k), t.at((k + 1) % 3));
    }
  }
  const double whole_area = sheet.area();
  std::size_t count = 0;
  for (const std::vector<std::uint32_t>& loop : loops) {
    Point3 centre;
    for (const std::uint32_t v : loop) {
      centre = centre + ((1 / static_cast<double>(loop.size())) * sheet.vertices[v]);
    }
    Point3 area;
    std::vector<Corners> fan;
    const auto hub = static_cast<std::uint32_t>(sheet.vertices.size());
    for (std::size_t k = 0; k < loop.size(); ++k) {
      const std::uint32_t next = loop[(k + 1) % loop.size()];
      area = area + cross(sheet.vertices[loop[k]] - centre, sheet.vertices[next] - centre);
      fan.push_back({next, loop[k], hub});
    }
    const double width = sheet.width_of(loop);
    const bool is_crack = norm(area) < 10 * crack_width * width * width;
    // The triangles of a mesh from CAD may be long.
    const bool is_one_triangle = are_gaps && loop.size() == 3 && norm(area) < 0.1 * whole_area;
    if (!is_crack && !is_one_triangle && (width >= widest || (are_gaps && loop.size() > 6))) {
      continue;
    }
    std::vector<Corners> triangles;
    if (loop.size() <= longest_spanned) triangles = triangles_over(sheet, loop, edges);
    if (triangles.empty()) {
      sheet.vertices.push_back(centre);
      triangles = std::move(fan);
    }
    sheet.triangles.insert(sheet.triangles.end(), triangles.begin(), triangles.end());
    ++count;
  }
  return count;
}

void remove_slivers(Sheet& sheet, double slack) {
  CutMesh mesh(sheet);
  for (int round = 0, flips = 1; round < 20 && flips > 0; ++round) {
    flips = 0;
    for (int half = 0; half < mesh.halves(); ++half) {
      if (is_flat_cap(mesh, half) && mesh.can_flip(half)) {
        mesh.flip(half);
        ++flips;
      } else if (mesh[half].twin > half && unfold(mesh, half, slack)) {
        ++flips;
      }
    }
  }
  take_triangles(mesh, sheet);
}

std::size_t mend_notches(Sheet& sheet, double crease_angle) {
  CutMesh mesh(sheet);
  std::vector<int> notches;
  for (int half = 0; half < mesh.halves(); ++half) {
    const int twin = mesh[half].twin;
    if (twin < half || mesh.fold(half) < crease_angle / 2 || !mesh.can_flip(half)) continue;
    const std::array around = mesh.around(half);
    const auto fold = [&](int h) { return mesh[h].twin < 0 ? NAN : mesh.fold(h); };
    const auto is_folded = [&](int h) { return !(fold(h) < crease_angle / 2); };
    if (!std::ranges::all_of(around, is_folded)) continue;
    mesh.flip(half);
    // The faces beside a notch that was meant are larger than its own.
    const auto is_even = [&](int h) {
      return mesh[h].twin < 0 ||
             (fold(h) < crease_angle / 3 &&
              norm(mesh.area_vector(mesh[h].twin)) < 2 * norm(mesh.area_vector(h)));
    };
    if (mesh.fold(half) > crease_angle && std::ranges::all_of(around, is_even)) {
      notches.push_back(half);
    }
    mesh.flip(half);
  }
  const auto far_corners = [&](int half) {
    return std::pair(mesh.to(mesh.next(half)), mesh.to(mesh.next(mesh[half].twin)));
  };
  DisjointSets rows(sheet.vertices.size());
  for (const int half : notches) rows.join(far_corners(half).first, far_corners(half).second);
  std::map<int, int> lengths;
  for (const int half : notches) ++lengths[rows.find(far_corners(half).first)];
  std::erase_if(notches, [&](int half) { return lengths[rows.find(far_corners(half).first)] < 3; });
  for (const int half : notches) {
    if (mesh.can_flip(half)) mesh.flip(half);
  }
  take_triangles(mesh, sheet);
  return notches.size();
}

}  // namespace thbfit::detail
