#include <fmt/format.h>

#include <cmath>

#include "thbfit/model.hpp"

namespace thbfit {
namespace {

/// Three digits, never below the value.
double rounded_up(double value) {
  const double step = std::pow(10, std::floor(std::log10(value)) - 2);
  return (std::floor(value / step) + 1) * step;
}

}  // namespace

std::string explain_miss(const Summary& s) {
  std::vector<std::string> causes;
  if (s.noise) {
    const auto [low, high] = s.noise->area;
    causes.push_back(fmt::format(
        "{} points between ({:.10g}, {:.10g}) and ({:.10g}, {:.10g}) have noise of {:.3g} RMS",
        s.noise->points, low.x, low.y, high.x, high.y, s.noise->deviation));
  }
  if (!s.conflicts.empty()) {
    const Conflict& c = s.conflicts.front();
    std::string& text = causes.emplace_back(fmt::format(
        "the site ({}, {}) has the heights {} and {}", c.site.x, c.site.y, c.low, c.high));
    if (c.gap > 0) text += fmt::format(" only {:.2g} apart, as on a vertical wall", c.gap);
    if (s.conflicts.size() > 1) {
      text += fmt::format(", the worst of {} such sites", s.conflicts.size());
    }
  }
  const bool at_limit = s.stop == Stop::level_limit || s.stop == Stop::size_limit;
  if (at_limit) {
    causes.push_back(fmt::format(
        "refinement reached {}, with the largest error at ({}, {})",
        s.stop == Stop::size_limit ? "--max-coefficients" : "its last level (--max-levels)",
        s.worst_point.x, s.worst_point.y));
  }
  const bool all_noisy = s.noise && s.noise->points >= s.points * 9 / 10;
  const char* const rest = all_noisy ? "" : "it holds everywhere else, and ";
  return fmt::format("the tolerance {:.6g} is missed at {}: {}; {}--tolerance {:.3g} would work",
                     s.tolerance,
                     s.points_missed == 1 ? "1 point" : fmt::format("{} points", s.points_missed),
                     fmt::join(causes, "; "), at_limit ? "raise that limit, or " : rest,
                     rounded_up(s.workable_tolerance));
}

}  // namespace thbfit
