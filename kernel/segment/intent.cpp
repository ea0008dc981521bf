// Directions come first: each takes a surer one that it is parallel to, or a right angle to its
// neighbours, if its vertices allow. With those fixed, let x hold the places and sizes of all
// surfaces, and H the normal matrix of their fits. A relation c(x) = 0 with the gradient J costs
//
//     c^2 / (J H^-1 J')
//
// in squared distances at the vertices, and is taken if that is within the precision. All are then
// met at once, by steps that are least in the norm of H. One that cannot be met is given up.

#include "segment/intent.hpp"

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <functional>
#include <numeric>
#include <ranges>

#include "segment/boundaries.hpp"

namespace thbfit::detail {
namespace {

/// A surface may leave its vertices by this many times the precision to meet a relation.
constexpr double intent_reach = 1.5;
/// No direction is turned further, in radians, and no length changed by a larger share.
constexpr double most_tilt = 0.1;
constexpr double most_change = 0.01;
/// The weight of a relation beside a vertex, and the steps that meet them all.
constexpr double relation_weight = 1e7;
constexpr int relation_steps = 4;
/// It holds a surface that could slide along itself.
constexpr double inertia = 1e-6;
/// A relation is met within this share of the precision.
constexpr double met_share = 1e-3;
constexpr int most_retreats = 6;
/// With noise, a relation may be off by so many standard errors, or by so many deviations of the
/// noise: a scan has errors that no number of points averages out.
constexpr double most_errors = 3.5;
constexpr double least_resolved = 0.3;

/// The origin, the radius, and the angle of a cone or the major radius of a torus.
constexpr int unknowns = 5;
using Numbers = Eigen::Matrix<double, unknowns, 1>;
using Stiffness = Eigen::Matrix<double, unknowns, unknowns>;

struct Relation {
  /// The surest comes first.
  enum class Rank : std::uint8_t { tangent, shared, round };

  Rank rank = Rank::shared;
  std::array<int, 2> between{};
  /// A length, which is to be 0.
  std::function<double(const Primitive&, const Primitive&)> gap;
};

class Intent {
 public:
  explicit Intent(FittedFaces faces)
      : precision_(faces.precision),
        noise_(faces.noise),
        borders_(std::move(faces.borders)),
        surfaces_(std::move(faces.surfaces)),
        all_points_(std::move(faces.points)),
        points_(all_points_),
        bounds_(surfaces_.size()),
        stiffness_(surfaces_.size(), Stiffness::Identity()) {
    for (int r = 0; r < std::ssize(surfaces_); ++r) {
      const Primitive& own = surfaces_[r];
      bounds_[r] = noise_ > 0 ? own.squares(points_[r])
                              : own.largest_distance(points_[r]) + (2 * intent_reach * precision_);
      std::erase_if(points_[r], [&](const Point3& p) {
        return noise_ == 0 && std::abs(own.distance(p)) > intent_reach * precision_;
      });
      if (!points_[r].empty()) order_.push_back(r);
    }
    std::ranges::stable_sort(order_, {}, [&](int r) {
      return std::pair(surfaces_[r].kind != Primitive::Kind::plane, -faces.areas[r]);
    });
    std::erase_if(borders_, [&](const FittedFaces::Border& border) {
      return points_[border.left].empty() || points_[border.right].empty();
    });
  }

  std::vector<Primitive> run() && {
    align_directions();
    for (const int r : order_) weigh(r);
    for (const FittedFaces::Border& border : borders_) {
      if (border.is_smooth) relate_tangent(border);
    }
    for (auto own = order_.begin(); own != order_.end(); ++own) {
      relate_to_surer(*own, {order_.begin(), own});
    }
    const std::vector<Primitive> fitted = surfaces_;
    for (int retreat = 0; !meet_relations(); ++retreat) {
      surfaces_ = fitted;
      if (retreat == most_retreats) relations_.clear();
    }
    make_equal();
    return std::move(surfaces_);
  }

 private:
  /// With noise: whether the squares have grown by no more than so many relations explain.
  [[nodiscard]] bool is_likely(const Primitive& surface, int r, double relations) const {
    const double each = (most_errors * most_errors) +
                        (least_resolved * least_resolved * static_cast<double>(points_[r].size()));
    return surface.squares(points_[r]) <= bounds_[r] + (relations * each * noise_ * noise_);
  }

