#include <algorithm>
#include <ranges>

#include "design/wireframe.hpp"
#include "domain/linear.hpp"
#include "mesh/principal_axes.hpp"

namespace thbfit::detail {
namespace {

/// Above this sine, the normals of two surfaces give the tangent of their curve.
constexpr double clear_sine = 0.02;
/// In units of the precision: how near a line or a conic must be, and a spline.
constexpr double conic_gap = 3;
constexpr double spline_gap = 0.25;
/// Over the length of its chords.
constexpr double longest_arc = 1.6;
constexpr int conic_probes = 12;
constexpr int most_subdivisions = 6;
/// The middle of a span is left alone if the surfaces meet further away than this share of it.
constexpr double most_detour = 0.25;
/// A point is no node if settling has moved it by over this share of the way from the last.
constexpr double most_slip = 0.2;

Brep::Ellipse circle_about(const Point3& centre, const Point3& normal, double radius) {
  return {{centre, Axes::around(centre, normal).x, normal}, radius, radius};
}

/// Of a plane with a cylinder, a cone or a sphere, if that is closed.
std::optional<Brep::Ellipse> section_of(const Primitive& s, const Primitive& plane) {
  if (s.kind == Primitive::Kind::sphere) {
    const double radius = std::sqrt(std::pow(s.radius, 2) - std::pow(plane.distance(s.origin), 2));
    return circle_about(plane.project(s.origin), plane.axis, radius);
  }
  const Point3 across = unit(plane.axis - (dot(plane.axis, s.axis) * s.axis));
  if (!s.is_ruled() || across == Point3{}) return std::nullopt;
  // The ends of the major axis are on the two rulings in the plane of symmetry.
  std::array<Point3, 2> ends;
  for (const double side : {-1.0, 1.0}) {
    const Point3 start = s.origin + ((side * s.radius) * across);
    const Point3 ruling = s.axis + ((side * std::tan(s.angle)) * across);
    ends.at(side > 0 ? 1 : 0) =
        start - ((plane.distance(start) / dot(ruling, plane.axis)) * ruling);
  }
  const Point3 centre = 0.5 * (ends[0] + ends[1]);
  const auto [off, height] = s.meridian_of(centre);
  const double minor =
      std::sqrt(std::pow(s.radius + (height * std::tan(s.angle)), 2) - (off * off));
  const Point3 half = ends[1] - centre;
  const Point3 x = unit(half - (dot(half, plane.axis) * plane.axis));
  return Brep::Ellipse{{centre, x, plane.axis}, std::max(norm(half), minor), minor};
}

/// The circles and ellipses that the surfaces may share through a point, the most exact first.
std::vector<Brep::Ellipse> conics_through(const Point3& via, std::span<const Point3> points,
                                          std::vector<const Primitive*> surfaces) {
  std::ranges::stable_sort(surfaces, {}, &Primitive::kind);
  std::vector<Brep::Ellipse> conics;
  for (const Primitive* s : surfaces) {
    if (!s->has_axis()) continue;
    const auto [rho, z] = s->meridian_of(via);
    const bool is_cylinder = s->kind == Primitive::Kind::cylinder;
    conics.push_back(
        circle_about(s->origin + (z * s->axis), s->axis, is_cylinder ? s->radius : rho));
    if (s->kind != Primitive::Kind::torus) continue;
    conics.push_back(circle_about(s->spine(via), cross(s->axis, s->outward(via)), s->radius));
  }
  const Axes flat = principal_axes(points).axes;
  const bool has_plane = !surfaces.empty() && surfaces[0]->kind == Primitive::Kind::plane;
  for (const Primitive* s : surfaces) {
    const Primitive plane = has_plane ? *surfaces[0] : Primitive{{}, flat.origin, flat.z};
    if (const auto section = section_of(*s, plane)) conics.push_back(*section);
  }
  // Any three points are on a circle.
  if (points.size() > 4) {
    const auto [centre, normal] =
        axis_of_circle(points[0], points[points.size() / 3], points[2 * points.size() / 3]);
    conics.push_back(circle_about(centre, normal, distance(centre, points[0])));
  }
  return conics;
}

double distance_from(const Brep::Ellipse& ellipse, const Point3& p) {
  const auto& [origin, x, z] = ellipse.frame;
  const Point2 share{dot(p - origin, x) / ellipse.radius,
                     dot(p - origin, cross(z, x)) / ellipse.minor_radius};
  const double slope = std::hypot(share.x / ellipse.radius, share.y / ellipse.minor_radius);
  return std::hypot((norm(share) - 1) * norm(share) / slope, dot(p - origin, z));
}

double length_of(const auto& points) {
  double length = 0;
  for (std::size_t k = 1; k < points.size(); ++k) length += distance(points[k - 1], points[k]);
  return length;
}

bool lies_on(const SpaceCurve& curve, const Meeting& meeting, double gap) {
  for (int k = 1; k < conic_probes; ++k) {
    const double t = std::lerp(curve.first(), curve.last(), 1.0 * k / conic_probes);
    if (!(meeting.gap(curve.at(t).point) <= gap)) return false;
  }
  return true;
}

/// The unit tangent on the surfaces that is nearest to a guess.
Point3 tangent_at(const Point3& p, Point3 guess, const Meeting& meeting) {
  if (meeting.surfaces.empty()) return unit(guess);
  const Point3 normal = meeting.surfaces[0]->normal(p);
  const Point3 both = cross(normal, meeting.surfaces.back()->normal(p));
  if (norm(both) > clear_sine) return (dot(both, guess) < 0 ? -1 : 1) * unit(both);
  return unit(guess - (dot(guess, normal) * normal));
}

/// A long chord beside short ones is a line, and takes none of the turn between them.
Point3 guess_between(const Point3& before, const Point3& after) {
  const double share = share_of_angle(norm(after) / norm(before));
  return unit(((1 - share) * unit(before)) + (share * unit(after)));
}

std::vector<SpaceCurve::Node> first_nodes(std::span<const Point3> p, const Meeting& meeting) {
  const std::size_t last = p.size() - 1;
  std::vector<Point3> guesses(p.size(), unit(p[1] - p[0]));
  for (std::size_t k = 1; k < last; ++k) {
    guesses[k] = guess_between(p[k] - p[k - 1], p[k + 1] - p[k]);
  }
  const auto mirrored = [](const Point3& tangent, const Point3& chord) {
    return (2 * dot(tangent, unit(chord)) * unit(chord)) - tangent;
  };
  guesses[0] = mirrored(guesses[1], p[1] - p[0]);
  guesses[last] = mirrored(guesses[last - 1], p[last] - p[last - 1]);
  if (p[0] == p[last]) {
    const Point3 round = guess_between(p[0] - p[last - 1], p[1] - p[0]);
    // A closed chain may start at a corner.
    if (dot(round, unit(p[1] - p[0])) > std::cos(smooth_dihedral)) {
      guesses[0] = guesses[last] = round;
    }
  }
  std::vector<SpaceCurve::Node> nodes;
  for (std::size_t k = 0; k <= last; ++k) {
    nodes.push_back({0, p[k], tangent_at(p[k], guesses[k], meeting)});
  }
  return nodes;
}

SpaceCurve interpolate(std::span<const Point3> points, const Meeting& meeting, double gap) {
  SpaceCurve curve = SpaceCurve::spline(first_nodes(points, meeting));
  for (int round = 0; round < most_subdivisions; ++round) {
    std::vector nodes{curve.nodes()[0]};
    for (const SpaceCurve::Node& next : curve.nodes().subspan(1)) {
      const auto at = [&](double share) {
        return curve.at(std::lerp(nodes.back().t, next.t, share));
      };
      const Point3 middle = meeting.settle(at(0.5).point);
      const double miss = std::max(
          {meeting.gap(at(0.25).point), meeting.gap(at(0.5).point), meeting.gap(at(0.75).point)});
      const double ends = std::max(meeting.gap(nodes.back().point), meeting.gap(next.point));
      if (miss > gap + (2 * ends) && meeting.gap(middle) < miss / 2 &&
          distance(middle, at(0.5).point) < most_detour * (next.t - nodes.back().t)) {
        nodes.push_back({0, middle, tangent_at(middle, at(0.5).tangent, meeting)});
      }
      nodes.push_back(next);
    }
    if (nodes.size() == curve.nodes().size()) break;
    curve = SpaceCurve::spline(std::move(nodes));
  }
  return curve;
}

}  // namespace

SpaceCurve curve_along(std::span<const Point3> points, const Meeting& meeting, double precision,
                       double reach) {
  std::vector<Point3> settled{points.front()};
  for (const Point3& p : points.subspan(1, points.size() - 2)) {
    Point3 own = meeting.settle(p);
    if (!(distance(own, p) <= reach)) own = p;
    const double room = std::min(distance(own, settled.back()), distance(own, points.back()));
    if (distance(own, p) + precision < most_slip * room) settled.push_back(own);
  }
  settled.push_back(points.back());
  const Segment chord{points.front(), points.back()};
  const double gap = (conic_gap * precision) + meeting.gap(chord[0]) + meeting.gap(chord[1]);
  // Where two surfaces fix the curve, the points only say which branch it is.
  const bool is_fixed = meeting.surfaces.size() == 2;
  const auto follows = [&](const auto& miss) {
    return std::ranges::all_of(settled, [&](const Point3& p) {
      const bool is_end = p == chord[0] || p == chord[1];
      return miss(p) <= (is_fixed && !is_end ? std::max(gap, reach) : gap);
    });
  };
  if (chord[0] != chord[1]) {
    SpaceCurve line = SpaceCurve::line(chord[0], chord[1]);
    const auto miss = [&](const Point3& p) { return distance(p, closest_on(chord, p)); };
    if (follows(miss) && lies_on(line, meeting, gap)) return line;
  } else if (settled.size() < 4) {
    settled.assign(points.begin(), points.end());
  }
  const Point3 via = settled.size() > 2 ? settled[chord[0] == chord[1] ? 1 : settled.size() / 2]
                                        : meeting.settle(between(chord[0], chord[1], 0.5));
  const bool is_between =
      distance(via, between(chord[0], chord[1], 0.5)) < most_detour * distance(chord[0], chord[1]);
  if (settled.size() == 2 && is_fixed && is_between) settled.insert(settled.begin() + 1, via);
  for (const Brep::Ellipse& conic : conics_through(via, settled, meeting.surfaces)) {
    const auto miss = [&](const Point3& p) { return distance_from(conic, p); };
    if (conic.radius > largest_radius * precision || !follows(miss)) continue;
    SpaceCurve arc = SpaceCurve::arc(conic, chord[0], via, chord[1]);
    // The other arc between its ends lies on the surfaces too.
    const bool is_short = length_of(arc.nodes() | std::views::transform(&SpaceCurve::Node::point)) <
                          longest_arc * length_of(points);
    if (is_short && lies_on(arc, meeting, gap)) return arc;
  }
  return interpolate(settled, meeting, spline_gap * precision);
}

}  // namespace thbfit::detail
