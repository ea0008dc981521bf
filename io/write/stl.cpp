#include <fmt/core.h>

#include <bit>
#include <cmath>
#include <ostream>

#include "thbfit/write.hpp"
#include "write/image.hpp"

namespace thbfit {

void write_stl(const Model& model, const ShapeOptions& options, std::ostream& out) {
  options.validate();
  const double deflection = model.summary.tolerance > 0 ? model.summary.tolerance / 2
                                                        : model.surface.bounds().diagonal() / 5000;
  const TriangleMesh mesh = options.thicken
                                ? triangulate_thickened(model.surface, deflection, *options.thicken)
                                : triangulate(model.surface, deflection, options.solid);
  const Point3& origin = options.origin;
  const double factor = options.scale * 1000 * in_metres(model.unit);
  std::string bytes = fmt::format("thbfit mm; origin {:.12g} {:.12g} {:.12g} {}; scale {:.6g}",
                                  origin.x, origin.y, origin.z, symbol(model.unit), options.scale);
  bytes.resize(80, ' ');
  const auto put = [&](std::uint32_t word) {
    for (unsigned shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(word >> shift);
  };
  put(static_cast<std::uint32_t>(mesh.triangles.size()));
  for (const auto& triangle : mesh.triangles) {
    std::array<Point3, 4> record;
    for (std::size_t k = 0; k < 3; ++k) {
      const Point3& p = mesh.vertices[triangle.at(k)];
      record.at(k + 1) = {(p.x - origin.x) * factor, (p.y - origin.y) * factor,
                          (p.z - origin.z) * factor};
    }
    const auto& [normal, a, b, c] = record;
    const Point3 u{b.x - a.x, b.y - a.y, b.z - a.z};
    const Point3 v{c.x - a.x, c.y - a.y, c.z - a.z};
    const Point3 n{(u.y * v.z) - (u.z * v.y), (u.z * v.x) - (u.x * v.z), (u.x * v.y) - (u.y * v.x)};
    if (const double length = std::hypot(n.x, n.y, n.z); length > 0) {
      record[0] = {n.x / length, n.y / length, n.z / length};
    }
    for (const Point3& p : record) {
      for (const double value : {p.x, p.y, p.z}) {
        put(std::bit_cast<std::uint32_t>(static_cast<float>(value)));
      }
    }
    bytes.append(2, '\0');
  }
  detail::check_written(out << bytes);
}

}  // namespace thbfit
