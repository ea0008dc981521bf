#include "design/freeform_face.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <ranges>
#include <set>

#include "brep/projection.hpp"
#include "design/region_chart.hpp"
#include "domain/curves.hpp"
#include "fit/least_squares.hpp"
#include "fit/refinement.hpp"

namespace thbfit::detail {
namespace {

/// A cell of the first grid turns by about this angle.
constexpr double cell_turn = 20 * radians_per_degree;
constexpr double most_first_cells = 24;
/// Of the chart's width and height.
constexpr double chart_margin = 0.02;
constexpr double samples_in_cell = 3;
constexpr std::size_t samples_in_wire = 4;
/// Beside a vertex, which has 1.
constexpr double sample_weight = 0.1;
constexpr double guide_weight = 0.003;
constexpr double wire_weight = 10;
constexpr double tangency_weight = 1;
constexpr double leaf_smoothing = 1e-4;
/// Shares of the tolerance: for a vertex, for a sample, for one on a held triangle, and the gap to
/// a wire that is aimed at and that will do.
constexpr double vertex_share = 0.5;
constexpr double sample_share = 0.9;
constexpr double held_share = 0.2;
constexpr double aimed_gap = 0.05;
constexpr double widest_gap = 0.25;
/// The wires of a scan are themselves uncertain.
constexpr double measured_gap = 0.45;
/// A triangle with under this share of the square on its longest side may face any way.
constexpr double sliver_share = 0.03;
constexpr int most_face_levels = 6;
constexpr int corrections = 2;
constexpr std::size_t least_face_limit = 3000;

class FaceFitter {
 public:
  FaceFitter(const FreeformTask& task, int region, std::span<const int> triangles,
             std::vector<Point2> sites)
      : task_(task), region_(region), triangles_(triangles), sites_(std::move(sites)) {
    for (const ChainUse& use : task.frame.loops[region] | std::views::join) {
      if (!task.frame.wires[use.chain].is_void()) add_rail(use);
    }
  }

  std::optional<FreeformFace> run() {
    std::optional<FreeformFace> best;
    const auto refine = [&] {
      for (const int leaf : marked_) split_around(basis_, basis_.mesh()[leaf]);
    };
    refine_adaptively(
        {[&] { return fit(); }, [&] { best = is_usable_ ? result() : std::move(best); },
         [&] { return Marking{marked_.size()}; }, refine},
        {least_face_limit + triangles_.size(), most_face_levels + 2, 3});
    return best;
  }

 private:
  /// A point that the surface is to pass near.
  struct Target {
    Condition condition;
    /// The distance that is aimed at, and that will do.
    double aim = 0;
    double limit = 0;
    /// Outward. It is only a rough guide, unless the face is to be tangent there.
    Point3 normal{};
    /// If it is, the direction of the wire.
    Point3 along{};
  };

  /// The sites along a wire, by its parameter.
  struct Rail {
    ChainUse use;
    std::map<double, Point2> sites{};
    /// The outward normals of the mesh; zero where the edge is sharp.
    std::map<double, Point3> normals{};
  };

  template <class Value>
  static Value read(const std::map<double, Value>& values, double t) {
    const auto after =
        std::ranges::upper_bound(std::next(values.begin()), std::prev(values.end()), t, {},
                                 [](const auto& entry) { return entry.first; });
    const auto& [from, start] = *std::prev(after);
    return start + (((t - from) / (after->first - from)) * (after->second - start));
  }

  [[nodiscard]] std::size_t corner_of(int half) const {
    return (3 * (std::ranges::lower_bound(triangles_, half / 3) - triangles_.begin())) + (half % 3);
  }

