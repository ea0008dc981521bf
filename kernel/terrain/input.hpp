#pragma once

#include <optional>
#include <vector>

#include "support/workers.hpp"
#include "terrain/ground_overlay.hpp"
#include "thbfit/options.hpp"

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

  /// The points and the options must outlive this object.
  TerrainInput(std::span<const Point3> points, std::span<const Segment> segments,
               const Options& options, double tolerance, const Workers& workers);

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

}  // namespace thbfit::detail
