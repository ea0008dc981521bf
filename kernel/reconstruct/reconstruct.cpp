#include "thbfit/reconstruct.hpp"

#include <algorithm>
#include <tuple>

#include "domain/outline.hpp"
#include "mesh/contacts.hpp"
#include "mesh/overlap.hpp"
#include "reconstruct/job.hpp"
#include "reconstruct/routes.hpp"
#include "reconstruct/site.hpp"
#include "reconstruct/united_mesh.hpp"
#include "thbfit/names.hpp"

namespace thbfit {
namespace {

using namespace detail;

void check_count(const char* option, std::size_t values, std::size_t points) {
  if (values == 0 || values == points) return;
  throw OptionError(option, "has " + std::to_string(values) + " values for " +
                                std::to_string(points) + " points");
}

void check_list(const char* option, std::span<const std::array<std::uint32_t, 3>> triangles,
                std::size_t points) {
  for (const auto& corners : triangles) {
    if (std::ranges::max(corners) < points) continue;
    throw OptionError(option, "has the corner " + std::to_string(std::ranges::max(corners)) +
                                  ", but there are " + std::to_string(points) +
                                  " points, counted from 0");
  }
}

/// Smaller is better.
auto faults_of(const Summary& s) {
  return std::tuple(s.stop == Stop::points_left_out,
                    s.fold || s.crossing || s.stop == Stop::not_closed,
                    s.stop != Stop::tolerance_met, s.max_error);
}

/// No route helps against noise, or against a limit that the user has set.
bool is_final(const Summary& s, const Options& options) {
  if (s.fold || s.crossing) return false;
  return s.stop == Stop::tolerance_met || s.stop == Stop::noise ||
         s.stop == Stop::coarse_tolerance || s.stop == Stop::layers || s.stop == Stop::size_limit ||
         (s.stop == Stop::level_limit && options.max_levels);
}

Reconstruction fit_as_given(std::span<const Point3> points, const Options& options,
                            const Workers& workers) {
  const std::unique_ptr<PreparedInput> input = prepare(points, options, workers);
  return follow_routes(input->routes(), [&](Reconstruction& fit) { input->check(fit); }, options);
}

/// Joins the closed bodies of a mesh first if the options ask for that, and else notes an overlap.
Reconstruction fit_bodies(std::span<const Point3> points, const Options& options,
                          const Workers& workers) {
  std::optional<Point3> overlap;
  std::optional<UnitedMesh> mesh;
  if (!is_terrain(options) && options.parameters.empty() && options.rims.empty() &&
      !is_one_body(options.triangles)) {
    checked_bounds(points, workers);
    const Scan scan(points, options, workers);
    const Solids solids = solids_of(scan, options.fill_holes);
    if (options.unite && solids.closed.size() > 1) {
      mesh.emplace(points, options, scan, solids, workers);
    } else {
      overlap = find_overlap(solids.closed, crack_width * scan.size);
    }
  }
  Reconstruction result = mesh ? fit_as_given(mesh->points(), mesh->options(), workers)
                               : fit_as_given(points, options, workers);
  if (mesh) mesh->restate(result.summary);
  result.summary.overlap = overlap;
  return result;
}

}  // namespace

void detail::check_corners(const Options& options, std::size_t points) {
  check_list("triangles", options.triangles, points);
  check_list("hidden_triangles", options.hidden_triangles, points);
}

Reconstruction detail::follow_routes(std::span<const Route> routes, const Check& check,
                                     const Options& options) {
  std::vector<RouteTrial> trials;
  std::optional<Reconstruction> best;
  std::optional<Reconstruction> last;
  std::size_t kept = 0;
  bool is_unchecked = false;
  std::string refusal;
  for (const Route& route : routes) {
    Outcome outcome = route.run(last ? &*last : nullptr);
    if (!outcome.refusal.empty()) trials.push_back({route.name, refusal = outcome.refusal});
    if (!outcome.fit) continue;
    last = std::move(outcome.fit);
    // A shape that its own route has seen fold over is slow to check, and seldom kept.
    const bool is_deferred = last->summary.fold.has_value();
    if (!is_deferred) check(*last);
    const Summary& s = last->summary;
    if (!best || faults_of(s) < faults_of(best->summary)) {
      std::tie(best, kept, is_unchecked) = std::tuple(last, trials.size(), is_deferred);
    }
    const Stop fault = s.fold ? Stop::fold : Stop::crossing;
    trials.push_back({route.name, name_of(s.fold || s.crossing ? fault : s.stop), outcome.loss});
    if (is_final(s, options) || (outcome.keeps_crossing && s.stop == Stop::crossing)) break;
  }
  if (!best) throw InputError(refusal);
  if (is_unchecked) check(*best);
  trials[kept].reason.clear();
  best->summary.routes = std::move(trials);
  return std::move(*best);
}

std::unique_ptr<PreparedInput> detail::prepare(std::span<const Point3> points,
                                               const Options& options, const Workers& workers) {
  if (is_terrain(options)) return std::make_unique<Site>(points, options, workers);
  if (!options.rims.empty()) return prepare_filling(points, options, workers);
  return prepare_scan(points, options, workers);
}

Reconstruction reconstruct(std::span<const Point3> points, const Options& options,
                           const Monitor& monitor) {
  options.validate();
  check_count("point_tolerances", options.point_tolerances.size(), points.size());
  check_count("parameters", options.parameters.size(), points.size());
  check_count("normals", options.normals.size(), points.size());
  check_corners(options, points.size());
  const Workers workers(monitor);
  return with_threads(options.threads, [&] {
    std::optional<Options> limited;
    const std::size_t limit = limit_of_route(options, points.size());
    if (limit < options.max_coefficients) limited.emplace(options).max_coefficients = limit;
    Reconstruction result = fit_bodies(points, limited ? *limited : options, workers);
    explain_limit(options, points.size(), result.summary);
    if (monitor.progress) {
      monitor.progress({"done", 1, result.summary.steps[result.summary.best_step]});
    }
    return result;
  });
}

}  // namespace thbfit
