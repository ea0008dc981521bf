#include "fit/compact/compact_fitter.hpp"

#include <utility>

#include "fit/compact/least_squares.hpp"
#include "fit/compact/marking.hpp"

namespace thbfit::detail {
namespace {

/// Sites count as one place at these shares of the usual spacing.
constexpr Walls::Resolution wall_shares{.lone = 1.0 / 400, .many = 1.0 / 40};
/// As a share of the tolerance.
constexpr double solver_accuracy = 0.02;
/// A surface with a higher RMS error, as a share of the tolerance, only just meets it over whole
/// districts and predicts badly. It gets up to a share more coefficients, once.
constexpr double highest_rms = 0.31;
constexpr double polish_share = 0.12;

}  // namespace

CompactFitter::CompactFitter(const Space& space, const Problem& problem, Settings settings,
                             const Workers& workers)
    : tolerances_(problem.tolerances),
      workers_(workers),
      max_levels_(settings.max_levels),
      spacing_(problem.tree.typical_spacing()),
      finest_cell_(space.mesh().box(finest_level, {0, 1, 0, 1}).diagonal()),
      guides_(tolerances_, spacing_, settings.smooth),
      systems_(space, tolerances_, settings.flat ? nullptr : &guides_, workers),
      projection_(space, tolerances_, guides_, workers),
      smooth_(space.basis().size(),
              settings.is_correction ? 0 : space.cloud().z[space.cloud().size() / 2]),
      is_correction_(settings.is_correction),
      is_polished_(is_correction_) {}

void CompactFitter::fit(const Space& space, std::vector<double>& values, LeafErrors& errors) {
  space.basis().prolong(smooth_);
  if (!is_correction_) {
    systems_.update(space, smooth_, errors);
    // While the surface is far off, the solution need not be much closer than it will be next.
    const double rms = std::sqrt(errors.total().sum_of_squares / space.cloud().size());
    solve_least_squares(space, systems_, solver_accuracy * std::max(tolerances_.common(), rms / 20),
                        smooth_, workers_);
    if (std::exchange(is_first_, false)) space.extend_outward(smooth_);
  }
  projection_.run(space, smooth_, values, errors);
}

std::vector<CellIndex> CompactFitter::refine(const Space& space, const LeafErrors& errors) {
  return mark_blocks(space, errors, projection_.forces(), max_levels_);
}

std::vector<CellIndex> CompactFitter::polish(const Space& space, const LeafErrors& errors) {
  const double wanted = highest_rms * tolerances_.common();
  const double rms = std::sqrt(errors.total().sum_of_squares / space.cloud().size());
  if (std::exchange(is_polished_, true) || rms <= wanted || errors.total().missed > 0) return {};
  // The RMS error falls about in proportion to the coefficients added.
  const double share = std::min((rms / wanted) - 1, polish_share);
  return mark_biased_blocks(space, errors, projection_.forces(), max_levels_, wanted,
                            share * static_cast<double>(space.basis().live_count()));
}

Walls::Resolution CompactFitter::resolution() const {
  return {std::max(wall_shares.lone * spacing_, 2 * finest_cell_),
          std::max(wall_shares.many * spacing_, 2 * finest_cell_)};
}

void CompactFitter::describe(const Space& /*space*/, Summary& summary) const {
  summary.method = Method::compact;
}

}  // namespace thbfit::detail
