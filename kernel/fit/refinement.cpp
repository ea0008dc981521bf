#include "fit/refinement.hpp"

#include <cmath>
#include <tuple>
#include <utility>

namespace thbfit::detail {
namespace {

/// A round gains if it takes the excess below this share of the last that did.
constexpr double least_gain = 0.9;
/// Where finer cells only follow a flaw, the faults multiply by the first, round after round.
constexpr double fault_growth = 1.5;
constexpr int most_rounds_of_growth = 3;
/// Of two rounds that miss, one with faults is better only if it is this many times as near.
constexpr double fault_penalty = 2;

/// Smaller is better.
auto demerits_of(const Round& round) {
  if (round.excess > 1) {
    return std::tuple(2, std::size_t{0}, round.excess * (round.faults > 0 ? fault_penalty : 1));
  }
  return std::tuple(round.is_provisional ? 1 : 0, round.faults, round.roughness);
}

}  // namespace

Course refine_adaptively(const Refinement& refinement, const Limits& limits, const Workers& workers,
                         std::string_view stage) {
  Course course;
  std::optional<Round> best;
  double excess_to_beat = HUGE_VAL;
  double faults = 0;
  int rounds_of_growth = 0;
  for (int number = 1, idle = 0; const std::optional<Round> round = refinement.fit(); ++number) {
    if (best && round->step.coefficients > limits.coefficients) {
      course.stop = Stop::size_limit;
      break;
    }
    const bool is_best = !best || round->starts_afresh || demerits_of(*round) < demerits_of(*best);
    if (is_best) {
      best = round;
      course.best_step = course.steps.size();
      refinement.keep();
    }
    course.steps.push_back(round->step);
    workers.report(stage, round->step);
    const bool gains = round->excess > 1 ? round->excess < excess_to_beat : is_best;
    if (gains) excess_to_beat = least_gain * round->excess;
    idle = gains ? 0 : idle + 1;
    const double before = std::exchange(faults, static_cast<double>(round->faults));
    rounds_of_growth = before > 0 && faults > fault_growth * before ? rounds_of_growth + 1 : 0;
    const bool is_futile = idle >= limits.patience || rounds_of_growth >= most_rounds_of_growth;

    const auto [splits, changes_terms, is_at_last_level] = refinement.mark();
    course.stop = is_at_last_level ? Stop::level_limit : Stop::stalled;
    if ((splits == 0 && !changes_terms) || number == limits.rounds || is_futile) break;
    if (splits > 0 &&
        round->step.coefficients + (limits.expected_per_split * splits) > limits.coefficients) {
      course.stop = Stop::size_limit;
      break;
    }
    refinement.refine();
  }
  if (best && best->excess <= 1) course.stop = Stop::tolerance_met;
  return course;
}

}  // namespace thbfit::detail
