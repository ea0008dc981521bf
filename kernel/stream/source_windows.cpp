#include "stream/source_windows.hpp"

#include <bit>

#include "fit/noise_verdict.hpp"
#include "fit/selection.hpp"

namespace thbfit::detail {
namespace {

/// In ticks. Smaller windows would not part the points of one this small.
constexpr int smallest_core = 64;

}  // namespace

/// Finds the windows at a site. They are of one sweep, so their cores are squares of one lattice.
class SourceWindows::Lattice {
 public:
  Lattice(std::span<const Window> windows, const Mesh& mesh)
      : mesh_(mesh), shift_(windows[0].shift), margin_(windows[0].margin()) {
    table_.resize(std::bit_ceil(8 * windows.size()));
    for (int k = 0; k < std::ssize(windows); ++k) {
      const std::int64_t key = key_of(windows[k].core.i0 >> shift_, windows[k].core.j0 >> shift_);
      table_[slot_of(key)] = {key, k};
    }
  }

  /// Calls `visit(number)` for each window that holds the site.
  template <class Visit>
  void for_each_at(Point2 site, const Visit& visit) const {
    const std::int64_t i = site_tick(mesh_.x(), site.x - mesh_.origin().x);
    const std::int64_t j = site_tick(mesh_.y(), site.y - mesh_.origin().y);
    for (std::int64_t row = (j - margin_) >> shift_; row <= (j + margin_) >> shift_; ++row) {
      for (std::int64_t column = (i - margin_) >> shift_; column <= (i + margin_) >> shift_;
           ++column) {
        const int number = table_[slot_of(key_of(column, row))].number;
        if (number >= 0) visit(number);
      }
    }
  }

 private:
  static std::int64_t key_of(std::int64_t column, std::int64_t row) {
    return (row * 0x10000000) + column;
  }

  struct Entry {
    std::int64_t key = 0;
    int number = -1;
  };

  [[nodiscard]] std::size_t slot_of(std::int64_t key) const {
    std::size_t slot = (key * 0x9E3779B97F4A7C15ULL >> 32U) & (table_.size() - 1);
    while (table_[slot].number >= 0 && table_[slot].key != key) {
      slot = (slot + 1) & (table_.size() - 1);
    }
    return slot;
  }

