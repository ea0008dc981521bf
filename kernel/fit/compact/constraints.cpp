#include "fit/compact/constraints.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// An error under so many tolerances needs no constraint.
constexpr double harmless_excess = 0.9;
/// So many levels below a cell with one site, the smoothing outweighs the squares along a line.
constexpr int stiff_levels = 5;

/// The quarter of a leaf that holds a place in its frame.
int quarter_of(double s, double t) { return (s > 0 ? 1 : 0) + (t > 0 ? 2 : 0); }

/// The largest error of a polynomial s against linear heights z, over a segment or a triangle.
///
/// The error e = s - z has the second derivatives of s. Let Q(d) bound them along a vector d. At a
/// place with barycentric coordinates l, e differs from its linear interpolant by at most
/// 1/2 sum over i < j of l_i l_j Q(x_i - x_j): that is Q/8 on a segment, and on a triangle 1/6 of
/// the largest Q of a side. Branch and bound halves that side until no part can hide a larger error
/// than has been seen. So the result is a bound over the whole feature, and not a sample.
template <class P, class Q>
class Search {
 public:
  Search(const Space& space, const FeatureCells& cells, int leaf, std::span<const double> values,
         P p, Q q)
      : cells_(cells), frame_(space.cell_basis(leaf).frame), p_(p), q_(q) {
    space.cell_basis(leaf).to_polynomial(space.basis().functions_on(leaf), values,
                                         polynomial_.data());
    for (int l = 0; l <= q; ++l) {
      for (int k = 0; k <= p; ++k) {
        const double size = std::abs(polynomial_[(l * (p + 1)) + k]);
        along_s_ += k * (k - 1) * size;
        mixed_ += 2 * k * l * size;
        along_t_ += l * (l - 1) * size;
      }
    }
  }

  /// An excess under `enough` may be overstated, up to that.
  FeatureErrors run(std::span<const int> features, const Box& box, double enough) && {
    result_.enough = enough_ = enough;
    search(features, box, false);
    result_.data_excess = result_.excess;
    result_.data_peak = from_frame(result_.worst().place);
    enough_ = harmless_excess;
    search(features, box, true);
    for (Peak& peak : result_.peaks) peak.place = from_frame(peak.place);
    return result_;
  }

 private:
  void search(std::span<const int> features, const Box& box, bool bounds) {
    // All corners come first, so that the search starts from a good lower bound.
    thread_local std::vector<Simplex> open;
    for (const int feature : features) {
      if (cells_[feature].is_bound() != bounds || std::isinf(cells_[feature].tolerance)) continue;
      cells_.cut(feature, box, [&](std::span<const Point3> points) {
        const Node first = probe(feature, in_frame(points[0]));
        Node last = probe(feature, in_frame(points[std::min<std::size_t>(1, points.size() - 1)]));
        if (points.size() < 3) open.push_back({feature, {first, last, last}});
        for (std::size_t k = 2; k < points.size(); ++k) {
          const Node next = probe(feature, in_frame(points[k]));
          open.push_back({feature, {first, std::exchange(last, next), next}});
        }
      });
    }
    while (!open.empty()) {
      const Simplex simplex = open.back();
      open.pop_back();
      examine(simplex, open);
    }
  }

  /// A place in the frame, and by how many tolerances the surface is on the wrong side there.
  struct Node {
    Point3 place;
    double excess = 0;
  };
  /// A segment repeats its second node.
  struct Simplex {
    int feature = 0;
    std::array<Node, 3> nodes;
  };

  [[nodiscard]] Point3 in_frame(const Point3& p) const {
    return {frame_.s(p.x), frame_.t(p.y), p.z};
  }

  [[nodiscard]] Point3 from_frame(const Point3& p) const {
    return {frame_.centre.x + (p.x / frame_.scale.x), frame_.centre.y + (p.y / frame_.scale.y),
            p.z};
  }

  Node probe(int feature, const Point3& place) {
    const Feature& own = cells_[feature];
    const double error =
        (horner(polynomial_.data(), p_, q_, place.x, place.y) - place.z) / own.tolerance;
    double excess = std::abs(error);
    if (own.kind == Feature::Kind::ceiling) excess = error;
    if (own.kind == Feature::Kind::floor) excess = -error;
    Peak& peak = result_.peaks[quarter_of(place.x, place.y)];
    // The margin keeps rounding from deciding a tie.
    if (excess > std::abs(peak.error) * (1 + 1e-6)) peak = {place, feature, error};
    largest_ = std::max(largest_, excess);
    return {place, excess};
  }

