#pragma once

#include "design/design.hpp"
#include "reconstruct/routes.hpp"
#include "reverse/scanned_part.hpp"

namespace thbfit::detail {

/// The routes to the faces of a part from a noisy mesh or a bare cloud.
class MeasuredRoutes {
 public:
  /// The shapes that are tried. Each gives up the place at which the one before it failed.
  static constexpr int attempts = 5;

  /// The arguments must outlive this object.
  MeasuredRoutes(const Scan& scan, const Options& options, const Workers& workers)
      : scan_(scan), options_(options), workers_(workers) {}

  /// It does not suit a scan that is organic, or one smooth sheet.
  Outcome fit(int attempt, const Reconstruction* last);

 private:
  bool recognise();
  Outcome build();

  const Scan& scan_;
  const Options& options_;
  const Workers& workers_;
  ScanScale scale_;
  /// Null once no further attempt is of use.
  std::unique_ptr<ScannedPart> part_;
  ScannedPart::Faces faces_;
  /// On those faces, or null.
  std::unique_ptr<Design> design_;
};

}  // namespace thbfit::detail
