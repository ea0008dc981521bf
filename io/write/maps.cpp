#include "write/maps.hpp"

#include <algorithm>
#include <cmath>

#include "thbfit/vectors.hpp"

namespace thbfit::detail {
namespace {

using namespace vectors;

void draw_boundary(const Surface& surface, const HeightMap& map, Image& image) {
  const auto draw = [&](const Ring& ring) {
    for (std::size_t k = 0; k < ring.size(); ++k) {
      const Point2 a = ring[k];
      const Point2 b = ring[(k + 1) % ring.size()];
      const int steps = 1 + static_cast<int>(std::hypot(b.x - a.x, b.y - a.y) / map.pixel());
      for (int step = 0; step < steps; ++step) {
        const double share = static_cast<double>(step) / steps;
        image.set(map.column_of(std::lerp(a.x, b.x, share)), map.row_of(std::lerp(a.y, b.y, share)),
                  ink);
      }
    }
  };
  for (const Polygon& part : surface.domain()) {
    draw(part.outline);
    std::ranges::for_each(part.holes, draw);
  }
}

/// Colours each pixel in the domain by `colour(i, j)`.
template <class Colouring>
Image paint(const HeightMap& map, const Colouring& colour) {
  Image image(map.columns(), map.rows());
  for (int j = 0; j < map.rows(); ++j) {
    for (int i = 0; i < map.columns(); ++i) {
      if (!std::isnan(map.at(i, j))) image.set(i, j, colour(i, j));
    }
  }
  return image;
}

int bin_of(double residual, double tolerance) {
  if (std::abs(residual) > tolerance) return residual < 0 ? 0 : Residuals::bins + 1;
  return 1 + std::min(static_cast<int>(((residual / tolerance) + 1) * Residuals::bins / 2),
                      Residuals::bins - 1);
}

}  // namespace

double round_step(double value) {
  const double power = std::pow(10, std::floor(std::log10(value)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= value) return factor * power;
  }
  return 10 * power;
}

HeightMap::HeightMap(const Surface& surface, int longer_side)
    : box_(surface.bounds()),
      pixel_(std::max(box_.width(), box_.height()) / longer_side),
      columns_(std::max(static_cast<int>(std::lround(box_.width() / pixel_)), 1)),
      rows_(std::max(static_cast<int>(std::lround(box_.height() / pixel_)), 1)) {
  std::vector<Point2> sites;
  for (int j = 0; j < rows_; ++j) {
    for (int i = 0; i < columns_; ++i) sites.push_back(site(i, j));
  }
  heights_ = surface.heights(sites);
  const Point2 corner = surface.domain()[0].outline[0];
  low_ = high_ = surface.point(corner.x, corner.y).z;
  for (const double z : heights_) {
    low_ = std::fmin(low_, z);
    high_ = std::fmax(high_, z);
  }
}

double HeightMap::at(int i, int j) const {
  return i < 0 || j < 0 || i >= columns_ || j >= rows_
             ? NAN
             : heights_[(static_cast<std::size_t>(j) * columns_) + i];
}

Point2 HeightMap::site(double i, double j) const {
  return {box_.min.x + ((i + 0.5) * box_.width() / columns_),
          box_.max.y - ((j + 0.5) * box_.height() / rows_)};
}

int HeightMap::column_of(double x) const {
  return static_cast<int>(
      std::clamp((x - box_.min.x) / box_.width() * columns_, 0.0, columns_ - 1.0));
}

int HeightMap::row_of(double y) const {
  return static_cast<int>(std::clamp((box_.max.y - y) / box_.height() * rows_, 0.0, rows_ - 1.0));
}

double HeightMap::exaggeration() const {
  const double share = relief() / box_.diagonal();
  return std::min(std::clamp(share, 0.06, 0.3) / share, 200.0);
}

Image relief_map(const Surface& surface, const HeightMap& map, double interval) {
  Image image = paint(map, [&](int i, int j) {
    const Point2 site = map.site(i, j);
    const Derivatives d = surface.derivatives(site.x, site.y);
    const double z = map.at(i, j);
    const Colour ground =
        terrain_colour((z - map.low()) / map.relief())
            .times(hill_shade(d.du.z * map.exaggeration(), d.dv.z * map.exaggeration()));
    // The distance to the nearest contour, in pixels, gives smooth lines of even width.
    const double gap =
        std::abs(std::remainder(z, interval)) / (std::hypot(d.du.z, d.dv.z) * map.pixel());
    return gap < 0.9 ? ground.towards({90, 55, 30}, 0.6 * (1 - (gap / 0.9))) : ground;
  });
  draw_boundary(surface, map, image);
  return image;
}

Colour level_colour(int level, int levels) {
  constexpr std::array<Colour, 4> stops{
      {{240, 244, 200}, {125, 205, 185}, {50, 130, 190}, {110, 30, 125}}};
  const double position = 2.999 * level / std::max(levels - 1, 1);
  const auto k = static_cast<std::size_t>(position);
  return stops.at(k).towards(stops.at(k + 1), position - std::floor(position));
}

Image mesh_map(const Surface& surface, const HeightMap& map) {
  Image image(map.columns(), map.rows());
  std::vector<MeshCell> cells = surface.cells();
  std::ranges::sort(cells, {}, &MeshCell::level);
  const int levels = surface.levels();
  for (const auto& [box, level] : cells) {
    const int i0 = map.column_of(box.min.x);
    const int j0 = map.row_of(box.max.y);
    const Colour colour = level_colour(level, levels);
    const bool has_lines = box.width() > 3 * map.pixel();
    for (int j = j0; j <= map.row_of(box.min.y); ++j) {
      for (int i = i0; i <= map.column_of(box.max.x); ++i) {
        const bool on_line =
            i == i0 || j == j0 || i == map.column_of(box.max.x) || j == map.row_of(box.min.y);
        if (!std::isnan(map.at(i, j))) {
          image.set(i, j, has_lines && on_line ? colour.times(0.65) : colour);
        }
      }
    }
  }
  draw_boundary(surface, map, image);
  return image;
}

Colour residual_colour(int bin) {
  if (bin == 0) return {20, 10, 70};
  if (bin == Residuals::bins + 1) return {80, 0, 10};
  const double share = ((2.0 * bin) - 1 - Residuals::bins) / (Residuals::bins - 1);
  return Colour{205, 205, 205}.towards(share < 0 ? Colour{25, 100, 200} : Colour{215, 50, 35},
                                       std::abs(share));
}

std::vector<Point3> unrolled(const Surface& surface, std::span<const Point3> points) {
  const std::vector<Point2> sites = surface.nearest_sites(points);
  std::vector<Point3> result(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    const auto [u, v] = sites[k];
    const Point3 foot = surface.point(u, v);
    result[k] = {u, v,
                 foot.z + std::copysign(distance(points[k], foot),
                                        dot(points[k] - foot, surface.normal(u, v)))};
  }
  return result;
}

Residuals residuals_of(const Model& model, const HeightMap& map, std::span<const Point3> points) {
  const Summary& summary = model.summary;
  Residuals result{{}, paint(map, [](int, int) { return Colour{248, 246, 238}; })};
  std::vector<double> largest(static_cast<std::size_t>(map.columns()) * map.rows(), -1);
  // Few points get larger dots.
  const int reach = summary.points < 3000 ? 3 : static_cast<int>(summary.points < 200'000);
  auto outlier = summary.outliers.begin();
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (outlier != summary.outliers.end() && *outlier == k) {
      ++outlier;
      continue;
    }
    const double residual = points[k].z - model.surface.height(points[k].x, points[k].y);
    if (std::isnan(residual)) continue;
    const int bin = bin_of(residual, summary.tolerance);
    ++result.histogram.at(bin);
    const int column = map.column_of(points[k].x);
    const int row = map.row_of(points[k].y);
    for (int j = std::max(row - reach, 0); j <= std::min(row + reach, map.rows() - 1); ++j) {
      for (int i = std::max(column - reach, 0); i <= std::min(column + reach, map.columns() - 1);
           ++i) {
        double& known = largest[(static_cast<std::size_t>(j) * map.columns()) + i];
        if (std::abs(residual) > known) result.map.set(i, j, residual_colour(bin));
        known = std::max(known, std::abs(residual));
      }
    }
  }
  for (const std::size_t k : summary.outliers) {
    for (int d = -4; d <= 4 && k < points.size(); ++d) {
      result.map.set(map.column_of(points[k].x) + d, map.row_of(points[k].y) + d, ink);
      result.map.set(map.column_of(points[k].x) + d, map.row_of(points[k].y) - d, ink);
    }
  }
  draw_boundary(model.surface, map, result.map);
  return result;
}

}  // namespace thbfit::detail
