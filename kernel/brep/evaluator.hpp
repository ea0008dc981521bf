#pragma once

#include "brep/cells.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

/// What an `Evaluator` throws for a face that has no area on the left of its outer loop.
struct InvertedFace : InputError {
  explicit InvertedFace(int number)
      : InputError("the outer loop of a face must run anticlockwise"), face(number) {}
  int face;
};

/// A place on a Brep.
struct Location {
  int face = 0;
  /// In that face's own (u, v).
  Point2 site;
};

/// A coedge with its face.
struct EdgeUse {
  int face = -1;
  const Brep::Coedge* coedge = nullptr;
};

/// The stretch of a coedge that one side of a face's trim stands for.
struct Chord {
  const Brep::Coedge* coedge = nullptr;
  /// The edge's parameters at the two ends of the side.
  double start = 0;
  double end = 0;
};

/// What is known of a Brep beyond its own values. Unless it is a part, the domain of each
/// THB-spline is just that of its faces.
enum class Form : std::uint8_t {
  part,
  /// One THB-spline in space.
  sheet,
  /// Each face is a height over x and y, or a vertical wall between two such.
  height_field,
};

/// A Brep, checked and ready to evaluate.
class Evaluator {
 public:
  /// Throws InputError if the parts do not fit together. `decoded` is empty, or has each surface
  /// that is a THB-spline at its position.
  explicit Evaluator(Brep brep, std::vector<std::shared_ptr<const Thb>> decoded = {},
                     Form form = Form::part);
  /// It points into its own Brep, so it cannot be copied.
  Evaluator(Evaluator&&) = default;
  Evaluator& operator=(Evaluator&&) = default;

  [[nodiscard]] const Brep& brep() const { return brep_; }
  [[nodiscard]] bool is_part() const { return form_ == Form::part; }
  [[nodiscard]] bool is_height_field() const { return form_ == Form::height_field; }
  [[nodiscard]] int face_count() const { return static_cast<int>(faces_.size()); }
  /// In the order of the Brep's.
  [[nodiscard]] std::span<const Geometry> surfaces() const { return surfaces_; }
  /// The box round its vertices, the corners of its trims and the middles of its faces.
  [[nodiscard]] const Extent& extent() const { return extent_; }

  [[nodiscard]] const Geometry& geometry(int face) const {
    return surfaces_[brep_.faces[face].surface];
  }
  /// A polygon in (u, v) that follows the face's loops closely.
  [[nodiscard]] const Trim& trim(int face) const { return faces_[face].trim; }
  /// One for each side of that polygon.
  [[nodiscard]] std::span<const Chord> chords(int face) const { return faces_[face].chords; }
  [[nodiscard]] const Cells& cells(int face) const { return faces_[face].cells; }
  [[nodiscard]] Jet jet(const Location& at) const { return geometry(at.face).jet(at.site); }
  /// The unit vector that points out of the material.
  [[nodiscard]] Point3 normal(const Location& at) const {
    return (brep_.faces[at.face].is_reversed ? -1 : 1) * jet(at).normal();
  }

  /// The second has no coedge if the edge is free or degenerate. If the edge is `OnSurface`, the
  /// first gives its curve.
  [[nodiscard]] const std::array<EdgeUse, 2>& uses(std::size_t edge) const { return uses_[edge]; }
  [[nodiscard]] const EdgeUse& mate(const Brep::Coedge& coedge) const {
    return uses_[coedge.edge][uses_[coedge.edge][0].coedge == &coedge ? 1 : 0];
  }
  [[nodiscard]] Point3 point_on(std::size_t edge, double t) const;
  [[nodiscard]] Location location_on(const EdgeUse& use, double t) const;
  /// Parameters from the edge's first to its last, whose chords lie within `deflection` of it.
  [[nodiscard]] std::vector<double> flattened(std::size_t edge, double deflection) const;

 private:
  struct Face {
    Trim trim;
    std::vector<Chord> chords;
    Cells cells;
  };

  void find_uses();
  [[nodiscard]] std::vector<Curve::Node> corners_along(const EdgeUse& use) const;
  [[nodiscard]] Face trimmed(int face) const;
  void check_gaps(std::size_t edge) const;

  Brep brep_;
  std::vector<Geometry> surfaces_;
  std::vector<std::array<EdgeUse, 2>> uses_;
  std::vector<Face> faces_;
  Extent extent_;
  Form form_;
};

// The Breps that the released types describe. Each function throws InputError if the parts of its
// argument do not agree.

/// One face for each part of the domain, all on one surface.
Evaluator brep_of(SurfaceData data);

/// Face k is piece k. Each spline of `pieces` is given its domain.
Evaluator brep_of(Pieces& pieces);

/// Face k is patch k, with its sides as its coedges, and edge k is edge k.
Evaluator brep_of(Network network);

}  // namespace thbfit::detail
