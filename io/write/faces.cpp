#include "write/faces.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include <ranges>

namespace thbfit::detail {

std::vector<EdgeRole> edge_roles(const Brep& brep) {
  std::vector<EdgeRole> roles(brep.edges.size(), EdgeRole::border);
  std::vector<const Brep::Face*> first_faces(brep.edges.size());
  for (const Brep::Face& face : brep.faces) {
    for (const Brep::Coedge& coedge : face.loops | std::views::join) {
      const Brep::Edge& edge = brep.edges[coedge.edge];
      const Brep::Face*& first = first_faces[coedge.edge];
      if (first == &face ||
          (edge.from == edge.to && std::holds_alternative<Brep::Straight>(edge.curve))) {
        roles[coedge.edge] = EdgeRole::seam;
      } else if (first != nullptr) {
        roles[coedge.edge] = edge.is_smooth ? EdgeRole::smooth : EdgeRole::sharp;
      }
      first = &face;
    }
  }
  return roles;
}

bool shows_kinds(const Surface& surface) {
  return surface.is_part() &&
         face_kinds(surface.brep())[FaceKind::spline] < surface.brep().faces.size();
}

Colour colour_of(FaceKind kind) {
  constexpr std::array<Colour, 6> colours{{{208, 215, 224},
                                           {84, 160, 228},
                                           {246, 184, 72},
                                           {232, 108, 100},
                                           {88, 196, 156},
                                           {184, 144, 224}}};
  return colours.at(static_cast<std::size_t>(kind));
}

std::vector<FaceDeviation> face_deviations(const Surface& part, std::span<const Point3> points,
                                           std::span<const std::size_t> outliers) {
  // The faces are unit squares in (u, v), a quarter apart.
  const auto square_of = [](double u, double v) {
    return std::pair(std::floor((u + 0.125) / 1.25), std::floor((v + 0.125) / 1.25));
  };
  std::map<std::pair<double, double>, FaceDeviation> faces;
  for (std::size_t face = 0; const Polygon& own : part.domain()) {
    faces[square_of(own.outline[0].x, own.outline[0].y)].face = face++;
  }
  for (std::size_t k = 0; k < points.size(); ++k) {
    const auto [u, v, z] = points[k];
    if (!std::isfinite(z) || std::ranges::binary_search(outliers, k)) continue;
    const double deviation = z - part.point(u, v).z;
    FaceDeviation& own = faces[square_of(u, v)];
    ++own.points;
    own.mean += deviation;
    own.rms += deviation * deviation;
    if (std::abs(deviation) > std::abs(own.largest)) own.largest = deviation;
  }
  std::vector<FaceDeviation> all;
  for (const auto& [square, own] : faces) {
    const auto count = static_cast<double>(own.points);
    if (count > 0) {
      all.push_back(
          {own.face, own.points, own.mean / count, std::sqrt(own.rms / count), own.largest});
    }
  }
  std::ranges::stable_sort(all, std::greater{},
                           [](const FaceDeviation& own) { return std::abs(own.largest); });
  return all;
}

}  // namespace thbfit::detail