  void add_rail(const ChainUse& use) {
    const Chain& chain = task_.frame.chains[use.chain];
    const SpaceCurve& curve = task_.frame.wires[use.chain].curve;
    double length = 0;
    for (const int half : chain.halves) length += mesh_.length(half);
    Rail& rail = rails_.emplace_back(use);
    double way = 0;
    for (std::size_t k = 0; k < chain.halves.size(); ++k) {
      const int half = chain.halves[k];
      const int own = use.is_reversed ? mesh_[half].twin : half;
      for (const bool is_end : {false, true}) {
        way += is_end ? mesh_.length(half) : 0;
        const double t = std::lerp(curve.first(), curve.last(), way / length);
        const int at = is_end == use.is_reversed ? own : mesh_.next(own);
        rail.sites[t] = sites_[corner_of(at)];
        const bool is_corner = is_end ? k + 1 == chain.halves.size() : k == 0;
        Point3 normal;
        if (chain.is_tangent[k]) {
          // At a corner, the normal of the vertex is that of other faces too.
          normal = is_corner ? unit(mesh_.area_vector(half) + mesh_.area_vector(mesh_[half].twin))
                             : task_.normals[mesh_[at].from];
        }
        if (rail.normals.try_emplace(t, normal); normal == Point3{}) rail.normals[t] = {};
      }
    }
  }

  /// Each way, the cells follow how much the triangles turn that way.
  [[nodiscard]] Mesh first_grid() const {
    const Box box = bounds_of(sites_);
    Point2 turns;
    double area = 0;
    for (const int t : triangles_) {
      area += norm(mesh_.area_vector(3 * t));
      for (const int half : {3 * t, (3 * t) + 1, (3 * t) + 2}) {
        if (mesh_[half].twin < half || task_.segmentation.labels[mesh_[half].twin / 3] != region_) {
          continue;
        }
        const Point2 side = sites_[corner_of(mesh_.next(half))] - sites_[corner_of(half)];
        const double angle = std::min(mesh_.dihedral(half), task_.segmentation.smooth_angle);
        turns = turns + ((angle / norm(side)) * Point2{side.y * side.y, side.x * side.x});
      }
    }
    const auto axis = [&](double Point2::* part) {
      const double size = box.max.*part - box.min.*part;
      const double cells = std::clamp(turns.*part / area * size / cell_turn, 1.0, most_first_cells);
      return Axis(
          uniform_breaks(box.min.*part - (chart_margin * size),
                         box.max.*part + (chart_margin * size), static_cast<int>(std::ceil(cells))),
          3);
    };
    return {axis(&Point2::x), axis(&Point2::y)};
  }

  [[nodiscard]] int leaf_at(Point2 site) const {
    return basis_.mesh().locate(site - basis_.mesh().origin());
  }
  /// The samples that a step in the chart needs.
  [[nodiscard]] double steps_between(Point2 from, Point2 to) const {
    double most = 0;
    for (const Point2 site : {from, to, 0.5 * (from + to)}) {
      const Box cell = basis_.mesh().box(leaf_at(site));
      most = std::max(most,
                      std::hypot((to.x - from.x) / cell.width(), (to.y - from.y) / cell.height()));
    }
    return std::max(std::ceil(samples_in_cell * most), 1.0);
  }
  [[nodiscard]] Jet jet_on(Point2 site) const {
    return spline_ ? jet_at(*spline_, site - basis_.mesh().origin()) : Jet();
  }
  [[nodiscard]] Point2 projected(Point2 site, const Point3& point) const {
    if (!spline_) return site;
    const Point2 found = project_from(*spline_, site, point);
    return bounds_of(data_.knots).contains(found) ? found : site;
  }

  void add_points(int triangle, std::span<const Point2> sites) {
    const int first = 3 * triangle;
    for (auto [own, end] = task_.segmentation.points.equal_range(triangle); own != end; ++own) {
      const Point3& p = own->second;
      const auto [a, b, c] =
          TriangleTree::closest_on(
              {mesh_.start(first), mesh_.start(first + 1), mesh_.start(first + 2)}, p)
              .weights;
      targets_.push_back({{projected((a * sites[0]) + (b * sites[1]) + (c * sites[2]), p), p},
                          sample_share * task_.tolerance,
                          task_.tolerance});
    }
  }

