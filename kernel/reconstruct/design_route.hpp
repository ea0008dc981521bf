#pragma once

#include "design/design.hpp"
#include "reconstruct/routes.hpp"

namespace thbfit::detail {

/// The shape of a design of these bodies, with its summary.
Outcome build_design(Design& design, const Scan& scan, const Bodies& bodies, const Options& options,
                     double tolerance, const Workers& workers);

/// The routes that keep to the faces of a given mesh.
class DesignRoutes {
 public:
  /// The shapes that are tried. Each gives up the face at which the one before it failed.
  static constexpr int attempts = 12;

  /// The arguments must outlive this object.
  DesignRoutes(const Scan& scan, const Options& options, const Workers& workers)
      : scan_(scan), options_(options), workers_(workers) {}

  /// It does not suit a mesh that is organic all over.
  Outcome fit(int attempt, const Reconstruction* last);
  /// The last resort: the planes of the mesh itself.
  Outcome keep_facets();

 private:
  [[nodiscard]] double tolerance() const;
  /// False if the mesh or the options allow no such shape.
  bool prepare();
  Design& design();
  [[nodiscard]] bool is_from_cad();
  Outcome build();

  const Scan& scan_;
  const Options& options_;
  const Workers& workers_;
  Bodies bodies_;
  std::unique_ptr<Design> design_;
  bool goes_on_ = false;
};

}  // namespace thbfit::detail
