#pragma once

// The regions of a mesh, as they give way. One that fails falls back alone: from an analytic
// surface to a spline, from that to smaller splines, and at last to its own triangles, which are
// always valid. A large organic one becomes patches before it has many pieces.

#include <functional>
#include <map>

#include "mesh/search.hpp"
#include "segment/segmentation.hpp"

namespace thbfit::detail {

/// A face that is not valid, and the place that shows it, if there is one.
struct Flaw {
  int region = 0;
  std::optional<Point3> place{};
};

class Partition {
 public:
  /// It completes what has been recognised. The tree must outlive this object.
  Partition(Recognition found, const TriangleTree& tree, double tolerance);

  [[nodiscard]] const Segmentation& segmentation() const { return segmentation_; }
  /// More for a spline than for a curved face, and for that than for a plane.
  [[nodiscard]] int doubt_in(int region) const;

  /// Each flawed face gets the mesh's own edges at its flaw, or else falls back. False if none can.
  /// If the flaws are costly to find, the edges are tried only once.
  bool mend(std::span<const Flaw> flaws, bool is_costly = false);
  /// The same for the least sure face at a place.
  bool mend_at(const Point3& place);
  /// Every region falls back to its triangles.
  void give_up();
  /// If the segmentation is revisable: the places at which faces fell back.
  [[nodiscard]] const std::vector<Point3>& failures() const { return failures_; }

 private:
  void note_failures(std::span<const Flaw> flaws, int region, std::span<const int> triangles);
  /// Freeform regions get an edge along each.
  void part_at_creases();
  bool pin_near(const Point3& place, int region);
  /// One step.
  void fall_back(int region, std::span<const int> triangles);
  /// Gives each connected set of triangles with one key a region. The first keeps its number.
  void divide(int region, std::span<const int> triangles, const std::function<int(int)>& key,
              const std::function<FaceRegion(int)>& kind);
  void halve(int region, std::span<const int> triangles, const std::vector<bool>& sides);
  void facet(int region, std::span<const int> triangles);
  /// Makes one region of each organic part that is too large or in too many pieces for splines.
  void gather_organic();

  FacetMesh facets_;
  const HalfedgeMesh& mesh_ = *facets_.mesh;
  const TriangleTree& tree_;
  Segmentation segmentation_;
  double tolerance_;
  std::vector<Point3> failures_;
  /// The triangles of those that are not yet patches.
  std::vector<std::vector<int>> organic_;

  /// How often a region has been halved, and has had edges pinned.
  struct Wear {
    int halvings = 0;
    int pinnings = 0;
  };
  std::vector<Wear> wear_{segmentation_.regions.size()};
};

}  // namespace thbfit::detail
