#include "chart/chart.hpp"

#include <algorithm>
#include <ranges>

#include "domain/outline.hpp"
#include "mesh/search.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// A scan is a height over its best plane up to these shares of steep and of overlapping area.
constexpr double most_steep = 0.02;
constexpr double most_overlap = 2e-4;
/// Up to these, noise or a ragged border may be all that is wrong, so the plane is a second choice.
constexpr double tolerable_steep = 0.1;
constexpr double tolerable_overlap = 0.02;
/// Up to this share, vertices in no triangle of a mesh are what its maker threw away.
constexpr double most_loose = 0.01;
/// A conformal map cannot be cancelled, so it is kept short: a mesh is thinned beyond the second
/// number, and a sample is meshed in its place beyond the first.
constexpr int most_own_triangles = 100'000;
constexpr int most_flat_triangles = 30'000;
/// A point belongs to a sheet within this many spacings of a vertex.
constexpr double sheet_reach = 4;
/// As a share of the scan's size.
constexpr double close_base = 5e-4;
/// A mesh that is followed face by face has at most so many, and this share of its area in plan.
constexpr int most_polyhedral_triangles = 50'000;
constexpr double least_plan_share = 0.1;

/// The vertex of a mesh that a point belongs with.
struct Host {
  /// The number of sheets for a point that is far from all of them.
  std::uint32_t sheet = 0;
  std::uint32_t vertex = 0;
};

std::vector<Host> hosts_of(const Scan& scan, const ScanMesh& mesh, const Workers& workers) {
  std::vector<Point3> vertices;
  std::vector<Host> hosts;
  for (std::uint32_t s = 0; s < mesh.sheets.size(); ++s) {
    for (std::uint32_t v = 0; v < mesh.sheets[s].points().size(); ++v) {
      vertices.push_back(mesh.sheets[s].points()[v]);
      hosts.push_back({s, v});
    }
  }
  const HalfedgeMesh& main = mesh.sheets[0];
  const std::vector<double> spacings = main.spacings();
  const Neighbours on_main(main.points());
  const Neighbours on_any(vertices);
  std::vector<Host> result(scan.points.size());
  workers.for_each(result.size(), 2048, [&](std::size_t k) {
    const auto [vertex, gap] = on_main.nearest(scan.points[k]);
    const bool is_near = gap <= sheet_reach * spacings[vertex];
    result[k] = is_near ? Host{0, vertex} : Host{static_cast<std::uint32_t>(mesh.sheets.size()), 0};
    // The whole of an island goes, even where it comes near.
    if (gap <= spacings[vertex]) return;
    const Host other = hosts[on_any.nearest(scan.points[k]).first];
    const bool is_crumb = !mesh.is_own && mesh.sheets[other.sheet].points().size() < 12;
    if (other.sheet > 0 && !is_crumb) result[k] = other;
  });
  return result;
}

std::vector<Island> islands_of(const Scan& scan, std::span<const Host> hosts, std::size_t sheets,
                               bool used) {
  std::vector<Island> islands(sheets + 1, {.place = {}, .used = used});
  for (std::size_t k = 0; k < hosts.size(); ++k) {
    Island& island = islands[hosts[k].sheet];
    if (island.points++ == 0) island.place = scan.points[k];
  }
  islands[0].points = 0;
  if (used) islands.back().points = 0;
  std::erase_if(islands, [](const Island& island) { return island.points == 0; });
  std::ranges::stable_sort(islands, std::greater{}, &Island::points);
  return islands;
}

