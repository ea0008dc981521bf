#include "support/scanner.hpp"

#include <Bnd_Box.hxx>
#include <algorithm>
#include <fstream>
#include <map>
#include <random>
#include <ranges>

namespace thbfit::test {
namespace {

using LatticeCell = std::array<int, 3>;

std::array<gp_XYZ, 3> corners_of(const StlFacet& f) {
  return {
      gp_XYZ(f[0][0], f[0][1], f[0][2]), {f[1][0], f[1][1], f[1][2]}, {f[2][0], f[2][1], f[2][2]}};
}

gp_XYZ area_vector_of(const StlFacet& facet) {
  const auto [a, b, c] = corners_of(facet);
  return 0.5 * ((b - a) ^ (c - a));
}

std::array<double, 3> with_noise(const gp_XYZ& p, double noise, std::mt19937& random) {
  std::normal_distribution<double> normal;
  return {p.X() + (noise * normal(random)), p.Y() + (noise * normal(random)),
          p.Z() + (noise * normal(random))};
}

/// Where the facets cross an edge of a lattice, and whether it leads out of them or in.
struct Crossing {
  gp_XYZ place;
  int leaves = 0;
};

/// By the lower end of each edge along an axis. The corners are in steps of the lattice.
void add_crossings(const std::array<gp_XYZ, 3>& c, int axis,
                   std::map<LatticeCell, Crossing>& found) {
  const int u = (axis + 1) % 3;
  const int v = (axis + 2) % 3;
  const auto range = [&](int k) {
    const auto [low, high] = std::minmax({c[0].Coord(k + 1), c[1].Coord(k + 1), c[2].Coord(k + 1)});
    return std::views::iota(static_cast<int>(std::ceil(low)),
                            static_cast<int>(std::floor(high)) + 1);
  };
  for (const int i : range(u)) {
    for (const int j : range(v)) {
      const auto weight = [&](const gp_XYZ& a, const gp_XYZ& b) {
        return ((a.Coord(u + 1) - i) * (b.Coord(v + 1) - j)) -
               ((a.Coord(v + 1) - j) * (b.Coord(u + 1) - i));
      };
      const std::array w{weight(c[1], c[2]), weight(c[2], c[0]), weight(c[0], c[1])};
      if (w[0] * w[1] <= 0 || w[1] * w[2] <= 0) continue;
      const gp_XYZ place = ((w[0] * c[0]) + (w[1] * c[1]) + (w[2] * c[2])) / (w[0] + w[1] + w[2]);
      LatticeCell end{};
      std::tie(end.at(u), end.at(v), end.at(axis)) =
          std::tuple(i, j, static_cast<int>(std::floor(place.Coord(axis + 1))));
      found[end] = {place, found[end].leaves + (w[0] > 0 ? 1 : -1)};
    }
  }
}

}  // namespace

double diagonal_of(const std::vector<StlFacet>& facets) {
  Bnd_Box box;
  for (const auto& [x, y, z] : facets | std::views::join) box.Add(gp_Pnt(x, y, z));
  return std::sqrt(box.SquareExtent());
}

ScannedMesh scan_points(const std::vector<StlFacet>& facets, int count, double noise) {
  std::vector<double> areas(facets.size());
  std::ranges::transform(facets, areas.begin(),
                         [](const StlFacet& f) { return area_vector_of(f).Modulus(); });
  std::mt19937 random(count);
  std::discrete_distribution<std::size_t> pick(areas.begin(), areas.end());
  std::uniform_real_distribution<double> share;
  ScannedMesh cloud;
  for (int k = 0; k < count; ++k) {
    const auto [a, b, c] = corners_of(facets[pick(random)]);
    const double s = std::sqrt(share(random));
    const double t = share(random);
    cloud.points.push_back(with_noise(a + (s * (b - a)) + (s * t * (c - b)), noise, random));
  }
  return cloud;
}

ScannedMesh scan_mesh(const std::vector<StlFacet>& facets, int count, double noise) {
  double shadows = 0;
  for (const StlFacet& facet : facets) {
    for (int k = 1; k <= 3; ++k) shadows += std::abs(area_vector_of(facet).Coord(k));
  }
  const double step = std::sqrt(shadows / count);
  // No line of the lattice is to meet an edge of the facets.
  const gp_XYZ shift(0.3071, 0.6913, 0.4537);
  std::map<LatticeCell, std::uint32_t> numbers;
  std::vector<std::pair<gp_XYZ, int>> sums;
  std::vector<std::array<std::uint32_t, 4>> quads;
  for (int axis = 0; axis < 3; ++axis) {
    std::map<LatticeCell, Crossing> crossings;
    for (const StlFacet& facet : facets) {
      const auto [a, b, c] = corners_of(facet);
      add_crossings({(a / step) + shift, (b / step) + shift, (c / step) + shift}, axis, crossings);
    }
    for (const auto& [end, crossing] : crossings) {
      if (crossing.leaves == 0) continue;
      std::array<std::uint32_t, 4>& quad = quads.emplace_back();
      for (std::size_t k = 0; k < 4; ++k) {
        LatticeCell cell = end;
        cell.at((axis + 1) % 3) -= k == 1 || k == 2 ? 1 : 0;
        cell.at((axis + 2) % 3) -= k > 1 ? 1 : 0;
        quad.at(k) = numbers.try_emplace(cell, numbers.size()).first->second;
        sums.resize(numbers.size());
        sums[quad.at(k)] = {sums[quad.at(k)].first + crossing.place, sums[quad.at(k)].second + 1};
      }
      if (crossing.leaves < 0) std::ranges::reverse(quad);
    }
  }
  const auto mean = [](const std::pair<gp_XYZ, int>& sum) { return sum.first / sum.second; };
  ScannedMesh mesh;
  std::vector<std::pair<gp_XYZ, int>> rings(sums.size());
  for (const auto& quad : quads) {
    for (std::size_t k = 0; k < 4; ++k) {
      auto& ring = rings[quad.at(k)];
      ring = {ring.first + mean(sums[quad.at((k + 1) % 4)]), ring.second + 1};
    }
    mesh.triangles.insert(mesh.triangles.end(),
                          {{quad[0], quad[1], quad[2]}, {quad[0], quad[2], quad[3]}});
  }
  std::mt19937 random(count);
  for (std::size_t v = 0; v < sums.size(); ++v) {
    mesh.points.push_back(
        with_noise(step * ((0.5 * (mean(sums[v]) + mean(rings[v]))) - shift), noise, random));
  }
  return mesh;
}

void write_obj(const ScannedMesh& mesh, const std::filesystem::path& path) {
  std::ofstream file(path);
  file.precision(9);
  for (const auto& [x, y, z] : mesh.points) file << "v " << x << ' ' << y << ' ' << z << '\n';
  for (const auto& [a, b, c] : mesh.triangles) {
    file << "f " << a + 1 << ' ' << b + 1 << ' ' << c + 1 << '\n';
  }
  if (!file.flush()) throw std::runtime_error("cannot write " + path.string());
}

}  // namespace thbfit::test
