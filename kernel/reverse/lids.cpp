#include <algorithm>

#include "domain/linear.hpp"
#include "mesh/principal_axes.hpp"
#include "reverse/sharp_mesh.hpp"

namespace thbfit::detail {
namespace {

/// A hole is inside a face if that has this share of its rim, and faces its way by this cosine.
constexpr double least_rim_share = 0.9;
constexpr double least_lid_cosine = 0.3;
/// A rim is flat if it lies within so many of its edges of a plane.
constexpr double flat_rim_edges = 2;

struct HoleRim {
  std::vector<Point3> points;
  /// Out of the lid.
  Point3 normal{};
  double step = 0;

  HoleRim(const HalfedgeMesh& mesh, std::span<const std::uint32_t> loop)
      : points(select_points(mesh.points(), loop)) {
    for (std::size_t k = 0; k < points.size(); ++k) {
      const Point3& next = points[(k + 1) % points.size()];
      normal = normal + cross(next - points[0], points[k] - points[0]);
      step += distance(next, points[k]) / static_cast<double>(points.size());
    }
    normal = unit(normal);
  }
};

/// The surface of a lid, which may be new. None for the outline of a sheet.
std::optional<int> surface_over(const HoleRim& rim, std::span<const std::uint32_t> loop,
                                VertexLabels& labels) {
  std::map<int, double> shares;
  double facing = 0;
  for (std::size_t k = 0; k < loop.size(); ++k) {
    const int own = labels.of_vertex[loop[k]];
    shares[own] += 1 / static_cast<double>(loop.size());
    if (own == no_surface) continue;
    facing += dot(labels.at(own, rim.points[k]).outside(rim.points[k]), rim.normal) /
              static_cast<double>(loop.size());
  }
  const auto [most, share] =
      *std::ranges::max_element(shares, {}, [](const auto& entry) { return entry.second; });
  if (share >= least_rim_share && facing > least_lid_cosine) return most;
  if (facing < -std::sqrt(1 - (least_lid_cosine * least_lid_cosine))) return std::nullopt;
  // The plane is the one that the part stood on, so no point is beyond it.
  const Axes axes = principal_axes(rim.points).axes;
  SidedSurface plane{
      {Primitive::Kind::plane, axes.origin, (dot(axes.z, rim.normal) < 0 ? -1 : 1) * axes.z}};
  if (plane.largest_distance(rim.points) > flat_rim_edges * rim.step) return no_surface;
  const double blur = rim.step / Extent(rim.points).diagonal();
  for (const SidedSurface& other : labels.surfaces) {
    if (other.kind == Primitive::Kind::sphere || norm(cross(other.axis, plane.axis)) > blur) {
      continue;
    }
    plane.axis = (dot(other.axis, plane.axis) < 0 ? -1 : 1) * other.axis;
    break;
  }
  plane.origin =
      std::ranges::max(rim.points, {}, [&](const Point3& p) { return plane.distance(p); });
  labels.surfaces.push_back(plane);
  return static_cast<int>(labels.surfaces.size()) - 1;
}

}  // namespace

std::size_t add_lids(HalfedgeMesh& mesh, VertexLabels& labels) {
  std::vector<Corners> triangles = mesh.triangles();
  std::vector<Point3> more;
  std::size_t count = 0;
  for (const std::vector<std::uint32_t>& loop : mesh.borders()) {
    const HoleRim rim(mesh, loop);
    const std::optional<int> label = surface_over(rim, loop, labels);
    if (!label) continue;
    // A ring of vertices just inside the rim lets the lid meet each face round it.
    const auto size = static_cast<std::uint32_t>(loop.size());
    const auto first = static_cast<std::uint32_t>(mesh.points().size() + more.size());
    const Point3 centre = principal_axes(rim.points).axes.origin;
    for (std::uint32_t k = 0; k < size; ++k) {
      const std::uint32_t next = (k + 1) % size;
      more.push_back(between(rim.points[k], centre,
                             std::min(0.5, rim.step / distance(rim.points[k], centre))));
      triangles.insert(triangles.end(), {{loop[next], loop[k], first + k},
                                         {loop[next], first + k, first + next},
                                         {first + next, first + k, first + size}});
    }
    more.push_back(centre);
    labels.of_vertex.resize(mesh.points().size() + more.size(), *label);
    ++count;
  }
  if (count > 0) mesh.set_triangles(triangles, more);
  return count;
}

}  // namespace thbfit::detail
