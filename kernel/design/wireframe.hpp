#pragma once

// The vertices and the curves between the regions of a mesh. Each is built once, for both its
// faces.

#include "design/space_curve.hpp"
#include "mesh/search.hpp"
#include "segment/boundaries.hpp"
#include "segment/meeting.hpp"

namespace thbfit::detail {

/// The curve of one chain.
struct Wire {
  struct Stop {
    double t = 0;
    std::size_t vertex = 0;
  };

  SpaceCurve curve;
  /// Its vertices, by their parameters. A ring has none until it is cut. A wire whose ends are one
  /// vertex, and that has no length, has just that one.
  std::vector<Stop> stops{};
  bool is_ring = false;

  [[nodiscard]] bool is_void() const { return !is_ring && stops.size() == 1; }
};

struct Wireframe : Boundaries {
  /// No vertex moves further than `reach` to get onto its surfaces.
  Wireframe(const HalfedgeMesh& mesh, const TriangleTree& tree, const Segmentation& segmentation,
            double reach, const Workers& workers);

  /// Gives a wire a vertex at a parameter, unless it has one within `blur` of that place.
  void cut(int wire, double t, double blur);

  std::vector<Point3> vertices;
  /// One for each chain.
  std::vector<Wire> wires;
};

/// The curve on the surfaces that follows these points, from the first to the last. It is a line, a
/// circle or an ellipse wherever one lies on them within `precision`.
SpaceCurve curve_along(std::span<const Point3> points, const Meeting& meeting, double precision,
                       double reach);

}  // namespace thbfit::detail
