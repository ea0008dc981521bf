#include "support/samples.hpp"

#include <cmath>
#include <cstdlib>
#include <numbers>

namespace thbfit::test {
namespace {

double square(double x) { return x * x; }

void for_each_edge(const std::vector<Polygon>& domain,
                   const std::function<void(Point2, Point2)>& visit) {
  for (const Polygon& part : domain) {
    for (std::size_t r = 0; r <= part.holes.size(); ++r) {
      const Ring& ring = r == 0 ? part.outline : part.holes[r - 1];
      for (std::size_t i = 0; i < ring.size(); ++i) visit(ring[i], ring[(i + 1) % ring.size()]);
    }
  }
}

}  // namespace

double Random::normal() {
  const double radius = std::sqrt(-2 * std::log(1 - uniform()));
  return radius * std::cos(2 * std::numbers::pi * uniform());
}

double hills(double x, double y) {
  const double u = 9 * x;
  const double v = 9 * y;
  return (0.75 * std::exp(-(square(u - 2) + square(v - 2)) / 4)) +
         (0.75 * std::exp(-(square(u + 1) / 49) - ((v + 1) / 10))) +
         (0.5 * std::exp(-(square(u - 7) + square(v - 3)) / 4)) -
         (0.2 * std::exp(-square(u - 4) - square(v - 7))) +
         (0.05 * std::exp(-(square(x - 0.6) + square(y - 0.8)) / 0.0002)) +
         (0.02 * std::tanh(60 * (y - 0.3 - (0.1 * std::sin(6 * x)))));
}

double rough(double x, double y) {
  double sum = 0;
  for (int k = 1; k <= 12; ++k) {
    sum += std::sin(33 * k * ((x * std::cos(2.4 * k)) + (y * std::sin(2.4 * k)))) / (k * (k + 1));
  }
  return 2 * sum;
}

double peak(double x, double y) {
  return 2 * std::exp(-square((10 * x) - 3) - square((10 * y) + 3)) / 3;
}

std::vector<Point3> scatter(int count, const Box& box, const Terrain& terrain, std::uint64_t seed) {
  Random random(seed);
  std::vector<Point3> points(count);
  for (Point3& point : points) {
    const Point2 p = random.in(box);
    point = {p.x, p.y, terrain(p.x, p.y)};
  }
  return points;
}

std::vector<Point3> lattice(int columns, int rows, const Box& box, const Terrain& terrain) {
  std::vector<Point3> points;
  for (int j = 0; j < rows; ++j) {
    for (int i = 0; i < columns; ++i) {
      const double x = std::lerp(box.min.x, box.max.x, i / (columns - 1.0));
      const double y = std::lerp(box.min.y, box.max.y, j / (rows - 1.0));
      points.push_back({x, y, terrain(x, y)});
    }
  }
  return points;
}

std::vector<Point3> with_noise(std::vector<Point3> points, double deviation) {
  Random random(77);
  for (Point3& p : points) p.z += deviation * random.normal();
  return points;
}

std::vector<Point3> houses(int side) {
  const auto ground = [](double x, double y) { return 50 + std::sin(x / 40) + (y / 100); };
  Random random(6);
  std::vector<Point3> points;
  for (const Point3& spot :
       lattice(side, side, {{0, 0}, {20.0 * (side - 1), 20.0 * (side - 1)}}, ground)) {
    points.push_back(spot);
    const Point2 centre = random.in({{spot.x + 9, spot.y + 9}, {spot.x + 11, spot.y + 11}});
    const double roof = spot.z + random.uniform(3, 8);
    for (const double x : {-1, 1}) {
      for (const double y : {-1, 1}) {
        const Point2 foot{centre.x + (5 * x), centre.y + (4 * y)};
        points.push_back({foot.x, foot.y, ground(foot.x, foot.y)});
        points.push_back({foot.x - (0.1 * x), foot.y - (0.1 * y), roof});
      }
    }
  }
  return points;
}

std::optional<std::filesystem::path> data_file(const std::string& name) {
  const char* const folder = std::getenv("THBFIT_DATA");
  if (folder == nullptr || *folder == '\0') return std::nullopt;
  return std::filesystem::path(folder) / name;
}

bool is_inside(const std::vector<Polygon>& domain, Point2 p) {
  bool inside = false;
  for_each_edge(domain, [&](Point2 a, Point2 b) {
    if ((a.x > p.x) != (b.x > p.x) && p.y - a.y < (b.y - a.y) * (p.x - a.x) / (b.x - a.x)) {
      inside = !inside;
    }
  });
  return inside;
}

double distance_to_boundary(const std::vector<Polygon>& domain, Point2 p) {
  double least = INFINITY;
  for_each_edge(domain, [&](Point2 a, Point2 b) {
    const Point2 d{b.x - a.x, b.y - a.y};
    const Point2 r{p.x - a.x, p.y - a.y};
    const double t =
        std::clamp(((r.x * d.x) + (r.y * d.y)) / (square(d.x) + square(d.y)), 0.0, 1.0);
    least = std::min(least, std::hypot(r.x - (t * d.x), r.y - (t * d.y)));
  });
  return least;
}

double area_of(const std::vector<Polygon>& domain) {
  const double base = domain[0].outline[0].y;
  double area = 0;
  for_each_edge(
      domain, [&](Point2 a, Point2 b) { area += (a.x - b.x) * ((a.y - base) + (b.y - base)) / 2; });
  return area;
}

double perimeter_of(const std::vector<Polygon>& domain) {
  double length = 0;
  for_each_edge(domain, [&](Point2 a, Point2 b) { length += std::hypot(b.x - a.x, b.y - a.y); });
  return length;
}

}  // namespace thbfit::test
