#pragma once

// The one adaptive loop: fit, measure, mark, refine. Heights, sheets, boundary constraints, patches
// and offsets say what each of those steps is. The loop keeps the best round, holds the limits, and
// says why it ended.

#include <climits>
#include <functional>
#include <optional>

#include "support/workers.hpp"

namespace thbfit::detail {

/// In the open, a split adds this many functions.
inline constexpr std::size_t functions_per_split = 3;

/// What a fit on the present space came to.
struct Round {
  Step step;
  /// The largest error, as a share of what is allowed there.
  double excess = 0;
  /// The places that fold over or cut through others.
  std::size_t faults = 0;
  /// Of two rounds that are both sound, that with less is better.
  double roughness = 0;
  /// Costly checks were left out.
  bool is_provisional = false;
  /// The goal has changed, so earlier rounds no longer count.
  bool starts_afresh = false;
};

/// What the next round would change.
struct Marking {
  std::size_t splits = 0;
  /// Weights, samples or parameters.
  bool changes_terms = false;
  /// A cell would be split, but for the limit on levels.
  bool is_at_last_level = false;
};

struct Refinement {
  /// Empty if the equations have no solution.
  std::function<std::optional<Round>()> fit;
  /// The last round is the best so far.
  std::function<void()> keep;
  std::function<Marking()> mark;
  /// Carries out that marking.
  std::function<void()> refine = [] {};
};

struct Limits {
  std::size_t coefficients = SIZE_MAX;
  int rounds = INT_MAX;
  /// The rounds in a row that may gain next to nothing.
  int patience = INT_MAX;
  /// A round is not tried if it would pass the limit at so many functions for each split.
  std::size_t expected_per_split = functions_per_split;
};

struct Course {
  /// `tolerance_met` if the best round has no excess, and else the cause.
  Stop stop = Stop::stalled;
  /// None if not even the first round had a solution.
  std::vector<Step> steps;
  std::size_t best_step = 0;
};

/// Each round is reported as this stage.
Course refine_adaptively(const Refinement& refinement, const Limits& limits,
                         const Workers& workers = {}, std::string_view stage = {});

}  // namespace thbfit::detail
