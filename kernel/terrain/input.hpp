#pragma once

#include <optional>
#include <vector>

#include "support/workers.hpp"
#include "terrain/ground.hpp"
#include "thbfit/options.hpp"
#include "thbfit/summary.hpp"

namespace thbfit::detail {

/// The triangles, lines and points of a terrain, and the domain and the ground that they make.
class TerrainInput {
 public:
  enum class Role : std::uint8_t {
    /// Of a visible triangle.
    corner,
    /// It is in no triangle.
    free,
    /// It is in hidden triangles alone.
    hidden,
  };

  /// The points and the options must outlive this object. `drawn` is empty, or the automatic
  /// outline of the points.
  TerrainInput(std::span<const Point3> points, std::span<const Segment> segments,
               std::span<const Polygon> drawn, const Options& options, double tolerance,
               const Workers& workers);

  /// What is finer than this is snapped away.
  [[nodiscard]] double resolution() const { return resolution_; }
  [[nodiscard]] Role role(std::size_t row) const { return roles_[row]; }

  [[nodiscard]] std::vector<Polygon> domain() const;
  /// Covers that domain, whose own polygons may have fewer vertices.
  [[nodiscard]] std::pair<Ground, std::vector<Polygon>> ground() const;

 private:
  [[nodiscard]] bool is_automatic() const {
    return options_.domain.kind() == Domain::Kind::automatic;
  }

  const Options& options_;
  double tolerance_;
  double resolution_;
  Facets visible_;
  Facets hidden_;
  std::vector<Role> roles_;
  /// Those beside the TIN.
  std::vector<Point3> points_;
  std::vector<Segment> segments_;
  /// That of the options, unless it is the TIN's own.
  std::vector<Polygon> outline_;
};

/// Compares the input with the ground that was made of it. They differ where triangles overlap or
/// stand free, or where a line or a point contradicts a TIN.
class Audit {
 public:
  Audit(const Ground& ground, double tolerance, double resolution);

  /// The ground's triangle at a site, or -1.
  [[nodiscard]] int triangle_at(Point2 site) const;
  /// The factor from an error at right angles to a vertical one, for the steepest face at a site.
  [[nodiscard]] double steepness_at(Point2 site) const;

  /// A point contradicts the ground if no face or wall comes within the tolerance of it.
  [[nodiscard]] std::optional<Conflict> conflict_at(const Point3& point) const;
  /// The widest on it. A vertical triangle counts by its corners alone: where a wall's top and foot
  /// change places, its triangles stick out of the ground as fins.
  [[nodiscard]] std::optional<Conflict> conflict_on(const Triangle3& corners) const;
  [[nodiscard]] std::optional<Conflict> conflict_on(const Segment& ends) const {
    return widest_on(ends);
  }

 private:
  [[nodiscard]] std::optional<Conflict> widest_on(std::span<const Point3> corners) const;

  std::vector<int> numbers_;
  Facets facets_;
  double tolerance_;
  double resolution_;
};

}  // namespace thbfit::detail
