#include "fit/compact/feature_constraints.hpp"

namespace thbfit::detail {
namespace {

/// The reach of a constraint, in tolerances.
constexpr double reach = 1;

}  // namespace

void FeatureConstraints::update(const std::vector<double>& values, const LeafErrors& errors) {
  if (cells_.empty()) return;
  const std::size_t known = errors_.size();
  errors_.resize(space_.mesh().size());
  workers_.for_each(errors_.size(), 64, [&](std::size_t index) {
    const int leaf = static_cast<int>(index);
    if (!cells_.in(leaf).empty() && (index >= known || errors.has_changed(space_, leaf))) {
      errors_[leaf] = measure_features(space_, cells_, leaf, values);
    }
  });
  worst_leaf_ = 0;
  for (int leaf = 0; leaf < space_.mesh().size(); ++leaf) {
    if (excess(leaf) > excess(worst_leaf_)) worst_leaf_ = leaf;
  }
}

std::pair<double, Point3> FeatureConstraints::largest_error() const {
  if (excess(worst_leaf_) > 1) return {excess(worst_leaf_), worst(worst_leaf_).place};
  std::pair<double, Point3> largest;
  for (int leaf = 0; leaf < std::ssize(errors_); ++leaf) {
    if (excess(leaf) > 0 && errors_[leaf].data_excess > largest.first) {
      largest = {errors_[leaf].data_excess, errors_[leaf].data_peak};
    }
  }
  return largest;
}

bool FeatureConstraints::is_hopeless(int leaf) const {
  return excess(leaf) > 0 && errors_[leaf].data_excess > 1 + reach;
}

void FeatureConstraints::add_violated(std::span<const Multiplier> imposed, Constraints& found) {
  // A peak that is no higher than at a constraint nearby is that constraint's business.
  std::vector<std::array<double, 4>> held(errors_.size(), {share, share, share, share});
  for (const Multiplier& m : imposed) {
    if (!owns(m.constraint)) continue;
    const Frame& frame = space_.cell_basis(m.constraint.leaf).frame;
    const Point2 place = place_of(m.constraint);
    double& level = held[m.constraint.leaf][quarter_of(frame.s(place.x), frame.t(place.y))];
    level = std::max(level, share * std::abs(m.error) / m.constraint.tolerance);
  }
  for (int leaf = 0; leaf < std::ssize(errors_); ++leaf) {
    if (excess(leaf) <= share || is_hopeless(leaf)) continue;
    for (int k = 0; k < 4; ++k) {
      const Peak& peak = errors_[leaf].peaks[k];
      if (std::abs(peak.error) <= held[leaf][k] + FeatureErrors::precision) continue;
      const double tolerance = cells_[peak.feature].tolerance;
      found.add({leaf, first_key_ + static_cast<std::uint32_t>(imposed_.size()), peak.place.z,
                 share * tolerance, reach * tolerance},
                space_.cell_basis(leaf), site_of(peak.place));
      imposed_.push_back(peak);
    }
  }
}

bool FeatureConstraints::is_outdated(const Multiplier& m) const {
  const Feature::Kind kind = cells_[imposed_[m.constraint.key - first_key_].feature].kind;
  return (kind == Feature::Kind::ceiling && m.value < 0) ||
         (kind == Feature::Kind::floor && m.value > 0);
}

}  // namespace thbfit::detail