/// The vertices, and light anchors across the triangles that are large.
std::vector<Anchor> anchors_of(const HalfedgeMesh& sheet, std::span<const Point2> places) {
  const std::span<const Point3> points = sheet.points();
  std::vector<Anchor> anchors(places.size());
  const std::vector<Point3> areas = sheet.vertex_areas();
  for (std::size_t v = 0; v < places.size(); ++v) {
    anchors[v] = {places[v], points[v], unit(areas[v])};
  }
  const double step = bounds_of(places).diagonal() / 50;
  for (const auto& [a, b, c] : sheet.triangles()) {
    const Point2 ab = places[b] - places[a];
    const Point2 ac = places[c] - places[a];
    const int count = static_cast<int>(std::max({norm(ab), norm(ac), norm(ab - ac)}) / step);
    const double weight = std::min(std::abs(cross(ab, ac)) / (step * step * count * count), 0.3);
    for (int i = 0; i < count; ++i) {
      for (int j = 0; i + j < count; ++j) {
        const double s = (i + (1.0 / 3)) / count;
        const double t = (j + (1.0 / 3)) / count;
        const Point3 point =
            points[a] + (s * (points[b] - points[a])) + (t * (points[c] - points[a]));
        anchors.push_back({places[a] + (s * ab) + (t * ac), point, {}, weight});
      }
    }
  }
  return anchors;
}

/// Leaves room for parameter correction and for an outline that stands off the points.
Box with_margin(const Box& box) {
  const Point2 margin = 0.02 * (box.max - box.min) + 0.004 * Point2{box.diagonal(), box.diagonal()};
  return {box.min - margin, box.max + margin};
}

/// Leaves out the points that belong to no triangle, if they are few.
void drop_loose_points(const Scan& scan, ScanChart& chart) {
  const auto total = static_cast<double>(scan.is_corner.size());
  const auto count = std::count(scan.is_corner.begin(), scan.is_corner.end(), false);
  if (count == 0 || static_cast<double>(count) > most_loose * total) return;
  Island& loose = chart.islands.emplace_back(Island{static_cast<std::size_t>(count), {}, false});
  for (std::size_t k = 0; k < scan.is_corner.size(); ++k) {
    if (scan.is_corner[k]) continue;
    chart.sites[k] = {NAN, NAN};
    loose.place = scan.points[k];
  }
}

ScanChart plane_chart(const Scan& scan, const ScanMesh& mesh, const Axes& plane,
                      const Workers& workers) {
  ScanChart chart;
  chart.plane = plane;
  chart.sites = seen_from_above(plane, scan.points);
  if (mesh.is_own) {
    chart.sheets = mesh.sheets;
    for (const HalfedgeMesh& sheet : std::span(mesh.sheets).subspan(1)) {
      chart.islands.push_back({sheet.points().size(), sheet.points()[0], true});
    }
    drop_loose_points(scan, chart);
    std::ranges::stable_sort(chart.islands, std::greater{}, &Island::points);
  } else if (mesh.sheets.size() > 1) {
    chart.islands = islands_of(scan, hosts_of(scan, mesh, workers), mesh.sheets.size(), true);
  }
  return chart;
}

int triangles_in(std::span<const HalfedgeMesh> sheets) {
  int count = 0;
  for (const HalfedgeMesh& sheet : sheets) count += sheet.faces();
  return count;
}

void stretch(std::vector<Polygon>& parts, double factor) {
  for_each_ring(parts, [&](Ring& ring) {
    for (Point2& p : ring) p.y *= factor;
  });
}

}  // namespace

