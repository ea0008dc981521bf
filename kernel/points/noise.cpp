#include "points/noise.hpp"

#include <algorithm>
#include <cmath>

#include "points/trend.hpp"

namespace thbfit::detail {
namespace {

/// On smooth data, a quartic leaves at most this share of the scatter about a quadratic.
constexpr double smooth_gain = 0.03;

// The most sites in the cells that are compared, and in a block of such cells.
constexpr std::uint32_t few = 40;
constexpr std::uint32_t many = 160;
constexpr std::uint32_t block = 2048;
constexpr std::uint32_t smallest_block = 256;
constexpr std::uint32_t smallest_cloud = 1000;
/// Noise scatters at most this much more in the larger cells.
constexpr double white_growth = 1.25;

/// The sites of one cell of any level.
struct Quad {
  int level = 0;
  Range sites;
};

/// Cuts a quad into the largest cells with at most `most` sites, up to `limit` of them.
void add_cells(const Cloud& cloud, const Mesh& mesh, Quad quad, std::uint32_t most,
               std::vector<Quad>& cells, std::size_t limit = SIZE_MAX) {
  if (quad.sites.size() == 0 || cells.size() >= limit) return;
  if (quad.sites.size() <= most || quad.level == finest_level) {
    cells.push_back(quad);
    return;
  }
  for (const Range child : child_ranges(cloud, mesh, quad.level, quad.sites)) {
    add_cells(cloud, mesh, {quad.level + 1, child}, most, cells, limit);
  }
}

std::vector<Quad> blocks_of(const Cloud& cloud, const Mesh& mesh, const Workers& workers) {
  std::vector<Quad> regions;
  for (const Range root : root_ranges(cloud, mesh)) {
    add_cells(cloud, mesh, {0, root}, 64 * block, regions);
  }
  const auto cut_up = [&](std::size_t region, std::size_t /*end*/) {
    std::vector<Quad> blocks;
    add_cells(cloud, mesh, regions[region], block, blocks);
    return blocks;
  };
  std::vector<Quad> all;
  for (const std::vector<Quad>& blocks : workers.map_chunks(regions.size(), 1, cut_up)) {
    all.insert(all.end(), blocks.begin(), blocks.end());
  }
  return all;
}

double median(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::nth_element(values, values.begin() + (std::ssize(values) / 2));
  return values[values.size() / 2];
}

/// The scatter in each small cell of a block, scaled so that its median estimates the noise;
/// NaN in a cell with too few sites to tell.
std::vector<NoisyPatch> scatter_in(const Cloud& cloud, const Mesh& mesh, Quad quad,
                                   std::uint32_t most, std::size_t limit = SIZE_MAX) {
  std::vector<Quad> cells;
  add_cells(cloud, mesh, quad, most, cells, limit);
  std::vector<NoisyPatch> patches;
  for (const Quad& cell : cells) {
    const Trend trend(sample_of(cloud, cell.sites, most), 2);
    const double bias = std::pow(1 - (2.0 / (9 * std::max(trend.freedom(), 1))), 1.5);
    patches.push_back({cell.sites, trend.freedom() < 3 ? NAN : trend.scatter() / bias});
  }
  return patches;
}

/// The median, which spikes and cliffs do not move.
double typical(const std::vector<NoisyPatch>& patches) {
  std::vector<double> values;
  for (const NoisyPatch& patch : patches) {
    if (!std::isnan(patch.noise)) values.push_back(patch.noise);
  }
  return median(values);
}

std::vector<NoisyPatch> noise_in(const Cloud& cloud, const Mesh& mesh, Quad quad, double least) {
  // A glance at two runs of sites clears most blocks, and a look at the first cells most others.
  const auto is_calm = [&](std::uint32_t half) {
    const std::uint32_t first = quad.sites.spread(half, 2);
    return Trend(sample_of(cloud, {first, first + 16}, 16), 2).scatter() < least / 4;
  };
  if (quad.sites.size() < smallest_block || (is_calm(0) && is_calm(1)) ||
      typical(scatter_in(cloud, mesh, quad, few, 5)) < least / 3) {
    return {};
  }
  std::vector<NoisyPatch> patches = scatter_in(cloud, mesh, quad, few);
  const double noise = typical(patches);
  if (noise <= least || typical(scatter_in(cloud, mesh, quad, many)) > white_growth * noise) {
    return {};
  }
  std::erase_if(patches, [&](const NoisyPatch& patch) { return patch.noise < least / 4; });
  for (NoisyPatch& patch : patches) patch.noise = noise;
  return patches;
}

Box box_of(const Cloud& cloud, const Mesh& mesh, Quad quad) {
  const int i = site_tick(mesh.x(), cloud.x[quad.sites.begin]) >> (finest_level - quad.level);
  const int j = site_tick(mesh.y(), cloud.y[quad.sites.begin]) >> (finest_level - quad.level);
  return mesh.box(quad.level, {i, i + 1, j, j + 1});
}

/// A block that is only partly noisy fails the test. Beside a noisy one, its cells that scatter
/// about as much count too.
std::vector<NoisyPatch> fringe_in(const Cloud& cloud, const Mesh& mesh, Quad quad,
                                  const std::vector<std::pair<Box, double>>& noisy) {
  const Box own = box_of(cloud, mesh, quad);
  const auto beside = std::ranges::find_if(noisy, [&](const auto& entry) {
    const Box& box = entry.first;
    return box.min.x <= own.max.x && own.min.x <= box.max.x && box.min.y <= own.max.y &&
           own.min.y <= box.max.y;
  });
  if (beside == noisy.end()) return {};
  const double noise = beside->second;
  std::vector<NoisyPatch> patches = scatter_in(cloud, mesh, quad, few);
  std::erase_if(patches, [&](const NoisyPatch& patch) {
    return !(patch.noise > noise / 3 && patch.noise < 2 * noise);
  });
  for (NoisyPatch& patch : patches) patch.noise = noise;
  return patches;
}

}  // namespace

std::vector<NoisyPatch> find_noise(const Cloud& cloud, const Mesh& mesh, double least,
                                   const Workers& workers) {
  if (cloud.size() < smallest_cloud) return {};
  const std::vector<Quad> blocks = blocks_of(cloud, mesh, workers);
  std::vector<std::vector<NoisyPatch>> found(blocks.size());
  workers.for_each(blocks.size(), 1,
                   [&](std::size_t k) { found[k] = noise_in(cloud, mesh, blocks[k], least); });
  std::vector<std::pair<Box, double>> noisy;
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    if (!found[k].empty()) noisy.emplace_back(box_of(cloud, mesh, blocks[k]), found[k][0].noise);
  }
  workers.for_each(blocks.size(), 1, [&](std::size_t k) {
    if (found[k].empty()) found[k] = fringe_in(cloud, mesh, blocks[k], noisy);
  });
  std::vector<NoisyPatch> all;
  for (const auto& patches : found) all.insert(all.end(), patches.begin(), patches.end());
  return all;
}

