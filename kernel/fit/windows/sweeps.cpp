#include "fit/windows/sweeps.hpp"

#include <bit>
#include <map>
#include <ranges>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Windows are halved until they start with this share of their size, on average. The first sweep
/// has at least so many, so that each colour can be shared out.
constexpr double first_load = 0.55;
constexpr std::size_t fewest_windows = 12;
/// In ticks. A window of this size has too few functions to be outgrown.
constexpr std::int64_t least_side = 32;
/// About so many sites are examined for spikes in a sweep.
constexpr std::size_t most_suspects = 500;

class Sweeper {
 public:
  Sweeper(SharedSpline& spline, const Region& region, WindowRunner& runner,
          const SweepSettings& settings, const Workers& workers)
      : spline_(spline),
        region_(region),
        runner_(runner),
        limit_(settings.max_coefficients),
        workers_(workers),
        size_(ActiveFunctions(spline.mesh()).live_count()),
        side_(std::bit_ceil(static_cast<std::uint32_t>(std::max(whole().i1, whole().j1)))),
        pending_{{{0, 0}, settings.is_revisit}} {}

  Swept run() {
    for (std::size_t load = size_; !pending_.empty();) {
      const std::int64_t margin = side_ / Window::margins_in_core;
      if (load > 0) divide(load);
      const std::size_t count = pending_.size();
      revisit_round(margin);
      load = sweep();
      // Those that are short of room get what the others have left, while that is worth a sweep.
      if (load == 0 && is_short_ && 4 * pending_.size() > 3 * count) {
        swept_.stop = Stop::size_limit;
        break;
      }
      is_short_ = is_short_ || load == 0;
    }
    return std::move(swept_);
  }

 private:
  /// The row and the column of a core.
  using Place = std::pair<int, int>;

  [[nodiscard]] const CellRange& whole() const { return spline_.mesh().window(); }

  [[nodiscard]] CellRange ticks_at(Place place, std::int64_t margin) const {
    const auto line = [&](int k, std::int64_t offset, int end) {
      return static_cast<int>(std::clamp<std::int64_t>((k * side_) + offset, 0, end));
    };
    const auto [row, column] = place;
    return {line(column, -margin, whole().i1), line(column + 1, margin, whole().i1),
            line(row, -margin, whole().j1), line(row + 1, margin, whole().j1)};
  }

  /// A site on the boundary may lie in a core that only touches the domain.
  [[nodiscard]] bool meets_domain(Place place) const {
    const Mesh& mesh = spline_.mesh();
    const Box box = mesh.box(finest_level, ticks_at(place, 1));
    return ticks_at(place, 0).meets(whole()) &&
           region_.meets({box.min + mesh.origin(), box.max + mesh.origin()});
  }

  /// Quarters the pending cores, which hold so many coefficients.
  void divide(std::size_t load) {
    const bool is_first =
        pending_.size() == 1 && ticks_at(pending_.begin()->first, 0).holds(whole());
    const Degree degree{spline_.mesh().x().degree(), spline_.mesh().y().degree()};
    const auto most =
        static_cast<std::size_t>(first_load * static_cast<double>(window_size(degree)));
    do {
      side_ /= 2;
      for (const auto& [place, is_revisit] : std::exchange(pending_, {})) {
        for (int k = 0; k < 4; ++k) {
          add({(2 * place.first) + (k >> 1), (2 * place.second) + (k & 1)}, is_revisit);
        }
      }
    } while ((load > most * pending_.size() || (is_first && pending_.size() < fewest_windows)) &&
             side_ > least_side);
  }

  /// A window that was not finished may have spoilt its margin, of that width.
  void revisit_round(std::int64_t margin) {
    const int ring = static_cast<int>((margin + side_ - 1) / side_);
    for (const auto& [place, is_revisit] : std::map(pending_)) {
      for (int b = -ring; b <= ring; ++b) {
        for (int a = -ring; a <= ring; ++a) add({place.first + b, place.second + a}, true);
      }
    }
  }

  void add(Place place, bool is_revisit) {
    if (!pending_.contains(place) && meets_domain(place)) pending_.emplace(place, is_revisit);
  }

  [[nodiscard]] static int colour_of(Place place) {
    return (2 * (place.first % 2)) + (place.second % 2);
  }

  /// In the order of their colours.
  [[nodiscard]] std::vector<std::pair<Place, Window>> plan() const {
    std::vector<std::pair<Place, Window>> windows;
    windows.reserve(pending_.size());
    for (const auto& [place, is_revisit] : pending_) {
      windows.emplace_back(place,
                           Window{.shift = std::countr_zero(static_cast<std::uint64_t>(side_)),
                                  .core = ticks_at(place, 0),
                                  .ticks = ticks_at(place, side_ / Window::margins_in_core),
                                  .is_revisit = is_revisit,
                                  .spares_margin = is_short_,
                                  .most_examined = 2 + (most_suspects / pending_.size())});
    }
    std::ranges::stable_sort(windows, {}, [](const auto& own) { return colour_of(own.first); });
    return windows;
  }

  /// A core that is only revisited counts as finished.
  [[nodiscard]] std::uint16_t waiting_round(Place place) const {
    unsigned bits = 0;
    for (int zone = 0; zone < 9; ++zone) {
      const auto other =
          pending_.find({place.first + (zone / 3) - 1, place.second + (zone % 3) - 1});
      if (other != pending_.end() && other->first != place && !other->second) bits |= 1U << zone;
    }
    return static_cast<std::uint16_t>(bits);
  }

