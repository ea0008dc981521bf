#include "fit/windows/window.hpp"

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr int core_zone = 4;
/// A site that a finished window has left so many tolerances off says nothing of the ground.
constexpr double gross_miss = 4;
/// Of the landmarks, a window gets the nearest in each direction.
constexpr std::size_t most_landmarks = 4000;
constexpr int landmark_sectors = 64;

/// Of the three by three.
int zone_of(const CellRange& core, const Mesh& mesh, const Point3& place) {
  const int i = site_tick(mesh.x(), place.x);
  const int j = site_tick(mesh.y(), place.y);
  return (i >= core.i0 ? 1 : 0) + (i >= core.i1 ? 1 : 0) + (j >= core.j0 ? 3 : 0) +
         (j >= core.j1 ? 3 : 0);
}

CellRange ticks_of(const Window& window, int zone) {
  const std::array columns{window.ticks.i0, window.core.i0, window.core.i1, window.ticks.i1};
  const std::array rows{window.ticks.j0, window.core.j0, window.core.j1, window.ticks.j1};
  return {columns[zone % 3], columns[(zone % 3) + 1], rows[zone / 3], rows[(zone / 3) + 1]};
}

bool is_waiting(const Window& window, int zone) { return (window.waiting >> zone & 1U) != 0; }

/// Calls `visit(site, error)` for each site.
template <class Visit>
void for_each_error(const Space& space, std::span<const double> values, const Visit& visit) {
  const Cloud& cloud = space.cloud();
  for (int leaf = 0; leaf < space.mesh().size(); ++leaf) {
    const Range sites = space.sites(leaf);
    if (!space.mesh()[leaf].is_leaf() || sites.size() == 0) continue;
    const LeafSurface surface = space.surface_on(leaf, values);
    for (std::uint32_t site = sites.begin; site < sites.end; ++site) {
      visit(site, surface.at(cloud.x[site], cloud.y[site]) - cloud.z[site]);
    }
  }
}

/// Lifts the tolerance of each site in the margin that is not met for good. Returns the share of
/// the core's sites that are missed.
double release_margin(const Window& window, const Space& space, std::span<const double> values,
                      Problem& problem) {
  Tolerances& tolerances = problem.tolerances;
  problem.is_in_margin.resize(problem.cloud.size());
  double missed = 0;
  double count = 0;
  for_each_error(space, values, [&](std::uint32_t site, double error) {
    const int zone = zone_of(window.core, space.mesh(), problem.cloud.point(site));
    const double excess = std::abs(error) / tolerances.at(site);
    if (zone == core_zone) {
      missed += excess > 1 ? 1 : 0;
      ++count;
      return;
    }
    problem.is_in_margin[site] = true;
    // A waiting site with its full weight would bend the core towards a surface that is too coarse.
    if (!window.spares_margin && (is_waiting(window, zone) || excess > gross_miss)) {
      tolerances.distrust(site, HUGE_VAL);
    } else if (excess > 1) {
      tolerances.widen(site, HUGE_VAL);
    }
  });
  return missed / std::max(count, 1.0);
}

/// The same for lines and faces, zone by zone. Such a zone is still to be revisited, and at the
/// side of this window, no refinement could meet them.
void release_features(const Window& window, const Space& space, const std::vector<double>& values,
                      const Problem& problem, std::span<Feature> features) {
  const Mesh& mesh = space.mesh();
  const auto zone = [&](const Feature& own) {
    const Point2 centre = plan_bounds(own.all_corners).centre() - mesh.origin();
    return zone_of(window.core, mesh, {centre.x, centre.y, 0});
  };
  std::vector<Feature> held;
  std::ranges::copy_if(features, std::back_inserter(held), [&](const Feature& own) {
    return std::isfinite(own.tolerance) && zone(own) != core_zone;
  });
  if (held.empty()) return;
  const Workers alone;
  FeatureCells cells(held, mesh);
  cells.update();
  LeafErrors errors(problem.tolerances, nullptr, alone);
  errors.update(space, values);
  FeatureConstraints found(space, cells, alone);
  found.update(values, errors);
  std::array<bool, 9> is_spoilt{};
  for (int leaf = 0; leaf < mesh.size(); ++leaf) {
    if (found.excess(leaf) > 1 && std::abs(found.worst(leaf).error) > 1) {
      is_spoilt.at(zone(held[found.worst(leaf).feature])) = true;
    }
  }
  for (Feature& own : features) {
    if (is_spoilt.at(zone(own))) own.tolerance = HUGE_VAL;
  }
}

void add_pieces(Feature feature, const Box& box, std::vector<Feature>& pieces) {
  Cut cut(feature.corners());
  cut.keep_in(box);
  const std::span<const Point3> p = cut.points();
  if (feature.kind == Feature::Kind::line && p.size() == 2) {
    pieces.push_back({feature.kind, {p[0], p[1], p[1]}, feature.tolerance});
  }
  for (std::size_t k = 2; k < p.size(); ++k) {
    pieces.push_back({feature.kind, {p[0], p[k - 1], p[k]}, feature.tolerance});
  }
}

}  // namespace

std::vector<Point3> landmarks_of(const Space& space, const Tolerances& tolerances) {
  std::vector<Point3> landmarks;
  for (const std::uint32_t site : thinned_sites(space, most_landmarks)) {
    if (!tolerances.is_suspect(site)) landmarks.push_back(space.cloud().point(site));
  }
  return landmarks;
}

