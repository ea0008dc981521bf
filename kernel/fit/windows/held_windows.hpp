#pragma once

#include "fit/noise_verdict.hpp"
#include "fit/windows/sweeps.hpp"

namespace thbfit::detail {

/// Fits windows on threads, from points that are all in memory.
class HeldWindows : public WindowRunner {
 public:
  /// The problem is ordered for the fitter's mesh. At most `threads` windows are open at a time.
  /// The arguments must outlive this object.
  HeldWindows(const Problem& problem, const NoiseVerdict& noise, const WindowFitter& fitter,
              int threads, const Workers& workers)
      : problem_(problem), noise_(noise), fitter_(fitter), threads_(threads), workers_(workers) {}

  [[nodiscard]] std::size_t appetite() const override {
    return 32UL * std::min(threads_, tbb::this_task_arena::max_concurrency());
  }
  std::vector<WindowResult> run(std::vector<WindowTask> tasks) override;

  /// Those of a spline at all the points.
  [[nodiscard]] Errors errors_of(const SharedSpline& spline) const;

 private:
  [[nodiscard]] std::vector<Range> sites_in(const CellRange& ticks) const;
  [[nodiscard]] WindowResult fit(const WindowTask& task, std::span<const Range> sites,
                                 std::uint32_t stride) const;

  const Problem& problem_;
  const NoiseVerdict& noise_;
  const WindowFitter& fitter_;
  int threads_;
  const Workers& workers_;
  std::vector<Range> roots_ = root_ranges(problem_.cloud, fitter_.mesh());
};

}  // namespace thbfit::detail
