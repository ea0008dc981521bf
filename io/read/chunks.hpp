#pragma once

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>

namespace thbfit::detail {

/// Calls `body(k)` for each k in [0, count), on at most `threads` threads; 0 means all.
template <class Body>
void for_each_chunk(int threads, std::size_t count, const Body& body) {
  if (count == 1) return body(0);
  const int cores = tbb::info::default_concurrency();
  tbb::task_arena(threads > 0 ? std::min(threads, cores) : cores).execute([&] {
    tbb::parallel_for(std::size_t{0}, count, body);
  });
}

/// As `for_each_chunk`, with `collect(k)` called after each `body(k)`, one at a time and in order.
/// Only a few chunks are ever between the two.
template <class Body, class Collect>
void stream_chunks(int threads, std::size_t count, const Body& body, const Collect& collect) {
  const int cores = tbb::info::default_concurrency();
  std::size_t next = 0;
  const auto deal = [&](tbb::flow_control& flow) {
    if (next == count) flow.stop();
    return next == count ? next : next++;
  };
  const auto work = [&](std::size_t k) {
    body(k);
    return k;
  };
  using Mode = tbb::filter_mode;
  tbb::task_arena(threads > 0 ? std::min(threads, cores) : cores).execute([&] {
    tbb::parallel_pipeline(4 * cores,
                           tbb::make_filter<void, std::size_t>(Mode::serial_in_order, deal) &
                               tbb::make_filter<std::size_t, std::size_t>(Mode::parallel, work) &
                               tbb::make_filter<std::size_t, void>(Mode::serial_in_order, collect));
  });
}

}  // namespace thbfit::detail
