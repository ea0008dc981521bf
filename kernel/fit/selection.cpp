#include "fit/selection.hpp"

#include "points/noise.hpp"

namespace thbfit::detail {

Selection select(const Problem& problem, const Workers& workers,
                 const std::function<bool(std::uint32_t, Height)>& leave_out) {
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

Selection without_spikes(const Problem& problem, const Workers& workers) {
  const PointTolerances& asked = problem.tolerances.asked();
  const Buffer<std::uint8_t> cleared = screen_for_spikes(problem.cloud, asked.common, workers);
  return select(problem, workers, [&](std::uint32_t site, Height height) {
    if (cleared[site] != 0 && height.z == problem.cloud.z[site]) return false;
    return !asked.is_control(height.row) &&
           is_spike(problem.cloud, problem.tree, site, height.z, asked.of(height.row));
  });
}

}  // namespace thbfit::detail
