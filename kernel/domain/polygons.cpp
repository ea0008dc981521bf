#include "domain/polygons.hpp"

#include <algorithm>
#include <functional>
#include <set>
#include <string>

#include "domain/areas.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"
#include "thbfit/domain.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// Neighbouring vertices closer than this share of their ring's size are one vertex.
constexpr double same_vertex = 1e-8;

void add_ring(const Ring& ring, int weight, std::vector<ConstrainedEdge>& constraints) {
  for_each_edge(ring, [&](Point2 a, Point2 b) { constraints.push_back({a, b, weight}); });
}

/// A ring may touch itself, as GIS programs write a hole that reaches the outline. It may not
/// cross itself.
void check_no_crossing(const Ring& ring) {
  std::vector<ConstrainedEdge> constraints;
  add_ring(ring, 1, constraints);
  const Triangulation mesh = overlay(constraints);
  const auto fail = [](const std::string& place) {
    throw InputError("the boundary crosses itself " + place);
  };
  const std::set<Point2, decltype(&lexicographic_less)> given(ring.begin(), ring.end(),
                                                              &lexicographic_less);
  for (const Point2 vertex : mesh.vertices) {
    if (!given.contains(vertex)) fail("at " + to_text(vertex));
  }
  for (int t = 0; t < mesh.size(); ++t) {
    const int winding = mesh.triangles[t].winding;
    if (winding < 0 || winding > 1) fail("near " + to_text(mesh.centroid(t)));
  }
}

/// The ring without repeated vertices, anticlockwise.
Ring cleaned(const Ring& given) {
  if (!std::ranges::all_of(given, [](Point2 p) { return is_usable(p.x) && is_usable(p.y); })) {
    throw InputError("a vertex of the boundary is not a finite number under 1e30");
  }
  const double size = bounds_of(given).diagonal();
  const auto apart = [&](Point2 a, Point2 b) { return distance(a, b) > same_vertex * size; };
  Ring ring;
  for (const Point2 p : given) {
    if (ring.empty() || apart(p, ring.back())) ring.push_back(p);
  }
  if (ring.size() > 1 && !apart(ring.front(), ring.back())) ring.pop_back();
  if (ring.size() < 3) throw InputError("a ring of the boundary has fewer than three vertices");
  const double area = signed_area(ring);
  if (area < 0) std::ranges::reverse(ring);
  if (!is_simple(ring)) check_no_crossing(ring);
  if (std::abs(area) <= same_vertex * size * size) {
    throw InputError("the ring of the boundary through " + to_text(ring[0]) + " has no area");
  }
  return ring;
}

/// Inside the ring, and clear of its edges.
bool is_well_inside(const Ring& ring, Point2 p) {
  if (!ring_contains(ring, p)) return false;
  bool on_ring = false;
  for_each_edge(ring, [&](Point2 a, Point2 b) {
    on_ring = on_ring || distance_to_segment(p, a, b) <= same_vertex * distance(a, b);
  });
  return !on_ring;
}

/// A ring that only partly lies in another counts as in it, so that `unite` reports the crossing.
bool reaches_into(const Ring& ring, const Ring& outer, const Box& outer_box) {
  const auto inside = [&](Point2 p) { return outer_box.contains(p) && is_well_inside(outer, p); };
  return std::ranges::any_of(ring, inside) || inside(0.5 * (ring[0] + ring[1]));
}

}  // namespace

std::vector<Polygon> unite(const std::vector<Polygon>& parts) {
  std::vector<ConstrainedEdge> all;
  Triangulation mesh;
  for (const Polygon& part : parts) {
    std::vector<ConstrainedEdge> own;
    add_ring(cleaned(part.outline), 1, own);
    for (const Ring& hole : part.holes) add_ring(cleaned(hole), -1, own);
    all.insert(all.end(), own.begin(), own.end());
    if (part.holes.empty() && parts.size() > 1) continue;
    mesh = overlay(own);
    for (int t = 0; t < mesh.size(); ++t) {
      if (mesh.triangles[t].winding < 0) {
        throw InputError("a hole of the boundary crosses its outline or another hole near " +
                         to_text(mesh.centroid(t)));
      }
    }
  }
  if (parts.size() > 1) mesh = overlay(all);
  std::vector<Polygon> result = to_polygons(mesh);
  if (result.empty()) throw InputError("the boundary encloses no area");
  return result;
}

std::vector<Polygon> nest(const std::vector<Ring>& rings) {
  struct Entry {
    Ring ring;
    Box box;
    double area = 0;
    /// The polygon that it is the outline of, or -1 for a hole.
    int part = -1;
  };
  std::vector<Entry> entries;
  for (const Ring& given : rings) {
    const Ring ring = cleaned(given);
    entries.push_back({ring, bounds_of(ring), signed_area(ring)});
  }
  std::ranges::stable_sort(entries, std::greater{}, &Entry::area);
  std::vector<Polygon> parts;
  for (auto entry = entries.begin(); entry != entries.end(); ++entry) {
    const auto around =
        std::find_if(std::make_reverse_iterator(entry), entries.rend(),
                     [&](const Entry& e) { return reaches_into(entry->ring, e.ring, e.box); });
    if (around != entries.rend() && around->part >= 0) {
      parts[around->part].holes.push_back(entry->ring);
    } else {
      entry->part = static_cast<int>(parts.size());
      parts.push_back({entry->ring});
    }
  }
  return parts;
}

}  // namespace thbfit::detail
