#include "support/random_domain.hpp"

#include <cmath>
#include <numbers>

#include "thbfit/errors.hpp"

namespace thbfit::test {
namespace {

/// A star-shaped ring in the unit square.
Ring star(Random& random, Point2 centre, double least, double most, int count) {
  Ring ring;
  for (int k = 0; k < count; ++k) {
    const double angle = 2 * std::numbers::pi * (k + random.uniform(0, 0.6)) / count;
    const double radius = random.uniform(least, most);
    ring.push_back({centre.x + (radius * std::cos(angle)), centre.y + (radius * std::sin(angle))});
  }
  return ring;
}

std::vector<Polygon> random_parts(Random& random) {
  const int kind = random.integer(0, 2);
  if (kind == 0) {
    const double x = random.uniform(0.4, 0.7);
    const double y = random.uniform(0.4, 0.7);
    return {{{{0, 0}, {1, 0}, {1, y}, {x, y}, {x, 1}, {0, 1}},
             {star(random, {0.22, 0.22}, 0.05, 0.14, random.integer(3, 8))}}};
  }
  if (kind == 1) {
    Polygon part{star(random, {0.5, 0.5}, 0.33, 0.5, random.integer(6, 24))};
    for (const double x : {0.38, 0.62}) {
      if (random.chance(0.7)) {
        part.holes.push_back(star(random, {x, 0.5}, 0.04, 0.11, random.integer(3, 7)));
      }
    }
    return {part};
  }
  return {{star(random, {0.3, 0.3}, 0.18, 0.3, random.integer(5, 12)),
           {star(random, {0.3, 0.3}, 0.04, 0.1, random.integer(3, 6))}},
          {star(random, {0.76, 0.76}, 0.1, 0.24, random.integer(3, 12))}};
}

/// Stretches the parts over the whole unit square, so that the mesh lines of a 4 x 4 grid are
/// known, moves some coordinates onto or beside those lines, and maps the result to `box`.
void place(Random& random, std::vector<Polygon>& parts, const Box& box) {
  Box own;
  for (const Polygon& part : parts) {
    for (const Point2 p : part.outline) own.extend(p);
  }
  const double share = random.uniform(0.2, 1);
  const auto snapped = [&](double value) {
    if (!random.chance(share)) return value;
    const double lines = 1 << random.integer(3, 5);
    const double line = std::round(value * lines) / lines;
    if (line == 0 || line == 1 || random.chance(0.5)) return line;
    return line + ((random.chance(0.5) ? 1 : -1) * std::pow(10, random.uniform(-14, -3)));
  };
  const auto move = [&](Ring& ring) {
    for (Point2& p : ring) {
      p.x = std::lerp(box.min.x, box.max.x, snapped((p.x - own.min.x) / own.width()));
      p.y = std::lerp(box.min.y, box.max.y, snapped((p.y - own.min.y) / own.height()));
    }
  };
  for (Polygon& part : parts) {
    move(part.outline);
    std::ranges::for_each(part.holes, move);
  }
}

/// Whether the domain has no hairline feature of its own, which no trimming could avoid.
bool is_roomy(const std::vector<Polygon>& domain, double room) {
  std::vector<Ring> rings;
  for (const Polygon& part : domain) {
    rings.push_back(part.outline);
    rings.insert(rings.end(), part.holes.begin(), part.holes.end());
  }
  for (const Ring& ring : rings) {
    for (std::size_t k = 0; k < ring.size(); ++k) {
      const Point2 a = ring[k];
      const Point2 b = ring[(k + 1) % ring.size()];
      for (const Ring& other : rings) {
        for (const Point2 p : other) {
          if (p != a && p != b && distance_to_boundary({{{a, b}}}, p) < room) return false;
        }
      }
    }
  }
  return true;
}

}  // namespace

TrimCase random_trim_case(std::uint64_t seed) {
  Random random(seed);
  const Point2 corner = random.chance(0.5) ? Point2{} : random.in({{4e5, 5e6}, {6e5, 6e6}});
  const double size = std::pow(10, random.uniform(1, 3.5));
  const Box box{corner, {corner.x + size, corner.y + (size * random.uniform(0.5, 1.5))}};
  TrimCase result;
  for (bool found = false; !found;) {
    std::vector<Polygon> parts = random_parts(random);
    place(random, parts, box);
    try {
      result.options.domain = Domain::polygons(parts);
      found = is_roomy(result.options.domain.resolve(), 2e-3 * size);
    } catch (const InputError&) {
      found = false;  // Snapping made the rings cross.
    }
  }
  const Point2 bump = random.in({{0.1, 0.1}, {0.6, 0.6}});
  const auto terrain = [&](double x, double y) {
    const double u = (x - corner.x) / box.width();
    const double v = (y - corner.y) / box.height();
    return 100 + (0.05 * size *
                  (std::sin(5 * u) * std::cos(4 * v) +
                   std::exp(-200 * (std::pow(u - bump.x, 2) + std::pow(v - bump.y, 2)))));
  };
  result.points = scatter(2500, box, terrain, seed);
  for (const Polygon& part : result.options.domain.resolve()) {
    for (const Point2 p : part.outline) result.points.push_back({p.x, p.y, terrain(p.x, p.y)});
  }
  result.options.method = seed % 2 == 0 ? Method::local : Method::compact;
  result.options.tolerance = 0.002 * size;
  result.options.grid = Grid{4, 4};
  result.options.degree =
      random.chance(0.5) ? Degree{2, 2} : Degree{random.integer(1, 5), random.integer(1, 5)};
  return result;
}

}  // namespace thbfit::test
