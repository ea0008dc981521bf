#pragma once

#include "reconstruct/job.hpp"
#include "stream/crew.hpp"

namespace thbfit::detail {

/// All the points of a streamed fit, for a surface so large that its windows must read their own.
/// The ranks share those windows.
class StreamedWindows : public WholeSurvey {
 public:
  /// `blocks` are those of the census, and the options have the domain. The crew, the options and
  /// the workers must outlive this object.
  StreamedWindows(Crew& crew, std::span<const BlockTally> blocks, const Options& options,
                  const Workers& workers);

  std::vector<Point3> points_in(const Plots& plots) override;
  void start(const WindowSetup& setup) override;
  void prepare(std::span<const Window> windows) override;
  [[nodiscard]] std::size_t appetite() const override;
  std::vector<WindowResult> run(std::vector<WindowTask> tasks) override;
  void close() override;
  void announce(const SurfaceData& surface) override;

  /// The times that it has gone through the points.
  [[nodiscard]] int passes() const { return passes_; }
  /// What the windows have given up.
  [[nodiscard]] const Noise& noise() const { return noise_; }
  [[nodiscard]] std::span<const Point3> outliers() const { return outliers_; }

 private:
  Crew& crew_;
  const Options& options_;
  const Workers& workers_;
  WindowBrief brief_;
  /// Of this sweep.
  std::size_t tasks_done_ = 0;
  int passes_ = 0;
  Noise noise_;
  std::vector<Point3> outliers_;
};

}  // namespace thbfit::detail
