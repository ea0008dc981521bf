#include "terrain/planes.hpp"

namespace thbfit::detail {

double flatness_for(const Box& bounds) {
  return (1e-10 * bounds.diagonal()) + (2 * rounding_in(bounds));
}

Areas find_planes(const Nodes& nodes, const std::vector<bool>& wanted) {
  const Triangulation& mesh = nodes.mesh;
  const double flatness = flatness_for(bounds_of(mesh.vertices));
  const auto corners_of = [&](int t) {
    const auto& [a, b, c] = mesh.triangles[t].corners;
    return Triangle3{nodes.point(a), nodes.point(b), nodes.point(c)};
  };
  // A large triangle tells its plane best.
  std::vector<std::pair<double, int>> seeds;
  for (int t = 0; t < mesh.size(); ++t) {
    if (wanted[t]) seeds.emplace_back(-norm(normal_of(corners_of(t))), t);
  }
  std::ranges::sort(seeds);
  Areas planes{std::vector<int>(mesh.size(), -1)};
  for (const auto& [size, seed] : seeds) {
    if (planes.of_triangle[seed] >= 0) continue;
    const Point3 origin = corners_of(seed)[0];
    const Point3 normal = unit(normal_of(corners_of(seed)));
    const auto is_on_plane = [&](const Point3& p) {
      return std::abs(dot(p - origin, normal)) <= flatness;
    };
    planes.of_triangle[seed] = planes.count;
    for (std::vector<int> open{seed}; !open.empty();) {
      const Triangle& triangle = mesh.triangles[open.back()];
      open.pop_back();
      for (const int next : triangle.neighbours) {
        if (next < 0 || !wanted[next] || planes.of_triangle[next] >= 0 ||
            !std::ranges::all_of(corners_of(next), is_on_plane)) {
          continue;
        }
        planes.of_triangle[next] = planes.count;
        open.push_back(next);
      }
    }
    ++planes.count;
  }
  return planes;
}

}  // namespace thbfit::detail
