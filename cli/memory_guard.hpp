#pragma once

#include <optional>
#include <thread>

namespace thbfit::cli {

/// A fit plans its memory by estimates, and a writer or the reader of a mesh not at all. So while
/// this lives, a process that outgrows its limit ends with an error, before the system kills it.
class MemoryGuard {
 public:
  /// With no limit, it is nine tenths of the machine's memory.
  explicit MemoryGuard(std::optional<std::size_t> limit);

  /// Gives the system what has been freed.
  static void trim();

 private:
  std::jthread watcher_;
};

}  // namespace thbfit::cli
