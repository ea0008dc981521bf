#include "network/rims.hpp"

#include <algorithm>

namespace thbfit::detail {
namespace {

/// The rim at a vertex is judged from this many on each side.
constexpr std::ptrdiff_t reach = 3;
constexpr int rounds = 30;

/// The places of a loop's vertices.
class Rim {
 public:
  Rim(Sheet& sheet, std::span<const std::uint32_t> loop) : sheet_(sheet), loop_(loop) {}

  [[nodiscard]] std::ptrdiff_t size() const { return std::ssize(loop_); }
  [[nodiscard]] std::uint32_t vertex(std::ptrdiff_t k) const {
    return loop_[(k + size()) % size()];
  }
  [[nodiscard]] Point3& operator[](std::ptrdiff_t k) const { return sheet_.vertices[vertex(k)]; }

  /// The unit vector that leaves the sheet at a vertex, by the normals of those around it.
  [[nodiscard]] Point3 outward(std::ptrdiff_t k, std::span<const Point3> areas) const {
    Point3 normal;
    for (std::ptrdiff_t d = -1; d <= 1; ++d) normal = normal + areas[vertex(k + d)];
    return unit(cross((*this)[k + reach] - (*this)[k - reach], normal));
  }

  /// How far a vertex lies short of the chord between its neighbours, in a direction.
  [[nodiscard]] double depth(std::ptrdiff_t k, const Point3& direction) const {
    const double before = distance((*this)[k - 1], (*this)[k]);
    const double share = before / (before + distance((*this)[k], (*this)[k + 1]));
    return dot((*this)[k - 1] + (share * ((*this)[k + 1] - (*this)[k - 1])) - (*this)[k],
               direction);
  }

 private:
  Sheet& sheet_;
  std::span<const std::uint32_t> loop_;
};

}  // namespace

void even_out_rims(Sheet& sheet) {
  const std::vector<Point3> areas = sheet.vertex_areas();
  const std::vector<double> spacings = sheet.spacings();
  for (const std::vector<std::uint32_t>& loop : sheet.borders()) {
    const Rim rim(sheet, loop);
    if (rim.size() <= 4 * reach) continue;
    std::vector<Point3> directions(loop.size());
    std::vector<double> room(loop.size());
    for (std::ptrdiff_t k = 0; k < rim.size(); ++k) {
      directions[k] = rim.outward(k, areas);
      room[k] = spacings[rim.vertex(k)];
    }
    for (int round = 0; round < rounds; ++round) {
      std::vector<double> depths(loop.size());
      for (std::ptrdiff_t k = 0; k < rim.size(); ++k) depths[k] = rim.depth(k, directions[k]);
      for (std::ptrdiff_t k = 0; k < rim.size(); ++k) {
        // The rim of a round hole is hollow throughout, and stays.
        double usual = 0;
        for (std::ptrdiff_t d = -reach; d <= reach; ++d) {
          usual += depths[(k + d + rim.size()) % rim.size()] / ((2 * reach) + 1);
        }
        const double step = std::clamp((depths[k] - std::max(usual, 0.0)) / 2, 0.0, room[k]);
        rim[k] = rim[k] + (step * directions[k]);
        room[k] -= step;
      }
    }
  }
}

}  // namespace thbfit::detail
