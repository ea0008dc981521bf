#pragma once

// The shape that a mesh was exported from: one face for each face of its design. It is built again
// until it shows no flaw, and each time the faces with one give way.

#include "design/assembly.hpp"
#include "mesh/bodies.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::detail {

class Design {
 public:
  /// An open shell of patches on these triangles, if one holds them.
  using PatchFitter = std::function<std::optional<Reconstruction>(std::span<const int>)>;

  /// It may be empty.
  using Inspector = decltype(Options::inspect);

  struct Shape {
    Surface surface;
    /// The largest G1 error across a smooth edge, in degrees.
    double seam_angle = 0;
    /// At the vertices of the mesh.
    double rms_error = 0;
    /// It cuts through itself, where the mesh does too.
    bool keeps_crossing = false;
  };

  /// The bodies and the workers must outlive this object.
  Design(const Scan& scan, const Bodies& bodies, double tolerance, const Workers& workers);
  /// For faces that are known, on a mesh that lies on them.
  Design(const Bodies& bodies, Segmentation faces, double tolerance, const Workers& workers);

  /// Empty if an organic region cannot be fitted, or joined to its neighbours, or if the partition
  /// has failures.
  std::optional<Shape> build(const PatchFitter& fit_patches, const Inspector& inspect);

  [[nodiscard]] Partition& partition() { return partition_; }

 private:
  [[nodiscard]] const Segmentation& segmentation() const { return partition_.segmentation(); }
  /// Where a wire leaves the mesh by more than its faces may.
  [[nodiscard]] std::vector<Flaw> find_strays(const Wireframe& frame) const;
  /// Of two faces that cut through each other, the less sure. If the mesh does so too, no mending
  /// could help: the shape is told so, and none are returned.
  [[nodiscard]] std::vector<Flaw> find_crossed(Shape& shape, std::span<const int> regions) const;
  /// For each region, its spline or its patches.
  std::vector<Filling> fit_splines(const Wireframe& frame);
  bool add_patches(const PatchFitter& fit_patches, std::span<Filling> fillings);
  [[nodiscard]] Shape shape_of(AssembledFaces& faces, std::span<const Filling> fillings) const;
  /// Empty if a face is so thin that it comes out inverted, and has been made to give way.
  std::optional<Shape> shape_or_mend(AssembledFaces& faces, std::span<const Filling> fillings);

  const Bodies& bodies_;
  const HalfedgeMesh& mesh_ = bodies_.mesh;
  std::vector<Corners> corners_ = mesh_.triangles();
  TriangleTree tree_{mesh_.points(), corners_};
  const Workers& workers_;
  Leeway leeway_;
  /// For each triangle.
  std::vector<double> allowed_ = leeway_.allowed_on(mesh_);
  Partition partition_;
  /// What has been fitted: splines by their triangles and wires, and patches by a triangle.
  std::map<std::vector<double>, std::optional<FreeformFace>> splines_;
  std::map<int, Reconstruction> patches_;
};

}  // namespace thbfit::detail
