#include "reconstruct/routes.hpp"

#include <algorithm>
#include <ranges>

#include "chart/chart.hpp"
#include "domain/outline.hpp"
#include "network/layout.hpp"
#include "reconstruct/design_route.hpp"
#include "reconstruct/loft_route.hpp"
#include "reconstruct/measured_route.hpp"
#include "reconstruct/parts.hpp"
#include "reconstruct/sheet.hpp"
#include "reconstruct/site.hpp"

namespace thbfit::detail {
namespace {

std::span<const Point3> checked(std::span<const Point3> points, const Workers& workers) {
  workers.report("charting");
  checked_bounds(points, workers);
  return points;
}

/// Where the kind of surface is left open, holes stay open and edges are smooth.
Options with_defaults(Options options) {
  const bool is_automatic = options.surface == SurfaceKind::automatic;
  if (options.domain.kind() == Domain::Kind::automatic) {
    options.domain =
        Domain::automatic(!options.fill_holes && (is_automatic || options.domain.keeps_holes()));
  }
  options.edges = options.edges.value_or(is_automatic ? Edges::smooth : Edges::straight);
  options.triangles = {};
  options.normals = {};
  return options;
}

/// A scanner rounds an edge over two of its spacings, and the shape has it back.
void allow_for_rounding(const HalfedgeMesh& sheet, std::vector<double>& allowed) {
  std::vector<double> spacings = sheet.spacings();
  const auto median = spacings.begin() + (std::ssize(spacings) / 2);
  std::ranges::nth_element(spacings, median);
  for (double& own : allowed) own += 2 * *median;
}

class ScanInput : public PreparedInput {
 public:
  ScanInput(std::span<const Point3> points, const Options& options, const Workers& workers)
      : points_(points), asked_(options), workers_(workers) {}

  [[nodiscard]] std::vector<Route> routes() override {
    if (!options_.parameters.empty()) {
      return {{"given parameters", [&](auto) { return on_parameters(); }}};
    }
    std::vector<Route> list{{"faces", [&](auto) { return as_ground(); }}};
    for (int attempt = 0; attempt < DesignRoutes::attempts && may_split_; ++attempt) {
      list.push_back(
          {attempt == 0 ? "design" : "design, attempt " + std::to_string(attempt + 1),
           [this, attempt](const Reconstruction* last) { return design_.fit(attempt, last); }});
    }
    for (int attempt = 0; attempt < MeasuredRoutes::attempts && may_split_; ++attempt) {
      list.push_back(
          {attempt == 0 ? "scanned faces" : "scanned faces, attempt " + std::to_string(attempt + 1),
           [this, attempt](const Reconstruction* last) {
             Outcome outcome = measured_.fit(attempt, last);
             is_sharpened_ = outcome.fit.has_value();
             has_scanned_faces_ = has_scanned_faces_ || is_sharpened_;
             return outcome;
           }});
    }
    if (may_split_) list.push_back({"loft", [&](auto) { return as_loft(); }});
    const auto over_ground = [&] { return is_automatic() ? charts_.over_ground() : std::nullopt; };
    list.insert(list.end(),
                {{"heights", [this, over_ground](auto) { return as_sheet(over_ground); }},
                 {"conformal sheet", [&](auto) { return as_conformal_sheet(false); }},
                 {"sheet over a plane",
                  [&](auto) { return as_sheet([&] { return charts_.over_plane(); }); }},
                 {"close conformal sheet", [&](auto) { return as_conformal_sheet(true); }}});
    for (int layout = 0; layout < layout_attempts && may_split_; ++layout) {
      list.push_back({"patches, layout " + std::to_string(layout + 1),
                      [this, layout](const Reconstruction* last) {
                        // Patches would take long to round what has been found to be sharp.
                        return has_scanned_faces_ ? Outcome() : parts_.fit(layout, last);
                      }});
    }
    if (may_split_) list.push_back({"facets", [&](auto) { return design_.keep_facets(); }});
    return list;
  }

  void check(Reconstruction& fit) override {
    if (const std::unique_ptr<Site> ground = std::move(ground_)) {
      ground->check(fit);
      return;
    }
    Summary& summary = fit.summary;
    summary.duplicates = points_.size() - scan_.points.size();
    summary.within = options_.within;
    summary.follow =
        scan_.has_given_mesh() && asked_.follow != Follow::points ? Follow::faces : Follow::points;
    workers_.report("checking");
    give_verdict(verify(fit.surface, evidence_for(summary), workers_),
                 Extent(scan_.points).diagonal(), summary);
    is_sharpened_ = false;
  }

 private:
  [[nodiscard]] bool is_automatic() const { return options_.surface == SurfaceKind::automatic; }
  [[nodiscard]] double tolerance() const {
    return asked_.tolerance.value_or(chosen_for_facets * scan_.size);
  }

  /// Whether its mesh needs patches, whatever a sheet would make of it.
  bool needs_patches() {
    if (needs_patches_) return *needs_patches_;
    if (may_split_ && scan_.mesh.sheets.empty()) {
      const std::vector<HalfedgeMesh>& mended = scan_.mended_reconstruction();
      return needs_patches_.emplace(!mended.empty() && mended[0].is_closed());
    }
    // Where faces are followed, so are the edges between those that are too coarse to round.
    const bool is_faceted =
        asked_.follow == Follow::faces && is_polyhedral(scan_, tolerance(), workers_);
    const auto has_crease = [&](const HalfedgeMesh& sheet) {
      return std::ranges::any_of(std::views::iota(0, sheet.halves()), [&](int half) {
        return sheet.dihedral(half) > scan_.crease_angle;
      });
    };
    // Planes that could not be followed as ground keep their edges.
    const bool keeps_creases = options_.crease_angle || is_polyhedral_;
    return needs_patches_.emplace(
        may_split_ && scan_.has_given_mesh() &&
        (is_faceted || has_solid(scan_, options_.fill_holes) ||
         (keeps_creases && std::ranges::any_of(scan_.mesh.sheets, has_crease))));
  }

