#include "memory_guard.hpp"

#include <fmt/core.h>

#include <condition_variable>
#include <cstdlib>
#include <mutex>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "console.hpp"
#include "interrupt.hpp"
#include "request.hpp"
#include "thbfit/survey_fit.hpp"

namespace thbfit::cli {
namespace {

void watch(const std::stop_token& stop, std::size_t limit, bool is_given) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any never;
  for (std::size_t used = 0; used <= limit; used = resident_memory()) {
    // Memory fills at some 4 MB in a millisecond.
    const std::chrono::milliseconds safe(1 + ((limit - used) >> 23U));
    if (never.wait_for(lock, stop, safe, [&] { return stop.stop_requested(); })) return;
    if (resident_memory() > limit - (limit / 16)) MemoryGuard::trim();
  }
  remove_temporaries();
  Console().error(
      fmt::format("this needs more than the {} MB {}. It holds the surface, each output but a "
                  ".thb, and any input that cannot be streamed",
                  limit >> 20U, is_given ? "of --memory" : "that this machine can spare"));
  std::_Exit(bad_input);
}

}  // namespace

MemoryGuard::MemoryGuard(std::optional<std::size_t> limit) {
  const std::size_t spare = machine_memory() / 10 * 9;
  const std::size_t bytes = std::min(limit.value_or(spare), spare);
  // SurveyFit refuses a limit that is spent already.
  if (bytes > resident_memory() + (8U << 20U)) watcher_ = std::jthread(watch, bytes, bytes < spare);
}

void MemoryGuard::trim() {
#ifdef __GLIBC__
  ::malloc_trim(0);
#endif
}

}  // namespace thbfit::cli
