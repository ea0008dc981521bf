// Triangles for a scan that has none: which of its points are taken, and how they are joined.

#include <algorithm>
#include <numeric>
#include <random>
#include <ranges>
#include <set>
#include <unordered_map>

#include "domain/triangulation.hpp"
#include "mesh/cgal_tools.hpp"
#include "mesh/principal_axes.hpp"
#include "mesh/scan.hpp"
#include "mesh/search.hpp"
#include "support/plane.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {
namespace {

/// CGAL's steps cannot be cancelled, so the meshes that they see are kept small.
constexpr std::size_t most_sample_points = 16'000;
constexpr std::size_t most_fine_points = 1'000'000;
constexpr std::size_t least_thinned = 60'000;
/// So many points are flat if their mean square is within so many variances of the noise. The
/// nearest few of them then go.
constexpr unsigned flat_neighbours = 80;
constexpr double flat_variances = 1.4;
constexpr int replaced_neighbours = 12;
constexpr std::array stray_ratios{2.2, 5.0};
/// Points that are nearer than so many deviations would make triangles that stand on edge.
constexpr double meshed_deviations = 4;

/// A reconstruction is ragged if this share of its edges turn by more than this.
constexpr double ragged_share = 0.04;
constexpr double ragged_dihedral = 60 * radians_per_degree;

/// An edge of a reconstruction is at most this many times the distance to a sixth neighbour.
constexpr double longest_edge = 2.5;
/// The layers of triangles that may be peeled off, and the cosine of the angle that makes one flat.
constexpr int most_layers = 8;
constexpr double flat_cosine = -0.3;

/// Of every `stride`-th point, the one nearest to the centre of each cube of a lattice.
std::vector<std::uint32_t> one_in_each_cube(const Scan& scan, double side, std::size_t stride,
                                            const Workers& workers) {
  std::unordered_map<std::uint64_t, std::pair<double, std::uint32_t>> cubes;
  for (std::size_t k = 0; k < scan.points.size(); k += stride) {
    if (k % Workers::point_chunk < stride) workers.check();
    const Point3 p = (1 / side) * scan.axes.to_local(scan.points[k]);
    std::uint64_t key = 0;
    double offset = 0;
    for (const double position : {p.x, p.y, p.z}) {
      const double nearest = std::rint(position);
      key = (key << 21U) + static_cast<std::uint64_t>(static_cast<std::int64_t>(nearest));
      offset += (position - nearest) * (position - nearest);
    }
    const std::pair entry(offset, static_cast<std::uint32_t>(k));
    auto& best = cubes.try_emplace(key, entry).first->second;
    best = std::min(best, entry);
  }
  std::vector<std::uint32_t> chosen;
  chosen.reserve(cubes.size());
  for (const auto& cube : cubes) chosen.push_back(cube.second.second);
  std::ranges::sort(chosen);
  return chosen;
}

struct Flatness {
  /// The share of the variance that lies across the best plane.
  double roughness = 0;
  Point3 normal;
  bool is_line = false;
};

Flatness flatness(std::span<const Point3> points, std::span<const std::uint32_t> group) {
  const auto [axes, variances] = principal_axes(select_points(points, group));
  const bool is_line = variances.y < 0.05 * variances.x;
  const bool is_clear = variances.z < 0.1 * variances.y && !is_line;
  return {variances.z / (variances.x + variances.y + variances.z), is_clear ? axes.z : Point3{},
          is_line};
}

/// Whether many points have their neighbours on one line, as on the sections of a profile scanner.
bool runs_in_lines(std::span<const Point3> points) {
  constexpr std::size_t probes = 200;
  const Neighbours neighbours(points);
  std::size_t lines = 0;
  for (std::size_t k = 0; k < probes; ++k) {
    const Point3& probe = points[k * points.size() / probes];
    if (flatness(points, neighbours.around(probe, 10)).is_line) ++lines;
  }
  return lines > probes / 8;
}

struct ShapeSample {
  std::vector<std::uint32_t> positions;
  /// Unit vectors to either side, or zero where the neighbours show no clear plane.
  std::vector<Point3> normals;
  /// Its spacing jumps, so that edges may be so many times as long.
  double unevenness = 1;
};

/// An even sample, with up to half as many again where the scan bends sharply or comes near itself.
/// Lines of points are thinned until neighbours lie on the next line too.
ShapeSample shape_sample(const Scan& scan, std::size_t most, const Workers& workers) {
  std::vector<std::uint32_t> chosen = even_sample(scan, most, workers);
  bool is_sectioned = false;
  while (chosen.size() > 200 && most > 200 && runs_in_lines(select_points(scan.points, chosen))) {
    is_sectioned = true;
    most = std::min(most, chosen.size()) / 2;
    chosen = even_sample(scan, most, workers);
  }
  const std::vector<std::uint32_t> finer =
      even_sample(scan, is_sectioned ? most : 5 * most, workers);
  const std::vector<Point3> points = select_points(scan.points, finer);
  const Neighbours neighbours(points);
  std::vector<std::pair<double, std::uint32_t>> ranked(finer.size());
  workers.for_each(finer.size(), 1024, [&](std::size_t k) {
    ranked[k] = {flatness(points, neighbours.around(points[k], 20)).roughness, finer[k]};
  });
  std::ranges::sort(ranked, std::greater{});
  // Noise is rough too, but everywhere.
  const double least = std::max(0.004, 5 * ranked[ranked.size() / 2].first);
  for (std::size_t k = 0; k < most / 2 && ranked[k].first > least; ++k) {
    chosen.push_back(ranked[k].second);
  }
  std::ranges::sort(chosen);
  chosen.erase(std::ranges::unique(chosen).begin(), chosen.end());
  std::vector<Point3> normals(chosen.size());
  workers.for_each(chosen.size(), 1024, [&](std::size_t k) {
    normals[k] = flatness(points, neighbours.around(scan.points[chosen[k]], 9)).normal;
  });
  return {std::move(chosen), std::move(normals)};
}

/// Of these points, those that are so far from all that are kept before them.
std::vector<std::uint32_t> spaced(std::span<const Point3> points,
                                  std::span<const std::uint32_t> sample, double apart,
                                  const Workers& workers) {
  const std::vector<Point3> places = select_points(points, sample);
  const Neighbours neighbours(places);
  std::vector<std::uint32_t> kept;
  std::vector<bool> is_crowded(places.size());
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (k % 4096 == 0) workers.check();
    if (is_crowded[k]) continue;
    kept.push_back(sample[k]);
    for (unsigned count = 4; count < places.size(); count *= 4) {
      std::vector<std::uint32_t> near = neighbours.around(places[k], count);
      std::erase_if(near, [&](std::uint32_t n) { return distance(places[n], places[k]) > apart; });
      for (const std::uint32_t n : near) is_crowded[n] = true;
      if (near.size() < count) break;
    }
  }
  return kept;
}

