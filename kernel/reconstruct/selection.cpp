#include "reconstruct/selection.hpp"

#include <algorithm>
#include <cmath>

#include "points/spikes.hpp"

namespace thbfit::detail {
namespace {

/// `leave_out(site, height)` is called on several threads.
template <class LeaveOut>
Selection select(const Problem& problem, const Workers& workers, const LeaveOut& leave_out) {
  const Cloud& cloud = problem.cloud;
  const std::span<const double> tolerances = problem.tolerances.asked().by_row;
  // Duplicates and points outside the domain are not in the cloud.
  enum class Fate : std::uint8_t { absent, kept, left_out };
  std::vector<Fate> fates(problem.points.size(), Fate::absent);
  workers.for_chunks(cloud.size(), 1024, [&](std::size_t begin, std::size_t end) {
    const Range sites{static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(end)};
    cloud.for_each_point(sites, [&](std::uint32_t site, Height height) {
      fates[height.row] = leave_out(site, height) ? Fate::left_out : Fate::kept;
    });
  });
  Selection all;
  reserve_large(all.points, cloud.point_count());
  for (std::size_t row = 0; row < fates.size(); ++row) {
    if (row % Workers::point_chunk == 0) workers.check();
    if (fates[row] == Fate::left_out) all.left_out.push_back(row);
    if (fates[row] != Fate::kept) continue;
    all.points.push_back(problem.points[row]);
    if (!tolerances.empty()) all.tolerances.push_back(tolerances[row]);
  }
  return all;
}

/// The finaliser of SplitMix64, as a number in [0, 1).
double scrambled(std::uint64_t value) {
  value = (value + 1) * 0x9E3779B97F4A7C15ULL;
  value = (value ^ (value >> 30U)) * 0xBF58476D1CE4E5B9ULL;
  value = (value ^ (value >> 27U)) * 0x94D049BB133111EBULL;
  return static_cast<double>((value ^ (value >> 31U)) >> 11U) * 0x1p-53;
}

}  // namespace

Selection without_spikes(const Problem& problem, const Workers& workers) {
  const PointTolerances& asked = problem.tolerances.asked();
  const Buffer<std::uint8_t> cleared = screen_for_spikes(problem.cloud, asked.common, workers);
  return select(problem, workers, [&](std::uint32_t site, Height height) {
    if (cleared[site] != 0 && height.z == problem.cloud.z[site]) return false;
    return !asked.is_control(height.row) &&
           is_spike(problem.cloud, problem.tree, site, height.z, asked.of(height.row));
  });
}

Selection within(const Problem& problem, const Surface& surface, double limit,
                 const Workers& workers) {
  return select(problem, workers, [&](std::uint32_t /*site*/, Height height) {
    const Point3& p = problem.points[height.row];
    return std::abs(surface.point(p.x, p.y).z - p.z) > std::max(limit, 1e-12 * std::abs(p.z));
  });
}

Selection without_share(const Problem& problem, double share, const Workers& workers) {
  // One site from each run of 1 / share spreads them evenly, with no pattern that a grid could
  // echo.
  const auto run = static_cast<std::uint32_t>(std::min(std::round(1 / share), 1e9));
  return select(problem, workers, [&](std::uint32_t site, Height /*height*/) {
    return site % run == static_cast<std::uint32_t>(scrambled(site / run) * run);
  });
}

}  // namespace thbfit::detail