WindowFitter::WindowFitter(WindowSetup setup, const Region& region)
    : setup_(std::move(setup)),
      region_(region),
      mesh_(Axis(setup_.knots.x, setup_.degree.x), Axis(setup_.knots.y, setup_.degree.y)),
      feature_index_(BoxIndex::of(setup_.features,
                                  [](const Feature& f) { return plan_bounds(f.all_corners); })) {}

bool WindowFitter::holds(const CellRange& ticks, Point2 site) const {
  const int i = site_tick(mesh_.x(), site.x - mesh_.origin().x);
  const int j = site_tick(mesh_.y(), site.y - mesh_.origin().y);
  return ticks.holds({i, i + 1, j, j + 1});
}

std::vector<Feature> WindowFitter::features_in(const Window& window) const {
  std::vector<Feature> pieces;
  for (int zone = 0; zone < 9 && !setup_.features.empty(); ++zone) {
    Box box = mesh_.box(finest_level, ticks_of(window, zone));
    if (box.width() == 0 || box.height() == 0) continue;
    box = {box.min + mesh_.origin(), box.max + mesh_.origin()};
    std::vector<int> near = feature_index_.meeting(box);
    std::ranges::sort(near);
    for (const int k : near) {
      Feature feature = setup_.features[k];
      if (is_waiting(window, zone)) feature.tolerance = HUGE_VAL;
      add_pieces(feature, box, pieces);
    }
  }
  return pieces;
}

std::vector<Point3> WindowFitter::landmarks_round(const Window& window) const {
  const Box box = mesh_.box(finest_level, window.ticks);
  std::vector<Point3> nearest(landmark_sectors, {HUGE_VAL, 0, 0});
  const auto remoteness = [&](const Point3& p) {
    return dot(site_of(p) - box.centre(), site_of(p) - box.centre());
  };
  for (const Point3& p : setup_.landmarks) {
    if (box.contains(site_of(p))) continue;
    // The way round a square stands in for the angle.
    const auto [x, y] = site_of(p) - box.centre();
    const double way = std::copysign(1 - (x / (std::abs(x) + std::abs(y))), y);
    Point3& known = nearest[static_cast<int>((way + 2) / 4 * landmark_sectors) % landmark_sectors];
    if (remoteness(p) < remoteness(known)) known = p;
  }
  std::erase_if(nearest, [](const Point3& p) { return std::isinf(p.x); });
  return nearest;
}

WindowResult WindowFitter::fit(const WindowTask& task, Problem& problem,
                               const Workers& workers) const {
  const Window& window = task.window;
  std::vector<Feature> features = features_in(window);
  if (problem.cloud.size() == 0 && features.empty()) return {};
  problem.features = features;
  problem.beyond = landmarks_round(window);
  problem.cloud.low = std::min(problem.cloud.low, setup_.range[0]);
  problem.cloud.high = std::max(problem.cloud.high, setup_.range[1]);
  Space space(Mesh(mesh_.x(), mesh_.y(), window.ticks), region_, problem.cloud);
  std::vector<double> values = unfold(task.spline, space);
  const double missed = release_margin(window, space, values, problem);
  release_features(window, space, values, problem, features);
  if (window.is_revisit && features.empty() && 100 * missed <= 100 - setup_.within) return {};

  const std::size_t size = space.basis().live_count();
  CompactFitter fitter(space, problem, setup_.fitter, {.core = window.core}, workers);
  const Adapted fit = fit_adaptively(problem, space, fitter,
                                     {.max_coefficients = size + window.room,
                                      .within = setup_.within,
                                      .hand_over_size = window_size(setup_.degree),
                                      .most_examined = window.most_examined,
                                      // A window is small, so a round too many costs little.
                                      .expected_per_split = 1},
                                     std::move(values), workers);
  const Basis& basis = fit.earlier ? *fit.earlier : space.basis();
  const Summary& s = fit.summary;
  WindowResult result{excerpt_of(basis, fit.values),
                      {.stop = s.stop == Stop::conflicting_heights ? Stop::tolerance_met : s.stop,
                       .is_outgrown = fit.is_outgrown,
                       .converged = s.converged,
                       .size = basis.live_count(),
                       .levels = basis.mesh().levels(),
                       .feature_excess = fit.feature_excess,
                       .feature_peak = fit.feature_peak}};
  WindowFigures& figures = result.figures;
  figures.growth = figures.size - std::min(size, figures.size);
  std::vector<double> all = fit.values;
  space.basis().prolong(all);
  for_each_error(space, all, [&](std::uint32_t site, double error) {
    if (problem.is_in_margin[site]) return;
    ++figures.sites;
    figures.squares += error * error;
    figures.max_error = std::max(figures.max_error, std::abs(error));
  });
  std::ranges::copy_if(s.conflicts, std::back_inserter(result.conflicts),
                       [&](const Conflict& c) { return c.gap > 0 || holds(window.core, c.site); });
  std::ranges::copy_if(s.suspects, std::back_inserter(result.suspects),
                       [&](const Point3& p) { return holds(window.core, site_of(p)); });
  return result;
}

}  // namespace thbfit::detail
