#include <algorithm>
#include <numeric>

#include "mesh/principal_axes.hpp"
#include "mesh/scan.hpp"
#include "mesh/search.hpp"
#include "mesh/winding_surface.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t most_averaged_points = 1'000'000;
constexpr std::size_t most_wrapped_points = 5000;
/// The shares of the points that a winding surface must hold, and of its area that they must back.
constexpr double least_held = 0.95;
constexpr double least_backed = 0.8;

/// How far the points scatter about their surface, if that is more than their spacing; else 0.
double fuzz_of(std::span<const Point3> points) {
  const Neighbours neighbours(points);
  const auto median_over = [&](unsigned count) {
    std::array<double, 101> depths{};
    for (std::size_t k = 0; k < depths.size(); ++k) {
      const Point3 spread =
          principal_axes(
              select_points(points,
                            neighbours.around(points[k * points.size() / depths.size()], count)))
              .variances;
      depths.at(k) = spread.z > spread.x / 5 ? std::sqrt(spread.z) : 0;
    }
    std::ranges::sort(depths);
    return depths[depths.size() / 2];
  };
  double fuzz = 0;
  for (unsigned count = 16; count <= 256; count *= 2) {
    const double depth = median_over(count);
    if (depth == 0) break;
    fuzz = depth;
  }
  return fuzz;
}

}  // namespace

HalfedgeMesh wrapped(const Scan& scan, const Workers& workers) {
  // The mean of the points near each of an even sample has less noise, and its weight tells a
  // stray.
  std::vector<Point3> places =
      select_points(scan.points, even_sample(scan, most_wrapped_points, workers));
  std::vector<Point3> normals = scan.normals;
  if (places.size() < scan.points.size()) {
    const Neighbours centres(places);
    std::vector<Point3> sums(places.size());
    std::vector<double> counts(places.size());
    normals.assign(normals.empty() ? 0 : places.size(), {});
    for (std::size_t k = 0; k < scan.points.size();
         k += 1 + (scan.points.size() / most_averaged_points)) {
      const std::uint32_t own = centres.nearest(scan.points[k]).first;
      sums[own] = sums[own] + (scan.points[k] - places[own]);
      ++counts[own];
      if (!normals.empty()) normals[own] = normals[own] + scan.normals[k];
    }
    const double least =
        std::accumulate(counts.begin(), counts.end(), 0.0) / static_cast<double>(counts.size()) / 2;
    std::size_t kept = 0;
    for (std::size_t k = 0; k < places.size(); ++k) {
      if (counts[k] < least) continue;
      if (!normals.empty()) normals[kept] = unit(normals[k]);
      places[kept++] = places[k] + ((1 / counts[k]) * sums[k]);
    }
    places.resize(kept);
    normals.resize(std::min(normals.size(), kept));
  }
  const double blur = std::max(scan.size / 300, 2 * fuzz_of(scan.points));
  const HalfedgeMesh skin = winding_surface(places, normals, blur, workers);
  if (skin.faces() == 0) return {};
  const std::vector<Corners> triangles = skin.triangles();
  const TriangleTree tree(skin.points(), triangles);
  const Neighbours neighbours(places);
  const auto spacing = [&](const Point3& p) { return neighbours.nearest(p, 4).second; };
  const auto held = std::ranges::count_if(
      places, [&](const Point3& p) { return tree.closest(p).distance < spacing(p) + blur; });
  double backed = 0;
  for (int face = 0; face < skin.faces(); ++face) {
    const auto [nearest, gap] = neighbours.nearest(skin.centroid(face));
    backed += gap < 2 * spacing(places[nearest]) ? norm(skin.area_vector(3 * face)) : 0;
  }
  // The two sides of an open sheet have no volume between them.
  const bool has_body =
      std::abs(skin.volume()) > skin.area() * spacing(places[places.size() / 2]) / 2;
  return has_body && static_cast<double>(held) > least_held * static_cast<double>(places.size()) &&
                 backed > least_backed * skin.area()
             ? skin
             : HalfedgeMesh();
}

}  // namespace thbfit::detail
