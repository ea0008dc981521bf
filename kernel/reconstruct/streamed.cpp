// Few points decide a surface. So this fits an even sample, streams all points past the result, and
// adds those that it misses, until a pass finds none: a cutting-plane method, with the points as
// its constraints. The next surface differs a little everywhere, so points that were only just met
// are added too. On rough ground a good share of the points decide the surface. There the sample
// only starts it, and windows finish it, each of which reads all its points.

#include <chrono>

#include "domain/outline.hpp"
#include "domain/region.hpp"
#include "points/noise.hpp"
#include "points/stray.hpp"
#include "reconstruct/ground_source.hpp"
#include "reconstruct/held_points.hpp"
#include "reconstruct/site.hpp"
#include "reconstruct/whole_survey.hpp"
#include "stream/crew.hpp"
#include "support/plane.hpp"
#include "verify/verify.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// Beside those of the fit: for the bins of a pass, and for room to grow.
constexpr std::size_t bytes_per_held_point = 60;
/// A thread's block, footprint and buffers.
constexpr std::size_t bytes_per_thread = 16U << 20U;

/// With fewer points for each coefficient, windows read their own.
constexpr std::size_t points_per_coefficient = 250;

/// Large enough to show the grain of the ground, and small beside the work of a pass.
std::size_t sample_size_for(std::size_t points) {
  return std::clamp<std::size_t>(points / 256, std::clamp<std::size_t>(points / 4, 20'000, 250'000),
                                 4'000'000);
}

std::string time_left(double seconds) {
  return seconds < 100 ? std::to_string(std::lround(seconds)) + " s"
                       : std::to_string(std::lround(seconds / 60)) + " min";
}

class StreamedSearch {
 public:
  StreamedSearch(const PointSource& source, const Options& options, const Monitor& monitor,
                 Team* team)
      : asked_(options), monitor_(monitor), workers_(monitor), crew_(source, team) {
    const std::size_t memory = options.memory.value_or(SIZE_MAX);
    room_ = std::min<std::size_t>(
        memory / 3 * 2 / (bytes_per_point(options) + bytes_per_held_point), INT32_MAX);
    // The census keeps enough for a count that is well above the estimate.
    wanted_ = std::min(sample_size_for(source.estimated_size() / 2 * 3), room_ / 2);
    readers_ = static_cast<int>(std::clamp<std::size_t>(memory / 2 / bytes_per_thread, 1,
                                                        tbb::this_task_arena::max_concurrency()));
    if (wanted_ < 1000) throw OptionError("memory", "leaves no room for a sample of the points");
    options_.surface = SurfaceKind::height;
  }

  StreamedFit run(const NarrowDomain& narrow) {
    take_census(narrow);
    std::optional<Reconstruction> fit = fit_held(nullptr);
    const bool is_chosen = fit->summary.tolerance_chosen;
    options_.tolerance = fit->summary.tolerance;
    while (true) {
      if (needs_windows_ && !windows_) {
        windows_.emplace(crew_, blocks_, options_, fitting_);
        fit.reset();
        fit = fit_held(nullptr);
      }
      Tally tally = check(*fit);
      const bool has_grown = extend_outline(tally);
      if (!add_misses(fit->summary, tally) && !has_grown) {
        fit->summary.tolerance_chosen = is_chosen;
        return conclude(std::move(*fit), tally);
      }
      tally = Tally(Order());
      // The first grid is chosen once the hard places are known, and then the mesh only grows.
      std::optional<SurfaceData> start;
      if (passes_ > 2 && !has_grown && site_->follow() != Follow::faces) {
        start = fit->surface.data();
      }
      fit.reset();
      fit = fit_held(start ? &*start : nullptr);
    }
  }

 private:
  void report(const std::string& text, double share, const Step& step = {}) {
    fraction_ =
        std::max(fraction_, 1 - ((1 - (share / 3)) * std::pow(2.0 / 3, std::min(passes_, 10) - 1)));
    if (!monitor_.progress) return;
    monitor_.progress({"pass " + std::to_string(passes_) + ", " + text, fraction_, step});
  }

  Tally pass(Order order) {
    using Clock = std::chrono::steady_clock;
    ++passes_;
    report("reading", 0);
    const Clock::time_point start = Clock::now();
    double next = 0.2;
    const auto on_progress = [&](double share) {
      const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
      if (seconds < next) return;
      next = seconds + 0.2;
      report(time_left(seconds * (1 - share) / share) + " left in it", share);
    };
    return with_threads(readers_,
                        [&] { return crew_.ask(std::move(order), workers_, on_progress); });
  }