  [[nodiscard]] double bend(const Node& a, const Node& b) const {
    const double s = std::abs(a.place.x - b.place.x);
    const double t = std::abs(a.place.y - b.place.y);
    return (along_s_ * s * s) + (mixed_ * s * t) + (along_t_ * t * t);
  }

  void examine(const Simplex& simplex, std::vector<Simplex>& open) {
    const auto& [feature, nodes] = simplex;
    const bool is_segment = nodes[1].place == nodes[2].place;
    int side = 0;
    double most = bend(nodes[0], nodes[1]);
    for (int k = 1; k < 3; ++k) {
      const double own = bend(nodes[k], nodes[(k + 1) % 3]);
      if (own > most * (1 + 1e-6)) std::tie(side, most) = std::pair(k, own);
    }
    const double bound = std::max({nodes[0].excess, nodes[1].excess, nodes[2].excess}) +
                         (most / ((is_segment ? 8 : 6) * cells_[feature].tolerance));
    // Far from the tolerance, a rough figure serves as well.
    if (bound <= enough_ ||
        !(bound > largest_ + std::max(FeatureErrors::precision, std::abs(largest_ - 1) / 10))) {
      result_.excess = std::max(result_.excess, bound);
      return;
    }
    const Node& a = nodes[side];
    const Node& b = nodes[(side + 1) % 3];
    const Node middle = probe(feature, 0.5 * (a.place + b.place));
    const Node& apex = is_segment ? middle : nodes[(side + 2) % 3];
    open.push_back({feature, {a, middle, apex}});
    open.push_back({feature, {b, middle, apex}});
  }

  const FeatureCells& cells_;
  Frame frame_;
  P p_;
  Q q_;
  Polynomial polynomial_;
  /// The coefficients of Q.
  double along_s_ = 0;
  double mixed_ = 0;
  double along_t_ = 0;
  double largest_ = 0;
  double enough_ = 0;
  FeatureErrors result_;
};

/// The reach of a site's constraint, in tolerances, is this over the number of sites in its leaf:
/// bending the surface to one site moves it off the others. So that a miss by a hair never costs a
/// split, the reach has a least value.
constexpr double lone_reach = 8;
constexpr double least_reach = 0.5;
/// A split along knot lines that are there adds no control points, so it is preferred to bending.
constexpr double share_on_known_lines = 0.25;

/// The reach of a feature's constraint, in tolerances.
constexpr double feature_reach = 1;

/// In half ranges. A bound must outweigh the sites nearby, so that those ask for refinement.
constexpr double bound_reach = 10;

}  // namespace

double PointConstraints::reach_in(int leaf) const {
  const Cell& cell = space_.mesh()[leaf];
  const double reach = std::max(lone_reach / space_.sites(leaf).size(), least_reach);
  const int added = lines_.added_by(cell.level, cell.range());
  return added == 0 ? share_on_known_lines * reach : reach;
}

/// A lone site never is: the cap grows as its cell shrinks, until it outweighs the smoothing.
bool PointConstraints::is_hopeless(int leaf, const LeafErrors& errors) const {
  const double miss = errors.severity(leaf) - 1;
  return miss > 0 && space_.sites(leaf).size() > 1 && miss > reach_in(leaf);
}

/// The worst site in each quarter of a leaf's sites.
void PointConstraints::search(int leaf, const std::vector<double>& values,
                              Constraints& found) const {
  const Cloud& cloud = space_.cloud();
  const LeafSurface surface = space_.surface_on(leaf, values);
  const Range sites = space_.sites(leaf);
  const std::uint32_t quarter = (sites.size() + 3) / 4;
  for (std::uint32_t begin = sites.begin; begin < sites.end; begin += quarter) {
    double worst = share;
    std::uint32_t chosen = sites.end;
    const std::uint32_t end = std::min(begin + quarter, sites.end);
    for (Range run{begin, begin}; run.end < end; run.begin = run.end) {
      run.end = std::min(run.begin + 32, end);
      // Most runs hold no candidate, which the vector loop sees at a glance.
      if (run.size() > 4 && tolerances_.is_plain(run) &&
          surface.misfit(cloud, run, worst * tolerances_.common()).missed == 0) {
        continue;
      }
      for (std::uint32_t site = run.begin; site < run.end; ++site) {
        const double error = std::abs(surface.at(cloud.x[site], cloud.y[site]) - cloud.z[site]);
        if (error <= worst * tolerances_.at(site) || is_imposed_[site]) continue;
        worst = error / tolerances_.at(site) * (1 + 1e-6);
        chosen = site;
      }
    }
    if (chosen == sites.end) continue;
    found.add({leaf, chosen, cloud.z[chosen], share * tolerances_.at(chosen),
               reach_in(leaf) * tolerances_.common()},
              space_.cell_basis(leaf), site_of(cloud.point(chosen)));
  }
}