  const Mesh& mesh_;
  int shift_;
  std::int64_t margin_;
  std::vector<Entry> table_;
};

SourceWindows::SourceWindows(const PointSource& source, WindowBrief brief,
                             std::span<const Polygon> domain)
    : source_(source),
      brief_(std::move(brief)),
      region_(domain),
      fitter_(std::move(brief_.setup), region_) {
  const std::size_t whole = brief_.points * sizeof(HeldPoint);
  if (whole > brief_.room / 2) return;
  kept_.resize(source.block_count());
  brief_.room -= whole;
}

void SourceWindows::prepare(std::vector<Window> windows) {
  windows_ = std::move(windows);
  loads_.clear();
}

void SourceWindows::sort_out(const PointBlock& block, const Lattice& lattice) {
  std::vector<std::pair<int, std::uint32_t>> found;
  found.reserve(block.points.size());
  for (std::uint32_t k = 0; k < block.points.size(); ++k) {
    lattice.for_each_at(site_of(block.points[k]),
                        [&](int number) { found.emplace_back(number, k); });
  }
  const std::scoped_lock lock(mutex_);
  for (const auto& [number, k] : found) {
    if (std::cmp_greater_equal(number, loads_.size())) continue;
    auto& [points, last_hash] = loads_[number];
    const auto is_left_out = [&](const HeldPoint& held) { return hash_of(held.point) > last_hash; };
    const HeldPoint held = held_point(block, k);
    if (last_hash < UINT64_MAX && is_left_out(held)) continue;
    points.push_back(held);
    ++loaded_;
    // The share that is left does not depend on the order of the points.
    while (points.size() >= brief_.most_points && last_hash > 0 &&
           windows_[number].shift > std::countr_zero(unsigned{smallest_core})) {
      last_hash /= 8;
      loaded_ -= std::erase_if(points, is_left_out);
    }
  }
  for (; loaded_ * sizeof(HeldPoint) > brief_.room && loads_.size() > 1; loads_.pop_back()) {
    loaded_ -= loads_.back().points.size();
  }
}

/// It starts on all the windows, and gives up the last while the memory is short.
void SourceWindows::load(const Workers& workers) {
  loads_.resize(windows_.size());
  loaded_ = 0;
  const Mesh& mesh = fitter_.mesh();
  const Lattice lattice(windows_, mesh);
  const BoxIndex index = BoxIndex::of(windows_, [&](const Window& window) {
    const auto [i0, i1, j0, j1] = window.ticks;
    const Box box = mesh.box(finest_level, {i0 - 1, i1, j0 - 1, j1});
    return grown({box.min + mesh.origin(), box.max + mesh.origin()}, rounding_in(region_.bounds()));
  });
  const auto is_needed = [&](std::size_t number) {
    if (!(brief_.boxes[number].width() >= 0)) return false;
    const std::vector<int> near = index.meeting(brief_.boxes[number]);
    const std::scoped_lock lock(mutex_);
    return !near.empty() && std::cmp_less(std::ranges::min(near), loads_.size());
  };
  workers.for_each_on(brief_.threads, source_.block_count(), [&](std::size_t number) {
    workers.check();
    if (!is_needed(number)) return;
    std::optional<PointBlock> own;
    std::optional<PointBlock>& block = kept_.empty() ? own : kept_[number];
    if (!block) source_.read(number, block.emplace());
    sort_out(*block, lattice);
  });
}

WindowResult SourceWindows::fit(const WindowTask& task, const std::deque<HeldPoint>& held,
                                std::uint64_t last_hash, const Workers& workers) const {
  std::vector<Point3> points;
  std::vector<double> tolerances;
  points.reserve(held.size());
  const bool has_own =
      std::ranges::any_of(held, [](const HeldPoint& p) { return !std::isnan(p.tolerance); });
  for (const auto& [point, tolerance] : held) {
    if (last_hash < UINT64_MAX && hash_of(point) > last_hash) continue;
    points.push_back(point);
    if (has_own) tolerances.push_back(tolerance);
  }
  const WindowSetup& setup = fitter_.setup();
  std::optional<Problem> problem(std::in_place, points,
                                 PointTolerances{setup.tolerance, tolerances}, region_,
                                 fitter_.mesh(), workers);
  std::vector<Point3> outliers;
  if (brief_.rejects_spikes) {
    Selection kept = without_spikes(*problem, workers);
    for (const std::size_t row : kept.left_out) {
      if (fitter_.holds(task.window.core, site_of(points[row]))) outliers.push_back(points[row]);
    }
    points = std::move(kept.points);
    tolerances = std::move(kept.tolerances);
    problem.emplace(points, PointTolerances{setup.tolerance, tolerances}, region_, fitter_.mesh(),
                    workers);
  }
  const NoiseVerdict noise(*problem, {.within = setup.within, .noise = brief_.noise}, workers);
  noise.apply(*problem);
  WindowResult result = fitter_.fit(task, *problem, workers);
  result.outliers = std::move(outliers);
  result.figures.noise = noise.noise();
  // The margin is counted by other windows.
  result.figures.noise.points =
      noise.noise().points * result.figures.sites / std::max(problem->cloud.size(), 1U);
  return result;
}

std::vector<WindowResult> SourceWindows::run(std::span<const WindowTask* const> tasks,
                                             const Workers& workers) {
  std::vector<WindowResult> results(tasks.size());
  for (std::size_t done = 0; done < tasks.size();) {
    if (loads_.empty()) load(workers);
    const std::size_t count = std::min(loads_.size(), tasks.size() - done);
    workers.for_each_on(brief_.threads, count, [&](std::size_t k) {
      const Load own = std::move(loads_[k]);
      const WindowTask& task = *tasks[done + k];
      WindowResult& result = results[done + k] =
          fit_with_trial(task.window, own.points.size(), [&](std::uint32_t stride) {
            return fit(task, own.points, own.last_hash / stride, workers.alone());
          });
      // Only smaller windows can hold all the points.
      if (own.last_hash < UINT64_MAX) result.figures.is_outgrown = true;
    });
    loads_.erase(loads_.begin(), loads_.begin() + static_cast<std::ptrdiff_t>(count));
    windows_.erase(windows_.begin(), windows_.begin() + static_cast<std::ptrdiff_t>(count));
    done += count;
  }
  return results;
}

}  // namespace thbfit::detail
