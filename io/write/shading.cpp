#include "write/shading.hpp"

#include <algorithm>
#include <cmath>

#include "thbfit/vectors.hpp"

namespace thbfit::detail {
namespace {

using namespace vectors;

double mean_curvature(const Derivatives& d) {
  const Point3 area = cross(d.du, d.dv);
  const Point3 bend =
      (dot(d.dv, d.dv) * d.duu) - ((2 * dot(d.du, d.dv)) * d.duv) + (dot(d.du, d.du) * d.dvv);
  const double curvature = -dot(bend, unit(area)) / (2 * dot(area, area));
  return std::isfinite(curvature) ? curvature : 0;
}

}  // namespace

Colour zebra_colour(const Point3& normal, const Point3& eye) {
  constexpr double bands = 24;
  const Point3 ray = ((2 * dot(normal, eye)) * normal) - eye;
  const double latitude = std::asin(std::clamp(dot(ray, unit({0.5, 0.85, 0.2})), -1.0, 1.0));
  return ink.towards({235, 238, 242}, std::clamp(0.5 + (4 * std::sin(bands * latitude)), 0.0, 1.0));
}

CurvatureScale::CurvatureScale(const Surface& surface) {
  constexpr int side = 150;
  const Box box = surface.bounds();
  // Under a thousandth of a turn across the whole surface, it is flat.
  std::vector<double> sizes{1e-3 / box.diagonal()};
  for (int j = 0; j < side; ++j) {
    for (int i = 0; i < side; ++i) {
      const double u = std::lerp(box.min.x, box.max.x, (i + 0.5) / side);
      const double v = std::lerp(box.min.y, box.max.y, (j + 0.5) / side);
      if (surface.contains(u, v)) {
        sizes.push_back(std::max(std::abs(mean_curvature(surface.derivatives(u, v))), sizes[0]));
      }
    }
  }
  std::ranges::sort(sizes);
  limit_ = sizes[sizes.size() * 49 / 50];
}

Colour CurvatureScale::colour(const Derivatives& d) const {
  const double share = std::clamp(mean_curvature(d) / limit_, -1.0, 1.0);
  return Colour{232, 232, 226}.towards(share > 0 ? Colour{190, 40, 45} : Colour{40, 90, 175},
                                       std::abs(share));
}

}  // namespace thbfit::detail
