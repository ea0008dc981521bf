#include "support/scans.hpp"

#include <numbers>

#include "support/vectors.hpp"

namespace thbfit::test {

using std::numbers::pi;
using namespace detail;

Point3 rippled_cylinder(double s, double t) {
  const double angle = 1.5 * pi * s;
  const double radius = 100 + (3 * std::sin(9 * angle) * std::cos(5 * pi * t));
  return {radius * std::cos(angle), radius * std::sin(angle), 200 * t};
}

Point3 deep_bowl(double s, double t) {
  const double z = -100 + (100 * (1 - std::cos(115 * pi / 180)) * s);
  const double radius = std::sqrt((100 * 100) - (z * z));
  return {radius * std::cos(2 * pi * t), radius * std::sin(2 * pi * t), z};
}

Point3 blade(double s, double t) {
  const double root = 0.85 * std::sin(1.2 * ((2 * s) - 1)) / std::sin(1.2);
  const double x = root * root;
  const double chord = 100 - (30 * t);
  const double across = chord * ((0.22 * root * (1 - x)) + (0.15 * x * (1 - x)));
  const double twist = 0.4 * t;
  return {(chord * x * std::cos(twist)) - (across * std::sin(twist)),
          (chord * x * std::sin(twist)) + (across * std::cos(twist)), 150 * t};
}

Shape posed(const Shape& shape, std::uint64_t seed) {
  Random random(seed);
  const auto direction = [&] { return unit({random.normal(), random.normal(), random.normal()}); };
  const Point3 z = direction();
  const Point3 x = unit(cross(direction(), z));
  const Axes axes{500 * direction(), x, cross(z, x), z};
  return [=](double s, double t) { return axes.to_world(shape(s, t)); };
}

std::vector<Point3> scan(const Shape& shape, int count, double noise, std::uint64_t seed) {
  Random random(seed);
  std::vector<Point3> points(count);
  for (Point3& p : points) {
    const Point2 site = random.in(unit_square);
    p = shape(site.x, site.y) + (noise * Point3{random.normal(), random.normal(), random.normal()});
  }
  return points;
}

std::vector<Point3> mesh(const Shape& shape, int columns, int rows, Options& options) {
  std::vector<Point3> points;
  for (int j = 0; j < rows; ++j) {
    for (int i = 0; i < columns; ++i) {
      const auto k = static_cast<std::uint32_t>(points.size());
      points.push_back(shape(i / (columns - 1.0), j / (rows - 1.0)));
      if (i == 0 || j == 0) continue;
      options.triangles.push_back({k - columns - 1, k - columns, k});
      options.triangles.push_back({k - columns - 1, k, k - 1});
    }
  }
  return points;
}

}  // namespace thbfit::test
