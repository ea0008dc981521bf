#include "fit/feature_errors.hpp"

namespace thbfit::detail {
namespace {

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

  FeatureErrors run(std::span<const int> features, const Box& box) && {
    search(features, box, false);
    result_.data_excess = result_.excess;
    result_.data_peak = from_frame(result_.worst().place);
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
      const Cut cut = cells_.cut(feature, box);
      const std::span<const Point3> points = cut.points();
      if (points.empty()) continue;
      const Node first = probe(feature, in_frame(points[0]));
      Node last = probe(feature, in_frame(points[std::min<std::size_t>(1, points.size() - 1)]));
      if (points.size() < 3) open.push_back({feature, {first, last, last}});
      for (std::size_t k = 2; k < points.size(); ++k) {
        const Node next = probe(feature, in_frame(points[k]));
        open.push_back({feature, {first, std::exchange(last, next), next}});
      }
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
    if (!(bound > largest_ + std::max(FeatureErrors::precision, std::abs(largest_ - 1) / 10))) {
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
  FeatureErrors result_;
};

}  // namespace

FeatureErrors measure_features(const Space& space, const FeatureCells& cells, int leaf,
                               std::span<const double> values) {
  FeatureErrors result;
  with_degrees(space.cell_basis(leaf).p, space.cell_basis(leaf).q, [&](auto p, auto q) {
    result = Search(space, cells, leaf, values, p, q).run(cells.in(leaf), space.mesh().box(leaf));
  });
  return result;
}

}  // namespace thbfit::detail