  Outcome as_ground() {
    if (!is_automatic()) return {};
    is_polyhedral_ = !asked_.follow && !asked_.fill_holes && asked_.edges != Edges::smooth &&
                     !asked_.crease_angle && asked_.suits_faces() && is_ground(scan_) &&
                     is_polyhedral(scan_, tolerance(), workers_);
    if (!is_polyhedral_ && !(asked_.follow == Follow::faces && is_ground(scan_))) return {};
    Options options = asked_;
    options.follow = Follow::faces;
    ground_ = std::make_unique<Site>(points_, std::move(options), workers_);
    return ground_->routes()[0].run(nullptr);
  }

  /// The contours of a hill are closed sections too.
  Outcome as_loft() {
    if (!scan_.is_lofted() || (is_automatic() && charts_.over_ground())) return {};
    return fit_loft(scan_, options_, workers_);
  }

  template <class MakeChart>
  Outcome as_sheet(const MakeChart& make_chart) {
    std::optional<ScanChart> chart = needs_patches() ? std::nullopt : make_chart();
    return chart ? fit_sheet(scan_, std::move(*chart), options_, workers_) : Outcome();
  }

  Outcome as_conformal_sheet(bool is_close) {
    Outcome outcome = as_sheet([&] { return charts_.conformal(is_close); });
    if (is_close || charts_.refusal().empty()) return outcome;
    return {.refusal =
                "the scan " + charts_.refusal() +
                (may_split_
                     ? ""
                     : ", and a freeform surface is one open sheet; allow patches to fit it")};
  }

  Outcome on_parameters() {
    const double factor = stretch_of(points_, options_.parameters);
    const Options options = stretched(options_, factor);
    Outcome outcome = fit_sheet(scan_, given_chart(scan_, options, workers_), options, workers_);
    if (outcome.fit) outcome.fit = stretched(std::move(*outcome.fit), 1 / factor);
    return outcome;
  }

  /// A triangle with a corner that was left out is left out too, and so are the scraps of a part.
  void add_triangles(const Summary& summary, Evidence& evidence) const {
    const bool has_bodies = summary.chart == Chart::patches && scan_.mesh.bodies > 0;
    double kept = 0;
    double area = 0;
    for (std::size_t number = 0; const HalfedgeMesh& sheet : scan_.mesh.sheets) {
      area += sheet.area();
      if (has_bodies && number++ >= scan_.mesh.bodies) continue;
      std::vector<double> allowed = scan_.leeway(summary.tolerance).allowed_on(sheet);
      if (is_sharpened_) allow_for_rounding(sheet, allowed);
      const std::size_t before = evidence.triangles.size();
      const auto is_met = [&](std::uint32_t v) {
        return evidence.duty_of(v) == Evidence::Duty::met;
      };
      for (int face = 0; const Corners& corners : sheet.source_triangles()) {
        if (std::ranges::all_of(corners, is_met)) {
          evidence.triangles.push_back(corners);
          evidence.allowed.push_back(allowed[face]);
          kept += norm(sheet.area_vector(3 * face));
        }
        ++face;
      }
      evidence.closed_bodies += evidence.triangles.size() > before && sheet.is_closed() ? 1 : 0;
    }
    const bool has_lost_island = std::ranges::count(summary.islands, false, &Island::used) > 0;
    if (has_lost_island && !evidence.triangles.empty()) evidence.area_left_out = 1 - (kept / area);
  }

  [[nodiscard]] Evidence evidence_for(const Summary& summary) const {
    Evidence evidence{scan_.points, summary.tolerance};
    const bool is_trimmed = options_.domain.kind() == Domain::Kind::polygons;
    for (const std::uint32_t row : scan_.rows) {
      if (!options_.point_tolerances.empty()) {
        evidence.tolerances.push_back(options_.point_tolerances[row]);
      }
      const Evidence::Duty duty = is_trimmed ? Evidence::Duty::met_if_covered : Evidence::Duty::met;
      evidence.duties.push_back(
          std::ranges::binary_search(summary.outliers, row) ? Evidence::Duty::none : duty);
    }
    evidence.may_miss = options_.within < 100;
    if (scan_.has_given_mesh()) add_triangles(summary, evidence);
    return evidence;
  }

  std::span<const Point3> points_;
  const Options& asked_;
  Options options_ = with_defaults(asked_);
  const Workers& workers_;
  Scan scan_{checked(points_, workers_), asked_, workers_};
  Charts charts_{scan_, options_, workers_};
  DesignRoutes design_{scan_, options_, workers_};
  MeasuredRoutes measured_{scan_, options_, workers_};
  PartRoutes parts_{scan_, options_, workers_};
  bool may_split_ =
      (is_automatic() || asked_.allow_patches) && asked_.method == Method::compact && !asked_.grid;
  bool is_polyhedral_ = false;
  std::optional<bool> needs_patches_;
  /// While the shape to be checked has the faces of a scanned part.
  bool is_sharpened_ = false;
  bool has_scanned_faces_ = false;
  /// While the shape to be checked is that of the mesh as ground.
  std::unique_ptr<Site> ground_;
};

}  // namespace

std::unique_ptr<PreparedInput> prepare_scan(std::span<const Point3> points, const Options& options,
                                            const Workers& workers) {
  return std::make_unique<ScanInput>(points, options, workers);
}

}  // namespace thbfit::detail
