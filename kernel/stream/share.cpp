#include "stream/crew.hpp"

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <atomic>
#include <mutex>

#include "brep/surface_state.hpp"
#include "domain/region.hpp"
#include "support/plane.hpp"
#include "verify/gauge.hpp"

namespace thbfit::detail {
namespace {

/// Measures blocks of points against a surface, as the final check does. The arguments must
/// outlive it.
class BlockCheck {
 public:
  BlockCheck(const Order& order, const Surface& surface)
      : order_(order),
        evidence_{.points = {}, .tolerance = order.tolerance, .domain = Region(order.domain)},
        gauge_(SurfaceState::of(surface), evidence_, {}),
        tally_(order),
        findings_(Findings{{}, {}, {}, {}, tally_.neighbourhoods}) {}

  /// Several threads may call it at once.
  void add(const PointBlock& block, BlockTally& own) {
    Findings& found = findings_.local();
    std::size_t next = 0;
    const auto pass_over = [&](std::size_t end) {
      for (; next < end; ++next) {
        const Point2 site = site_of(block.points[next]);
        if (order_.covered.contains(site)) found.lost.push_back(site);
      }
    };
    gauge_.for_each_height(block.points, 0, [&](std::size_t k, double error) {
      pass_over(k);
      ++next;
      judge(held_point(block, k), error, k, own, found);
    });
    pass_over(block.points.size());
    hand_over(found);
  }

  /// All but the blocks.
  Tally take() {
    for (const Findings& found : findings_) {
      tally_.worst.merge(found.worst);
      tally_.neighbourhoods.merge(found.neighbourhoods.level(), found.neighbourhoods.entries());
    }
    return std::move(tally_);
  }

 private:
  /// What one thread has found, and has not yet added to the tally.
  struct Findings {
    std::vector<Miss> misses;
    std::vector<Point2> lost;
    std::vector<Outlier> outliers;
    Miss worst;
    Bins<MissCount> neighbourhoods;
  };

  void judge(const HeldPoint& held, double error, std::size_t index, BlockTally& own,
             Findings& found) const {
    const double tolerance = std::isnan(held.tolerance) ? order_.tolerance : held.tolerance;
    // A point on a wall is at right angles to it, which only the leader's own check can tell.
    if (error > tolerance && !gauge_.is_plain() &&
        std::ranges::binary_search(order_.held, hash_of(held.point))) {
      error = 0;
    }
    const bool is_missed = !(error <= tolerance);
    if (is_missed && std::ranges::binary_search(order_.outliers, hash_of(held.point))) {
      found.outliers.push_back({own.number, index, held.point});
      return;
    }
    const MissCount count{1, is_missed ? 1U : 0U};
    own.used.merge(count);
    own.squares += error * error;
    if (error >= found.worst.error) found.worst.merge({error, held});
    if (order_.neighbourhoods > 0) found.neighbourhoods.at(site_of(held.point)).merge(count);
    if (is_missed ? order_.most_points > 0
                  : order_.most_near > 0 && error > near_share * tolerance) {
      const Point2 site = site_of(held.point);
      if (order_.noisy.contains(site) && order_.given_up.contains(site)) return;
      // The quotient of a miss may round to 1.
      found.misses.push_back({is_missed ? 1 + (error / tolerance) : error / tolerance, held});
    }
  }

  void hand_over(Findings& found) {
    const std::scoped_lock lock(mutex_);
    for (const Miss& miss : found.misses) {
      Miss& known =
          (miss.error > 1 ? tally_.misses : tally_.near_misses).at(site_of(miss.held.point));
      if (miss.error >= known.error &&
          !std::ranges::binary_search(order_.held, hash_of(miss.held.point))) {
        known.merge(miss);
      }
    }
    for (const Point2 site : found.lost) {
      tally_.footprint.at(site).merge(Octagon::of({{site.x, site.y, 0}}));
    }
    tally_.outliers.insert(tally_.outliers.end(), found.outliers.begin(), found.outliers.end());
    found.misses.clear();
    found.lost.clear();
    found.outliers.clear();
  }

  const Order& order_;
  Evidence evidence_;
  Gauge gauge_;
  std::mutex mutex_;
  Tally tally_;
  tbb::enumerable_thread_specific<Findings> findings_;
};

/// Keeps at least so many of the points with the least hashes, and all below those.
class LeastHashes {
 public:
  explicit LeastHashes(std::size_t count) : count_(count) {}

  [[nodiscard]] std::uint64_t limit() const { return limit_.load(std::memory_order_relaxed); }

  void add(std::span<const HeldPoint> points) {
    const std::scoped_lock lock(mutex_);
    kept_.reserve(count_ + (count_ / 2));
    for (const HeldPoint& held : points) {
      while (kept_.size() == kept_.capacity() && limit() > 0) {
        // Hashes are even, so a lower limit keeps its share of them.
        limit_ = limit() / 4 * 3;
        std::erase_if(kept_, [&](const HeldPoint& old) { return hash_of(old.point) > limit(); });
      }
      if (hash_of(held.point) <= limit()) kept_.push_back(held);
    }
  }

  std::vector<HeldPoint> take() { return std::move(kept_); }

