#include "chart/chart.hpp"

#include <algorithm>

#include "chart/best_plane.hpp"
#include "chart/coarse_sheet.hpp"
#include "chart/flatten.hpp"
#include "chart/meshing.hpp"
#include "chart/sample.hpp"
#include "domain/outline.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// A scan is a height over its best plane up to these shares of steep and of overlapping area.
constexpr double most_steep = 0.02;
constexpr double most_overlap = 2e-4;
/// Up to these, noise or a ragged rim may be all that is wrong, so the plane is a second choice.
constexpr double tolerable_steep = 0.1;
constexpr double tolerable_overlap = 0.02;
/// Up to this share, vertices in no triangle of a mesh are what its maker threw away.
constexpr double most_loose = 0.01;
/// A conformal map cannot be cancelled, so it is kept short.
constexpr std::size_t most_flat_triangles = 30'000;
/// A point belongs to a sheet within this many spacings of a vertex.
constexpr double sheet_reach = 4;
/// As a share of the scan's size.
constexpr double close_base = 5e-4;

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
    for (std::uint32_t v = 0; v < mesh.sheets[s].vertices.size(); ++v) {
      vertices.push_back(mesh.sheets[s].vertices[v]);
      hosts.push_back({s, v});
    }
  }
  const Sheet& main = mesh.sheets[0];
  const std::vector<double> spacings = main.spacings();
  const Neighbours on_main(main.vertices);
  const Neighbours on_any(vertices);
  std::vector<Host> result(scan.points.size());
  workers.for_each(result.size(), 2048, [&](std::size_t k) {
    const auto [vertex, gap] = on_main.nearest(scan.points[k]);
    if (gap <= sheet_reach * spacings[vertex]) {
      result[k] = {0, vertex};
      // The whole of an island goes, even where it comes near.
      if (gap <= spacings[vertex]) return;
    } else {
      result[k] = {static_cast<std::uint32_t>(mesh.sheets.size()), 0};
    }
    const Host other = hosts[on_any.nearest(scan.points[k]).first];
    const bool is_crumb = !mesh.is_own && mesh.sheets[other.sheet].vertices.size() < 12;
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
std::vector<Anchor> anchors_of(const Sheet& sheet, std::span<const Point2> places) {
  std::vector<Anchor> anchors;
  anchors.reserve(places.size());
  const std::vector<Point3> areas = sheet.vertex_areas();
  for (std::size_t v = 0; v < places.size(); ++v) {
    anchors.push_back({places[v], sheet.vertices[v], unit(areas[v])});
  }
  const double step = bounds_of(places).diagonal() / 50;
  for (const auto& [a, b, c] : sheet.triangles) {
    const Point2 ab = places[b] - places[a];
    const Point2 ac = places[c] - places[a];
    const int count = static_cast<int>(std::max({norm(ab), norm(ac), norm(ab - ac)}) / step);
    const double weight = std::min(std::abs(cross(ab, ac)) / (step * step * count * count), 0.3);
    for (int i = 0; i < count; ++i) {
      for (int j = 0; i + j < count; ++j) {
        const double s = (i + (1.0 / 3)) / count;
        const double t = (j + (1.0 / 3)) / count;
        const Point3& corner = sheet.vertices[a];
        anchors.push_back(
            {places[a] + (s * ab) + (t * ac),
             corner + (s * (sheet.vertices[b] - corner)) + (t * (sheet.vertices[c] - corner)),
             {},
             weight});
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

/// Leaves out the points that belong to no sheet, if they are few.
void drop_loose_points(const Scan& scan, const ScanMesh& mesh, ScanChart& chart) {
  std::vector<bool> is_loose(scan.points.size(), true);
  for (const Sheet& sheet : mesh.sheets) {
    for (const std::uint32_t source : sheet.sources) is_loose[source] = false;
  }
  const auto count = std::count(is_loose.begin(), is_loose.end(), true);
  if (count == 0 ||
      static_cast<double>(count) > most_loose * static_cast<double>(is_loose.size())) {
    return;
  }
  Island& loose = chart.islands.emplace_back(Island{static_cast<std::size_t>(count), {}, false});
  for (std::size_t k = 0; k < is_loose.size(); ++k) {
    if (!is_loose[k]) continue;
    chart.sites[k] = {NAN, NAN};
    loose.place = scan.points[k];
  }
}

ScanChart plane_chart(const Scan& scan, const ScanMesh& mesh, const Axes& plane,
                      const Workers& workers) {
  ScanChart chart;
  chart.plane = plane;
  for (const Point3& p : scan.points) chart.sites.push_back(site_of(plane.to_local(p)));
  if (mesh.is_own) {
    chart.sheets = mesh.sheets;
    for (const Sheet& sheet : std::span(mesh.sheets).subspan(1)) {
      chart.islands.push_back({sheet.vertices.size(), sheet.vertices[0], true});
    }
    drop_loose_points(scan, mesh, chart);
    std::ranges::stable_sort(chart.islands, std::greater{}, &Island::points);
  } else if (mesh.sheets.size() > 1) {
    chart.islands = islands_of(scan, hosts_of(scan, mesh, workers), mesh.sheets.size(), true);
  }
  return chart;
}

/// The same map twice: with a smooth base, which costs fewer coefficients, and with a close one,
/// which is safer from folds.
std::vector<ScanChart> conformal_charts(const Scan& scan, ScanMesh mesh, const Workers& workers) {
  Sheet& sheet = mesh.sheets[0];
  if (!mesh.is_own) {
    // Bare points have no sides, so the normals point away from the hollow one.
    double outward = 0;
    for (const Corners& t : sheet.triangles) {
      outward += dot(sheet.area_vector(t), sheet.vertices[t[0]] - scan.axes.origin);
    }
    if (outward < 0) sheet.turn_over();
  }
  check_one_open_sheet(mesh);
  workers.check();
  ScanChart chart;
  chart.kind = Chart::conformal;
  const bool is_large = mesh.is_own && sheet.triangles.size() > most_flat_triangles;
  const CoarseSheet coarse = is_large ? coarsen(sheet) : CoarseSheet{sheet, {}};
  const std::vector<Point2> places = flatten(coarse.sheet, workers);
  chart.base = {anchors_of(coarse.sheet, places), with_margin(bounds_of(places))};
  const std::vector<Host> hosts = hosts_of(scan, mesh, workers);
  for (const Host& host : hosts) {
    chart.sites.push_back(host.sheet > 0
                              ? Point2{NAN, NAN}
                              : places[is_large ? coarse.hosts[host.vertex] : host.vertex]);
  }
  chart.islands = islands_of(scan, hosts, mesh.sheets.size(), false);
  if (mesh.is_own) chart.sheets = {std::move(sheet)};
  std::vector<ScanChart> charts{chart, std::move(chart)};
  charts[1].base.most_error = close_base * scan.size;
  return charts;
}

std::vector<ScanChart> free_charts(const Scan& scan, const ScanMesh& mesh, const Options& options,
                                   const Workers& workers) {
  const BestPlane plane = best_plane(scan, mesh, workers);
  if (plane.steep > tolerable_steep || plane.overlap > tolerable_overlap) {
    return conformal_charts(scan, mesh, workers);
  }
  ScanChart flat = plane_chart(scan, mesh, plane.axes, workers);
  const bool needs_plane = options.method == Method::local || options.grid;
  if (needs_plane || (plane.steep <= most_steep && plane.overlap <= most_overlap)) return {flat};
  try {
    std::vector<ScanChart> charts = conformal_charts(scan, mesh, workers);
    charts.insert(charts.begin() + 1, std::move(flat));
    return charts;
  } catch (const InputError&) {
    return {flat};
  }
}

}  // namespace

std::vector<ScanChart> charts_of(const Scan& scan, const Options& options, const Workers& workers) {
  if (!options.parameters.empty()) return {given_chart(scan, options, workers)};
  const ScanMesh mesh = mesh_of(scan, workers);
  if (options.surface == SurfaceKind::automatic) {
    // Vertical errors are a harsh measure on steep parts, so next to none are allowed.
    const BestPlane ground = ground_plane(scan, mesh);
    if (!mesh.sheets.empty() && ground.steep <= most_steep / 10 && ground.overlap <= most_overlap) {
      std::vector<ScanChart> charts{plane_chart(scan, mesh, ground.axes, workers)};
      charts[0].kind = Chart::xy;
      return charts;
    }
  }
  return free_charts(scan, mesh, options, workers);
}

}  // namespace thbfit::detail
