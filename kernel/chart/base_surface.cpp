#include "chart/base_surface.hpp"

#include <algorithm>

#include "fit/compact/solver.hpp"
#include "fit/first_grid.hpp"
#include "fit/least_squares.hpp"
#include "fit/refinement.hpp"
#include "spline/encoding.hpp"
#include "spline/piecewise.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The weight of the thin plate on a leaf, where an anchor has 1.
constexpr double plate_weight = 0.05;
/// A leaf is split if its anchors lie further off than this share of its diagonal, if some of their
/// normals differ from its own by over 40 degrees, or if its own turn by over 25 from their mean.
constexpr double most_offset = 0.04;
constexpr double least_agreement = 0.766;
constexpr double least_flatness = 0.906;
/// With fewer anchors, its children would follow their noise.
constexpr int least_anchors = 12;
constexpr int most_rounds = 15;
/// Of the solution, as a share of the size of the scan.
constexpr double accuracy = 1e-7;

/// The objective of fit/compact/objective.hpp for three components: the anchors, and a thin plate.
class AnchorTerms : public Observations {
 public:
  AnchorTerms(const Mesh& mesh, std::span<const Anchor> anchors)
      : mesh_(mesh), groups_(mesh.size()) {
    for (Anchor anchor : anchors) {
      anchor.place = anchor.place - mesh.origin();
      groups_[mesh.locate(anchor.place)].push_back(anchor);
    }
  }

  [[nodiscard]] std::span<const Anchor> in(int leaf) const { return groups_[leaf]; }

  void describe(std::size_t /*k*/, int leaf, LeafTerms& terms) const override {
    const Frame frame(mesh_.box(leaf));
    for (const auto& [place, point, normal, weight] : groups_[leaf]) {
      terms.samples.push_back(
          {{frame.s(place.x), frame.t(place.y)}, weight, {point.x, point.y, point.z}});
    }
    terms.smoothing = plate_weight;
  }

 private:
  const Mesh& mesh_;
  std::vector<std::vector<Anchor>> groups_;
};

bool is_too_coarse(const Piecewise& spline, int leaf, std::span<const Anchor> anchors,
                   double most_error) {
  int against = 0;
  double squares = 0;
  Point3 mean;
  std::vector<Point3> normals;
  for (const Anchor& anchor : anchors) {
    if (anchor.weight < 1) continue;
    const Jet jet = jet_at(spline, anchor.place);
    const Point3& normal = normals.emplace_back(jet.normal());
    if (anchor.normal != Point3{} && dot(anchor.normal, normal) < least_agreement) ++against;
    squares += dot(jet.point - anchor.point, jet.point - anchor.point);
    mean = mean + normal;
  }
  const auto count = static_cast<double>(normals.size());
  if (count < least_anchors) return false;
  const Box box = spline.mesh().box(leaf);
  const Jet middle = jet_at(spline, box.centre());
  const double diagonal = std::hypot(box.width() * norm(middle.du), box.height() * norm(middle.dv));
  return against >= 3 ||
         std::sqrt(squares / count) > std::min(most_offset * diagonal, most_error) ||
         std::ranges::any_of(normals,
                             [&](const Point3& n) { return dot(n, unit(mean)) < least_flatness; });
}

/// Each coefficient is the normal where its function peaks, stretched to make up for what the
/// averaging takes off its length.
std::vector<double> normals_of(const Basis& basis, const Piecewise& shape) {
  std::vector<Point2> peaks;
  std::vector<double> normals;
  for (const int id : basis.active_functions()) {
    const Function& f = basis[id];
    peaks.push_back(
        {basis.mesh().x().greville(f.level, f.i), basis.mesh().y().greville(f.level, f.j)});
    const Point3 n = jet_at(shape, peaks.back()).normal();
    normals.insert(normals.end(), {n.x, n.y, n.z});
  }
  const Piecewise first(basis.mesh(), normals, 3);
  for (std::size_t k = 0; k < normals.size(); ++k) {
    normals[k] /= std::max(norm(jet_at(first, peaks[k / 3]).point), 0.7);
  }
  return normals;
}

constexpr int most_steps = 24;
/// The probes for a fold-over along each side of a first cell, and at least along that of any.
constexpr int probes_in_first_cell = 64;
constexpr int least_probes = 4;

}  // namespace