  void take_census(const NarrowDomain& narrow) {
    const bool is_given = asked_.domain.kind() == Domain::Kind::polygons;
    Order order{.most_points = wanted_};
    if (is_given) order.domain = asked_.domain.resolve();
    const Tally tally = pass(order);
    blocks_ = tally.blocks;
    for (const BlockTally& block : tally.blocks) count_ += block.used.points;
    if (count_ == 0 && is_given) throw OptionError("domain", "no point lies inside the boundary");
    std::size_t all = 0;
    for (const BlockTally& block : tally.blocks) all += block.points;
    wanted_ = std::min(wanted_, sample_size_for(all));
    const double share =
        static_cast<double>(wanted_) / static_cast<double>(std::max(count_, wanted_));
    const std::uint64_t last = share < 1 ? static_cast<std::uint64_t>(share * 0x1p64) : UINT64_MAX;
    held_ =
        HeldPoints(crew_.ask({.task = Order::Task::sample, .last_hash = last}, workers_).sample);
    // Sparse ground beside dense has next to no share in an even sample.
    Footprint coarse(tally.footprint.level(), wanted_ / 4);
    coarse.merge(tally.footprint.level(), tally.footprint.entries());
    for (const HeldPoint& held : witnesses_of(coarse, last)) held_.add(held);
    if (is_given) {
      narrow_domain(tally.footprint, narrow);
      return;
    }
    sites_ = sites_of(tally.footprint);
    if (!asked_.keep_strays && asked_.domain.kind() == Domain::Kind::automatic) {
      remote_ = find_remote(sites_, workers_);
      if (points_at(tally.footprint, remote_) > most_remote) remote_.clear();
      std::erase_if(sites_, [&](const Point3& p) { return std::ranges::count(remote_, p) > 0; });
    }
    draw_outline();
  }

  /// A layer of boundaries often holds every plot of a district.
  void narrow_domain(const Footprint& footprint, const NarrowDomain& narrow) {
    std::vector<Point3> witnesses;
    for (const auto& entry : footprint.entries()) witnesses.push_back(entry.value.witness.point);
    std::vector<Polygon> parts = (narrow ? narrow(witnesses) : asked_.domain).resolve();
    std::erase_if(parts, [&](const Polygon& part) {
      const Region region({&part, 1});
      const auto is_inside = [&](const Point3& p) { return region.contains(site_of(p)); };
      return std::ranges::none_of(witnesses, is_inside) &&
             std::ranges::none_of(held_.points(), is_inside);
    });
    if (!parts.empty()) options_.domain = Domain::polygons(parts);
  }

  void draw_outline() {
    const Box bounds = checked_bounds(sites_, workers_);
    check_spans_area(sites_, bounds);
    options_.domain = Domain::polygons(resolve(asked_.domain, sites_, bounds, workers_));
    covered_ = bounds;
  }

  /// Returns whether the outline had left out points, as it may beside a gap.
  bool extend_outline(const Tally& tally) {
    const std::vector<Point3> lost = sites_of(tally.footprint);
    const std::vector<Polygon> before = options_.domain.resolve();
    if (lost.empty()) return false;
    sites_.insert(sites_.end(), lost.begin(), lost.end());
    draw_outline();
    return options_.domain.resolve() != before;
  }

  Reconstruction fit_held(const SurfaceData* start) {
    Options options = options_;
    options.point_tolerances = held_.tolerances();
    if (options.memory) {
      *options.memory -= std::min(*options.memory, held_.size() * bytes_per_held_point);
    }
    const bool is_compact = options.method == Method::compact;
    const std::size_t limit = limit_of_route(options, held_.size());
    const std::size_t most_held =
        std::max(count_ / points_per_coefficient, slow_hand_over * window_size({2}));
    const bool may_hand_over =
        is_compact && !windows_ && held_.size() < count_ && most_held < limit;
    Options limited = options;
    limited.max_coefficients = limit;
    const Holding holding{
        std::min(static_cast<double>(held_.sample_size()) / static_cast<double>(count_), 1.0),
        is_compact && !options.max_levels ? start : nullptr, windows_ ? &*windows_ : nullptr};
    site_.reset();
    site_ = std::make_unique<Site>(held_.points(), limited, fitting_, holding);
    // Pieces are not fitted in windows of all the points.
    if (may_hand_over && site_->follow() != Follow::faces) {
      limited.max_coefficients = most_held;
      site_.reset();
      site_ = std::make_unique<Site>(held_.points(), limited, fitting_, holding);
    }
    Outcome outcome = site_->routes().at(0).run(nullptr);
    if (!outcome.fit) throw InputError(outcome.refusal);
    Reconstruction fit = std::move(*outcome.fit);
    Summary& s = fit.summary;
    needs_windows_ = s.stop == Stop::size_limit && limited.max_coefficients < limit;
    explain_limit(options, held_.size(), s);
    std::erase_if(s.outliers, [&](std::size_t row) { return windows_ || row >= held_.size(); });
    std::tie(s.follow, s.within) = std::pair(site_->follow(), options.within);
    return fit;
  }

