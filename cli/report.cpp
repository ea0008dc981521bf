#include "report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace thbfit::cli {
namespace {

std::string row(std::string_view label, const std::string& text) {
  return fmt::format("{:<11}{}\n", label, text);
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string describe_unit(Unit unit, bool assumed) {
  return row("units",
             fmt::format("{}{}", symbol(unit), assumed ? " (assumed; --units sets it)" : ""));
}

std::string describe_usage(const Summary& s) {
  std::string text = fmt::format("{} used", s.points);
  if (s.duplicates > 0) text += fmt::format(", {} merged", counted(s.duplicates, "duplicate"));
  if (s.outside > 0) text += fmt::format(", {} outside the boundary", s.outside);
  if (!s.outliers.empty())
    text += fmt::format(", {} dropped", counted(s.outliers.size(), "outlier"));
  return row("points", text);
}

std::string describe_domain(const Surface& surface) {
  std::size_t holes = 0;
  std::size_t edges = 0;
  for (const Polygon& part : surface.domain()) {
    holes += part.holes.size();
    edges += part.outline.size();
    for (const Ring& hole : part.holes) edges += hole.size();
  }
  const Box box = surface.bounds();
  return row("domain",
             fmt::format("{}, {}, {}; x {:.10g} to {:.10g}, y {:.10g} to {:.10g}",
                         counted(surface.domain().size(), "part"), counted(holes, "hole"),
                         counted(edges, "edge"), box.min.x, box.max.x, box.min.y, box.max.y));
}

std::string describe_method(const Summary& s) {
  std::string shares;
  for (std::size_t d = 0; d < s.local_degree_shares.size(); ++d) {
    shares += fmt::format("{}{}: {:.1f}%", d == 0 ? "" : ", ", d, 100 * s.local_degree_shares[d]);
  }
  return row("method", fmt::format("local, sigma {}; local degrees {}", s.sigma, shares));
}

/// Three digits, never below the value.
double rounded_up(double value) {
  const double step = std::pow(10, std::floor(std::log10(value)) - 2);
  return (std::floor(value / step) + 1) * step;
}

}  // namespace

std::string describe_model(const Model& model) {
  const Summary& s = model.summary;
  const Surface& surface = model.surface;
  const Knots& knots = surface.data().knots;
  return row("tolerance",
             fmt::format("{} {}: max error {:.4g}, RMS error {:.4g}", s.tolerance,
                         s.tolerance_met ? "met" : "MISSED", s.max_error, s.rms_error)) +
         describe_usage(s) +
         row("surface", fmt::format("{} on {}, degree {}x{}, first grid {}x{}",
                                    counted(surface.coefficient_count(), "coefficient"),
                                    counted(surface.levels(), "level"), surface.degree().x,
                                    surface.degree().y, knots.x.size() - 1, knots.y.size() - 1)) +
         describe_method(s) + describe_domain(surface) +
         describe_unit(model.unit, model.unit_assumed);
}

std::string describe_points(const PointFile& file, std::optional<Unit> given) {
  std::string text = row("points", std::to_string(file.points.size()));
  for (const auto& [name, axis] :
       {std::pair{"x", &Point3::x}, {"y", &Point3::y}, {"z", &Point3::z}}) {
    const auto [low, high] = std::ranges::minmax(file.points, {}, axis);
    text += row(name, fmt::format("{} to {}", low.*axis, high.*axis));
  }
  return text +
         describe_unit(given.value_or(file.unit.value_or(Unit::metre)), !given && !file.unit);
}

std::string describe_run(const Request& request, const Model& model, const RunRecord& run) {
  std::string text;
  if (run.faces && run.poles) {
    text += row("shape", fmt::format("{}, {}", counted(*run.faces, "face"),
                                     counted(*run.poles, "control point")));
    if (run.origin != Point3{}) {
      text += row("origin",
                  fmt::format("{}, {}, {} (add this to CAD coordinates{})", run.origin.x,
                              run.origin.y, run.origin.z, run.scale == 1 ? "" : " at scale 1"));
    }
    if (run.scale != 1) text += row("scale", fmt::format("{}", run.scale));
    if (model.unit == Unit::us_foot) {
      text += row("CAD unit", "STEP and IGES are in international feet, at true lengths");
    }
  }
  std::vector<std::string> names;
  for (const std::filesystem::path& path : request.outputs) names.push_back(path.string());
  const double seconds = run.read_seconds + run.fit_seconds + run.build_seconds + run.write_seconds;
  return text + row("wrote", fmt::format("{} in {:.2f} s", fmt::join(names, ", "), seconds));
}

std::string explain_miss(const Summary& s) {
  std::string text = fmt::format("the tolerance {} is missed at {}", s.tolerance,
                                 counted(s.points_missed, "point"));
  if (!s.conflicts.empty()) {
    const Conflict& c = s.conflicts.front();
    text += fmt::format(": the site ({}, {}) has the heights {} and {}", c.site.x, c.site.y, c.low,
                        c.high);
    if (c.gap > 0) text += fmt::format(" only {:.2g} apart, as on a vertical wall", c.gap);
    if (s.conflicts.size() > 1)
      text += fmt::format(", the worst of {} such sites", s.conflicts.size());
    text += fmt::format("; no surface meets both, so remove one or raise --tolerance to {:.3g}",
                        rounded_up((c.high - c.low) / 2));
  }
  if (s.stop == Stop::conflicting_heights) return text;
  if (s.conflicts.empty()) {
    text += fmt::format(", by most at ({}, {})", s.worst_point.x, s.worst_point.y);
  }
  return text +
         fmt::format("; refinement reached its limit, so raise {}, or raise --tolerance to {:.3g}",
                     s.stop == Stop::size_limit ? "--max-coefficients" : "--max-levels or --degree",
                     rounded_up(s.max_error));
}

}  // namespace thbfit::cli
