#include "topology/normal_field.hpp"

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t most_field_sites = 1'000'000;
constexpr int length_probes = 4;

}  // namespace

std::optional<NormalField> NormalField::of(const Evaluator& shape, double radius) {
  std::vector<Location> sites;
  std::vector<Point3> points;
  std::vector<Point3> normals;
  for (int face = 0; face < shape.face_count(); ++face) {
    const Box box = shape.trim(face).bounds();
    const auto site = [&](int k, int columns, int rows) {
      const auto [j, i] = std::div(k, columns);
      return site_in(box, {(i + 0.5) / columns, (j + 0.5) / rows});
    };
    Point2 steps{1, 1};
    for (int k = 0; k < length_probes * length_probes; ++k) {
      const Jet jet = shape.jet({face, site(k, length_probes, length_probes)});
      steps = {std::max(steps.x, 2 * norm(jet.du) * box.width() / radius),
               std::max(steps.y, 2 * norm(jet.dv) * box.height() / radius)};
    }
    if (!(static_cast<double>(sites.size()) + (steps.x * steps.y) < most_field_sites)) {
      return std::nullopt;
    }
    const auto [columns, rows] =
        std::pair(static_cast<int>(std::ceil(steps.x)), static_cast<int>(std::ceil(steps.y)));
    for (int k = 0; k < columns * rows; ++k) {
      if (!shape.trim(face).contains(site(k, columns, rows))) continue;
      const Jet jet = shape.jet(sites.emplace_back(face, site(k, columns, rows)));
      const double area =
          norm(cross(jet.du, jet.dv)) * box.width() * box.height() / (columns * rows);
      points.push_back(jet.point);
      normals.push_back(area * shape.normal(sites.back()));
    }
  }
  if (sites.empty()) return std::nullopt;
  return NormalField(radius, std::move(sites), std::move(points), std::move(normals));
}

Point3 NormalField::at(const Point3& p, const Point3& normal) const {
  std::vector<std::uint32_t> near;
  for (unsigned count = 32; near.empty() || (near.size() < points_.size() &&
                                             distance(points_[near.back()], p) < radius_);
       count *= 2) {
    near = neighbours_.around(p, count);
  }
  Point3 sum;
  for (const std::uint32_t k : near) {
    const double nearness = std::max(1 - std::pow(distance(points_[k], p) / radius_, 2), 0.0);
    // What faces the other way is another part of the shell.
    if (dot(normals_[k], normal) > 0) sum = sum + (nearness * nearness * normals_[k]);
  }
  return sum == Point3{} ? normal : unit(sum);
}

}  // namespace thbfit::detail