  /// More points are of no use to a fit that ended at a limit, or that has seen them all.
  [[nodiscard]] bool can_improve(const Summary& s) const {
    return !windows_ && (s.stop == Stop::tolerance_met || s.stop == Stop::conflicting_heights ||
                         s.stop == Stop::noise);
  }
  [[nodiscard]] double spared() const { return 1 - (asked_.within / 100); }

  Tally check(const Reconstruction& fit) {
    Order order{.task = Order::Task::check,
                .domain = fit.surface.domain(),
                .surface = fit.surface,
                .was_announced = windows_.has_value(),
                .tolerance = fit.summary.tolerance,
                .covered = covered_,
                .noisy = fit.summary.noise ? fit.summary.noise->area : Box()};
    if (can_improve(fit.summary)) {
      const std::size_t left = room_ - std::min(room_, held_.size());
      const std::size_t useful = 16 * fit.summary.coefficients;
      order.most_points =
          std::max<std::size_t>(std::min(left / 2, std::max(useful, wanted_ / 2)), 1);
      order.most_near = spared() > 0 ? 0 : std::min(left / 4, useful);
    }
    if (spared() > 0) {
      // As many as the fit has runs of points, each with its share of 32 misses.
      order.neighbourhoods =
          static_cast<std::size_t>(1 + (spared() * static_cast<double>(held_.sample_size()) / 32));
    }
    held_.name_in(order, fit);
    if (windows_) {
      std::ranges::transform(windows_->outliers(), std::back_inserter(order.outliers), hash_of);
      std::ranges::sort(order.outliers);
    }
    return pass(std::move(order));
  }

  static MissCount total_of(const Tally& tally) {
    MissCount total;
    for (const BlockTally& block : tally.blocks) total.merge(block.used);
    return total;
  }

  [[nodiscard]] bool is_short(const Tally& tally) const {
    const auto [points, missed] = total_of(tally);
    return static_cast<double>(missed) > (spared() * static_cast<double>(points)) + 1e-9;
  }

  /// Returns whether any were added.
  bool add_misses(const Summary& summary, const Tally& tally) {
    if (!can_improve(summary)) return false;
    const double rate = std::ldexp(static_cast<double>(held_.sample_size()), passes_ - 1) /
                        static_cast<double>(count_);
    // Only a point that is held can be judged to be a spike.
    const double gross = asked_.outliers == Outliers::reject
                             ? spike_deviations * summary.rms_error / summary.tolerance
                             : HUGE_VAL;
    const std::vector<Miss> misses =
        spared() > 0 ? overdrawn_misses(tally, spared(), is_short(tally), rate, gross)
                     : worst_first(tally.misses);
    is_full_ = !misses.empty() && held_.size() + (held_.size() / 100) + 10 > room_;
    if (misses.empty() || is_full_) return false;
    for (const Miss& miss : misses) held_.add(miss.held);
    for (const Miss& miss : worst_first(tally.near_misses)) held_.add(miss.held);
    return true;
  }