  void add_interior() {
    const double tolerance = task_.tolerance;
    std::set<int> seen;
    for (std::size_t k = 0; k < triangles_.size(); ++k) {
      const int first = 3 * triangles_[k];
      const std::span sites = std::span(sites_).subspan(3 * k, 3);
      double step = HUGE_VAL;
      for (int c = 0; c < 3; ++c) {
        sites[c] = projected(sites[c], mesh_.start(first + c));
        if (!seen.insert(mesh_[first + c].from).second || is_measured_) continue;
        targets_.push_back(
            {{sites[c], mesh_.start(first + c)}, vertex_share * tolerance, tolerance});
      }
      if (is_measured_) add_points(triangles_[k], sites);
      const int longest =
          std::ranges::max({0, 1, 2}, {}, [&](int c) { return mesh_.length(first + c); });
      step =
          mesh_.length(first + longest) / steps_between(sites[longest], sites[(longest + 1) % 3]);
      const bool is_sliver = norm(mesh_.area_vector(first)) <
                             sliver_share * std::pow(mesh_.length(first + longest), 2);
      for (const SurfaceSample& sample : task_.facets.samples_on(triangles_[k], step)) {
        const auto [a, b, c] = sample.shares;
        const Point2 site = (a * sites[0]) + (b * sites[1]) + (c * sites[2]);
        if (!is_measured_ && task_.segmentation.is_held(mesh_.corners(triangles_[k]))) {
          const Point3 flat = sample.point - sample.rise;
          targets_.push_back({{projected(site, flat), flat}, held_share * tolerance, tolerance});
          continue;
        }
        // The triangles of a scan only guide the surface where it has no points.
        const double slack = is_measured_ ? HUGE_VAL : sample.slack;
        targets_.push_back({{projected(site, sample.point), sample.point,
                             is_measured_ ? guide_weight : sample_weight},
                            (sample_share * tolerance) + slack,
                            tolerance + slack,
                            is_sliver ? Point3{} : mesh_.area_vector(first)});
      }
    }
  }

  void add_wire(Rail& rail) {
    const Chain& chain = task_.frame.chains[rail.use.chain];
    const SpaceCurve& curve = task_.frame.wires[rail.use.chain].curve;
    std::map<double, Point2> sites;
    const std::vector<double> breaks = curve.breaks(curve.first(), curve.last());
    for (std::size_t k = 1; k < breaks.size(); ++k) {
      const double steps =
          std::max(steps_between(read(rail.sites, breaks[k - 1]), read(rail.sites, breaks[k])),
                   breaks.size() > samples_in_wire ? 1.0 : samples_in_wire);
      for (int step = 0; step <= steps; ++step) {
        const double t = std::lerp(breaks[k - 1], breaks[k], step / steps);
        sites[t] = projected(read(rail.sites, t), curve.at(t).point);
      }
    }
    rail.sites = std::move(sites);
    for (const auto& [t, site] : rail.sites) {
      const SpaceCurve::Node node = curve.at(t);
      Target& target =
          targets_.emplace_back(Condition{site, node.point, is_measured_ ? 1 : wire_weight},
                                (is_measured_ ? measured_gap : aimed_gap) * task_.tolerance,
                                (is_measured_ ? measured_gap : widest_gap) * task_.tolerance);
      if (norm(read(rail.normals, t)) < 0.5) continue;
      target.along = node.tangent;
      target.normal = unit(read(rail.normals, t));
      const int other = rail.use.is_reversed ? chain.left : chain.right;
      if (const std::optional<Primitive>& surface = task_.segmentation.regions[other].surface) {
        const Point3 exact = surface->normal(node.point);
        target.normal = (dot(exact, target.normal) < 0 ? -1 : 1) * exact;
      }
    }
  }