double suggest_tolerance(const Cloud& cloud, const Mesh& mesh, const Workers& workers) {
  const std::vector<Quad> blocks = blocks_of(cloud, mesh, workers);
  std::vector<double> fine;
  std::vector<double> coarse;
  for (std::size_t k = 0; k < blocks.size(); k += 1 + (blocks.size() / 64)) {
    fine.push_back(typical(scatter_in(cloud, mesh, blocks[k], few)));
    coarse.push_back(typical(scatter_in(cloud, mesh, blocks[k], many)));
  }
  const double scatter = median(fine);
  const bool is_noise = cloud.size() >= smallest_block && median(coarse) <= white_growth * scatter;

  // The relief leaves out the highest and lowest hundredth, where the spikes are.
  std::vector<Point3> sample = sample_of(cloud, {0, cloud.size()}, 10'000);
  std::ranges::sort(sample, {}, &Point3::z);
  const std::size_t tail = sample.size() / 100;
  double relief = sample[sample.size() - 1 - tail].z - sample[tail].z;
  if (relief == 0) relief = cloud.high - cloud.low;
  if (relief == 0) relief = 1e-3 * std::max(mesh.x().length(), mesh.y().length());
  return std::max(relief / 200, is_noise ? 5 * scatter : std::min(2 * scatter, relief / 20));
}

bool is_smooth(const Cloud& cloud, const Mesh& mesh, double tolerance) {
  constexpr std::uint32_t probes = 32;
  constexpr std::uint32_t sample = 48;
  // Each probe descends to the last cell that a quadratic misses, and asks how much better a
  // quartic does there. Deep cells weigh more, as they will hold most of the coefficients.
  const std::vector<Range> roots = root_ranges(cloud, mesh);
  double sum = 0;
  double total = 0;
  for (std::uint32_t probe = 0; probe < probes; ++probe) {
    const std::uint32_t site = Range{0, cloud.size()}.spread(probe, probes);
    const auto holds_site = [&](Range range) { return range.end > site; };
    Quad quad{0, *std::ranges::find_if(roots, holds_site)};
    double gain = 1;
    for (; quad.sites.size() >= 24 && quad.level < finest_level; ++quad.level) {
      const std::vector<Point3> points = sample_of(cloud, quad.sites, sample);
      const double scatter = Trend(points, 2).scatter();
      if (scatter <= tolerance) break;
      gain = Trend(points, 4).scatter() / scatter;
      for (const Range child : child_ranges(cloud, mesh, quad.level, quad.sites)) {
        if (child.begin <= site) quad.sites = child;
      }
    }
    const double weight = std::ldexp(1, 2 * quad.level);
    sum += weight * gain;
    total += weight;
  }
  return sum < smooth_gain * total;
}

bool is_stretched(const Cloud& cloud, const Box& box) {
  const double aspect = box.width() / box.height();
  const std::vector<Point3> sample = sample_of(cloud, {0, cloud.size()}, 2000);
  const double cells = static_cast<double>(sample.size()) / 32;
  if (std::abs(std::log(aspect)) < 0.8 || cells < 4) return false;
  const auto scatter_on = [&](double wanted_columns) {
    const int columns = static_cast<int>(std::round(std::clamp(wanted_columns, 1.0, cells)));
    const int rows = std::max(static_cast<int>(std::round(cells / columns)), 1);
    std::vector<std::vector<Point3>> bins(static_cast<std::size_t>(columns) * rows);
    for (const Point3& p : sample) {
      const Point2 place{p.x / box.width() * columns, p.y / box.height() * rows};
      const auto bin = [](double position, int count) {
        return std::clamp(static_cast<int>(position + 1e-6), 0, count - 1);
      };
      bins[(bin(place.y, rows) * columns) + bin(place.x, columns)].push_back(
          {place.x, place.y, p.z});
    }
    double squares = 0;
    for (const std::vector<Point3>& points : bins) {
      if (!points.empty()) {
        squares += std::pow(Trend(points, 2).scatter(), 2) * static_cast<double>(points.size());
      }
    }
    return std::sqrt(squares);
  };
  return scatter_on(std::sqrt(cells)) < 0.7 * scatter_on(std::sqrt(cells * aspect));
}

}  // namespace thbfit::detail
