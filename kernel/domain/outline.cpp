#include "domain/outline.hpp"

#include <algorithm>
#include <string>

#include "domain/alpha_shape.hpp"
#include "domain/polygons.hpp"
#include "domain/region.hpp"
#include "domain/simplify.hpp"
#include "domain/thinning.hpp"
#include "domain/triangulation.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// Whether the ring and the box stay within `slack` of each other all the way round.
bool is_nearly(const Ring& ring, const Box& box, double slack) {
  const Box core = grown(box, -slack);
  bool follows_sides = true;
  for_each_edge(ring, [&](Point2 a, Point2 b) {
    follows_sides = follows_sides && !core.contains(a) && !core.contains(0.5 * (a + b));
  });
  return follows_sides && std::ranges::all_of(ring_of(box), [&](Point2 corner) {
           return std::ranges::any_of(ring, [&](Point2 p) { return distance(p, corner) <= slack; });
         });
}

std::vector<Polygon> outline_of(const OutlineSample& sample, const Box& bounds, bool holes) {
  const double size = bounds.diagonal();
  AlphaShape shape =
      alpha_shape(sample.sites, std::max(4 * sample.resolution, size / 200), holes ? 2 : HUGE_VAL);
  const Slack slack{.dent = shape.opening / 2,
                    .corner = std::min(shape.opening / 4, size / 100),
                    .limit = grown(bounds, size / 1000)};
  for (Polygon& part : shape.parts) {
    part.outline = simplify_outward(part.outline, slack);
    for (Ring& hole : part.holes) hole = simplify_outward(hole, slack);
    if (is_nearly(part.outline, bounds, std::min(slack.dent, size / 25))) {
      part.outline = ring_of(bounds);
    }
  }
  return unite(shape.parts);
}

Ring hull_outline(std::span<const Point3> points, const Workers& workers) {
  Ring corners;
  for (const Ring& hull :
       workers.map_chunks(points.size(), Workers::point_chunk, [&](std::size_t b, std::size_t e) {
         Ring sites(e - b);
         for (std::size_t i = b; i < e; ++i) sites[i - b] = site_of(points[i]) + Point2{};
         return convex_hull(sites);
       })) {
    corners.insert(corners.end(), hull.begin(), hull.end());
  }
  return convex_hull(corners);
}

std::vector<Polygon> concave_outline(std::span<const Point3> points, const Box& bounds, bool holes,
                                     const Workers& workers) {
  if (fills_box(points, bounds, workers)) return {{ring_of(bounds)}};
  OutlineSample sample = thin_for_outline(points, bounds, workers);
  // A point that thinning hid may be left outside. It joins the sample for another round.
  for (int round = 0; round < 8; ++round) {
    std::vector<Polygon> outline = outline_of(sample, bounds, holes);
    if (outline == std::vector<Polygon>{{ring_of(bounds)}}) return outline;
    const Region region(outline);
    const std::vector<Point3> lost =
        workers.filter(points, [&](const Point3& p) { return !region.contains(site_of(p)); });
    if (lost.empty()) return outline;
    sample.add(lost);
  }
  return {{hull_outline(points, workers)}};
}

}  // namespace

Box checked_bounds(std::span<const Point3> points, const Workers& workers) {
  struct Share {
    Box box;
    std::size_t first_bad = 0;
  };
  const auto shares =
      workers.map_chunks(points.size(), Workers::point_chunk, [&](std::size_t b, std::size_t e) {
        Box box;
        for (std::size_t i = b; i < e; ++i) {
          const Point3& p = points[i];
          if (!is_usable(p.x) || !is_usable(p.y) || !is_usable(p.z)) return Share{box, i + 1};
          box.extend(site_of(p));
        }
        return Share{box};
      });
  Box bounds;
  for (const Share& share : shares) {
    if (share.first_bad > 0) {
      throw InputError("point " + std::to_string(share.first_bad) +
                       " has a coordinate that is not a finite number under 1e30");
    }
    bounds.merge(share.box);
  }
  return {bounds.min + Point2{}, bounds.max + Point2{}};
}

bool spans_area(std::span<const Point3> points, const Box& bounds) {
  if (points.size() < 3 || bounds.diagonal() < 1 / largest_coordinate) return false;
  // Points on one line lie on a diagonal of their box.
  const double limit = ((1e-6 * bounds.diagonal()) + rounding_in(bounds)) * bounds.diagonal();
  const Ring corners = ring_of(bounds);
  const auto leaves_diagonal = [&](int k) {
    return std::ranges::any_of(points, [&](const Point3& p) {
      return std::abs(turn(corners[k], corners[k + 2], site_of(p))) > limit;
    });
  };
  return leaves_diagonal(0) && leaves_diagonal(1);
}

void check_spans_area(std::span<const Point3> points, const Box& bounds) {
  if (points.size() < 3) {
    throw InputError("too few points: a surface needs at least 3, but got " +
                     std::to_string(points.size()));
  }
  if (!spans_area(points, bounds)) {
    throw InputError("the points are collinear: seen from above, they span no area");
  }
}

std::vector<Polygon> resolve(const Domain& domain, std::span<const Point3> points,
                             const Box& bounds, const Workers& workers) {
  switch (domain.kind()) {
    case Domain::Kind::automatic:
      return concave_outline(points, bounds, domain.keeps_holes(), workers);
    case Domain::Kind::box:
      return {{ring_of(bounds)}};
    case Domain::Kind::hull:
      return {{hull_outline(points, workers)}};
    case Domain::Kind::polygons:
      break;
  }
  return domain.resolve();
}

}  // namespace thbfit::detail
