#include "reconstruct/design_route.hpp"

#include <algorithm>

#include "network/layout.hpp"
#include "reconstruct/parts.hpp"
#include "reconstruct/sheet.hpp"

namespace thbfit::detail {
namespace {

/// The share of its area that must be analytic, in a solid and in an open mesh.
constexpr double least_analytic_solid = 0.02;
constexpr double least_analytic_sheet = 0.5;
/// CAD systems take no more faces with ease.
constexpr std::size_t most_faces = 10'000;
/// A mesh with so few vertices is searched for faces even if it looks organic.
constexpr std::size_t always_searched = 3000;

std::optional<Reconstruction> fit_patches(const HalfedgeMesh& mesh, std::span<const int> triangles,
                                          Options options, double tolerance,
                                          const Workers& workers) {
  options.tolerance = tolerance;
  options.fill_holes = false;
  options.point_tolerances.clear();
  options.normals.clear();
  std::vector<Point3> points;
  std::vector<std::uint32_t> numbers(mesh.points().size(), no_vertex);
  for (const int t : triangles) {
    for (std::uint32_t& corner : options.triangles.emplace_back(mesh.corners(t))) {
      if (numbers[corner] == no_vertex) {
        numbers[corner] = static_cast<std::uint32_t>(points.size());
        points.push_back(mesh.points()[corner]);
      }
      corner = numbers[corner];
    }
  }
  const Scan region(points, options, workers);
  PartRoutes routes(region, options, workers);
  std::optional<Reconstruction> fit;
  for (int layout = 0; layout < layout_attempts; ++layout) {
    fit = routes.fit(layout, fit ? &*fit : nullptr).fit;
    if (!fit || !(fit->summary.fold || fit->summary.crossing)) break;
  }
  return fit;
}

}  // namespace

Outcome build_design(Design& design, const Scan& scan, const Bodies& bodies, const Options& options,
                     double tolerance, const Workers& workers) {
  std::optional<Design::Shape> shape;
  try {
    shape = design.build(
        [&](std::span<const int> own) {
          return fit_patches(bodies.mesh, own, options, tolerance, workers);
        },
        options.inspect);
  } catch (const InputError& error) {
    // The input is not at fault, and another route may take it.
    return {.refusal = error.what()};
  }
  if (!shape) return {.refusal = "the faces could not be joined"};
  Summary summary;
  summary.points = std::ranges::count(bodies.is_used, true);
  summary.levels = shape->surface.levels();
  summary.coefficients = shape->surface.coefficient_count();
  summary.rms_error = shape->rms_error;
  summary.steps = {{summary.levels, summary.coefficients, 0, summary.rms_error}};
  summary.pieces = shape->surface.brep().faces.size();
  summary.degree = {3};
  summary.seam_angle = shape->seam_angle;
  summary.faceted_share = design.partition().segmentation().share_of(
      bodies.mesh, [](const FaceRegion& r) { return r.is_faceted; });
  describe_part(scan, bodies, options, tolerance, summary);
  return {.fit = Reconstruction{std::move(shape->surface), std::move(summary)},
          .keeps_crossing = shape->keeps_crossing};
}

double DesignRoutes::tolerance() const {
  return options_.tolerance.value_or(chosen_for_facets * scan_.size);
}

bool DesignRoutes::prepare() {
  if (options_.faces != Faces::automatic || !scan_.has_given_mesh() || options_.validation > 0) {
    return false;
  }
  if (bodies_.mesh.faces() == 0) bodies_ = bodies_of(scan_, options_.fill_holes, 0, workers_);
  return bodies_.origin == Bodies::Origin::given;
}

Design& DesignRoutes::design() {
  if (design_) return *design_;
  workers_.report("finding faces");
  double tightest = tolerance();
  for (const double own : options_.point_tolerances) tightest = std::fmin(tightest, own);
  design_ = std::make_unique<Design>(scan_, bodies_, tightest, workers_);
  return *design_;
}

bool DesignRoutes::is_from_cad() {
  if (!scan_.has_given_mesh()) return false;
  const double precision = precision_of(scan_, tolerance()).nominal;
  const auto is_organic = [&](const HalfedgeMesh& sheet) {
    return !has_flat_steps(sheet, precision);
  };
  const std::vector<HalfedgeMesh>& sheets = scan_.mesh.sheets;
  if (scan_.points.size() > always_searched && std::ranges::all_of(sheets, is_organic)) {
    return false;
  }
  const bool is_solid = has_solid(scan_, options_.fill_holes);
  const bool asks_for_sheet = options_.fill_holes || options_.degree || options_.max_levels ||
                              options_.domain.kind() != Domain::Kind::automatic;
  if ((asks_for_sheet && !is_solid) || !prepare()) return false;
  const Segmentation& found = design().partition().segmentation();
  const double share =
      found.share_of(bodies_.mesh, [](const FaceRegion& r) { return r.surface.has_value(); });
  const auto is_crease = [](const Chain& chain) { return chain.right >= 0 && !chain.is_smooth; };
  if (options_.smooth_shell && !is_solid &&
      std::ranges::any_of(Boundaries(bodies_.mesh, found).chains, is_crease)) {
    return false;
  }
  return share >= (is_solid ? least_analytic_solid : least_analytic_sheet) &&
         found.regions.size() <= most_faces;
}

Outcome DesignRoutes::build() {
  Outcome outcome = build_design(design(), scan_, bodies_, options_, tolerance(), workers_);
  goes_on_ = outcome.fit.has_value();
  return outcome;
}

Outcome DesignRoutes::fit(int attempt, const Reconstruction* last) {
  if (attempt == 0) {
    goes_on_ = options_.faces == Faces::automatic && is_from_cad();
  } else if (goes_on_) {
    const Summary& s = last->summary;
    goes_on_ = design().partition().mend_at(s.fold.value_or(s.crossing.value_or(s.worst_point)));
  }
  return goes_on_ ? build() : Outcome();
}

Outcome DesignRoutes::keep_facets() {
  if (!prepare()) return {};
  if (FacetMesh(bodies_.mesh, precision_of(scan_, tolerance()).nominal, {}).all.size() >
      most_faces) {
    return {.refusal = "the mesh has too many flat faces"};
  }
  design().partition().give_up();
  return build();
}

}  // namespace thbfit::detail
