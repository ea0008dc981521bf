// The HTML report, and the table of steps as plain text.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <ostream>

#include "read/shapes.hpp"
#include "thbfit/earthworks.hpp"
#include "thbfit/names.hpp"
#include "thbfit/read.hpp"
#include "thbfit/version.hpp"
#include "thbfit/write.hpp"
#include "write/annotations.hpp"
#include "write/faces.hpp"
#include "write/maps.hpp"
#include "write/xml.hpp"

namespace thbfit {
namespace {

using namespace detail;

constexpr std::size_t most_rows = 100;

constexpr const char* style =
    R"(body{font:16px/1.45 system-ui,sans-serif;color:#1e2228;margin:0 auto;padding:16px;max-width:1180px;overflow-wrap:anywhere}
h1{font-size:1.4em;margin:0 0 .6em}h2{font-size:1.1em;margin:1.4em 0 .4em}p{margin:.3em 0}
.verdict{padding:12px 16px;border-left:6px solid;border-radius:4px}.verdict strong{font-size:1.2em}
.met{background:#e7f5ea;border-color:#23803a}.missed{background:#fdeceb;border-color:#c0281c}
main{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(100%,420px),1fr));gap:0 32px}section{min-width:0}
img,svg{display:block;max-width:100%;height:auto;max-height:80vh;object-fit:contain;object-position:left}
.scale{display:flex;height:14px;margin-top:8px}.scale i{flex:1}.ticks{display:flex;justify-content:space-between}
.legend span{margin-right:1em;white-space:nowrap}.legend i{display:inline-block;width:.9em;height:.9em;margin-right:.35em;vertical-align:-.1em;border-radius:2px}
.ticks,.small{font-size:.85em;color:#555c66}.wide{overflow:auto;max-height:30em}
table{border-collapse:collapse;font-variant-numeric:tabular-nums}td,th{padding:2px 14px 2px 0;text-align:left;vertical-align:top;border-bottom:1px solid #e4e6ea}
.map img{max-height:none}.map text{font-size:17px;text-anchor:middle;dominant-baseline:central;fill:#1e2228;stroke:#fff;stroke-width:3px;paint-order:stroke}.map path{fill:none;stroke:#1e2228;stroke-width:2px}
th,.wide td{white-space:nowrap})";

std::string picture(const Image& image, std::string_view description) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::string bytes = image.png();
  std::string text;
  for (std::size_t k = 0; k < bytes.size(); k += 3) {
    unsigned group = 0;
    for (std::size_t b = k; b < k + 3; ++b) {
      group = (group << 8U) | (b < bytes.size() ? static_cast<unsigned char>(bytes[b]) : 0U);
    }
    for (std::size_t d = 0; d < 4; ++d) {
      text += k + d <= bytes.size() ? digits[(group >> (18 - (6 * d))) & 63U] : '=';
    }
  }
  return fmt::format(R"(<img alt="{}" src="data:image/png;base64,{}">)", description, text);
}

template <class ColourOf>
std::string colour_scale(int steps, const ColourOf& colour_of,
                         const std::vector<std::string>& labels) {
  std::string cells;
  for (int k = 0; k < steps; ++k) {
    cells += fmt::format(R"(<i style="background:{}"></i>)", colour_of(k).text());
  }
  return fmt::format(R"(<div class="scale">{}</div><div class="ticks"><span>{}</span></div>)",
                     cells, fmt::join(labels, "</span><span>"));
}

std::string section(std::string_view title, const std::string& body) {
  return fmt::format("<section><h2>{}</h2>{}</section>\n", title, body);
}

std::string caption(const std::string& text) { return R"(<p class="small">)" + text + "</p>"; }

/// A table of numbers, cut short if there are many: `row(k)` gives the cells of one row.
template <class Row>
std::string table(const std::vector<std::string_view>& heads, std::size_t count, const Row& row) {
  std::string rows;
  for (std::size_t k = 0; k < std::min(count, most_rows); ++k) {
    rows += fmt::format("<tr><td>{}</td></tr>", fmt::join(row(k), "</td><td>"));
  }
  return fmt::format(R"(<div class="wide"><table><tr><th>{}</th></tr>{}</table></div>)",
                     fmt::join(heads, "</th><th>"), rows) +
         (count > most_rows ? caption(fmt::format("The first {} of {}. A .json output lists all.",
                                                  most_rows, count))
                            : "");
}

std::string number(double value, int digits = 4) { return fmt::format("{:.{}g}", value, digits); }

class Report {
 public:
  Report(const Model& model, const RunRecord& run, const ReportContent& content)
      : model_(model),
        summary_(model.summary),
        run_(run),
        content_(content),
        outliers_(summary_.outliers),
        map_(model.surface, report_map_side) {
    if (content_.is_sample) {
      std::iota(outliers_.begin(), outliers_.end(), content_.points.size() - outliers_.size());
    }
  }

  [[nodiscard]] std::string verdict() const {
    std::string text = fmt::format(
        R"(<div class="verdict {0}"><strong>Tolerance of {1}{5} {0}</strong><p>The largest error is {2}{6} and the RMS error {3}, at {4} points.</p>)",
        summary_.tolerance_met ? "met" : "missed", length(summary_.tolerance),
        length(summary_.max_error), length(summary_.rms_error), summary_.points,
        summary_.within < 100 ? fmt::format(" for {}% of the points", summary_.within) : "",
        summary_.follow == Follow::points ? "" : ", over " + describe_follow(summary_) + ",");
    if (summary_.within < 100) text += "<p>" + describe_share(summary_) + ".</p>";
    if (!summary_.tolerance_met) {
      text += "<p>Why: " + escaped(explain_miss(summary_, content_.spelling)) + ".</p>";
    }
    if (const auto& v = summary_.validation) {
      text += fmt::format(
          "<p>At {} points left out of a second fit, the largest error is {} and the RMS error "
          "{}.</p>",
          v->points, length(v->max_error), length(v->rms_error));
    }
    if (const std::string bulge = describe_bulge(summary_); !bulge.empty()) {
      text += "<p>But " + escaped(bulge) + ".</p>";
    }
    text += "</div>\n";
    for (std::size_t k = 0; k < std::min(content_.remarks.size(), most_rows); ++k) {
      text += caption(escaped(content_.remarks[k]));
    }
    return text;
  }

  [[nodiscard]] std::string relief(const Contours* contours) const {
    if (!model_.surface.is_height_field()) {
      return section("Shape", picture(view_of(model_, Layout::merged, Shading::plain).halved(),
                                      "A shaded view with the edges of the faces") +
                                  legend() +
                                  caption("The maps show the surface laid flat, over u and v."));
    }
    const double interval =
        contours != nullptr ? contours->step : default_contour_step(model_, map_);
    Image image = relief_map(model_.surface, map_, interval,
                             contours != nullptr ? &contours->lines : nullptr);
    std::string words = "North is up. Contours every " + length(interval) + ".";
    if (summary_.far_share > 0 && !content_.points.empty() && !content_.is_sample) {
      hatch_far_ground(map_, content_.points, summary_.far_distance, image);
      words += fmt::format(" Hatched: the {:.2g}% of the area that lies over {} from any point.",
                           100 * summary_.far_share, length(summary_.far_distance, 3));
    }
    return section(
        "Relief",
        fmt::format(
            R"(<svg class="map" viewBox="-40 -40 {} {}"><foreignObject width="{}" height="{}">{}</foreignObject>{}</svg>)",
            map_.columns() + 80, map_.rows() + 80, map_.columns(), map_.rows(),
            picture(image, "Shaded relief with contours and the boundary"),
            annotations_of(model_.surface, map_, interval, model_.unit)) +
            colour_scale(32, [](int k) { return terrain_colour(k / 31.0); },
                         {length(map_.low(), 6), length(map_.high(), 6)}) +
            caption(words));
  }

  [[nodiscard]] std::string holes() const {
    const std::vector<Bore> all = bores(model_.surface.brep());
    if (all.empty()) return {};
    const auto vector = [](const Point3& p, int decimals) {
      const auto rounded = [scale = std::pow(10, decimals)](double value) {
        return number((std::round(scale * value) / scale) + 0.0, 10);
      };
      return fmt::format("{}, {}, {}", rounded(p.x), rounded(p.y), rounded(p.z));
    };
    return section(
        "Bores",
        table({"Diameter", "Depth", "Through", "Start", "Direction"}, all.size(),
              [&](std::size_t k) {
                const Bore& b = all[k];
                return std::vector<std::string>{
                    length(b.diameter, 5), length(b.depth, 5), b.is_through ? "yes" : "no",
                    vector(b.point, 4 - static_cast<int>(std::floor(std::log10(b.diameter)))),
                    vector(b.direction, 4)};
              }));
  }

  [[nodiscard]] std::string fairness() const {
    const auto view = [&](Shading shading) {
      return view_of(model_, Layout::merged, shading).halved();
    };
    return section("Zebra stripes",
                   picture(view(Shading::zebra), "Reflected bands of light") +
                       caption("On a fair surface, the bands flow without wavering.")) +
           section("Curvature", picture(view(Shading::curvature), "The mean curvature") +
                                    caption("The mean curvature. Ripples show as blotches."));
  }

  [[nodiscard]] std::string mesh() const {
    if (model_.surface.is_part() && model_.surface.coefficient_count() == 0) return {};
    const Image image = mesh_map(model_.surface, map_);
    if (model_.surface.coefficient_count() == 0) {
      return section("Pieces", picture(image, "The flat pieces of the surface") +
                                   caption("All pieces are flat, and lines are their sides."));
    }
    const int levels = model_.surface.levels();
    return section("Mesh",
                   picture(image, "The cells of the mesh, coloured by level") +
                       colour_scale(levels, [&](int k) { return level_colour(k, levels); },
                                    {"level 1, the coarsest", fmt::format("level {}", levels)}) +
                       (model_.surface.pieces() == nullptr
                            ? ""
                            : caption("Dark lines are the sides of the pieces. The cells of a "
                                      "spline reach past its piece.")));
  }

  [[nodiscard]] std::string residuals() const {
    if (content_.points.empty()) {
      return section(
          "Residuals",
          "<p>This report was written without the points, which a model does not hold.</p>");
    }
    const std::vector<Point3> flat = model_.surface.is_height_field()
                                         ? std::vector<Point3>()
                                         : unrolled(model_.surface, content_.points);
    const auto [histogram, image] =
        residuals_of(model_, map_, flat.empty() ? content_.points : flat, outliers_);
    const std::string on_part = !model_.surface.is_part() ? ""
                                                          : picture(residual_view(model_, flat),
                                                                    "The residuals on the part");
    const std::string on_sample =
        content_.is_sample
            ? caption(fmt::format("The map and the histogram show an even sample of {} points.",
                                  content_.points.size() - outliers_.size()))
            : "";
    const std::string scale = colour_scale(
        Residuals::bins + 2, residual_colour,
        {"below " + length(-summary_.tolerance), "0", "above " + length(summary_.tolerance)});
    const auto tallest = static_cast<double>(std::max<std::size_t>(std::ranges::max(histogram), 1));
    std::string bars;
    for (int bin = 0; bin < std::ssize(histogram); ++bin) {
      const double height =
          histogram.at(bin) == 0
              ? 0
              : std::max(100 * static_cast<double>(histogram.at(bin)) / tallest, 0.8);
      bars += fmt::format(
          R"(<rect x="{}.5" y="{:.1f}" width="9" height="{:.1f}" fill="{}"><title>{} points</title></rect>)",
          10 * bin, 100 - height, height, residual_colour(bin).text(), histogram.at(bin));
    }
    return section("Residuals", on_part + picture(image, "The residual of each point") + scale +
                                    caption("Point less surface: red lies above it. Where points "
                                            "overlap, the largest shows. Crosses are outliers.") +
                                    on_sample) +
           section("Histogram of residuals",
                   fmt::format(
                       R"(<svg viewBox="0 0 220 100" role="img" aria-label="Histogram">{}</svg>)",
                       bars) +
                       scale +
                       caption(fmt::format("The tallest bar has {:.0f} points.", tallest))) +
           (model_.surface.is_part() ? deviations(flat) : "");
  }

  [[nodiscard]] std::string deviations(std::span<const Point3> flat) const {
    const std::vector<FaceDeviation> all = face_deviations(model_.surface, flat, outliers_);
    const Brep& brep = model_.surface.brep();
    std::string rows;
    for (const auto& [face, points, mean, rms, largest] : all) {
      rows +=
          fmt::format("<tr><td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>{}</td></tr>",
                      face + 1, name_of(kind_of(brep.surfaces[brep.faces[face].surface])), points,
                      number(mean, 3), number(rms, 3), number(largest, 3));
    }
    return section(
        "Deviation of each face",
        R"(<div class="wide"><table><tr><th>Face</th><th>Kind</th><th>Points</th><th>Mean</th><th>RMS</th><th>Largest</th></tr>)" +
            rows + "</table></div>" +
            caption(fmt::format("In {}, and above 0 outside the material. The worst face comes "
                                "first; one with no points is left out.",
                                symbol(model_.unit))));
  }

  [[nodiscard]] std::string outliers() const {
    const Surface& surface = model_.surface;
    const auto cells = [&](const Point3& p) {
      const Point3 flat = surface.is_height_field() ? p : unrolled(surface, {&p, 1})[0];
      return std::vector{number(p.x, 11), number(p.y, 11), number(p.z, 8),
                         number(flat.z - surface.point(flat.x, flat.y).z)};
    };
    std::string text =
        fmt::format("<p>Points dropped as outliers: {}.</p>", summary_.outliers.size());
    if (!summary_.outliers.empty()) {
      text +=
          table({"Point", "x", "y", "z", "Residual"}, summary_.outliers.size(), [&](std::size_t k) {
            const std::size_t index = outliers_[k];
            std::vector<std::string> row = index < content_.points.size()
                                               ? cells(content_.points[index])
                                               : std::vector<std::string>(4);
            row.insert(row.begin(), std::to_string(summary_.outliers[k] + 1));
            return row;
          });
    }
    if (!summary_.suspects.empty()) {
      text +=
          "<p>These look like spikes, and were kept:</p>" +
          table({"Point", "x", "y", "z", "Stands out by"}, summary_.suspects.size(),
                [&](std::size_t k) {
                  const Point3& p = summary_.suspects[k];
                  return std::vector{content_.place_of ? escaped(content_.place_of(p)) : "",
                                     number(p.x, 11), number(p.y, 11), number(p.z, 8), stand_of(p)};
                });
    }
    if (!summary_.conflicts.empty() && surface.is_height_field()) {
      text += "<p>No surface meets both heights at these places:</p>" +
              table({"x", "y", "Low", "High"}, summary_.conflicts.size(), [&](std::size_t k) {
                const Conflict& c = summary_.conflicts[k];
                return std::vector{number(c.site.x, 11), number(c.site.y, 11), number(c.low, 8),
                                   number(c.high, 8)};
              });
    }
    return section("Outliers", text);
  }

  [[nodiscard]] std::string steps() const {
    if (model_.surface.coefficient_count() == 0) return {};
    return section("Steps",
                   table({"Step", "Levels", "Coefficients", "Max error", "RMS error"},
                         summary_.steps.size(), [&](std::size_t k) {
                           const Step& s = summary_.steps[k];
                           return std::vector{
                               fmt::format("{}{}", k + 1, k == summary_.best_step ? ", kept" : ""),
                               std::to_string(s.levels), std::to_string(s.coefficients),
                               number(s.max_error), number(s.rms_error)};
                         }));
  }

  [[nodiscard]] std::string facts() const {
    std::string rows;
    const auto add = [&](std::string_view label, const std::string& text) {
      rows += fmt::format("<tr><th>{}</th><td>{}</td></tr>", label, escaped(text));
    };
    const Box box = model_.surface.bounds();
    add("Units", fmt::format("{}{}", symbol(model_.unit), model_.unit_assumed ? " (assumed)" : ""));
    add("CRS", model_.crs.empty() ? "none given" : crs_name(model_.crs));
    add("Origin", fmt::format("{}, {}, {} at scale {}", run_.origin.x, run_.origin.y, run_.origin.z,
                              run_.scale));
    if (model_.surface.is_height_field()) {
      add("Extent", fmt::format("x {:.10g} to {:.10g}, y {:.10g} to {:.10g}", box.min.x, box.max.x,
                                box.min.y, box.max.y));
      add("Area", fmt::format("{}², seen from above", length(area_of(model_.surface.domain()), 7)));
      add("Volume", describe_volume());
    }
    add("Points", fmt::format("{} used, {} duplicates, {} outside the boundary", summary_.points,
                              summary_.duplicates, summary_.outside));
    if (summary_.routes.size() > 1) add("Routes", describe_routes(summary_));
    add("Followed", describe_follow(summary_));
    if (summary_.pieces > 1) add("Pieces", describe_pieces(model_));
    if (model_.surface.is_part()) {
      add("Faces", describe_faces(model_));
      add("Seams", describe_seams(model_));
    }
    if (const std::size_t count = model_.surface.coefficient_count(); count > 0) {
      add("Surface", fmt::format("{} coefficients of degree {}x{}, by the {} method", count,
                                 model_.surface.degree().x, model_.surface.degree().y,
                                 name_of(summary_.method)));
    } else if (!model_.surface.is_part()) {
      add("Surface", "flat faces alone");
    }
    if (run_.faces && run_.poles) {
      add("Shape", fmt::format("{} faces, {} control points", *run_.faces, *run_.poles));
    }
    add("Made by", fmt::format("thbfit {}", version()));
    return section("Facts", "<table>" + rows + "</table>");
  }

 private:
  /// From the mean height of the map's pixels, which is good for three digits.
  [[nodiscard]] std::string describe_volume() const {
    const double level = content_.base.value_or(map_.low());
    double sum = 0;
    int count = 0;
    for (int cell = 0; cell < map_.columns() * map_.rows(); ++cell) {
      const double z = map_.at(cell % map_.columns(), cell / map_.columns());
      if (std::isnan(z)) continue;
      sum += z - level;
      ++count;
    }
    const double volume =
        std::stod(number(area_of(model_.surface.domain()) * sum / std::max(count, 1), 3));
    return fmt::format("about {}³ {} {}", length(std::abs(volume), 12),
                       volume < 0 ? "below" : "above", length(level, 6));
  }

  /// The height of a point over the trend of its nearest neighbours. Empty without the points.
  [[nodiscard]] std::string stand_of(const Point3& p) const {
    std::array<Point3, 8> near{};
    if (!model_.surface.is_height_field() || content_.points.size() <= near.size()) return {};
    const auto gap = [&](const Point3& q) {
      return q == p ? HUGE_VAL : std::hypot(q.x - p.x, q.y - p.y);
    };
    std::ranges::partial_sort_copy(content_.points, near, {}, gap, gap);
    return length(height_over(p, near), 3);
  }

  [[nodiscard]] std::string legend() const {
    if (!shows_kinds(model_.surface)) return {};
    std::string items;
    for (const auto& [kind, count] : face_kinds(model_.surface.brep())) {
      if (count == 0) continue;
      items += fmt::format(R"(<span><i style="background:{}"></i>{}: {}</span> )",
                           colour_of(kind).text(), name_of(kind), count);
    }
    return R"(<p class="legend">)" + items + "</p>";
  }

  [[nodiscard]] std::string length(double value, int digits = 4) const {
    return fmt::format("{} {}", number(value, digits), symbol(model_.unit));
  }

  const Model& model_;
  const Summary& summary_;
  const RunRecord& run_;
  const ReportContent& content_;
  /// Their positions in the points.
  std::vector<std::size_t> outliers_;
  HeightMap map_;
};

}  // namespace

std::string steps_table(const Summary& summary) {
  std::string text = "step  levels  coefficients    max error    RMS error\n";
  for (std::size_t k = 0; k < summary.steps.size(); ++k) {
    const Step& step = summary.steps[k];
    const bool marked = k == summary.best_step && k + 1 < summary.steps.size();
    text += fmt::format("{:4}  {:6}  {:12}  {:11.4g}  {:11.4g}{}\n", k + 1, step.levels,
                        step.coefficients, step.max_error, step.rms_error,
                        marked ? "  best, kept" : "");
  }
  return text;
}

void write_report(const Model& model, const RunRecord& run, std::span<const Point3> points,
                  const std::vector<std::string>& remarks, std::ostream& out) {
  write_report(model, run, {points, remarks}, out);
}

void write_report(const Model& model, const RunRecord& run, std::span<const Point3> points,
                  const std::vector<std::string>& remarks, Spelling spelling, std::ostream& out) {
  write_report(model, run, {points, remarks, spelling}, out);
}

void write_report(const Model& model, const RunRecord& run, const ReportContent& content,
                  std::ostream& out) {
  const Report report(model, run, content);
  const std::string title = escaped(model.name.empty() ? "Surface" : model.name);
  out << R"(<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">)"
      << "\n<title>" << title << "</title><style>" << style << "</style></head><body>\n<h1>"
      << title << "</h1>\n"
      << report.verdict() << "<main>\n"
      << report.relief(content.contours) << report.holes()
      << (is_part(model) || content.shading != Shading::plain ? report.fairness() : "")
      << report.mesh() << report.residuals() << report.outliers() << report.steps()
      << report.facts() << "</main></body></html>\n";
  check_written(out);
}

}  // namespace thbfit