/// A stray has its neighbours much further off than they have theirs, or than most points do.
std::vector<std::uint32_t> without_strays(std::span<const Point3> points,
                                          std::span<const std::uint32_t> sample,
                                          const Workers& workers) {
  const std::vector<Point3> places = select_points(points, sample);
  const Neighbours neighbours(places);
  std::vector<std::pair<std::uint32_t, double>> sixths(places.size());
  workers.for_each(places.size(), 1024,
                   [&](std::size_t k) { sixths[k] = neighbours.nearest(places[k], 6); });
  std::vector<double> gaps(places.size());
  std::ranges::copy(sixths | std::views::values, gaps.begin());
  const auto median = gaps.begin() + (std::ssize(gaps) / 2);
  std::ranges::nth_element(gaps, median);
  std::vector<std::uint32_t> kept;
  for (std::size_t k = 0; const auto& [other, gap] : sixths) {
    if (gap <= std::min(stray_ratios[0] * sixths[other].second, stray_ratios[1] * *median)) {
      kept.push_back(sample[k]);
    }
    ++k;
  }
  return kept;
}

/// A point stands for its nearest few if many round it are on one plane. So the sample stays dense
/// at edges, on tight curves and on thin walls.
std::vector<std::uint32_t> thinned_on_flats(std::span<const Point3> points,
                                            std::span<const std::uint32_t> sample, double noise,
                                            const Workers& workers) {
  const std::vector<Point3> places = select_points(points, sample);
  const Neighbours neighbours(places);
  std::vector<bool> is_seen(places.size());
  std::vector<bool> is_kept(places.size(), true);
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (k % 4096 == 0) workers.check();
    if (is_seen[k]) continue;
    const std::vector<std::uint32_t> near = neighbours.around(places[k], flat_neighbours);
    const auto [axes, variances] = principal_axes(select_points(places, near));
    double squares = 0;
    for (const std::uint32_t n : near) squares += std::pow(axes.to_local(places[n]).z / noise, 2);
    const bool is_flat =
        squares < flat_variances * flat_neighbours && variances.y > variances.x / 4;
    for (const std::uint32_t n : near | std::views::take(replaced_neighbours)) {
      if (!is_seen[n] && is_flat && n != k) is_kept[n] = false;
      is_seen[n] = true;
    }
  }
  std::vector<std::uint32_t> kept;
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (is_kept[k]) kept.push_back(sample[k]);
  }
  return kept;
}