ScanChart given_chart(const Scan& scan, const Options& options, const Workers& workers) {
  ScanChart chart;
  chart.kind = Chart::given;
  std::vector<Point3> flat;
  for (const std::uint32_t row : scan.rows) {
    chart.sites.push_back(options.parameters[row]);
    flat.push_back({chart.sites.back().x, chart.sites.back().y, 0});
  }
  Box box = bounds_of(chart.sites);
  if (!spans_area(flat, box)) throw OptionError("parameters", "span no area");
  if (options.domain.kind() == Domain::Kind::polygons) {
    box.merge(bounds_of(options.domain.resolve()));
  }
  for (const std::uint32_t k : even_sample(scan, 24'000, workers)) {
    chart.base.anchors.push_back({chart.sites[k], scan.points[k]});
  }
  chart.base.box = with_margin(box);
  // A close base leaves little to parameter correction, so the parameters keep their meaning.
  chart.base.most_error = options.tolerance.value_or(close_base * scan.size);
  return chart;
}

/// The scan's own triangles if a few sheets hold most of its points, and else a reconstruction.
ScanMesh Charts::mesh() const {
  const std::span<const HalfedgeMesh> own = scan_.mesh.sheets;
  std::size_t vertices = scan_.mesh.repairs.welded_vertices;
  for (const HalfedgeMesh& sheet : own | std::views::take(8)) vertices += sheet.points().size();
  if (!own.empty() && triangles_in(own) <= most_own_triangles &&
      (scan_.is_lofted() || 4 * vertices >= 3 * scan_.points.size())) {
    return {own, true};
  }
  return {scan_.reconstruction(), false};
}

const BestPlane& Charts::plane() {
  if (!plane_) plane_ = best_plane(scan_, mesh(), workers_);
  return *plane_;
}

std::optional<ScanChart> Charts::over_ground() {
  // Vertical errors are a harsh measure on steep parts, so next to none are allowed.
  const BestPlane ground = ground_plane(scan_, mesh());
  if (mesh().sheets.empty() || ground.steep > most_steep / 10 || ground.overlap > most_overlap) {
    return std::nullopt;
  }
  ScanChart chart = plane_chart(scan_, mesh(), ground.axes, workers_);
  chart.kind = Chart::xy;
  return chart;
}

std::optional<ScanChart> Charts::over_plane() {
  if (plane().steep > tolerable_steep || plane().overlap > tolerable_overlap) return std::nullopt;
  return plane_chart(scan_, mesh(), plane().axes, workers_);
}

std::optional<ScanChart> Charts::conformal(bool is_close) {
  const bool needs_plane = options_.method == Method::local || options_.grid;
  if (plane().steep <= (needs_plane ? tolerable_steep : most_steep) &&
      plane().overlap <= (needs_plane ? tolerable_overlap : most_overlap)) {
    return std::nullopt;
  }
  if (!conformal_ && refusal_.empty()) make_conformal();
  std::optional<ScanChart> chart = conformal_;
  if (chart && is_close) chart->base.most_error = close_base * scan_.size;
  return chart;
}

void Charts::make_conformal() {
  const ScanMesh all = mesh();
  refusal_ = why_no_sheet(all.sheets, all.is_own);
  if (!refusal_.empty()) return;
  workers_.check();
  const HalfedgeMesh& sheet = all.sheets[0];
  const bool is_large = all.is_own && sheet.faces() > most_flat_triangles;
  CoarseSheet coarse = is_large ? coarsen(sheet) : CoarseSheet{sheet, {}};
  if (!all.is_own) {
    // Bare points have no sides, so the normals point away from the hollow one.
    const double outward =
        (3 * sheet.volume()) + dot(sheet.area_vector(), sheet.points()[0] - scan_.axes.origin);
    if (outward < 0) coarse.sheet.turn_over();
  }
  const auto [places, refusal] = flatten(coarse.sheet, workers_);
  refusal_ = refusal;
  if (!refusal_.empty()) return;

  ScanChart& chart = conformal_.emplace();
  chart.kind = Chart::conformal;
  chart.base = {anchors_of(coarse.sheet, places), with_margin(bounds_of(places))};
  const std::vector<Host> hosts = hosts_of(scan_, all, workers_);
  for (const Host& host : hosts) {
    chart.sites.push_back(host.sheet > 0
                              ? Point2{NAN, NAN}
                              : places[is_large ? coarse.hosts[host.vertex] : host.vertex]);
  }
  chart.islands = islands_of(scan_, hosts, all.sheets.size(), false);
  if (all.is_own) chart.sheets = all.sheets.first(1);
}

bool is_polyhedral(const Scan& scan, double tolerance, const Workers& workers) {
  if (!scan.has_given_mesh() || triangles_in(scan.mesh.sheets) > most_polyhedral_triangles) {
    return false;
  }
  const HalfedgeMesh all(scan.mesh.sheets);
  const Leeway leeway = scan.leeway(tolerance);
  return CurvedFacets(all, leeway, sharp_hinges(all, leeway, default_crease_angle), workers)
      .is_polyhedral(scan.size);
}

bool is_ground(const Scan& scan) {
  // Walls may be vertical, but something must lie between them.
  double plan = 0;
  for (const HalfedgeMesh& sheet : scan.mesh.sheets) {
    plan += std::abs(sheet.area_vector().z) - (least_plan_share * sheet.area());
  }
  return plan > 0 && ground_plane(scan, {scan.mesh.sheets, true}).overlap == 0;
}

double stretch_of(std::span<const Point3> points, std::span<const Point2> parameters) {
  const Box box = bounds_of(parameters);
  if (!(box.width() > 0 && box.height() > 0)) return 1;
  // One point from each cell of a lattice, whatever their order.
  constexpr int side = 32;
  std::vector<std::tuple<double, double, std::size_t>> cells(side * side, {HUGE_VAL, 0, 0});
  for (std::size_t k = 0; k < points.size(); ++k) {
    const auto [s, t] = (side - 1) * share_in(box, parameters[k]);
    auto& cell = cells[(static_cast<int>(t) * side) + static_cast<int>(s)];
    cell = std::min(cell, {s, t, k});
  }
  std::erase_if(cells, [](const auto& cell) { return std::get<0>(cell) == HUGE_VAL; });
  std::vector<Point3> places(cells.size());
  std::ranges::transform(cells, places.begin(),
                         [](const auto& c) { return Point3{std::get<0>(c), std::get<1>(c), 0}; });

  // The mean speed in space towards neighbours that lie nearly along each axis.
  const Neighbours neighbours(places);
  std::array<Point2, 2> lengths{};
  for (std::size_t a = 0; a < places.size(); ++a) {
    for (const std::uint32_t b : neighbours.around(places[a], 24)) {
      const Point3 step = places[b] - places[a];
      const auto [across, along] = std::minmax({std::abs(step.x), std::abs(step.y)});
      if (4 * across >= along) continue;
      Point2& sum = lengths.at(std::abs(step.x) == along ? 0 : 1);
      sum = sum +
            Point2{along, distance(points[std::get<2>(cells[a])], points[std::get<2>(cells[b])])};
    }
  }
  const double speeds = (lengths[1].y / lengths[1].x) / (lengths[0].y / lengths[0].x);
  const double factor = (std::isnormal(speeds) ? speeds : 1) * box.width() / box.height();
  return std::exp2(std::round(std::log2(factor)));
}

Options stretched(Options options, double factor) {
  for (Point2& p : options.parameters) p.y *= factor;
  if (options.domain.kind() == Domain::Kind::polygons) {
    std::vector<Polygon> parts = options.domain.resolve();
    stretch(parts, factor);
    options.domain = Domain::polygons(parts);
  }
  return options;
}

Reconstruction stretched(Reconstruction fit, double factor) {
  SurfaceData data = fit.surface.data();
  for (double& line : data.knots.y) line *= factor;
  stretch(data.domain, factor);
  for (Curve& curve : data.edges | std::views::join) {
    for (Curve::Node& node : curve.nodes) {
      node.site.y *= factor;
      node.tangent.y *= factor;
    }
  }
  for (Conflict& conflict : fit.summary.conflicts) conflict.site.y *= factor;
  if (std::optional<Noise>& noise = fit.summary.noise) {
    noise->area.min.y *= factor;
    noise->area.max.y *= factor;
  }
  return {Surface(std::move(data)), std::move(fit.summary)};
}

}  // namespace thbfit::detail
