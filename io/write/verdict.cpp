#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "thbfit/inspect.hpp"
#include "thbfit/model.hpp"
#include "thbfit/names.hpp"
#include "thbfit/write.hpp"
#include "write/faces.hpp"

namespace thbfit {
namespace {

constexpr double large_far_share = 0.1;

bool is_too_large(const Summary& s) {
  return s.stop == Stop::size_limit || s.stop == Stop::memory_limit;
}

bool is_at_limit(const Summary& s) { return s.stop == Stop::level_limit || is_too_large(s); }

constexpr const char* stalled = "refinement no longer brought the surface nearer";

std::string limit_of(const Summary& s, Spelling spell) {
  if (!is_too_large(s)) return "its last level (" + spell("max_levels") + ")";
  return spell(s.stop == Stop::size_limit ? "max_coefficients" : "memory");
}

/// Three digits, never below the value.
double rounded_up(double value) {
  const double step = std::pow(10, std::floor(std::log10(value)) - 2);
  return (std::floor(value / step) + 1) * step;
}

std::string counted(std::integral auto number, const char* one, const char* several = nullptr) {
  if (number == 1) return fmt::format("1 {}", one);
  return fmt::format("{} {}", number, several != nullptr ? several : std::string(one) + "s");
}

std::string describe_shells(const Shells& shells) {
  std::vector<std::string> kinds;
  if (shells.solids > 0) kinds.push_back(counted(shells.solids, "solid"));
  if (shells.cavities > 0) kinds[0] += " with " + counted(shells.cavities, "cavity", "cavities");
  if (shells.open > 0) kinds.push_back(counted(shells.open, "open shell"));
  return fmt::format("{}", fmt::join(kinds, " and "));
}

std::string describe_repairs(const Repairs& r) {
  std::vector<std::string> done;
  const auto add = [&](std::size_t count, const char* verb, const char* one, const char* several,
                       const char* rest) {
    if (count > 0) done.push_back(fmt::format("{} {}{}", verb, counted(count, one, several), rest));
  };
  add(r.welded_vertices, "welded", "vertex", "vertices", " on cracks");
  add(r.dropped_triangles, "dropped", "triangle", nullptr, " with no area or a twin");
  add(r.flipped_triangles, "turned over", "triangle", nullptr, "");
  add(r.parted_vertices, "parted", "non-manifold vertex", "non-manifold vertices", "");
  add(r.filled_holes, "filled", "hole", nullptr, "");
  add(r.turned_edges, "turned", "edge", nullptr, " that notched a crease");
  return fmt::format("the mesh was repaired: {}", fmt::join(done, ", "));
}

std::string describe_islands(const std::vector<Island>& islands) {
  std::size_t fitted = 0;
  std::size_t dropped = 0;
  for (const Island& island : islands) (island.used ? fitted : dropped) += island.points;
  const Point3& p = islands[0].place;
  return fmt::format(
      "detached islands: {}, the largest at ({:.6g}, {:.6g}, {:.6g}); {} of their points were "
      "fitted, and {} left out as outliers",
      islands.size(), p.x, p.y, p.z, fitted, dropped);
}

/// The sites of a freeform surface mean nothing to its user, so the worst point stands for them.
std::vector<std::string> causes_in_space(const Summary& s, Spelling spell) {
  std::vector<std::string> causes;
  if (s.noise) {
    causes.push_back(
        fmt::format("{} points have noise of {:.3g} RMS", s.noise->points, s.noise->deviation));
  }
  if (!s.conflicts.empty()) {
    causes.push_back(fmt::format("some points lie over each other, up to {:.3g} apart",
                                 s.conflicts[0].high - s.conflicts[0].low));
  }
  if (is_at_limit(s)) causes.push_back("refinement reached " + limit_of(s, spell));
  if (s.stop == Stop::stalled) causes.emplace_back(stalled);
  causes.push_back(fmt::format("the largest error is at ({:.6g}, {:.6g}, {:.6g})", s.worst_point.x,
                               s.worst_point.y, s.worst_point.z));
  return causes;
}

/// The percentage of the points that meet the tolerance. It is rounded down, so that it never
/// claims too much, and has the digits to show that it reaches the one asked for.
double percentage_met(const Summary& s) {
  const auto met = static_cast<double>(s.points - std::min(s.points_missed, s.points));
  const auto all = static_cast<double>(std::max<std::size_t>(s.points, 1));
  double shown = 0;
  for (int digits = 1; digits <= 6; ++digits) {
    const double scale = std::pow(10, digits);
    shown = std::floor(100 * scale * met / all) / scale;
    if (shown >= s.within || 100 * met / all < s.within) break;
  }
  return shown;
}

/// To follow a value in a sentence.
std::string on_line(const PlaceOf& place_of, const Point3& point) {
  const std::string place = place_of ? place_of(point) : "";
  return place.empty() ? "" : " on " + place;
}

std::string describe_stray(const Summary& s, const Point3& p, Spelling spell,
                           const PlaceOf& place_of) {
  const std::string start = fmt::format("the point ({}, {}, {}){} lies far from the others", p.x,
                                        p.y, p.z, on_line(place_of, p));
  if (s.strays_left_out == 0) {
    return fmt::format("{} and stretches the domain; remove it, or give {}", start,
                       spell("domain"));
  }
  return fmt::format(
      "{} and was left out{}; {} takes every point", start,
      s.strays_left_out > 1 ? fmt::format(" with {} more", s.strays_left_out - 1) : "",
      spell("domain", "hull"));
}

std::string describe_conflicts(const Summary& s, const PlaceOf& place_of) {
  const Conflict& c = s.conflicts.front();
  std::string text;
  if (s.follow == Follow::points) {
    text = fmt::format("the site ({}, {}) has the heights {}{} and {}{}", c.site.x, c.site.y, c.low,
                       on_line(place_of, {c.site.x, c.site.y, c.low}), c.high,
                       on_line(place_of, {c.site.x, c.site.y, c.high}));
    if (c.gap > 0) text += fmt::format(" only {:.2g} apart, as on a vertical wall", c.gap);
  } else {
    // These sites and heights are computed, so their last digits mean nothing.
    text = fmt::format(
        "lines cross or run together, or {} contradict one another, at ({:.12g}, {:.12g}), "
        "with the heights {:.9g} and {:.9g}",
        s.follow == Follow::faces ? "points, lines and faces" : "points and lines", c.site.x,
        c.site.y, c.low, c.high);
    if (c.gap > 0) text += fmt::format(" only {:.2g} apart", c.gap);
  }
  if (s.conflicts.size() > 1) {
    text += fmt::format(", the worst of {} such sites", s.conflicts.size());
  }
  return text;
}

/// Empty unless the points are met and the surface is wrong all the same.
std::string describe_unsound(const Summary& s, Spelling spell) {
  if (s.stop == Stop::fold) {
    return "the points are met, but a surface that folds over is no sound face";
  }
  if (s.stop == Stop::crossing) {
    return "the points are met, but a part that cuts through itself is no sound shape";
  }
  if (s.stop == Stop::layers) {
    return fmt::format(
        "the points lie in two layers, {:.3g} apart, and the surface swings between them",
        s.layer_gap);
  }
  if (s.stop == Stop::not_closed) return "the mesh is closed, but its shape is no solid";
  if (s.stop == Stop::points_left_out) {
    return "over a tenth of the data lies on islands that were left out; fit each piece on its "
           "own";
  }
  if (s.stop == Stop::coarse_tolerance) {
    return fmt::format(
        "the tolerance that was chosen, {:.3g}, is a large part of the object's size, so the "
        "surface is not its shape; give {}{}",
        s.tolerance, spell("tolerance"),
        s.layered ? ", and for a scan " + spell("surface", "freeform") : "");
  }
  if (s.stop != Stop::rim_missed) return {};
  return fmt::format(
      "the given edges are missed by up to {:.3g}, and their tangents by {:.3g} degrees; "
      "they may contradict each other at a corner",
      s.rim_gap, s.rim_angle);
}

/// What else a user can do about noise.
std::string noise_remedies(const Summary& s, Spelling spell) {
  return fmt::format("; or ask for {} with {}, or follow the noise with {}",
                     s.within < 100 ? "a smaller share" : "a share of the points", spell("within"),
                     spell("noise", "0"));
}

}  // namespace

std::string describe_share(const Summary& s) {
  return fmt::format("{}% of the points meet the tolerance, and {}% were asked to",
                     percentage_met(s), s.within);
}

std::string describe_bulge(const Summary& s) {
  if (!s.mesh_distance || *s.mesh_distance <= s.tolerance) return {};
  return fmt::format("the shape is up to {:.4g} from the flat triangles{}", *s.mesh_distance,
                     s.tolerance_met && s.within == 100
                         ? ", where it rounds them, spans a hole or passes their border"
                         : "");
}

std::string describe_routes(const Summary& s) {
  std::vector<std::string> routes;
  routes.reserve(s.routes.size());
  for (const auto& [name, reason, loss] : s.routes) {
    routes.push_back(fmt::format("{} ({})", name, reason.empty() ? "kept" : reason));
  }
  return fmt::format("{}", fmt::join(routes, "; "));
}

std::string describe_follow(const Summary& s) {
  // In the order of Follow.
  constexpr std::array texts{"the points", "the points and lines", "the points and faces"};
  return texts.at(static_cast<std::size_t>(s.follow));
}

std::string describe_pieces(const Model& model) {
  if (model.surface.is_part()) {
    const bool are_patches = model.surface.network() != nullptr;
    return counted(model.surface.brep().faces.size(), are_patches ? "patch" : "face",
                   are_patches ? "patches" : "faces") +
           " in " + describe_shells(model.surface.shells());
  }
  const Pieces* const pieces = model.surface.pieces();
  if (pieces == nullptr) return std::to_string(model.summary.pieces);
  const auto count = [&](Pieces::Kind kind) {
    return std::ranges::count(pieces->pieces, kind, &Pieces::Piece::kind);
  };
  std::vector<std::string> kinds;
  if (const auto n = count(Pieces::Kind::spline); n > 0) kinds.push_back(counted(n, "spline"));
  if (const auto n = count(Pieces::Kind::plane); n > 0) kinds.push_back(counted(n, "plane"));
  const auto walls = count(Pieces::Kind::flat_wall) + count(Pieces::Kind::ruled);
  return fmt::format("{}: {}{}", model.summary.pieces, fmt::join(kinds, " and "),
                     walls > 0 ? ", joined by " + counted(walls, "wall face") : "");
}

std::string describe_seams(const Model& model) {
  const std::vector<detail::EdgeRole> roles = detail::edge_roles(model.surface.brep());
  if (std::ranges::count(roles, detail::EdgeRole::smooth) == 0) return "all sharp";
  const auto creases = std::ranges::count(roles, detail::EdgeRole::sharp);
  return fmt::format("smooth to {:.2f} degrees{}", model.summary.seam_angle,
                     creases > 0 ? ", but for " + counted(creases, "sharp edge") : "");
}

std::string describe_faces(const Model& model) {
  std::vector<std::string> kinds;
  for (const auto& [kind, count] : face_kinds(model.surface.brep())) {
    if (count == 0) continue;
    kinds.push_back(counted(count, name_of(kind), kind == FaceKind::torus ? "tori" : nullptr));
  }
  return fmt::format("{}", fmt::join(kinds, ", "));
}

std::string describe_bores(const Model& model) {
  constexpr std::size_t most_sizes = 6;
  std::vector<Bore> all = bores(model.surface.brep());
  std::ranges::stable_sort(all, {}, &Bore::diameter);
  std::vector<std::string> sizes;
  std::map<std::string, std::size_t> counts;
  for (const Bore& bore : all) {
    const std::string size =
        fmt::format("diameter {:.5g}, {}", bore.diameter,
                    bore.is_through ? "through" : fmt::format("{:.5g} deep", bore.depth));
    if (counts[size]++ == 0 && sizes.size() < most_sizes) sizes.push_back(size);
  }
  std::size_t left = all.size();
  for (std::string& size : sizes) {
    left -= counts[size];
    size = fmt::format("{} of {}", counts[size], size);
  }
  if (left > 0) sizes.push_back(fmt::format("{} more", left));
  return fmt::format("{}", fmt::join(sizes, "; "));
}

std::vector<std::string> data_warnings(const Summary& s) { return data_warnings(s, {}); }

std::vector<std::string> data_warnings(const Summary& s, Spelling spell) {
  return data_warnings(s, spell, {});
}

std::vector<std::string> data_warnings(const Summary& s, Spelling spell, const PlaceOf& place_of) {
  std::vector<std::string> lines;
  if (s.stray) lines.push_back(describe_stray(s, *s.stray, spell, place_of));
  if (s.layered) {
    lines.push_back(fmt::format(
        "the points lie in layers or on a wall, so they are no height over x and y; for the ground "
        "under trees and buildings, give {}, and for a scan, {}",
        spell("ground"), spell("surface", "freeform")));
  }
  if (s.far_share > large_far_share) {
    lines.push_back(
        fmt::format("{:.0f}% of the area lies over {:.3g} from any data, so the surface is a guess "
                    "there; {} or "
                    "{} leaves it out",
                    100 * s.far_share, s.far_distance, spell("max_gap"), spell("domain")));
  }
  if (!s.islands.empty()) lines.push_back(describe_islands(s.islands));
  if (s.fold) {
    lines.push_back(fmt::format(
        "the surface folds over near ({:.6g}, {:.6g}, {:.6g}); a larger {} may cure that",
        s.fold->x, s.fold->y, s.fold->z, spell("tolerance")));
  }
  if (s.crossing) {
    lines.push_back(
        fmt::format("faces cut through each other near ({:.6g}, {:.6g}, {:.6g}); the scan may do "
                    "so there, or have a wall that is thinner than the tolerance",
                    s.crossing->x, s.crossing->y, s.crossing->z));
  }
  if (s.overlap) {
    lines.push_back(fmt::format(
        "closed bodies overlap near ({:.6g}, {:.6g}, {:.6g}), and are separate solids; {} joins "
        "them",
        s.overlap->x, s.overlap->y, s.overlap->z, spell("unite")));
  }
  if (s.faceted_share > 0) {
    lines.push_back(fmt::format(
        "{:.3g}% of the area keeps the mesh's flat triangles, since no surface held there",
        100 * s.faceted_share));
  }
  if (s.repairs != Repairs()) lines.push_back(describe_repairs(s.repairs));
  for (const RouteTrial& route : s.routes) {
    if (route.reason.empty() && !route.loss.empty()) lines.push_back(route.loss);
  }
  if (!s.converged) {
    lines.emplace_back(
        "the solver stopped short of its accuracy; the errors are as stated, but the surface may "
        "be less smooth between the points than it could be");
  }
  if (!s.suspects.empty()) {
    const Point3& p = s.suspects.front();
    lines.push_back(fmt::format(
        "suspected spikes: {} or more, such as ({}, {}, {}){}; they were kept, and "
        "{} leaves them out",
        s.suspects.size(), p.x, p.y, p.z, on_line(place_of, p), spell("outliers", "reject")));
  }
  return lines;
}

std::string explain_miss(const Summary& s) { return explain_miss(s, {}); }

std::string explain_miss(const Summary& s, Spelling spell) { return explain_miss(s, spell, {}); }

std::string explain_miss(const Summary& s, Spelling spell, const PlaceOf& place_of) {
  if (std::string text = describe_unsound(s, spell); !text.empty()) return text;
  std::vector<std::string> causes;
  if (s.noise) {
    const auto [low, high] = s.noise->area;
    causes.push_back(fmt::format(
        "{} points between ({:.10g}, {:.10g}) and ({:.10g}, {:.10g}) have noise of {:.3g} RMS",
        s.noise->points, low.x, low.y, high.x, high.y, s.noise->deviation));
  }
  if (!s.conflicts.empty()) causes.push_back(describe_conflicts(s, place_of));
  if (is_at_limit(s) || s.stop == Stop::stalled) {
    causes.push_back(
        fmt::format("{}, with the largest error at ({}, {}){}",
                    is_at_limit(s) ? "refinement reached " + limit_of(s, spell) : stalled,
                    s.worst_point.x, s.worst_point.y, on_line(place_of, s.worst_point)));
  }
  if (s.chart != Chart::xy) causes = causes_in_space(s, spell);
  if (causes.empty()) {
    causes.push_back(fmt::format("the largest error is at ({}, {}){}", s.worst_point.x,
                                 s.worst_point.y, on_line(place_of, s.worst_point)));
  }
  std::string text = fmt::format("the tolerance {:.6g} is missed at {} point{}", s.tolerance,
                                 s.points_missed, s.points_missed == 1 ? "" : "s");
  if (s.points_missed == 0 && s.follow != Follow::points) {
    text = fmt::format("the tolerance {:.6g} is missed between the points", s.tolerance);
  }
  if (s.within < 100) text += fmt::format(" ({} in every neighbourhood)", describe_share(s));
  text += fmt::format(": {}; ", fmt::join(causes, "; "));
  const bool all_noisy = s.noise && s.noise->points >= s.points * 9 / 10;
  if (is_at_limit(s)) {
    text += "raise that limit, or ";
  } else if (!all_noisy && (s.stop == Stop::noise || s.stop == Stop::conflicting_heights)) {
    text += fmt::format("{} holds everywhere else, and ", s.within < 100 ? "that share" : "it");
  }
  text +=
      spell("tolerance", fmt::format("{:.3g}", rounded_up(s.workable_tolerance))) + " would work";
  if (s.chart == Chart::patches && !s.noise) {
    text += "; if the mesh has a slight edge there, a smaller " + spell("crease_angle") +
            " keeps it sharp";
  }
  if (s.follow != Follow::points && !s.conflicts.empty()) {
    text += "; if lines mark a wall there, its top and foot must lie a little apart in plan";
    if (s.follow == Follow::lines) text += ", with " + spell("follow", "faces");
  }
  return s.noise ? text + noise_remedies(s, spell) : text;
}

}  // namespace thbfit