Constraints PointConstraints::violated(std::span<const Multiplier> imposed,
                                       const std::vector<double>& values,
                                       const LeafErrors& errors) {
  is_imposed_.resize(space_.cloud().size());
  const auto flag = [&](bool value) {
    for (const Multiplier& m : imposed) {
      if (m.constraint.key < is_imposed_.size()) is_imposed_[m.constraint.key] = value;
    }
  };
  flag(true);
  const auto find = [&](std::size_t begin, std::size_t end) {
    Constraints found;
    for (int leaf = static_cast<int>(begin); std::cmp_less(leaf, end); ++leaf) {
      if (errors[leaf].excess > share && !is_hopeless(leaf, errors)) search(leaf, values, found);
    }
    return found;
  };
  Constraints all;
  for (const auto& [list, weights] : workers_.map_chunks(space_.mesh().size(), 128, find)) {
    all.list.insert(all.list.end(), list.begin(), list.end());
    all.weights.insert(all.weights.end(), weights.begin(), weights.end());
  }
  flag(false);
  return all;
}

void FeatureConstraints::update(const std::vector<double>& values, const LeafErrors& errors) {
  if (cells_.empty()) return;
  const std::size_t known = errors_.size();
  errors_.resize(space_.mesh().size());
  // Only the largest error of all is reported, and that is no less than at the sites.
  const double enough = std::min(errors.total().excess, harmless_excess);
  workers_.for_each(errors_.size(), 64, [&](std::size_t index) {
    const int leaf = static_cast<int>(index);
    const bool is_rough = std::min(errors_[leaf].enough, errors_[leaf].data_excess) > enough;
    if (!cells_.in(leaf).empty() &&
        (index >= known || is_rough || errors.has_changed(space_, leaf))) {
      with_degrees(space_.cell_basis(leaf).p, space_.cell_basis(leaf).q, [&](auto p, auto q) {
        errors_[leaf] = Search(space_, cells_, leaf, values, p, q)
                            .run(cells_.in(leaf), space_.mesh().box(leaf), enough);
      });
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

/// As with a lone site, a line never is in a cell far smaller than the spacing of the sites.
bool FeatureConstraints::is_hopeless(int leaf) const {
  if (excess(leaf) == 0 || errors_[leaf].data_excess <= 1 + feature_reach) return false;
  const Mesh& mesh = space_.mesh();
  int block = leaf;
  for (int up = 0; up < stiff_levels && block >= 0; ++up) block = mesh[block].parent;
  return cells_.has_faces() || block < 0 || space_.sites(block).size() > 1;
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
                 share * tolerance, feature_reach * tolerance},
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

void Bounds::add_violated(const Space& space, const std::vector<double>& values,
                          std::span<const Multiplier> imposed, Constraints& found) const {
  std::set<std::pair<int, std::uint32_t>> known;
  for (const Multiplier& m : imposed) {
    if (owns(m.constraint)) known.emplace(m.constraint.leaf, m.constraint.key);
  }
  const auto is_in_range = [&](int f) { return std::abs(values[f] - middle_) <= half_; };
  const Mesh& mesh = space.mesh();
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    // A spline lies between its coefficients.
    if (!mesh[leaf].is_leaf() || !mesh[leaf].inside ||
        std::ranges::all_of(space.basis().functions_on(leaf), is_in_range)) {
      continue;
    }
    const LeafSurface surface = space.surface_on(leaf, values);
    const Box box = mesh.box(leaf);
    double worst = half_;
    std::optional<std::pair<std::uint32_t, Point2>> chosen;
    for (std::uint32_t node = 0; node < side * side; ++node) {
      const auto [row, column] = std::div(static_cast<int>(node), side);
      const Point2 position{box.min.x + (box.width() * (column + 0.5) / side),
                            box.min.y + (box.height() * (row + 0.5) / side)};
      const double offset = std::abs(surface.at(position.x, position.y) - middle_);
      if (offset > worst && !known.contains({leaf, first_key + node}) && area_.contains(position) &&
          space.contains(position)) {
        worst = offset;
        chosen = {first_key + node, position};
      }
    }
    if (!chosen) continue;
    found.add({leaf, chosen->first, middle_, held_, bound_reach * held_}, space.cell_basis(leaf),
              chosen->second);
  }
}

}  // namespace thbfit::detail
