#include "reverse/sharp_mesh.hpp"

#include <algorithm>

#include "domain/linear.hpp"
#include "mesh/cgal_tools.hpp"
#include "mesh/search.hpp"

namespace thbfit::detail {
namespace {

/// Triangles on one edge lie on each other if the cosine between their normals is smaller.
constexpr double flap_cosine = -0.94;

Point3 middle_of(const Triangle3& t) { return (1.0 / 3) * (t[0] + t[1] + t[2]); }

bool pierces(const Point3& p, const Point3& q, const std::array<Point3, 3>& t) {
  const Point3 normal = normal_of(t);
  if (dot(p - t[0], normal) * dot(q - t[0], normal) >= 0) return false;
  const auto side = [&](const Point3& a, const Point3& b) {
    return dot(cross(a - p, b - p), q - p) > 0;
  };
  return side(t[0], t[1]) == side(t[1], t[2]) && side(t[1], t[2]) == side(t[2], t[0]);
}

}  // namespace

bool SharpMesh::clash(int s, int t) const {
  const auto is_in = [&](int triangle, std::uint32_t v) {
    return std::ranges::count(triangles[triangle], v) > 0;
  };
  if (std::ranges::count_if(triangles[s], [&](auto v) { return is_in(t, v); }) > 1) {
    return dot(unit(normal_of(corners(s))), unit(normal_of(corners(t)))) < flap_cosine;
  }
  for (const auto& [own, other] : {std::pair(s, t), {t, s}}) {
    for (std::size_t k = 0; k < 3; ++k) {
      const auto [a, b] = std::pair(triangles[own].at(k), triangles[own].at((k + 1) % 3));
      if (!is_in(other, a) && !is_in(other, b) && pierces(points[a], points[b], corners(other))) {
        return true;
      }
    }
  }
  return false;
}

double SharpMesh::distance_to(int t, const Point3& p, const VertexLabels& surfaces) const {
  if (labels[t] == no_surface) return TriangleTree::closest_on(corners(t), p).distance;
  // The triangle is a chord, so the point goes to it along the surface's normal.
  const SidedSurface& surface = surfaces.at(labels[t], p);
  const Point3 normal = unit(normal_of(corners(t)));
  const double cosine = dot(normal, surface.outside(p));
  const Point3 over =
      cosine < 0.5 ? p : p - ((dot(p - corners(t)[0], normal) / cosine) * surface.outside(p));
  return distance(surface.project(TriangleTree::closest_on(corners(t), over).point), p);
}

std::vector<Point3> SharpMesh::crossings(double sliver) const {
  std::vector<Point3> places;
  for (int t = 0; t < std::ssize(triangles); ++t) {
    const Triangle3 c = corners(t);
    if (labels[t] == no_surface && norm(normal_of(c)) <= sliver * Extent(c).diagonal() / 4) {
      places.push_back(middle_of(c));
    }
  }
  for (const auto& [a, b] : crossing_pairs(points, triangles)) {
    if (std::min(labels[a], labels[b]) != no_surface) continue;
    places.push_back(middle_of(corners(static_cast<int>(labels[a] == no_surface ? a : b))));
  }
  return places;
}

std::vector<Point3> SharpMesh::folds(const VertexLabels& surfaces) const {
  std::vector<Point3> places;
  for (int t = 0; t < std::ssize(triangles); ++t) {
    const Point3 middle = middle_of(corners(t));
    if (labels[t] != no_surface &&
        dot(normal_of(corners(t)), surfaces.at(labels[t], middle).outside(middle)) <= 0) {
      places.push_back(middle);
    }
  }
  return places;
}

}  // namespace thbfit::detail
