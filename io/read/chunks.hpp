#pragma once

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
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

}  // namespace thbfit::detail
