#pragma once

// The windows of one rank, with their points read from the source when they are needed. One reading
// serves as many windows as the memory holds, and passes over the blocks that meet none of them.

#include <deque>
#include <mutex>

#include "stream/messages.hpp"
#include "thbfit/stream.hpp"

namespace thbfit::detail {

class SourceWindows {
 public:
  /// The source must outlive this object.
  SourceWindows(const PointSource& source, WindowBrief brief, std::span<const Polygon> domain);

  /// Announces this rank's windows of a sweep, in the order of their tasks.
  void prepare(std::vector<Window> windows);
  /// Fits the next of them.
  std::vector<WindowResult> run(std::span<const WindowTask* const> tasks, const Workers& workers);

 private:
  /// The points of a window whose hashes are no greater than the last.
  struct Load {
    std::deque<HeldPoint> points;
    std::uint64_t last_hash = UINT64_MAX;
  };
  class Lattice;

  void load(const Workers& workers);
  void sort_out(const PointBlock& block, const Lattice& lattice);
  [[nodiscard]] WindowResult fit(const WindowTask& task, const std::deque<HeldPoint>& held,
                                 std::uint64_t last_hash, const Workers& workers) const;

  const PointSource& source_;
  WindowBrief brief_;
  Region region_;
  WindowFitter fitter_;
  /// Empty, unless there is room for all blocks.
  std::vector<std::optional<PointBlock>> kept_;
  /// Those yet to be fitted, and the points of the first of them.
  std::vector<Window> windows_;
  std::deque<Load> loads_;
  std::size_t loaded_ = 0;
  std::mutex mutex_;
};

}  // namespace thbfit::detail
