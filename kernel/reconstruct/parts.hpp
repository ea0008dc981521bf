#pragma once

#include "network/model.hpp"
#include "network/network_fit.hpp"
#include "reconstruct/routes.hpp"

namespace thbfit::detail {

/// Adds what any shape of these bodies has in its summary.
void describe_part(const Scan& scan, const Bodies& bodies, const Options& options, double tolerance,
                   Summary& summary);

/// With the limits of these options.
NetworkTask network_task(std::span<const Point3> points, std::span<const double> tolerances,
                         double tolerance, const Options& options);

/// The routes to a network of patches. Each layout starts elsewhere, and keeps to fewer of the
/// mesh's own lines than the one before.
class PartRoutes {
 public:
  /// The arguments must outlive this object.
  PartRoutes(const Scan& scan, const Options& options, const Workers& workers)
      : scan_(scan), options_(options), workers_(workers) {}

  /// A later layout is of use only if the last shape folded over or cut through itself.
  Outcome fit(int layout, const Reconstruction* last);

 private:
  void prepare();
  [[nodiscard]] bool is_of_use(int layout, const Reconstruction* last) const;
  [[nodiscard]] double spared() const { return (100 - options_.within) / 100; }
  [[nodiscard]] NetworkTask task() const;
  void complete(Summary& summary) const;

  const Scan& scan_;
  const Options& options_;
  const Workers& workers_;
  /// It has no faces until the first layout is asked for.
  Bodies bodies_;
  /// Those that belong to a body, with their positions in the input and what they are held to.
  std::vector<Point3> points_;
  std::vector<std::uint32_t> rows_;
  std::vector<double> tolerances_;
  double noise_ = 0;
  double tolerance_ = 0;
  /// The noise defeats the tolerance, so the surface is fitted to a wider one.
  bool is_noisy_ = false;
  PartModel::Plan plan_;
};

}  // namespace thbfit::detail
