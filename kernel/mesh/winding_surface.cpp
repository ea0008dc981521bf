#include "mesh/winding_surface.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "mesh/cgal_tools.hpp"
#include "mesh/search.hpp"
#include "mesh/sheets.hpp"

namespace thbfit::detail {
namespace {

constexpr int dipole_rounds = 24;
/// The blur starts at so many times its last value.
constexpr double first_blur = 3;
/// Along the diagonal of the box.
constexpr double lattice_steps = 110;
constexpr std::array level_shares{1.0, 0.85, 1.15};
constexpr int smoothing_rounds = 400;
constexpr std::size_t winding_triangles = 8000;

class Dipoles {
 public:
  Dipoles(std::span<const Point3> points, std::span<const Point3> normals, double blur,
          const Workers& workers)
      : points_(points), workers_(workers), blurs_(points.size()), moments_(points.size()) {
    const Neighbours neighbours(points);
    for (std::size_t k = 0; k < points.size(); ++k) {
      blurs_[k] = std::max(blur, neighbours.nearest(points[k], 4).second / 2);
    }
    for (int round = 0; round < dipole_rounds; ++round) {
      widening_ = std::lerp(first_blur, 1, round / (dipole_rounds - 1.0));
      // Given normals are those of details that the blur hides, so they only settle the sides.
      const bool is_guided = round < dipole_rounds / 4 && !normals.empty();
      descend(is_guided ? normals : std::span<const Point3>());
      if (!is_guided) follow_gradient();
    }
    levels_ = values_of(moments_);
  }

  /// Above 0 inside. The level is a share of that of the points nearby, which draws the surface to
  /// them.
  [[nodiscard]] double at(const Point3& p, double share) const {
    double value = 0;
    double level = 0;
    double weights = 0;
    for (std::size_t k = 0; k < points_.size(); ++k) {
      const double weight = falloff(p, k);
      value += weight * dot(points_[k] - p, moments_[k]);
      level += weight * weight * levels_[k];
      weights += weight * weight;
    }
    return value - share * std::max(level / weights, 0.1);
  }

 private:
  /// One over the cube of the blurred distance.
  [[nodiscard]] double falloff(const Point3& p, std::size_t k) const {
    const double square = dot(points_[k] - p, points_[k] - p) + std::pow(widening_ * blurs_[k], 2);
    return 1 / (square * std::sqrt(square));
  }

  template <class Value, class Term>
  [[nodiscard]] std::vector<Value> sums(const Term& term) const {
    std::vector<Value> all(points_.size());
    workers_.for_each(all.size(), 64, [&](std::size_t j) {
      for (std::size_t k = 0; k < all.size(); ++k) all[j] = all[j] + term(j, k);
    });
    return all;
  }

  [[nodiscard]] std::vector<double> values_of(std::span<const Point3> moments) const {
    return sums<double>([&](std::size_t j, std::size_t k) {
      return falloff(points_[j], k) * dot(points_[k] - points_[j], moments[k]);
    });
  }

  /// One step of steepest descent towards the value 1/2 at each point. Sparse points move faster.
  void descend(std::span<const Point3> normals) {
    const std::vector<double> values = values_of(moments_);
    std::vector<Point3> step = sums<Point3>([&](std::size_t j, std::size_t k) {
      return (std::pow(blurs_[j], 2) * (0.5 - values[k]) * falloff(points_[k], j)) *
             (points_[j] - points_[k]);
    });
    for (std::size_t k = 0; k < normals.size(); ++k) {
      step[k] = dot(step[k], normals[k]) * normals[k];
    }
    const std::vector<double> changes = values_of(step);
    double gain = 0;
    for (std::size_t k = 0; k < step.size(); ++k) gain += changes[k] * (0.5 - values[k]);
    const double length =
        gain / std::inner_product(changes.begin(), changes.end(), changes.begin(), 1e-300);
    for (std::size_t k = 0; k < step.size(); ++k) moments_[k] = moments_[k] + (length * step[k]);
  }

  void follow_gradient() {
    const std::vector<Point3> outward = sums<Point3>([&](std::size_t j, std::size_t k) {
      const Point3 way = points_[k] - points_[j];
      const double square = dot(way, way) + std::pow(widening_ * blurs_[k], 2);
      return (j == k ? 0 : falloff(points_[j], k)) *
             (moments_[k] - ((3 * dot(way, moments_[k]) / square) * way));
    });
    for (std::size_t k = 0; k < outward.size(); ++k) {
      moments_[k] = norm(moments_[k]) * unit(outward[k]);
    }
  }

