#include "reconstruct/whole_survey.hpp"

namespace thbfit::detail {
namespace {

/// The most points that a window holds.
constexpr std::size_t most_window_points = 500'000;
/// For a task and its result, on their way.
constexpr std::size_t bytes_per_task = 2U << 20U;

}  // namespace

StreamedWindows::StreamedWindows(Crew& crew, std::span<const BlockTally> blocks,
                                 const Options& options, const Workers& workers)
    : crew_(crew), options_(options), workers_(workers) {
  for (const BlockTally& block : blocks) {
    brief_.boxes.push_back(block.box);
    brief_.points += block.used.points > 0 ? block.points : 0;
  }
  brief_.room = options.memory.value_or(SIZE_MAX) / 3;
  brief_.most_points =
      std::min(most_window_points, brief_.room / (sizeof(HeldPoint) + bytes_per_point(options)));
  brief_.rejects_spikes = options.outliers == Outliers::reject;
  brief_.noise = options.noise;
}

std::vector<Point3> StreamedWindows::points_in(const Plots& plots) {
  ++passes_;
  const Tally tally = crew_.ask({.task = Order::Task::plots, .plots = plots}, workers_);
  std::vector<Point3> points(tally.sample.size());
  std::ranges::transform(tally.sample, points.begin(), &HeldPoint::point);
  return points;
}

void StreamedWindows::start(const WindowSetup& setup) {
  noise_ = {};
  outliers_.clear();
  Order order{.task = Order::Task::brief, .domain = options_.domain.resolve(), .brief = brief_};
  order.brief.setup = setup;
  order.brief.threads = window_threads(options_, brief_.most_points, setup.degree);
  crew_.ask(std::move(order), workers_);
}

void StreamedWindows::prepare(std::span<const Window> windows) {
  ++passes_;
  tasks_done_ = 0;
  crew_.ask({.task = Order::Task::sweep, .windows = {windows.begin(), windows.end()}}, workers_);
}

std::size_t StreamedWindows::appetite() const {
  const std::size_t wanted = 256UL * crew_.ranks() * tbb::this_task_arena::max_concurrency();
  return std::clamp<std::size_t>(brief_.room / 4 / bytes_per_task, 1, wanted);
}

std::vector<WindowResult> StreamedWindows::run(std::vector<WindowTask> tasks) {
  std::vector<WindowResult> results(tasks.size());
  const std::size_t first = std::exchange(tasks_done_, tasks_done_ + tasks.size());
  Tally tally = crew_.ask(
      {.task = Order::Task::windows, .first_task = first, .tasks = std::move(tasks)}, workers_);
  for (std::size_t k = 0; k < tally.results.size(); ++k) {
    results.at(tally.task_numbers[k] - first) = std::move(tally.results[k]);
  }
  for (const WindowResult& result : results) {
    if (result.figures.is_outgrown) continue;
    std::ranges::copy(result.outliers, std::back_inserter(outliers_));
    const Noise& own = result.figures.noise;
    if (own.points == 0) continue;
    noise_.area.merge(own.area);
    noise_.points += own.points;
    noise_.deviation += (own.deviation - noise_.deviation) * static_cast<double>(own.points) /
                        static_cast<double>(noise_.points);
  }
  return results;
}

void StreamedWindows::close() { crew_.ask({.task = Order::Task::close}, workers_); }

void StreamedWindows::announce(const SurfaceData& surface) {
  if (crew_.ranks() == 1) return;
  Order order{.task = Order::Task::announce, .announced = surface};
  order.announced.domain = options_.domain.resolve();
  crew_.ask(std::move(order), workers_);
}

}  // namespace thbfit::detail