std::optional<BaseSurface> fit_base_surface(const BasePlan& plan, Degree degree,
                                            const Workers& workers) {
  const auto& [anchors, box, most_error] = plan;
  Basis basis(first_mesh(box, {}, smallest_grid(box), degree));
  const Point3 start = anchors[0].point;
  std::array values{std::vector(basis.size(), start.x), std::vector(basis.size(), start.y),
                    std::vector(basis.size(), start.z)};
  double size = 0;
  for (const Anchor& anchor : anchors) size = std::max(size, distance(anchor.point, start));
  Solver solver(basis, 3, workers);
  std::vector<double> coefficients;
  std::vector<Cell> coarse;
  const auto fit = [&]() -> std::optional<Round> {
    workers.check();
    for (std::vector<double>& component : values) basis.prolong(component);
    AnchorTerms terms(basis.mesh(), anchors);
    solver.update(terms, values);
    coefficients.clear();
    if (!solver.improve({.step = accuracy * size}, values)) return std::nullopt;
    for (const int id : basis.active_functions()) {
      for (const std::vector<double>& component : values) coefficients.push_back(component[id]);
    }
    const Piecewise spline(basis.mesh(), coefficients, 3);
    coarse.clear();
    for (int leaf = 0; leaf < basis.mesh().size(); ++leaf) {
      if (is_too_coarse(spline, leaf, terms.in(leaf), most_error)) {
        coarse.push_back(basis.mesh()[leaf]);
      }
    }
    return Round();
  };
  refine_adaptively({fit, [] {}, [&] { return Marking{coarse.size()}; },
                     [&] {
                       for (const Cell& cell : coarse) split_around(basis, cell);
                     }},
                    {.rounds = most_rounds});
  if (coefficients.empty()) return std::nullopt;
  BaseSurface base{encode(basis, std::vector<double>(basis.size())), {}};
  base.shape.components = 3;
  base.normals = base.shape;
  base.normals.coefficients = normals_of(basis, Piecewise(basis.mesh(), coefficients, 3));
  base.shape.coefficients = std::move(coefficients);
  return base;
}

Point3 height_over(const Piecewise& shape, const Piecewise& normals, const Box& box, Point2 start,
                   const Point3& point) {
  const Point2 origin = shape.mesh().origin();
  Point3 best{start.x, start.y, 0};
  double least = HUGE_VAL;
  Point2 step;
  // Newton's method, which halves a step that does not bring the normal nearer to the point.
  for (int k = 0; k < most_steps && (k == 0 || norm(step) > 1e-10 * box.width()); ++k) {
    const Point2 site{std::clamp(best.x + step.x, box.min.x, box.max.x),
                      std::clamp(best.y + step.y, box.min.y, box.max.y)};
    const Jet base = jet_at(shape, site - origin);
    const Jet up = jet_at(normals, site - origin);
    const double height = dot(point - base.point, up.point) / dot(up.point, up.point);
    const Point3 miss = point - base.point - (height * up.point);
    if (!(norm(miss) < least)) {
      step = 0.5 * step;
      continue;
    }
    least = norm(miss);
    best = {site.x, site.y, height};
    const Point3 du = base.du + (height * up.du);
    const Point3 dv = base.dv + (height * up.dv);
    const double volume = dot(cross(du, dv), up.point);
    if (!(volume > 0)) break;
    step = (1 / volume) * Point2{dot(cross(miss, dv), up.point), dot(cross(du, miss), up.point)};
  }
  return best;
}

std::optional<Point3> find_reversal(const SurfaceState& surface, const Piecewise& normals) {
  const Mesh& mesh = surface.spline().mesh();
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (!mesh[leaf].is_leaf() || !mesh[leaf].inside) continue;
    const int count = std::max(least_probes, probes_in_first_cell >> mesh[leaf].level);
    for (int k = 0; k < count * count; ++k) {
      const auto [j, i] = std::div(k, count);
      const Point2 local = site_in(mesh.box(leaf), (1.0 / count) * Point2{i + 0.5, j + 0.5});
      if (!surface.region().contains(local + mesh.origin())) continue;
      const Jet jet = jet_at(surface.spline(), local);
      if (dot(jet.normal(), jet_at(normals, local).point) <= 0) return jet.point;
    }
  }
  return std::nullopt;
}

}  // namespace thbfit::detail