  void fit_colour(std::span<const std::pair<Place, Window>> rest, std::size_t room) {
    while (!rest.empty()) {
      const std::size_t count = std::min(rest.size(), runner_.appetite());
      std::vector<WindowTask> tasks(count);
      workers_.for_each(count, 1, [&](std::size_t k) {
        tasks[k] = {rest[k].second, spline_.excerpt(rest[k].second.ticks)};
        tasks[k].window.waiting = waiting_round(rest[k].first);
        tasks[k].window.room = room;
      });
      const std::vector<WindowResult> results = runner_.run(std::move(tasks));
      for (std::size_t k = 0; k < count; ++k) take(rest[k].first, rest[k].second, results[k]);
      rest = rest.subspan(count);
      workers_.report("fitting", step());
    }
  }

  /// Returns the coefficients in the windows that were outgrown.
  std::size_t sweep() {
    const std::vector<std::pair<Place, Window>> windows = plan();
    const auto all = windows | std::views::values;
    runner_.prepare(std::vector(all.begin(), all.end()));
    sum_ = {};
    for (std::span rest(windows); !rest.empty();) {
      const auto is_alike = [&](const auto& own) {
        return colour_of(own.first) == colour_of(rest[0].first);
      };
      const std::size_t count = std::ranges::partition_point(rest, is_alike) - rest.begin();
      // Few windows use all their room, so each gets a little more than its share. Functions across
      // their sides are not counted, so some is kept back.
      const std::size_t left = (limit_ - std::min(limit_, size_)) / 16 * 15;
      fit_colour(rest.first(count),
                 std::min(left / count, is_short_ ? left : left / 3 * 4 / rest.size()));
      rest = rest.subspan(count);
    }
    if (sum_.sites > 0) swept_.steps.push_back(step());
    return sum_.size;
  }

  [[nodiscard]] Step step() const {
    return {levels_, size_, sum_.max_error,
            std::sqrt(sum_.squares / std::max(static_cast<double>(sum_.sites), 1.0))};
  }

  void take(Place place, const Window& window, const WindowResult& result) {
    const WindowFigures& own = result.figures;
    if (!result.spline.cells.empty()) spline_.put_back(result.spline, window.ticks);
    size_ += own.growth;
    levels_ = std::max(levels_, own.levels);
    sum_.sites += own.sites;
    sum_.squares += own.squares;
    sum_.max_error = std::max(sum_.max_error, own.max_error);
    if (own.is_outgrown) sum_.size += std::max<std::size_t>(own.size, 1);
    if (own.is_outgrown || own.stop == Stop::size_limit) {
      pending_[place] = false;
      return;
    }
    pending_.erase(place);
    if (swept_.stop == Stop::tolerance_met) swept_.stop = own.stop;
    swept_.converged = swept_.converged && own.converged;
    if (own.feature_excess > swept_.feature_excess) {
      std::tie(swept_.feature_excess, swept_.feature_peak) =
          std::pair(own.feature_excess, own.feature_peak);
    }
    std::ranges::copy(result.conflicts, std::back_inserter(swept_.conflicts));
    std::ranges::copy(result.suspects, std::back_inserter(swept_.suspects));
  }

  SharedSpline& spline_;
  const Region& region_;
  WindowRunner& runner_;
  std::size_t limit_;
  const Workers& workers_;
  std::size_t size_;
  int levels_ = 0;
  /// Some windows have run out of room.
  bool is_short_ = false;
  /// Of a core, in ticks.
  std::int64_t side_;
  /// The cores that are not finished, and whether each is only to be revisited.
  std::map<Place, bool> pending_;
  /// Over the present sweep.
  WindowFigures sum_;
  Swept swept_;
};

}  // namespace

Swept sweep_windows(SharedSpline& spline, const Region& region, WindowRunner& runner,
                    const SweepSettings& settings, const Workers& workers) {
  return Sweeper(spline, region, runner, settings, workers).run();
}

SurfaceData conclude_sweeps(const SharedSpline& spline, int first_level, const Swept& swept,
                            Summary& summary) {
  auto [surface, live] = spline.encoded(first_level);
  for (Step step : swept.steps) {
    step.levels = std::max(step.levels - first_level, 1);
    summary.steps.push_back(step);
  }
  if (summary.steps.empty()) summary.steps.emplace_back();
  summary.best_step = summary.steps.size() - 1;
  summary.steps.back().levels = summary.levels = std::max(spline.mesh().levels() - first_level, 1);
  summary.steps.back().coefficients = summary.coefficients = live;
  summary.degree = surface.degree;
  summary.grid = {spline.mesh().x().cells(first_level), spline.mesh().y().cells(first_level)};
  summary.method = Method::compact;
  summary.stop = swept.stop;
  summary.converged = swept.converged;
  summary.conflicts.clear();
  merge_conflicts(swept.conflicts, summary.conflicts);
  std::vector<Point3>& suspects = summary.suspects = swept.suspects;
  std::ranges::sort(suspects, {}, as_tuple);
  suspects.erase(std::ranges::unique(suspects).begin(), suspects.end());
  return std::move(surface);
}

}  // namespace thbfit::detail
