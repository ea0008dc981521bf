#include "reconstruct/sheet.hpp"

#include <algorithm>
#include <ranges>

#include "brep/projection.hpp"
#include "brep/surface_state.hpp"
#include "fit/first_grid.hpp"
#include "fit/least_squares.hpp"
#include "spline/encoding.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// A fair surface has at most this many coefficients, and three times those of the smallest.
constexpr std::size_t most_fair_coefficients = 1500;
constexpr std::size_t most_fair_conditions = 12'000;
/// Errors under this share of the tolerance leave the curvature right to about a tenth.
constexpr double close_fit = 0.5;
/// Relative to the weight of the points. The least only carries the surface beyond them.
constexpr std::array smoothings{1e-4, 3e-3, 1e-1, 3.0};

struct FairTrial {
  SurfaceData data;
  /// In tolerances.
  double rms = HUGE_VAL;
  double worst = HUGE_VAL;
};

class Fairing {
 public:
  Fairing(const Surface& surface, std::span<const Target> targets, const Workers& workers)
      : surface_(surface), state_(SurfaceState::of(surface)), targets_(targets), workers_(workers) {
    for (const Target& target : targets) box_.extend(target.site);
    box_.merge(state_.region().bounds());
    for (std::size_t k = 0; k < targets.size(); k += 1 + (targets.size() / most_fair_conditions)) {
      sample_.push_back(targets[k]);
    }
  }

  std::optional<SurfaceData> run() {
    const std::size_t most = std::min(
        {most_fair_coefficients, (3 * surface_.coefficient_count()) + 50, targets_.size() / 3});
    std::optional<Grid> chosen;
    double rms = HUGE_VAL;
    Grid grid;
    for (FairTrial trial = fit(grid, smoothings[0]);;) {
      if (trial.worst <= 1) std::tie(chosen, rms) = std::pair(grid, trial.rms);
      if (trial.worst <= close_fit) break;
      const auto [next, own] = finer(grid, trial);
      // The error of approximation falls with the square of the size; noise stays.
      const bool is_noise =
          chosen && !(own.rms < trial.rms * std::sqrt(size_of(grid) / size_of(next)));
      if (size_of(next) > static_cast<double>(most) || is_noise) break;
      grid = next;
      trial = own;
    }
    if (!chosen) return std::nullopt;
    for (const double smoothing : smoothings | std::views::reverse) {
      FairTrial trial = fit(*chosen, smoothing);
      if (trial.rms > 1.03 * rms || trial.worst > 1 || !is_sound(trial.data)) continue;
      trim_like(surface_.data(), state_.region(), trial.data);
      return std::move(trial.data);
    }
    return std::nullopt;
  }

  /// The bilinear fit to a flat scan has a slight twist, which would keep its circles from being
  /// circles.
  [[nodiscard]] std::optional<SurfaceData> untwisted() const {
    SurfaceData data = surface_.data();
    std::vector<double>& c = data.coefficients;
    if (c.size() != 4) return std::nullopt;
    const double twist = (c[0] - c[1] - c[2] + c[3]) / 4;
    c = {c[0] - twist, c[1] + twist, c[2] + twist, c[3] - twist};
    return is_sound(data) ? std::optional(std::move(data)) : std::nullopt;
  }

 private:
  static double size_of(Grid grid) { return static_cast<double>(grid.x + 3) * (grid.y + 3); }

  /// The grid grows in the directions where that changes the error, so a cylinder gets no knots
  /// along its axis.
  [[nodiscard]] std::pair<Grid, FairTrial> finer(Grid grid, const FairTrial& trial) const {
    const auto more = [](int cells) { return std::max(cells + 1, cells * 7 / 6); };
    const std::array grids{Grid{more(grid.x), grid.y}, Grid{grid.x, more(grid.y)}};
    std::array<FairTrial, 2> trials;
    workers_.for_each(2, 1, [&](std::size_t k) { trials.at(k) = fit(grids.at(k), smoothings[0]); });
    const auto change = [&](std::size_t k) { return std::abs(trials.at(k).rms - trial.rms); };
    for (const std::size_t k : {0, 1}) {
      if (change(k) > 5 * change(1 - k)) return {grids.at(k), trials.at(k)};
    }
    const Grid both{grids[0].x, grids[1].y};
    return {both, fit(both, smoothings[0])};
  }

  /// The projection of a target, and its distance in tolerances.
  static std::pair<Point2, double> error_of(const Piecewise& spline, const Target& target) {
    const Point2 site =
        spline.components() == 1 ? target.site : project_from(spline, target.site, target.point);
    return {site, distance(jet_at(spline, site - spline.mesh().origin()).point, target.point) /
                      target.tolerance};
  }

  [[nodiscard]] FairTrial fit(Grid grid, double smoothing) const {
    const Basis basis(first_mesh(box_, {}, grid, Degree{3}));
    const int components = state_.spline().components();
    std::vector<Condition> conditions;
    double weight = 0;
    for (const Target& target : sample_) {
      conditions.push_back({target.site, target.point, target.weight});
      weight += target.weight;
    }
    FairTrial trial;
    // A surface in space gets a second round, with the points at their projections.
    for (int round = 0; round < std::min(components, 2); ++round) {
      std::optional<SurfaceData> solution =
          least_squares(basis, components, conditions, {smoothing * weight});
      if (!solution) return {};
      trial = {std::move(*solution)};
      const Piecewise spline(basis.mesh(), trial.data.coefficients, components);
      std::vector<double> errors(sample_.size());
      workers_.for_each(sample_.size(), 2048, [&](std::size_t k) {
        std::tie(conditions[k].site, errors[k]) = error_of(spline, sample_[k]);
      });
      trial.worst = std::ranges::max(errors);
      double squares = 0;
      for (std::size_t k = 0; k < errors.size(); ++k) {
        squares += sample_[k].weight * errors[k] * errors[k];
      }
      trial.rms = std::sqrt(squares / weight);
    }
    return trial;
  }

  /// It meets all targets, and does not swing away from the first surface where there are none.
  [[nodiscard]] bool is_sound(const SurfaceData& data) const {
    const Piecewise spline = to_piecewise(data);
    const auto misses = [&](const Target& target) {
      return !(error_of(spline, target).second <= 1);
    };
    if (!workers_.filter(targets_, misses, 2048).empty()) return false;
    const double reach = 4 * std::ranges::max(targets_, {}, &Target::tolerance).tolerance;
    constexpr int side = 60;
    for (int j = 0; j < side; ++j) {
      for (int i = 0; i < side; ++i) {
        const Point2 site = site_in(box_, {(i + 0.5) / side, (j + 0.5) / side});
        if (state_.region().contains(site) &&
            misses({site, surface_.point(site.x, site.y), reach})) {
          return false;
        }
      }
    }
    return true;
  }

  const Surface& surface_;
  const SurfaceState& state_;
  std::span<const Target> targets_;
  const Workers& workers_;
  Box box_;
  std::vector<Target> sample_;
};

}  // namespace

std::optional<SurfaceData> faired(const Surface& surface, std::span<const Target> targets,
                                  const Workers& workers) {
  if (surface.coefficient_count() > 2 * most_fair_coefficients) return std::nullopt;
  if (surface.degree() == Degree{1}) return Fairing(surface, targets, workers).untwisted();
  return Fairing(surface, targets, workers).run();
}

}  // namespace thbfit::detail
