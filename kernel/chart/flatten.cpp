#include "chart/flatten.hpp"

#include <algorithm>

#include "chart/meshing.hpp"
#include "domain/triangulation.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"

namespace thbfit::detail {
namespace {

using Borders = std::vector<std::vector<std::uint32_t>>;

[[noreturn]] void refuse(const std::string& reason) {
  throw NoSheet("the scan " + reason +
                ", and a freeform surface is one open sheet; allow patches to fit it");
}

/// A sheet of some size that meets the first one along a line is a branch, not an island.
void check_branches(const ScanMesh& mesh) {
  const Sheet& main = mesh.sheets[0];
  if (mesh.sheets.size() == 1) return;
  const Neighbours neighbours(main.vertices);
  const std::vector<double> spacings = main.spacings();
  const double least_area = 0.03 * main.area();
  for (const Sheet& sheet : std::span(mesh.sheets).subspan(1)) {
    if (sheet.area() < least_area) return;
    std::vector<Point3> contacts;
    for (const Point3& p : sheet.vertices) {
      const auto [vertex, gap] = neighbours.nearest(p);
      if (gap <= (mesh.is_own ? 0 : 1.5 * spacings[vertex])) contacts.push_back(p);
    }
    if (contacts.size() >= 2 &&
        Extent(contacts).diagonal() > 0.2 * Extent(sheet.vertices).diagonal()) {
      refuse("branches near " + to_text(contacts[contacts.size() / 2]));
    }
  }
}

void check_open(const Sheet& sheet, const Borders& borders) {
  if (borders.empty() || sheet.width_of(borders[0]) < 0.15 * Extent(sheet.vertices).diagonal()) {
    refuse("is closed all round");
  }
  const auto openings = std::ranges::count_if(borders, [&](const auto& loop) {
    return sheet.width_of(loop) > 0.5 * sheet.width_of(borders[0]);
  });
  // Around a hole in a sheet, the normals do not cancel as they do around a tube.
  if (openings > 1 && norm(sheet.area_vector()) < 0.35 * sheet.area()) {
    refuse(openings == 2 ? "is closed like a tube"
                         : "branches like a pipe with " + std::to_string(openings) + " ends");
  }
}

/// The vertex halfway round a loop from its first.
std::uint32_t opposite(const Sheet& sheet, const std::vector<std::uint32_t>& loop) {
  std::vector<double> walked{0};
  for (std::size_t k = 1; k <= loop.size(); ++k) {
    walked.push_back(walked.back() +
                     distance(sheet.vertices[loop[k - 1]], sheet.vertices[loop[k % loop.size()]]));
  }
  const auto half = std::ranges::lower_bound(walked, walked.back() / 2) - walked.begin();
  return loop[std::clamp<std::size_t>(half, 1, loop.size() - 1)];
}

}  // namespace

void check_one_open_sheet(const ScanMesh& mesh) {
  check_branches(mesh);
  check_open(mesh.sheets[0], mesh.sheets[0].borders());
}

std::vector<Point2> flatten(const Sheet& sheet, const Workers& workers) {
  Borders borders = sheet.borders();
  if (borders.empty()) refuse("is closed all round");
  std::vector<std::uint32_t>& outer = borders[0];
  const Point3 centre = Extent(sheet.vertices).centre();
  std::ranges::rotate(outer, std::ranges::max_element(outer, {}, [&](std::uint32_t v) {
                        return distance(sheet.vertices[v], centre);
                      }));
  workers.check();
  std::vector<Point2> places = conformal_map(sheet, outer[0], opposite(sheet, outer));
  workers.check();

  if (places.empty()) refuse("cannot be laid flat");
  double area = 0;
  for (const auto& [a, b, c] : sheet.triangles) area += turn(places[a], places[b], places[c]) / 2;
  Overlap overlap(bounds_of(places));
  overlap.add(places, sheet.triangles);
  if (!(area > 0) || overlap.share() > 0.01) {
    refuse("overlaps itself when laid flat, as it does if it branches or has a handle");
  }
  const Point2 along = std::sqrt(sheet.area() / area) * long_direction(places);
  for (Point2& p : places) p = {dot(along, p), cross(along, p)};
  const Point2 corner = bounds_of(places).min;
  for (Point2& p : places) p = p - corner;
  return places;
}

}  // namespace thbfit::detail
