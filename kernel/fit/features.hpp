#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "domain/linear.hpp"
#include "spline/mesh.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {

/// Linear heights that a surface must keep to at every place of a segment or a triangle.
struct Feature {
  enum class Kind : std::uint8_t {
    /// It has two corners.
    line,
    /// If a fit has any, they cover its domain.
    face,
    /// Triangles that only bound the surface: from above, and from below.
    ceiling,
    floor,
  };

  Kind kind = Kind::line;
  Triangle3 all_corners{};
  /// The vertical distance allowed, which may be infinite.
  double tolerance = 0;

  /// A level line may be a contour, at which the ground does not break.
  [[nodiscard]] bool is_breakline() const {
    return kind == Kind::line && all_corners[0].z != all_corners[1].z;
  }
  [[nodiscard]] bool is_bound() const { return kind == Kind::ceiling || kind == Kind::floor; }
  [[nodiscard]] std::span<const Point3> corners() const {
    return std::span(all_corners).first(kind == Kind::line ? 2 : 3);
  }
};

/// The features in each leaf of a growing mesh.
class FeatureCells {
 public:
  /// The mesh must outlive this object.
  FeatureCells(std::span<const Feature> features, const Mesh& mesh);

  /// Catches up with the splits since the last call.
  void update();

  [[nodiscard]] bool empty() const { return features_.empty(); }
  [[nodiscard]] bool has_faces() const { return has_faces_; }
  /// Local to the mesh.
  [[nodiscard]] const Feature& operator[](int feature) const { return features_[feature]; }
  /// None for a cell that is split or outside the domain.
  [[nodiscard]] std::span<const int> in(int cell) const {
    return empty() ? std::span<const int>() : lists_[cell];
  }
  [[nodiscard]] bool has_line(int cell) const {
    return std::ranges::any_of(in(cell),
                               [&](int f) { return features_[f].kind == Feature::Kind::line; });
  }
  /// Calls `visit(corners)` for the part of a feature in a box, if there is any. One that runs
  /// along a side is in it, however it is rounded.
  template <class Visit>
  void cut(int feature, const Box& box, const Visit& visit) const {
    const Box reach = grown(box, rounding_);
    const Box& own = boxes_[feature];
    if (own.max.x < reach.min.x || own.min.x > reach.max.x || own.max.y < reach.min.y ||
        own.min.y > reach.max.y) {
      return;
    }
    if (reach.contains(own.min) && reach.contains(own.max)) {
      visit(features_[feature].corners());
      return;
    }
    Cut part(features_[feature].corners());
    part.keep_in(reach);
    if (!part.points().empty()) visit(part.points());
  }

 private:
  const Mesh& mesh_;
  std::vector<Feature> features_;
  std::vector<Box> boxes_;
  bool has_faces_ = false;
  double rounding_;
  std::vector<std::vector<int>> lists_;
};

}  // namespace thbfit::detail
