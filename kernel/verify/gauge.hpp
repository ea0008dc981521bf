#pragma once

#include <optional>

#include "brep/projection.hpp"
#include "brep/surface_state.hpp"
#include "support/plane.hpp"
#include "verify/evidence.hpp"
#include "verify/search.hpp"

namespace thbfit::detail {

/// Measures single places: those of the data against the shape, and the other way round. Any number
/// of threads may use it at once.
class Gauge {
 public:
  /// The arguments must outlive this object.
  Gauge(const SurfaceState& surface, const Evidence& evidence, const Workers& workers);

  [[nodiscard]] const SurfaceState& surface() const { return surface_; }
  [[nodiscard]] const Evidence& evidence() const { return evidence_; }
  /// A height field with no triangles needs none, and would take long to make one.
  [[nodiscard]] const Projector& projector() const { return *projector_; }
  [[nodiscard]] double deflection() const { return deflection_; }
  [[nodiscard]] double longest_reach() const { return longest_reach_; }

  /// The error of a place over or under a height field, with the distance in space beside it. It is
  /// vertical, but at right angles where a triangle of the data or the shape is steeper than 45
  /// degrees. It is empty where the place is not asked for; that of one which the shape does not
  /// cover is its distance. Any error up to `enough` may be overstated, up to that.
  [[nodiscard]] std::optional<Probe> above(const Point3& place, Evidence::Duty duty,
                                           double enough) const;

  /// Whether the shape is one spline, held to its points vertically.
  [[nodiscard]] bool is_plain() const { return surface_.is_one_spline() && !evidence_.is_terrain; }

  /// Calls `visit(number, error)` for each of some points that a height field is held to. They are
  /// numbered from `first`. One spline is evaluated in batches, since there may be billions.
  template <class Visit>
  void for_each_height(std::span<const Point3> points, std::size_t first,
                       const Visit& visit) const {
    std::array<Point2, 256> sites;
    std::array<double, sites.size()> heights{};
    for (std::size_t start = 0; start < points.size(); start += sites.size()) {
      const std::span block = points.subspan(start, std::min(sites.size(), points.size() - start));
      std::ranges::transform(block, sites.begin(), [](const Point3& p) { return site_of(p); });
      if (is_plain()) {
        surface_.spline().values(std::span(sites).first(block.size()), heights.data());
      }
      for (std::size_t k = 0; k < block.size(); ++k) {
        const Evidence::Duty duty = evidence_.duty_of(first + start + k);
        if (duty == Evidence::Duty::none) continue;
        if (is_plain() && surface_.region().contains(sites[k])) {
          visit(first + start + k, std::abs(heights[k] - block[k].z));
        } else if (const std::optional<Probe> probe = above(block[k], duty, 0)) {
          visit(first + start + k, probe->error);
        }
      }
    }
  }

  /// The distance in space from a place of the data to the shape, given its projection.
  [[nodiscard]] Probe probe_at(const Point3& place, const Location& closest, double distance) const;

  /// The distance from a place on the shape to the triangles. It is not judged where the shape goes
  /// on beyond their border. The search starts at the triangle `near`, unless that is -1.
  [[nodiscard]] Probe back(const Location& at, double enough, int near) const;

  /// Sets the excess of a place on or near a triangle. The bulge of another triangle counts as far
  /// as it reaches, as that of a cylinder does over its cap.
  void judge(Probe& probe, std::size_t triangle) const;

  /// Widens what each triangle is allowed by the tolerances or the errors of its corners.
  void allow_for(std::span<const double> errors);

 private:
  [[nodiscard]] double reach_at(const Location& at, const Jet& jet) const;
  /// Any that lies under the place and within `enough` may be returned.
  [[nodiscard]] TriangleTree::Hit closest_triangle(const Point3& place, double enough,
                                                   int near) const;
  [[nodiscard]] bool is_near_border(const Point3& place, double reach) const;
  [[nodiscard]] bool is_near_steep_triangle(const Point3& place) const;
  [[nodiscard]] bool is_over_triangle(Point2 site) const;

  const SurfaceState& surface_;
  const Evidence& evidence_;
  double deflection_;
  double longest_reach_;
  double analytic_reach_;
  std::unique_ptr<Projector> projector_;
  std::unique_ptr<TriangleTree> tree_;
  std::vector<double> allowed_;
  double most_allowed_ = 0;
  /// On a scan: of each side of each triangle.
  std::vector<int> twins_;
  /// On terrain: the triangles, seen from above.
  BoxIndex plans_{{}};
};

/// From the points, lines and triangles to the shape, and from the shape to the triangles. The
/// triangles are left out if `findings` has a fold-over: such a shape has failed, and is slow to
/// search.
void measure_distances(Gauge& gauge, Findings& findings, const Workers& workers);

}  // namespace thbfit::detail