  bool solve() {
    std::vector<Condition> conditions;
    for (const Target& target : targets_) {
      const Condition& own = target.condition;
      conditions.push_back(own);
      if (!spline_ || target.along == Point3{}) continue;
      const Jet jet = jet_on(own.site);
      const Point2 across = pulled_back(jet, cross(jet.normal(), target.along));
      const Box cell = basis_.mesh().box(leaf_at(own.site));
      const Point2 step =
          (1 / std::hypot(across.x / cell.width(), across.y / cell.height())) * across;
      const Point3 slope = (step.x * jet.du) + (step.y * jet.dv);
      const Point3 normal = unit(cross(target.along, cross(target.normal, target.along)));
      if (!is_finite(slope) || angle_between(normal, jet.normal()) > smooth_dihedral) continue;
      conditions.push_back(
          {own.site, slope - (dot(slope, normal) * normal), tangency_weight, step});
    }
    std::optional<SurfaceData> data = least_squares(basis_, 3, conditions, {leaf_smoothing, true});
    if (!data) return false;
    data_ = std::move(*data);
    spline_.emplace(basis_.mesh(), data_.coefficients, 3);
    for (Target& target : targets_) {
      target.condition.site = projected(target.condition.site, target.condition.value);
    }
    return true;
  }

  std::optional<Round> fit() {
    targets_.clear();
    add_interior();
    for (Rail& rail : rails_) add_wire(rail);
    for (int k = 0; k < corrections; ++k) {
      if (!solve()) return std::nullopt;
    }
    marked_.clear();
    Round round{{basis_.mesh().levels(), basis_.live_count()}};
    is_usable_ = true;
    squares_ = {};
    for (const auto& [condition, aim, limit, normal, along] : targets_) {
      const Jet jet = jet_on(condition.site);
      const double miss = distance(jet.point, condition.value);
      const bool folds = along == Point3{} && dot(jet.normal(), normal) < 0;
      if (aim == vertex_share * task_.tolerance) squares_.push_back(miss * miss);
      round.excess = std::max(round.excess, miss / aim);
      round.faults += folds ? 1 : 0;
      is_usable_ = is_usable_ && miss <= limit && !folds;
      const int leaf = leaf_at(condition.site);
      if (miss > aim && basis_.mesh()[leaf].level + 1 < most_face_levels) marked_.insert(leaf);
    }
    return round;
  }

  [[nodiscard]] std::optional<FreeformFace> result() const {
    const double sum = std::accumulate(squares_.begin(), squares_.end(), 0.0);
    FreeformFace face{
        data_, {}, std::sqrt(sum / static_cast<double>(std::max<std::size_t>(squares_.size(), 1)))};
    face.spline.domain = {{ring_of(bounds_of(data_.knots))}};
    for (const Rail& rail : rails_) {
      const SpaceCurve& curve = task_.frame.wires[rail.use.chain].curve;
      const auto exact = [&](double t) {
        const SpaceCurve::Node node = curve.at(t);
        const Point2 site = projected(read(rail.sites, t), node.point);
        return Curve::Node{t, site, pulled_back(jet_on(site), node.tangent)};
      };
      const auto keys = rail.sites | std::views::keys;
      Curve pcurve =
          sample_curve(exact, std::vector(keys.begin(), keys.end()), aimed_gap * task_.tolerance);
      if (!is_valid(pcurve)) return std::nullopt;
      face.pcurves.push_back(std::move(pcurve));
    }
    return face;
  }

  const FreeformTask& task_;
  const HalfedgeMesh& mesh_ = task_.mesh;
  bool is_measured_ = task_.segmentation.is_measured;
  int region_;
  std::span<const int> triangles_;
  /// For each corner of each triangle.
  std::vector<Point2> sites_;
  Basis basis_{first_grid()};
  std::vector<Rail> rails_;
  std::vector<Target> targets_;
  /// Of the last solve.
  SurfaceData data_;
  std::optional<Piecewise> spline_;
  std::set<int> marked_;
  /// Of the distances to the vertices.
  std::vector<double> squares_;
  bool is_usable_ = false;
};

}  // namespace

std::optional<FreeformFace> fit_freeform(const FreeformTask& task, int region,
                                         std::span<const int> triangles) {
  std::vector<Point2> sites = chart_of(task.mesh, triangles);
  if (sites.empty()) return std::nullopt;
  return FaceFitter(task, region, triangles, std::move(sites)).run();
}

}  // namespace thbfit::detail
