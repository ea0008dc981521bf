#pragma once

// Pictures of a surface over its (u, v).

#include <span>
#include <vector>

#include "thbfit/model.hpp"
#include "thbfit/patches.hpp"
#include "write/image.hpp"

namespace thbfit::detail {

/// The least of 1, 2 and 5 times a power of ten that is at least the value.
double round_step(double value);

/// The heights at the centres of square pixels over the surface's bounds; NaN outside the domain.
class HeightMap {
 public:
  HeightMap(const Surface& surface, int longer_side);

  [[nodiscard]] int columns() const { return columns_; }
  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] double pixel() const { return pixel_; }
  [[nodiscard]] double low() const { return low_; }
  [[nodiscard]] double high() const { return high_; }
  /// Above 0, even for a level surface.
  [[nodiscard]] double relief() const {
    return std::max(high_ - low_, 1e-9 * (pixel_ + std::abs(high_)));
  }
  /// Row 0 is the northernmost. NaN beyond the map too.
  [[nodiscard]] double at(int i, int j) const;
  [[nodiscard]] Point2 site(double i, double j) const;
  [[nodiscard]] int column_of(double x) const;
  [[nodiscard]] int row_of(double y) const;
  /// A factor on heights that makes the relief plain to see.
  [[nodiscard]] double exaggeration() const;

 private:
  Box box_;
  double pixel_;
  int columns_;
  int rows_;
  std::vector<double> heights_;
  double low_ = 0;
  double high_ = 0;
};

/// Shaded, with a contour at each multiple of `interval`, and the boundary.
Image relief_map(const Surface& surface, const HeightMap& map, double interval);

/// The picture of `write_view`.
Image view_of(const Surface& surface, Layout layout);

Colour level_colour(int level, int levels);
Image mesh_map(const Surface& surface, const HeightMap& map);

/// For each point, its site on a freeform surface, and the surface's z there plus its distance,
/// which is positive on the side of the normal.
std::vector<Point3> unrolled(const Surface& surface, std::span<const Point3> points);

/// The heights of the points used, less the surface.
struct Residuals {
  /// The histogram has this many bins from -tolerance to +tolerance, and one beyond each end.
  static constexpr int bins = 20;
  std::array<std::size_t, bins + 2> histogram{};
  /// Each pixel shows its largest residual, and outliers are crosses.
  Image map;
};

Colour residual_colour(int bin);
Residuals residuals_of(const Model& model, const HeightMap& map, std::span<const Point3> points);

}  // namespace thbfit::detail
