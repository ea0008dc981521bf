#include "support/tins.hpp"

#include <map>

#include "support/plane.hpp"
#include "support/vectors.hpp"

namespace thbfit::test {
namespace {

using namespace detail;

/// The lines of a lattice. Each has the cell whose heights it takes; a wall is two lines close
/// together.
std::vector<std::pair<double, int>> lines_for(int blocks, double gap, Random& random) {
  std::vector<std::pair<double, int>> lines;
  double start = 0;
  for (int block = 0; block < blocks; ++block) {
    const int cells = random.integer(1, 5);
    for (int k = 0; k <= cells; ++k) lines.emplace_back(start + (3.0 * k), block);
    start += (3.0 * cells) + gap;
  }
  return lines;
}

struct Block {
  double rise = 0;
  bool is_level = false;
  bool is_void = false;
  /// The rise changes along x by this, so that its walls taper out or cross the ground.
  double tilt = 0;
};

}  // namespace

void Tin::add(const std::vector<Point3>& corners, bool is_hidden) {
  const auto first = static_cast<std::uint32_t>(points.size());
  points.insert(points.end(), corners.begin(), corners.end());
  for (std::uint32_t k = 2; k < corners.size(); ++k) {
    (is_hidden ? hidden : triangles).push_back({first, first + k - 1, first + k});
  }
}

double Tin::area() const { return volume_above(-1) - volume_above(0); }

double Tin::volume_above(double base) const {
  double sum = 0;
  for (const auto& [a, b, c] : triangles) {
    sum += std::abs(cross(points[b] - points[a], points[c] - points[a]).z) / 2 *
           (((points[a].z + points[b].z + points[c].z) / 3) - base);
  }
  return sum;
}

Tin lattice_tin(int columns, int rows, const Box& box, const Terrain& terrain) {
  const std::vector<Point3> p = lattice(columns + 1, rows + 1, box, terrain);
  Tin tin;
  for (int j = 0; j < rows; ++j) {
    for (int i = 0; i < columns; ++i) {
      const int k = (j * (columns + 1)) + i;
      tin.add({p[k], p[k + 1], p[k + columns + 2], p[k + columns + 1]});
    }
  }
  return tin;
}

Tin pad_tin() {
  const std::array<std::pair<Box, double>, 3> rings{
      {{{{0, 0}, {100, 60}}, 10}, {{{17, 17}, {83, 43}}, 10}, {{{20, 20}, {80, 40}}, 12}}};
  const auto corner = [&](int ring, int k) {
    const Point2 site = ring_of(rings[ring].first)[k % 4];
    return Point3{site.x, site.y, rings[ring].second};
  };
  Tin tin;
  for (int k = 0; k < 8; ++k) {
    tin.add({corner(k / 4, k), corner(k / 4, k + 1), corner((k / 4) + 1, k + 1),
             corner((k / 4) + 1, k)});
  }
  tin.add({corner(2, 0), corner(2, 1), corner(2, 2), corner(2, 3)});
  return tin;
}

Tin random_tin(std::uint64_t seed) {
  Random random(seed);
  const double gap = std::array{0.0, 0.0, 1e-7, 2e-3, 0.1, 0.6}[seed % 6];
  const int side = random.integer(3, 5);
  const auto columns = lines_for(side, gap, random);
  const auto rows = lines_for(side, gap, random);
  std::vector<Block> blocks(static_cast<std::size_t>(side) * side);
  for (Block& block : std::span(blocks).subspan(1)) {
    block.is_void = random.chance(0.06);
    if (!random.chance(0.35)) continue;
    block.rise = std::array{-2.0, 0.03, 1.0, 3.0, 3.0, 7.0}[random.integer(0, 5)];
    block.is_level = random.chance(0.5);
    block.tilt = random.chance(0.2) ? random.uniform(-0.3, 0.3) : 0;
  }
  const double angle = random.chance(0.3) ? 0 : random.uniform(0, 6);
  const double warp = random.chance(0.3) ? 0 : 1;
  const double relief = random.uniform(0, 1.5);
  const Point2 shift = random.chance(0.3) ? Point2{431'000.5, 5'270'000.25} : Point2{};
  const auto block_at = [&](std::size_t i, std::size_t j) {
    return blocks[(rows[j].second * side) + columns[i].second];
  };
  const auto point = [&](std::size_t i, std::size_t j) {
    const double x = columns[i].first + (warp * std::sin(rows[j].first / 4));
    const double y = rows[j].first + (warp * std::cos(columns[i].first / 5));
    const Block block = block_at(i, j);
    const double ground = block.is_level ? 0 : relief * std::sin(x / 9) * std::cos(y / 7);
    return Point3{shift.x + (x * std::cos(angle)) - (y * std::sin(angle)),
                  shift.y + (x * std::sin(angle)) + (y * std::cos(angle)),
                  100 + ground + block.rise + (block.tilt * (x - 20))};
  };
  Tin tin;
  for (std::size_t j = 1; j < rows.size(); ++j) {
    for (std::size_t i = 1; i < columns.size(); ++i) {
      std::vector corners{point(i - 1, j - 1), point(i, j - 1), point(i, j), point(i - 1, j)};
      std::ranges::rotate(corners, corners.begin() + random.integer(0, 1));
      if (random.chance(0.2)) std::ranges::reverse(corners);
      tin.add(corners, block_at(i - 1, j - 1).is_void || block_at(i, j - 1).is_void ||
                           block_at(i, j).is_void || block_at(i - 1, j).is_void);
    }
  }
  return tin;
}

double error_on_faces(const Surface& surface, const Tin& tin, int per_side, double margin) {
  double worst = 0;
  for (const auto& corners : tin.triangles) {
    const Point3& a = tin.points[corners[0]];
    const Point3 ab = tin.points[corners[1]] - a;
    const Point3 ac = tin.points[corners[2]] - a;
    const Point3 normal = cross(ab, ac);
    const double longest = std::max({norm(site_of(ab)), norm(site_of(ac)), norm(site_of(ac - ab))});
    const double inset = margin * longest / std::abs(normal.z);
    if (!(inset < 1.0 / 3)) continue;
    const double cosine = std::abs(normal.z) / norm(normal);
    for (int j = 0; j <= per_side; ++j) {
      for (int i = 0; i + j <= per_side; ++i) {
        const double step = (1 - (3 * inset)) / per_side;
        const Point3 p = a + ((inset + (i * step)) * ab) + ((inset + (j * step)) * ac);
        const double error = std::abs(surface.height(p.x, p.y) - p.z);
        // Outside the domain this is NaN, and so does not count.
        worst = std::max(worst, error * (cosine < std::sqrt(0.5) ? cosine : 1));
      }
    }
  }
  return worst;
}

double error_along(const Surface& surface, const Line& line) {
  double worst = 0;
  for (std::size_t k = 1; k < line.size(); ++k) {
    for (int step = 0; step <= 1000; ++step) {
      const Point3 p = line[k - 1] + (step / 1000.0) * (line[k] - line[k - 1]);
      worst = std::max(worst, std::abs(surface.height(p.x, p.y) - p.z));
    }
  }
  return worst;
}

double volume_in(const TriangleMesh& mesh) {
  double volume = 0;
  for (const auto& [a, b, c] : mesh.triangles) {
    const auto from_first = [&](std::size_t v) { return mesh.vertices[v] - mesh.vertices[0]; };
    volume += dot(from_first(a), cross(from_first(b), from_first(c))) / 6;
  }
  return volume;
}

bool is_closed(const TriangleMesh& mesh) {
  std::map<std::pair<std::size_t, std::size_t>, int> balance;
  for (const auto& corners : mesh.triangles) {
    for (int k = 0; k < 3; ++k) {
      const std::size_t next = corners[(k + 1) % 3];
      balance[std::minmax(corners[k], next)] += corners[k] < next ? 1 : -1;
    }
  }
  return std::ranges::all_of(balance, [](const auto& entry) { return entry.second == 0; });
}

}  // namespace thbfit::test