/// The number of its borders that are more than gaps.
std::size_t long_borders(const HalfedgeMesh& sheet) {
  return std::ranges::count_if(sheet.borders(),
                               [](const auto& loop) { return loop.size() > longest_gap; });
}

/// Removes the flat triangles that span the dents in a border. No vertex is lost.
void peel(HalfedgeMesh& sheet) {
  const std::span<const Point3> vertices = sheet.points();
  for (int layer = 0; layer < most_layers; ++layer) {
    std::vector<std::uint32_t> next(vertices.size(), no_vertex);
    for (const auto& loop : sheet.borders()) {
      for (std::size_t k = 0; k < loop.size(); ++k) next[loop[k]] = loop[(k + 1) % loop.size()];
    }
    const auto spans_dent = [&](Corners t) {
      for (int k = 0; k < 3; ++k, t = {t[1], t[2], t[0]}) {
        const auto [from, to, tip] = t;
        if (next[from] != to || next[tip] != no_vertex ||
            dot(unit(vertices[from] - vertices[tip]), unit(vertices[to] - vertices[tip])) >
                flat_cosine) {
          continue;
        }
        next[from] = tip;
        next[tip] = to;
        return true;
      }
      return false;
    };
    std::vector<Corners> triangles = sheet.triangles();
    if (std::erase_if(triangles, spans_dent) == 0) return;
    sheet.set_triangles(triangles);
  }
}

std::vector<HalfedgeMesh> reconstruct_sheets(const Scan& scan, const ShapeSample& chosen,
                                             const Workers& workers) {
  const auto& [sample, normals, unevenness] = chosen;
  std::vector<Point3> points = select_points(scan.points, sample);
  double thickness = 0;
  for (const Point3& p : points) thickness = std::max(thickness, std::abs(scan.axes.to_local(p).z));
  std::vector<Corners> triangles;
  if (thickness < 1e-5 * scan.size || points.size() < 8) {
    // Coplanar points have no Delaunay triangulation in space.
    for (const Triangle& triangle : delaunay(seen_from_above(scan.axes, points)).triangles) {
      std::ranges::copy(triangle.corners, triangles.emplace_back().begin());
    }
  } else {
    const Neighbours neighbours(points);
    std::vector<double> reach(points.size());
    workers.for_each(points.size(), 1024, [&](std::size_t k) {
      reach[k] = unevenness * longest_edge * neighbours.nearest(points[k], 6).second;
    });
    // A stray point must not reach further than the points that it would join.
    std::vector<double> modest(points.size());
    workers.for_each(points.size(), 1024, [&](std::size_t k) {
      modest[k] = std::min(reach[k], 1.5 * reach[neighbours.nearest(points[k], 6).first]);
    });
    // On a lattice, CGAL would break its ties by addresses in memory.
    std::mt19937 random;
    const auto jitter = [&] { return 1e-8 * scan.size * (static_cast<double>(random()) / 0x1p32); };
    for (Point3& p : points) p = p + Point3{jitter(), jitter(), jitter()};
    triangles = scan.normals.empty()
                    ? reconstruct_triangles(points, normals, modest, false, workers)
                    : reconstruct_triangles(points, select_points(scan.normals, sample), modest,
                                            true, workers);
  }
  for (Corners& t : triangles) t = {sample[t[0]], sample[t[1]], sample[t[2]]};
  std::vector<HalfedgeMesh> sheets = sheets_of(scan.points, std::move(triangles));
  for (HalfedgeMesh& sheet : sheets) peel(sheet);
  return sheets;
}

double sharp_share(std::span<const HalfedgeMesh> sheets) {
  double sharp = 0;
  double all = 0;
  for (const HalfedgeMesh& sheet : sheets) {
    for (int half = 0; half < sheet.halves(); ++half) {
      sharp += sheet.dihedral(half) > ragged_dihedral ? 1 : 0;
    }
    all += sheet.halves();
  }
  return sharp / all;
}

}  // namespace