  [[nodiscard]] bool holds(const Primitive& surface, int r) const {
    if (noise_ > 0) return is_likely(surface, r, unknowns);
    return surface.largest_distance(points_[r]) <= 2 * intent_reach * precision_ &&
           surface.largest_distance(all_points_[r]) <= bounds_[r];
  }

  bool turn_to(int r, const Point3& direction) {
    Primitive turned = surfaces_[r];
    if (norm(cross(turned.axis, direction)) > most_tilt || direction == Point3{}) return false;
    turned.axis = (dot(turned.axis, direction) < 0 ? -1 : 1) * direction;
    const std::optional<Primitive> fit =
        refit(turned, points_[r], noise_ > 0 ? HUGE_VAL : intent_reach * precision_, true);
    if (!fit || !(noise_ > 0 ? is_likely(*fit, r, 1) : holds(*fit, r))) return false;
    surfaces_[r] = *fit;
    return true;
  }

  void align_directions() {
    std::vector<std::vector<int>> neighbours(surfaces_.size());
    for (const auto& [left, right, is_smooth, places] : borders_) {
      for (const auto& [a, b] : {std::pair(left, right), {right, left}}) {
        neighbours[a].insert(is_smooth ? neighbours[a].begin() : neighbours[a].end(), b);
      }
    }
    std::vector<Point3> known{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    std::vector<bool> is_done(surfaces_.size());
    for (const int r : order_) {
      if (surfaces_[r].kind == Primitive::Kind::sphere) continue;
      is_done[r] = true;
      if (std::ranges::any_of(known, [&](const Point3& d) { return turn_to(r, d); })) continue;
      std::optional<Point3> first;
      for (const int other : neighbours[r]) {
        const Point3& across = surfaces_[other].axis;
        const Point3& own = surfaces_[r].axis;
        if (!is_done[other] || (first && norm(cross(*first, across)) < most_change)) continue;
        if (first && turn_to(r, unit(cross(*first, across)))) break;
        if (!first && turn_to(r, unit(own - (dot(own, across) * across)))) first = across;
      }
      known.push_back(surfaces_[r].axis);
    }
  }

  void weigh(int r) {
    stiffness_[r] *= inertia;
    for (const Point3& p : points_[r]) {
      const Primitive::Partials d = surfaces_[r].partials(p);
      const Numbers row{d.origin.x, d.origin.y, d.origin.z, d.radius, d.shape};
      stiffness_[r] += row * row.transpose();
    }
  }

  static Primitive moved(Primitive surface, const Numbers& step) {
    const Point3 axis = surface.axis;
    surface.move({{step[0], step[1], step[2]}, {}, step[3], step[4]});
    surface.axis = axis;
    return surface;
  }

  [[nodiscard]] double gap_of(const Relation& relation) const {
    return relation.gap(surfaces_[relation.between[0]], surfaces_[relation.between[1]]);
  }

  /// By the numbers of one of its two surfaces.
  [[nodiscard]] Numbers gradient_of(const Relation& relation, std::size_t side) const {
    Numbers gradient;
    for (int k = 0; k < unknowns; ++k) {
      const auto gap = [&](double step) {
        std::array both{surfaces_[relation.between[0]], surfaces_[relation.between[1]]};
        both.at(side) = moved(both.at(side), step * Numbers::Unit(k));
        return relation.gap(both[0], both[1]);
      };
      gradient[k] = (gap(precision_) - gap(-precision_)) / (2 * precision_);
    }
    return gradient;
  }

  /// Takes them if each costs little.
  bool offer(std::initializer_list<Relation> relations) {
    const bool is_cheap = std::ranges::all_of(relations, [&](const Relation& relation) {
      const double gap = std::abs(gap_of(relation));
      if (gap > precision_ / (most_change * most_change)) return false;
      double variance = 0;
      for (const std::size_t side : {0U, 1U}) {
        const Numbers gradient = gradient_of(relation, side);
        variance += gradient.dot(stiffness_[relation.between.at(side)].ldlt().solve(gradient));
      }
      if (noise_ > 0) {
        return gap <= noise_ * std::max(least_resolved, most_errors * std::sqrt(variance));
      }
      return gap <= precision_ * std::max(1.0, std::sqrt(variance));
    });
    if (is_cheap) relations_.insert(relations_.end(), relations);
    return is_cheap;
  }

  void relate_tangent(const FittedFaces::Border& border) {
    const auto size = [&](int r) {
      return surfaces_[r].is_canal() ? surfaces_[r].radius : HUGE_VAL;
    };
    const auto [ball, other] = std::ranges::minmax({border.left, border.right}, {}, size);
    const bool rolls = size(ball) < (1 - most_change) * size(other);
    for (const Point3& p : border.places) {
      relations_.push_back(
          {Relation::Rank::tangent, {ball, other}, [=](const Primitive& a, const Primitive& b) {
             return rolls ? std::abs(b.distance(a.spine(p))) - a.radius : b.distance(a.project(p));
           }});
      // Exact surfaces that touch at one place do so all along.
      if (rolls && noise_ == 0) break;
    }
  }

  /// Whether one of these surfaces has the same size, or else a round number has.
  void relate_size(int r, std::span<const int> surer, double Primitive::* size, double unit) {
    // Noise may leave a size so uncertain that any other would do.
    const auto is_near = [&](double value) {
      const double own = std::abs(surfaces_[r].*size);
      return value != 0 && (noise_ == 0 || std::abs(own - std::abs(value)) <= most_change * own);
    };
    for (const int other : surer) {
      const bool is_alike = surfaces_[r].is_canal() == surfaces_[other].is_canal();
      const auto gap = [=](const Primitive& a, const Primitive& b) {
        return std::abs(a.*size) - std::abs(b.*size);
      };
      if (is_alike && is_near(surfaces_[other].*size) &&
          offer({{Relation::Rank::shared, {r, other}, gap}})) {
        equals_.push_back({r, size, other, 0});
        return;
      }
    }
    for (const double step : {1.0, 0.1, 0.01}) {
      const double value =
          std::round(surfaces_[r].*size / (step * unit)) / std::round(1 / step) * unit;
      const auto gap = [=](const Primitive& a, const Primitive& /*b*/) { return a.*size - value; };
      if (is_near(value) && offer({{Relation::Rank::round, {r, r}, gap}})) {
        equals_.push_back({r, size, -1, value});
        return;
      }
    }
  }

  void relate_to_surer(int r, std::span<const int> surer) {
    const Primitive& own = surfaces_[r];
    if (own.is_canal()) relate_size(r, surer, &Primitive::radius, 1);
    if (own.kind == Primitive::Kind::torus) relate_size(r, surer, &Primitive::major, 1);
    if (own.kind == Primitive::Kind::cone) {
      relate_size(r, surer, &Primitive::angle, radians_per_degree);
    }
    for (const int other : surer) {
      const Primitive& host = surfaces_[other];
      const auto along = [&](const Point3& d) {
        return Relation{
            Relation::Rank::shared, {r, other}, [d](const Primitive& a, const Primitive& b) {
              return dot(a.origin - b.origin, d);
            }};
      };
      const bool is_parallel = cross(own.axis, host.axis) == Point3{};
      const Axes axes = Axes::around({}, host.axis);
      if (own.kind == Primitive::Kind::plane) {
        if (is_parallel && offer({along(axes.z)})) return;
      } else if (host.has_axis() && (is_parallel || !own.has_axis())) {
        if (offer({along(axes.x), along(axes.y)}) && own.has_axis()) return;
      }
    }
  }

  void step() {
    const auto size = static_cast<Eigen::Index>(unknowns * surfaces_.size());
    std::vector<Eigen::Triplet<double>> entries;
    Eigen::VectorXd loads = Eigen::VectorXd::Zero(size);
    const auto add = [&](int a, int b, const Stiffness& block) {
      for (int k = 0; k < block.size(); ++k) {
        const auto [i, j] = std::div(k, unknowns);
        entries.emplace_back((unknowns * a) + i, (unknowns * b) + j, block(i, j));
      }
    };
    for (int r = 0; r < std::ssize(surfaces_); ++r) add(r, r, stiffness_[r]);
    for (const Relation& relation : relations_) {
      const std::array rows{gradient_of(relation, 0), gradient_of(relation, 1)};
      for (const std::size_t a : {0U, 1U}) {
        const Numbers weighted = relation_weight * rows.at(a);
        const int own = relation.between.at(a);
        loads.segment<unknowns>(Eigen::Index{unknowns} * own) -= gap_of(relation) * weighted;
        add(own, relation.between[0], weighted * rows[0].transpose());
        add(own, relation.between[1], weighted * rows[1].transpose());
      }
    }
    Eigen::SparseMatrix<double> matrix(size, size);
    matrix.setFromTriplets(entries.begin(), entries.end());
    const Eigen::VectorXd change = Eigen::SimplicialLDLT<decltype(matrix)>(matrix).solve(loads);
    for (const int r : order_) {
      surfaces_[r] = moved(surfaces_[r], change.segment<unknowns>(Eigen::Index{unknowns} * r));
    }
  }

  /// If they are not all met, it gives up the least sure ones at each surface that shows it.
  bool meet_relations() {
    for (int k = 0; k < relation_steps && !relations_.empty(); ++k) step();
    std::vector<bool> is_strained(surfaces_.size());
    for (const int r : order_) {
      is_strained[r] = !holds(surfaces_[r], r);
    }
    for (const Relation& relation : relations_) {
      if (std::abs(gap_of(relation)) <= met_share * precision_) continue;
      for (const int r : relation.between) is_strained[r] = true;
    }
    const auto is_suspect = [&](const Relation& relation) {
      return is_strained[relation.between[0]] || is_strained[relation.between[1]];
    };
    std::optional<Relation::Rank> weakest;
    for (const Relation& relation : relations_ | std::views::filter(is_suspect)) {
      weakest = std::max(weakest, std::optional(relation.rank));
    }
    std::erase_if(relations_,
                  [&](const Relation& r) { return r.rank == weakest && is_suspect(r); });
    return !weakest;
  }

  /// Sizes that the relations have brought together get the very same number.
  void make_equal() {
    for (const auto& [r, size, other, value] : equals_) {
      double& own = surfaces_[r].*size;
      const double wanted = other < 0 ? value : std::copysign(surfaces_[other].*size, own);
      if (std::abs(own - wanted) <= met_share * precision_) own = wanted;
    }
  }

  /// A size of a surface, and the other surface or else the number that it is to equal.
  struct Equal {
    int surface = 0;
    double Primitive::* size = nullptr;
    int other = -1;
    double value = 0;
  };

  double precision_;
  double noise_;
  std::vector<FittedFaces::Border> borders_;
  /// For each face.
  std::vector<Primitive> surfaces_;
  /// All its points, and those that are on it. The bound is how far any may be from it, or with
  /// noise, the least sum of their squares.
  std::vector<std::vector<Point3>> all_points_;
  std::vector<std::vector<Point3>> points_;
  std::vector<double> bounds_;
  std::vector<Stiffness> stiffness_;
  /// The analytic regions, the surest first.
  std::vector<int> order_;
  std::vector<Relation> relations_;
  std::vector<Equal> equals_;
};

}  // namespace

std::vector<Primitive> intended_surfaces(FittedFaces faces) {
  return Intent(std::move(faces)).run();
}

void recover_intent(const HalfedgeMesh& mesh, Segmentation& segmentation) {
  FittedFaces faces{.precision = segmentation.precision};
  for (int r = 0; const std::vector<int>& triangles : segmentation.triangles()) {
    const std::optional<Primitive>& surface = segmentation.regions[r++].surface;
    std::vector<std::uint32_t> vertices;
    double& area = faces.areas.emplace_back();
    for (const int t : std::span(triangles).first(surface ? triangles.size() : 0)) {
      std::ranges::copy(mesh.corners(t), std::back_inserter(vertices));
      area += norm(mesh.area_vector(3 * t));
    }
    std::ranges::sort(vertices);
    vertices.erase(std::ranges::unique(vertices).begin(), vertices.end());
    faces.surfaces.push_back(surface.value_or(Primitive()));
    faces.points.push_back(select_points(mesh.points(), vertices));
  }
  for (const Chain& chain : Boundaries(mesh, segmentation).chains) {
    if (chain.right < 0) continue;
    const auto at = [&](std::size_t k) { return mesh.points()[chain.vertices[k]]; };
    const std::size_t last = chain.halves.size();
    faces.borders.push_back(
        {chain.left, chain.right, chain.is_smooth, {at(0), at(last / 2), at(last)}});
  }
  for (int r = 0; const Primitive& surface : intended_surfaces(std::move(faces))) {
    if (std::optional<Primitive>& own = segmentation.regions[r++].surface) own = surface;
  }
}

}  // namespace thbfit::detail