  StreamedFit conclude(Reconstruction fit, const Tally& tally) {
    Summary& s = fit.summary;
    const std::size_t held_count = s.points;
    Findings findings = site_->measure(fit);
    site_.reset();
    std::vector<Point3> sample = held_.take_sample(s);
    std::vector<std::size_t> starts{0};
    std::size_t skipped = 0;
    double squares = 0;
    for (const BlockTally& block : tally.blocks) {
      starts.push_back(starts.back() + block.points);
      skipped += block.skipped;
      squares += block.squares;
    }
    std::vector<Outlier> outliers = tally.outliers;
    std::ranges::sort(outliers, {}, [](const Outlier& o) { return std::pair(o.block, o.index); });
    s.outliers.clear();
    for (const auto& [block, index, point] : outliers) {
      s.outliers.push_back(starts[block] + index);
      sample.push_back(point);
    }
    // The pass has measured every point, but for those held on the walls of pieces.
    if (fit.surface.pieces() == nullptr) {
      std::tie(findings.points_missed, findings.at_points) = std::pair(0, Largest());
    }
    findings.points_missed += total_of(tally).missed;
    findings.at_points.offer(tally.worst.error, tally.worst.held.point);
    s.points = total_of(tally).points;
    s.rms_error = std::sqrt(squares / static_cast<double>(s.points));
    s.duplicates = 0;
    if (windows_ && windows_->noise().points > 0) {
      s.noise = windows_->noise();
    } else if (s.noise) {
      const double share = static_cast<double>(s.noise->points) / static_cast<double>(held_count);
      s.noise->points = static_cast<std::size_t>(share * static_cast<double>(s.points));
    }
    s.outside = starts.back() - s.points - outliers.size();
    s.passes = passes_ + (windows_ ? windows_->passes() : 0);
    if (!remote_.empty()) std::tie(s.stray, s.strays_left_out) = std::pair(remote_[0], s.outside);
    if (is_full_) {
      s.stop = Stop::memory_limit;
    } else if (s.stop == Stop::tolerance_met && is_short(tally)) {
      s.stop = s.noise ? Stop::noise : Stop::conflicting_heights;
      s.workable_tolerance = std::max(s.workable_tolerance, tally.worst.error);
    }
    give_verdict(findings, s.layered ? Extent(sample).diagonal() : HUGE_VAL, s);
    s.routes = {{"streamed heights"}};
    if (monitor_.progress) monitor_.progress({"done", 1, s.steps[s.best_step]});
    return {std::move(fit.surface), std::move(s), std::move(sample), skipped};
  }

  const Options& asked_;
  /// With the domain and the tolerance, once they are settled.
  Options options_ = asked_;
  const Monitor& monitor_;
  Workers workers_;
  Monitor of_fitting_{[this](const Progress& p) { report("fitting", 1, p.step); },
                      monitor_.cancelled};
  Workers fitting_{of_fitting_};
  Crew crew_;
  std::vector<BlockTally> blocks_;
  /// Of the last fit.
  std::unique_ptr<Site> site_;
  bool needs_windows_ = false;
  std::optional<StreamedWindows> windows_;
  /// The most points to hold, and those of the first sample.
  std::size_t room_ = 0;
  std::size_t wanted_ = 0;
  int readers_ = 1;
  int passes_ = 0;
  double fraction_ = 0;
  /// Of the points in a given domain, or of all.
  std::size_t count_ = 0;
  HeldPoints held_;
  /// They stand for all points in the outline; and those that are too far off for it.
  std::vector<Point3> sites_;
  std::vector<Point3> remote_;
  Box covered_;
  bool is_full_ = false;
};

}  // namespace

void check_streaming(const Options& options) {
  const auto refuse_if = [](bool is_unsuited, const char* option, const std::string& what) {
    if (is_unsuited) throw OptionError(option, what + " needs all the points in memory at once");
  };
  refuse_if(options.surface == SurfaceKind::freeform ||
                (options.surface == SurfaceKind::automatic && !options.needs_heights()),
            "surface", "a scan, or any surface but a height field,");
  refuse_if(options.follow == Follow::faces || !options.triangles.empty(), "follow",
            "following faces");
  refuse_if(options.outliers == Outliers::rms, "outliers", "rms");
  refuse_if(options.validation > 0, "validation", "a second fit");
  refuse_if(options.edges == Edges::smooth, "edges", "a smooth outline");
  refuse_if(!options.point_tolerances.empty(), "point_tolerances", "a list apart from the points");
}

StreamedFit reconstruct_streamed(const PointSource& source, const Options& options,
                                 const Monitor& monitor, Team* team, const NarrowDomain& narrow) {
  options.validate();
  check_streaming(options);
  return with_threads(options.threads, [&] {
    if (!options.ground) return StreamedSearch(source, options, monitor, team).run(narrow);
    if (team != nullptr && team->size() > 1) throw OptionError("ground", "works on one rank only");
    const GroundSource ground(source, options, Workers(monitor));
    Options rest = options;
    std::tie(rest.ground, rest.surface) = std::pair(false, SurfaceKind::height);
    StreamedFit fit = StreamedSearch(ground, rest, monitor, team).run(narrow);
    Summary& s = fit.summary;
    s.off_ground = ground.total() - s.points - s.outside - s.outliers.size();
    s.passes += 2;
    return fit;
  });
}

}  // namespace thbfit