  std::span<const Point3> points_;
  const Workers& workers_;
  std::vector<double> blurs_;
  double widening_ = 1;
  std::vector<Point3> moments_;
  std::vector<double> levels_;
};

/// Marching tetrahedra, in the cubes that lead on from those of the points.
class LevelTracer {
 public:
  LevelTracer(const Dipoles& field, double share, std::span<const Point3> points,
              const Workers& workers)
      : field_(field),
        share_(share),
        origin_(points[0]),
        step_(Extent(points).diagonal() / lattice_steps) {
    for (const Point3& p : points) {
      const auto [x, y, z] = (1 / step_) * (p - origin_);
      enter({static_cast<int>(std::floor(x)), static_cast<int>(std::floor(y)),
             static_cast<int>(std::floor(z))});
    }
    while (!ahead_.empty()) {
      workers.check();
      const Node cube = ahead_.back();
      ahead_.pop_back();
      trace(cube);
    }
  }

  std::vector<Point3> vertices;
  std::vector<Corners> triangles;

 private:
  using Node = std::array<int, 3>;

  void enter(const Node& cube) {
    if (entered_.insert(cube).second) ahead_.push_back(cube);
  }
  [[nodiscard]] Point3 place_of(const Node& n) const {
    return origin_ + (step_ * Point3{1.0 * n[0], 1.0 * n[1], 1.0 * n[2]});
  }
  double value_at(const Node& node) {
    const auto [entry, is_new] = values_.try_emplace(node, -1);
    const Point3 place = place_of(node);
    if (is_new && distance(place, origin_) < 1.2 * lattice_steps * step_) {
      entry->second = field_.at(place, share_);
    }
    return entry->second;
  }
  std::uint32_t vertex_on(const Node& in, const Node& out) {
    const auto [entry, is_new] = numbers_.try_emplace({in, out}, vertices.size());
    const double share = std::clamp(value_at(in) / (value_at(in) - value_at(out)), 0.02, 0.98);
    if (is_new) vertices.push_back(place_of(in) + (share * (place_of(out) - place_of(in))));
    return entry->second;
  }

  void trace(const Node& cube) {
    const std::size_t before = triangles.size();
    std::array<std::size_t, 3> axes{0, 1, 2};
    do {
      std::array<std::vector<Node>, 2> sides;
      Node node = cube;
      for (std::size_t k = 0; k < 4; ++k) {
        sides.at(value_at(node) > 0 ? 0 : 1).push_back(node);
        if (k < 3) ++node.at(axes.at(k));
      }
      std::vector<std::uint32_t> cuts;
      for (const Node& in : sides[0]) {
        for (const Node& out : sides[1]) cuts.push_back(vertex_on(in, out));
      }
      for (std::size_t k = 2; k < cuts.size(); ++k) {
        triangles.push_back({cuts[k - 2], cuts[k - 1], cuts[k]});
      }
    } while (std::ranges::next_permutation(axes).found);
    for (std::size_t k = 0; k < 6 && triangles.size() > before; ++k) {
      Node next = cube;
      next.at(k / 2) += k % 2 == 0 ? 1 : -1;
      enter(next);
    }
  }

  const Dipoles& field_;
  double share_;
  Point3 origin_;
  double step_;
  std::set<Node> entered_;
  std::vector<Node> ahead_;
  std::map<Node, double> values_;
  std::map<std::pair<Node, Node>, std::uint32_t> numbers_;
};

/// Taubin's filter, which does not shrink the mesh.
void smooth(HalfedgeMesh& mesh) {
  for (int round = 0; round < smoothing_rounds; ++round) {
    std::vector<std::pair<Point3, double>> pulls(mesh.points().size());
    for (int half = 0; half < mesh.halves(); ++half) {
      auto& [sum, count] = pulls[mesh[half].from];
      std::tie(sum, count) = std::pair(sum + mesh.along(half), count + 1);
    }
    for (std::uint32_t v = 0; v < pulls.size(); ++v) {
      mesh.move(v, mesh.points()[v] +
                       (((round % 2 == 0 ? 0.6 : -0.605) / pulls[v].second) * pulls[v].first));
    }
  }
}

}  // namespace

HalfedgeMesh winding_surface(std::span<const Point3> points, std::span<const Point3> normals,
                             double blur, const Workers& workers) {
  const Dipoles field(points, normals, blur, workers);
  const auto genus = [](const HalfedgeMesh& mesh) {
    return (4 + mesh.faces() - (2 * std::ssize(mesh.points()))) / 4;
  };
  HalfedgeMesh best;
  // Where two parts all but touch, a level beside the true one is rid of a needless handle.
  for (const double share : level_shares) {
    LevelTracer level(field, share, points, workers);
    std::vector<HalfedgeMesh> sheets = sheets_of(level.vertices, std::move(level.triangles));
    if (sheets.empty()) return {};
    if (best.faces() == 0 || genus(sheets[0]) < genus(best)) best = std::move(sheets[0]);
    if (genus(best) == 0) break;
  }
  smooth(best);
  return decimated(std::move(best), winding_triangles, workers);
}

}  // namespace thbfit::detail