const std::vector<HalfedgeMesh>& Scan::reconstruction() const {
  if (reconstruction_) return *reconstruction_;
  // Leaving out two points in three evens out the spacing, and lifts it further above the noise.
  const std::size_t most = std::clamp<std::size_t>(points.size() / 3, 3000, most_sample_points);
  return reconstruction_.emplace(
      reconstruct_sheets(*this, shape_sample(*this, most, *workers_), *workers_));
}

const std::vector<HalfedgeMesh>& Scan::mended_reconstruction() const {
  if (mended_) return *mended_;
  const std::vector<HalfedgeMesh>& first = reconstruction();
  const auto is_ragged = [&](std::span<const HalfedgeMesh> sheets) {
    const double share = sharp_share(sheets);
    return share > ragged_share ||
           (share > ragged_share / 3 && long_borders(sheets[0]) > 0 && is_object(points));
  };
  if (first.empty() || !is_ragged(first)) return mended_.emplace();
  if (points.size() > 3 * most_sample_points) {
    std::vector<HalfedgeMesh> fine =
        fine_reconstruction(std::max(noise_of(points, first[0]), 1e-5 * size));
    if (!fine.empty() && !is_ragged(fine)) return mended_.emplace(std::move(fine));
  }
  mended_.emplace();
  if (HalfedgeMesh skin = wrapped(*this, *workers_); skin.faces() > 0) {
    mended_->push_back(std::move(skin));
  }
  return *mended_;
}

Point3 Scan::roughest_place() const {
  const HalfedgeMesh& sheet = reconstruction()[0];
  std::vector<Point3> places;
  for (int half = 0; half < sheet.halves(); ++half) {
    if (sheet[half].twin < 0 || sheet.dihedral(half) > ragged_dihedral) {
      places.push_back(sheet.start(half));
    }
  }
  if (places.empty()) return sheet.points()[0];
  const Neighbours neighbours(places);
  return std::ranges::min(places, {},
                          [&](const Point3& p) { return neighbours.nearest(p, 20).second; });
}

bool Scan::is_hopeless() const {
  return mended_reconstruction().empty() && sharp_share(reconstruction()) > 2 * ragged_share;
}

std::vector<HalfedgeMesh> Scan::fine_reconstruction(double noise) const {
  std::vector<std::uint32_t> sample =
      without_strays(points, even_sample(*this, most_fine_points, *workers_), *workers_);
  const double unevenness = sample.size() > least_thinned ? 2 : 1;
  for (std::size_t before = SIZE_MAX;
       sample.size() > least_thinned && sample.size() < before / 2;) {
    before = sample.size();
    sample = thinned_on_flats(points, sample, noise, *workers_);
  }
  sample = spaced(points, sample, meshed_deviations * noise, *workers_);
  const auto join = [&] {
    return reconstruct_sheets(*this, {sample, std::vector<Point3>(sample.size()), unevenness},
                              *workers_);
  };
  std::vector<HalfedgeMesh> first = join();
  if (first.empty() || long_borders(first[0]) < 2) return first;
  // A front that has met itself the wrong way round leaves a tear with two sides. The points that
  // misled it are on those.
  std::set<std::uint32_t> torn;
  for (const std::uint32_t v : first[0].borders() | std::views::join) {
    torn.insert(first[0].sources()[v]);
  }
  std::erase_if(sample, [&](std::uint32_t k) { return torn.contains(k); });
  std::vector<HalfedgeMesh> second = join();
  return !second.empty() && long_borders(second[0]) < long_borders(first[0]) ? second : first;
}

std::vector<std::uint32_t> even_sample(const Scan& scan, std::size_t most, const Workers& workers) {
  if (scan.points.size() <= most) {
    std::vector<std::uint32_t> sample(scan.points.size());
    std::iota(sample.begin(), sample.end(), 0);
    return sample;
  }
  // The count falls with the square of the side, or on lines with the side, so a few trials on
  // some points find it.
  const std::size_t stride = 1 + (scan.points.size() / (16 * std::max<std::size_t>(most, 8000)));
  double side = scan.size / std::sqrt(static_cast<double>(most));
  for (int trial = 0; trial < 10; ++trial) {
    const double ratio = static_cast<double>(one_in_each_cube(scan, side, stride, workers).size()) /
                         static_cast<double>(most);
    side = std::max(side * std::sqrt(ratio), 1e-6 * scan.size);
    if (std::abs(ratio - 1) < 0.1) break;
  }
  return one_in_each_cube(scan, side, 1, workers);
}

}  // namespace thbfit::detail
