// Ear clipping: a corner that turns the way of the polygon, and whose triangle holds no other
// corner, can be cut off. Turns are measured about the polygon's normal, so walls work too.

#include "read/faces.hpp"

#include <algorithm>

#include "thbfit/vectors.hpp"

namespace thbfit::detail {
namespace {

using namespace vectors;

constexpr std::size_t most_corners = 1000;

/// Cuts ears off a polygon until it is convex or has none.
void clip_ears(std::span<const Point3> points, std::vector<std::uint32_t>& face,
               std::vector<Corners>& triangles) {
  const auto area = [&](std::uint32_t a, std::uint32_t b, std::uint32_t c) {
    return cross(points[b] - points[a], points[c] - points[a]);
  };
  Point3 normal;
  for (std::size_t k = 2; k < face.size(); ++k) {
    normal = normal + area(face[0], face[k - 1], face[k]);
  }
  const auto turn = [&](std::uint32_t a, std::uint32_t b, std::uint32_t c) {
    return dot(area(a, b, c), normal);
  };
  const auto around = [&](std::size_t k) {
    return Corners{face[k % face.size()], face[(k + 1) % face.size()], face[(k + 2) % face.size()]};
  };
  const auto is_fan = [&] {
    for (std::size_t k = 2; k < face.size(); ++k) {
      if (turn(face[0], face[k - 1], face[k]) < 0) return false;
    }
    return true;
  };
  const auto is_ear = [&](const Corners& t) {
    const auto is_inside = [&](std::uint32_t v) {
      return std::ranges::none_of(t, [&](std::uint32_t w) { return points[w] == points[v]; }) &&
             turn(t[0], t[1], v) >= 0 && turn(t[1], t[2], v) >= 0 && turn(t[2], t[0], v) >= 0;
    };
    return turn(t[0], t[1], t[2]) > 0 && std::ranges::none_of(face, is_inside);
  };
  for (std::size_t k = 0; face.size() > 3 && !is_fan();) {
    const std::size_t end = k + face.size();
    while (k < end && !is_ear(around(k))) ++k;
    if (k == end) return;
    triangles.push_back(around(k));
    k = (k + 1) % face.size();
    face.erase(face.begin() + static_cast<std::ptrdiff_t>(k));
  }
}

}  // namespace

void triangulate_face(std::span<const Point3> points, std::span<const std::uint32_t> face,
                      std::vector<Corners>& triangles) {
  std::vector<std::uint32_t> rest;
  if (face.size() > 3 && face.size() <= most_corners && std::ranges::max(face) < points.size()) {
    rest.assign(face.begin(), face.end());
    clip_ears(points, rest, triangles);
    face = rest;
  }
  for (std::size_t k = 2; k < face.size(); ++k) {
    triangles.push_back({face[0], face[k - 1], face[k]});
  }
}

}  // namespace thbfit::detail
