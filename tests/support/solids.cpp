#include "support/solids.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <random>
#include <set>

#include "support/vectors.hpp"

namespace thbfit::test {
namespace {

using namespace detail;
using std::numbers::pi;
using Index = std::array<int, 3>;

Point3 onto(const Implicit& solid, const Point3& p) {
  const auto slope = [&](const Point3& step) { return (solid(p + step) - solid(p - step)) / 2e-4; };
  const Point3 gradient{slope({1e-4, 0, 0}), slope({0, 1e-4, 0}), slope({0, 0, 1e-4})};
  return p - ((solid(p) / (dot(gradient, gradient) + 1e-9)) * gradient);
}

/// Evens out the vertices, and puts them onto the surface.
void settle(const Implicit& solid, Soup& soup) {
  for (int round = 0; round < 6; ++round) {
    std::vector<std::pair<Point3, int>> sums(soup.points.size());
    for (const auto& t : soup.triangles) {
      for (int k = 0; k < 3; ++k) {
        auto& [sum, count] = sums[t.at(k)];
        sum = sum + soup.points[t.at((k + 1) % 3)];
        ++count;
      }
    }
    for (std::size_t v = 0; v < sums.size(); ++v) {
      Point3& p = soup.points[v];
      p = onto(solid, round < 4 ? 0.5 * (p + ((1.0 / sums[v].second) * sums[v].first)) : p);
    }
  }
}

Implicit random_part(bool is_torus, std::mt19937_64& random, Point3& end) {
  const auto uniform = [&](double low, double high) {
    return std::lerp(low, high, static_cast<double>(random() >> 11U) / 0x1p53);
  };
  Axes axes = Axes::around(end, unit({uniform(-1, 1), uniform(-1, 1), uniform(-1, 1)}));
  const Point3 sizes{uniform(10, 20), uniform(10, 20), uniform(10, 20)};
  const double round = uniform(0, 1);
  const Point3 onward = (uniform(-1, 1) > 0 ? 1 : -1) * axes.x;
  end = end + ((is_torus ? 40 : 0.7 * sizes.x) * onward);
  if (is_torus) {
    axes.origin = axes.origin + (20 * onward);
    return [=](const Point3& p) {
      const Point3 q = axes.to_local(p);
      return std::hypot(std::hypot(q.x, q.y) - 20, q.z) - 4 - (3 * round);
    };
  }
  if (uniform(-1, 1) > 0) {
    return [=](const Point3& p) { return distance(p, axes.origin) - sizes.x; };
  }
  return [=, radius = 1 + (4 * round)](const Point3& p) {
    const Point3 l = axes.to_local(p);
    const Point3 q =
        Point3{std::abs(l.x) + radius, std::abs(l.y) + radius, std::abs(l.z) + radius} -
        (0.75 * sizes);
    return std::hypot(std::max(q.x, 0.0), std::max(q.y, 0.0), std::max(q.z, 0.0)) +
           std::min(std::max({q.x, q.y, q.z}), 0.0) - radius;
  };
}

}  // namespace

void Soup::add(const Soup& other, double scale, const Point3& shift) {
  const auto first = static_cast<std::uint32_t>(points.size());
  for (const Point3& p : other.points) points.push_back((scale * p) + shift);
  for (const auto& [a, b, c] : other.triangles) {
    triangles.push_back({a + first, b + first, c + first});
  }
}

Options Soup::options(double tolerance) const {
  return {.tolerance = tolerance, .surface = SurfaceKind::automatic, .triangles = triangles};
}

bool Soup::is_tangled() const {
  std::set<std::pair<std::uint32_t, std::uint32_t>> sides;
  for (const auto& [a, b, c] : triangles) sides.insert({{a, b}, {b, c}, {c, a}});
  return sides.size() < 3 * triangles.size();
}

double Soup::volume() const {
  double sum = 0;
  for (const auto& [a, b, c] : triangles) sum += dot(points[a], cross(points[b], points[c])) / 6;
  return sum;
}

double Soup::diagonal() const { return Extent(points).diagonal(); }

Soup soup_of(const Shape& shape, int columns, int rows) {
  Options options;
  Soup soup{mesh(shape, columns, rows, options), options.triangles};
  for (Point3& p : soup.points) {
    p = 1e-6 * Point3{std::round(1e6 * p.x), std::round(1e6 * p.y), std::round(1e6 * p.z)};
  }
  return soup;
}

Soup soup_of(const Implicit& solid, double reach, double step) {
  const int side = static_cast<int>(reach / step) + 1;
  const auto place = [&](const Index& c, double shift) {
    return step * Point3{c[0] + shift, c[1] + shift, c[2] + shift};
  };
  Soup soup;
  std::map<Index, std::uint32_t> numbers;
  const auto add_quad = [&](const Index& c, int axis, bool faces_up) {
    std::array<std::uint32_t, 4> q{};
    for (int k = 0; k < 4; ++k) {
      Index cube = c;
      cube.at((axis + 1) % 3) -= k % 3 == 0 ? 1 : 0;
      cube.at((axis + 2) % 3) -= k < 2 ? 1 : 0;
      const auto [entry, is_new] = numbers.try_emplace(cube, soup.points.size());
      if (is_new) soup.points.push_back(place(cube, 0.5));
      q.at(faces_up ? k : 3 - k) = entry->second;
    }
    soup.triangles.insert(soup.triangles.end(), {{q[0], q[1], q[2]}, {q[0], q[2], q[3]}});
  };
  for (int k = 0; k < 8 * side * side * side; ++k) {
    const Index c{(k % (2 * side)) - side, ((k / (2 * side)) % (2 * side)) - side,
                  (k / (4 * side * side)) - side};
    const double value = solid(place(c, 0));
    for (int axis = 0; axis < 3 && std::abs(value) < 2 * step; ++axis) {
      Index next = c;
      ++next.at(axis);
      if ((value < 0) != (solid(place(next, 0)) < 0)) add_quad(c, axis, value < 0);
    }
  }
  settle(solid, soup);
  return soup;
}

Point3 ellipsoid(double s, double t) {
  const double radius = std::sin(pi * t);
  return {30 * radius * std::cos(2 * pi * s), 20 * radius * std::sin(2 * pi * s),
          -15 * std::cos(pi * t)};
}

Point3 torus(double s, double t) {
  const double radius = 40 + (12 * std::cos(2 * pi * t));
  return {radius * std::cos(2 * pi * s), radius * std::sin(2 * pi * s), 12 * std::sin(2 * pi * t)};
}

Soup prism(const Ring& outline, double height) {
  Soup soup{{{0, 0, 0}, {0, 0, height}}, {}};
  const auto count = static_cast<std::uint32_t>(outline.size());
  for (std::uint32_t k = 0; k < count; ++k) {
    soup.points.insert(soup.points.end(),
                       {{outline[k].x, outline[k].y, 0}, {outline[k].x, outline[k].y, height}});
    const std::uint32_t a = 2 + (2 * k);
    const std::uint32_t b = 2 + (2 * ((k + 1) % count));
    soup.triangles.insert(soup.triangles.end(),
                          {{0, b, a}, {1, a + 1, b + 1}, {a, b, b + 1}, {a, b + 1, a + 1}});
  }
  return soup;
}

Ring polygon(int sides, double radius) {
  Ring ring(sides);
  for (int k = 0; k < sides; ++k) {
    ring[k] = {radius * std::cos(2 * pi * k / sides), radius * std::sin(2 * pi * k / sides)};
  }
  return ring;
}

Soup random_solid(std::uint64_t seed, int trials) {
  std::mt19937_64 random(seed);
  std::vector<Implicit> parts;
  std::vector<Point3> ends(1);
  for (std::uint64_t k = 0, count = (seed % 4) + 1 + (random() % 3); k < count; ++k) {
    Point3 end = ends.back();
    parts.push_back(random_part(k < seed % 4, random, end));
    ends.push_back(end);
  }
  const Extent extent(ends);
  const double blend = 1 + (static_cast<double>(random() % 100) / 50);
  const auto solid = [&](const Point3& p) {
    double sum = 0;
    for (const Implicit& part : parts) sum += std::exp(-part(p + extent.centre()) / blend);
    return -blend * std::log(sum);
  };
  double step = 1.2 + (static_cast<double>(random() % 100) / 70);
  for (int trial = 1;; ++trial, step *= 0.93) {
    Soup soup = soup_of(solid, (extent.diagonal() / 2) + 45, step);
    if (trial == trials || !soup.is_tangled()) return soup;
  }
}

}  // namespace thbfit::test