 private:
  std::size_t count_;
  std::atomic<std::uint64_t> limit_ = UINT64_MAX;
  std::mutex mutex_;
  std::vector<HeldPoint> kept_;
};

}  // namespace

Share::Share(const PointSource& source, const Team* team)
    : source_(source),
      rank_(team != nullptr ? team->rank() : 0),
      ranks_(team != nullptr ? team->size() : 1) {
  // Long runs suit a disk, and many runs even out the work.
  const std::size_t run = std::clamp<std::size_t>(source.block_count() / (64 * ranks_), 1, 64);
  for (std::size_t block = 0; block < source.block_count(); ++block) {
    if (block / run % ranks_ == rank_) blocks_.push_back({block});
  }
}

Tally Share::carry_out(const Order& order, const Workers& workers, const OnProgress& on_progress) {
  if (order.blocks != source_.block_count()) throw InputError("it does not see the same files");
  if (order.task == Order::Task::census) return census(order, workers, on_progress);
  if (order.task == Order::Task::check) return check(order, workers, on_progress);
  if (order.task == Order::Task::plots) return gather(order, workers);
  if (order.task != Order::Task::sample) return fit_windows(order, workers);
  Tally tally(order);
  tally.sample = std::exchange(sample_, {});
  std::erase_if(tally.sample,
                [&](const HeldPoint& held) { return hash_of(held.point) > order.last_hash; });
  return tally;
}

template <class Visit>
void Share::read_all(const Visit& visit, const Workers& workers, const OnProgress& on_progress) {
  const std::thread::id caller = std::this_thread::get_id();
  tbb::enumerable_thread_specific<PointBlock> buffers;
  std::atomic<std::size_t> done = 0;
  const auto all = static_cast<double>(std::ranges::count(is_outside_, 0));
  workers.for_each(blocks_.size(), 1, [&](std::size_t k) {
    if (is_outside_[k] != 0) return;
    PointBlock& block = buffers.local();
    block.points.clear();
    block.tolerances.clear();
    block.skipped = 0;
    source_.read(blocks_[k].number, block);
    blocks_[k] = {blocks_[k].number, block.points.size(), block.skipped};
    visit(block, blocks_[k]);
    const double share = static_cast<double>(++done) / all;
    if (on_progress && std::this_thread::get_id() == caller) on_progress(share);
  });
}

Tally Share::census(const Order& order, const Workers& workers, const OnProgress& on_progress) {
  const std::vector<Polygon>& domain = order.domain;
  const auto region = domain.empty() ? std::nullopt : std::optional(Region(domain));
  LeastHashes sample(order.most_points + (order.most_points / 8) + 1000);
  tbb::enumerable_thread_specific<Footprint> footprints(empty_footprint);
  const auto visit = [&](const PointBlock& block, BlockTally& own) {
    Footprint& footprint = footprints.local();
    const std::uint64_t limit = sample.limit();
    std::vector<HeldPoint> chosen;
    for (std::size_t k = 0; k < block.points.size(); ++k) {
      const Point3& p = block.points[k];
      if (!is_finite(p)) {
        throw InputError("a point has a coordinate that is not a finite number under 1e30");
      }
      if (region && !region->contains(site_of(p))) continue;
      ++own.used.points;
      own.box.extend(site_of(p));
      const Octagon alone = Octagon::of(held_point(block, k));
      footprint.at(site_of(p)).merge(alone);
      if (alone.hash <= limit) chosen.push_back(alone.witness);
    }
    sample.add(chosen);
  };
  is_outside_.assign(blocks_.size(), 0);
  read_all(visit, workers, on_progress);
  for (std::size_t k = 0; k < blocks_.size(); ++k) {
    is_outside_[k] = blocks_[k].used.points == 0 ? 1 : 0;
  }
  sample_ = sample.take();
  Tally tally(order);
  tally.blocks = blocks_;
  for (const Footprint& own : footprints) tally.footprint.merge(own.level(), own.entries());
  return tally;
}

Tally Share::gather(const Order& order, const Workers& workers) {
  Tally tally(order);
  std::mutex mutex;
  const auto visit = [&](const PointBlock& block, BlockTally& /*own*/) {
    std::vector<HeldPoint> found;
    for (const Point3& p : block.points) {
      if (order.plots.contains(site_of(p))) found.push_back({p});
    }
    const std::scoped_lock lock(mutex);
    tally.sample.insert(tally.sample.end(), found.begin(), found.end());
  };
  read_all(visit, workers, {});
  return tally;
}

Tally Share::fit_windows(const Order& order, const Workers& workers) {
  Tally tally(order);
  if (order.task == Order::Task::brief) windows_.emplace(source_, order.brief, order.domain);
  if (order.task == Order::Task::announce && rank_ > 0) {
    announced_ = std::async(
        std::launch::async,
        [data = order.announced, threads = tbb::this_task_arena::max_concurrency()]() mutable {
          return with_threads(threads, [&] { return Surface(std::move(data)); });
        });
  } else if (order.task == Order::Task::close || !windows_) {
    windows_.reset();
  } else if (order.task == Order::Task::sweep) {
    std::vector<Window> own;
    for (std::size_t k = rank_; k < order.windows.size(); k += ranks_) {
      own.push_back(order.windows[k]);
    }
    windows_->prepare(std::move(own));
  } else {
    std::vector<const WindowTask*> own;
    for (std::size_t k = 0; k < order.tasks.size(); ++k) {
      if ((order.first_task + k) % ranks_ != rank_) continue;
      own.push_back(&order.tasks[k]);
      tally.task_numbers.push_back(order.first_task + k);
    }
    tally.results = windows_->run(own, workers);
  }
  return tally;
}

Tally Share::check(const Order& order, const Workers& workers, const OnProgress& on_progress) {
  const std::vector<BlockTally> before = blocks_;
  const Surface surface = order.surface ? *order.surface : announced_.get();
  BlockCheck check(order, surface);
  read_all([&](const PointBlock& block, BlockTally& own) { check.add(block, own); }, workers,
           on_progress);
  if (!std::ranges::equal(before, blocks_, {}, &BlockTally::points, &BlockTally::points)) {
    throw InputError("the points changed between two passes");
  }
  Tally tally = check.take();
  tally.blocks = blocks_;
  return tally;
}

}  // namespace thbfit::detail
