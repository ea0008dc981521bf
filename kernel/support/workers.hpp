#pragma once

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <thread>
#include <vector>

#include "support/buffer.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/monitor.hpp"

namespace thbfit::detail {

/// Runs `job()` with at most `threads` threads, or with the caller's own limit if that is 0.
template <class Job>
auto with_threads(int threads, const Job& job) {
  if (threads <= 0) return job();
  tbb::task_arena arena(std::min(threads, tbb::info::default_concurrency()));
  return arena.execute(job);
}

/// Parallel loops that stop when the monitor asks. Work is cut into chunks that do not depend on
/// the number of threads, so sums taken chunk by chunk round the same way on any machine size.
class Workers {
 public:
  /// A chunk of points that takes well under a millisecond.
  static constexpr std::size_t point_chunk = 1 << 14;

  Workers() = default;
  explicit Workers(const Monitor& monitor) : monitor_(&monitor) {}

  /// For one of many jobs that run side by side: its loops stay on its thread, and report nothing.
  [[nodiscard]] Workers alone() const {
    Workers own = *this;
    own.is_alone_ = true;
    return own;
  }

  /// Throws Cancelled if the monitor asks. Only the thread that made this object asks it; TBB
  /// then stops the others.
  void check() const {
    if (monitor_ != nullptr && monitor_->cancelled && std::this_thread::get_id() == owner_ &&
        monitor_->cancelled()) {
      throw Cancelled();
    }
  }

  /// Tells the monitor of a stage or a round, from the thread that made this object. The number of
  /// rounds is not known ahead, so the fraction only tends to a share that leaves room for the end.
  void report(std::string_view stage, const Step& step = {}) const;

  /// Calls `body(begin, end)` for each chunk of [0, count).
  template <class Body>
  void for_chunks(std::size_t count, std::size_t chunk, const Body& body) const {
    if (count <= chunk) {
      check();
      if (count > 0) body(std::size_t{0}, count);
      return;
    }
    run(count, chunk, &body, [](const void* erased, std::size_t begin, std::size_t end) {
      (*static_cast<const Body*>(erased))(begin, end);
    });
  }

  /// Calls `body(i)` for each i in [0, count).
  template <class Body>
  void for_each(std::size_t count, std::size_t chunk, const Body& body) const {
    for_chunks(count, chunk, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) body(i);
    });
  }

  /// Calls `body(i)` for each of some long jobs, in turn, on no more than so many threads.
  template <class Body>
  void for_each_on(int threads, std::size_t count, const Body& body) const {
    std::atomic<std::size_t> next = 0;
    const int allowed = std::min(threads, tbb::this_task_arena::max_concurrency());
    for_each(std::min<std::size_t>(allowed, count), 1, [&](std::size_t /*thread*/) {
      const BlockPool recycling;
      try {
        for (std::size_t i = next++; i < count; i = next++) body(i);
      } catch (...) {
        next = count;
        throw;
      }
    });
  }

  /// The results of `body(begin, end)` for each chunk of [0, count), in order.
  template <class Body>
  [[nodiscard]] auto map_chunks(std::size_t count, std::size_t chunk, const Body& body) const {
    std::vector<decltype(body(count, count))> results((count + chunk - 1) / chunk);
    for_chunks(count, chunk, [&](std::size_t begin, std::size_t end) {
      results[begin / chunk] = body(begin, end);
    });
    return results;
  }

  /// The items for which `keep` holds, in order.
  template <class Items, class Keep>
  [[nodiscard]] auto filter(const Items& items, const Keep& keep,
                            std::size_t chunk = point_chunk) const {
    using Kept = std::vector<std::ranges::range_value_t<Items>>;
    const auto chunks = map_chunks(items.size(), chunk, [&](std::size_t b, std::size_t e) {
      Kept kept;
      for (std::size_t i = b; i < e; ++i) {
        if (keep(items[i])) kept.push_back(items[i]);
      }
      return kept;
    });
    Kept all;
    for (const Kept& kept : chunks) all.insert(all.end(), kept.begin(), kept.end());
    return all;
  }

 private:
  /// The type of the body is erased, so that TBB's loop is compiled once and not for each caller.
  using Call = void (*)(const void* body, std::size_t begin, std::size_t end);
  void run(std::size_t count, std::size_t chunk, const void* body, Call call) const;

  const Monitor* monitor_ = nullptr;
  bool is_alone_ = false;
  mutable double reports_ = 0;
  std::thread::id owner_ = std::this_thread::get_id();
};

}  // namespace thbfit::detail
