#include "network/apexes.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

namespace thbfit::detail {
namespace {

using std::numbers::pi;

/// The sum of the angles round the tip of a cone with a half-angle of 49°. A blunter tip is
/// rounded.
constexpr double apex_angle = 1.5 * pi;
/// As a share of the size. A shorter cone is a spike of noise.
constexpr double shortest_line = 0.03;
constexpr double widest_turn = 15 * pi / 180;

/// The halfedges that leave the start of this one, in order; none if one of them is marked.
std::vector<int> fan_of(const CutMesh& mesh, int first) {
  std::vector<int> fan;
  for (int half = first; fan.empty() || half != first;) {
    if (mesh[half].mark != Mark::none) return {};
    fan.push_back(half);
    half = mesh[mesh.next(mesh.next(half))].twin;
    if (half < 0) return {};
  }
  return fan;
}

double angle_at(const CutMesh& mesh, int half) {
  return angle_between(mesh.end(half) - mesh.start(half),
                       mesh.end(mesh.next(half)) - mesh.start(half));
}

/// It runs on until it meets a mark or would have to turn.
std::vector<int> line_from(const CutMesh& mesh, int first) {
  std::vector<int> line{first};
  while (true) {
    const Point3 ahead = mesh.end(line.back()) - mesh.start(first);
    const auto turn = [&](int h) { return angle_between(mesh.end(h) - mesh.start(h), ahead); };
    const std::vector<int> fan = fan_of(mesh, mesh[line.back()].twin);
    const auto next = std::ranges::min_element(fan, {}, turn);
    if (next == fan.end() || !(turn(*next) < widest_turn)) return line;
    line.push_back(*next);
  }
}

std::vector<int> lines_from(const CutMesh& mesh, int first, double size) {
  const std::vector<int> fan = fan_of(mesh, first);
  double whole = 0;
  for (const int half : fan) whole += angle_at(mesh, half);
  if (whole > apex_angle) return {};
  std::vector<int> halves;
  double angle = 0;
  int count = 0;
  for (const int half : fan) {
    const double before = std::exchange(angle, angle + angle_at(mesh, half));
    if (count == 4 || (before + angle) / 2 < count * whole / 4) continue;
    const std::vector<int> line = line_from(mesh, half);
    if (distance(mesh.start(half), mesh.end(line.back())) < shortest_line * size) return {};
    halves.insert(halves.end(), line.begin(), line.end());
    ++count;
  }
  return halves;
}

}  // namespace

std::vector<int> lines_from_apexes(const CutMesh& mesh, double size) {
  std::vector<int> halves;
  std::vector<bool> is_seen(mesh.points().size());
  for (int half = 0; half < mesh.halves(); ++half) {
    if (is_seen[mesh[half].from]) continue;
    is_seen[mesh[half].from] = true;
    std::ranges::copy(lines_from(mesh, half, size), std::back_inserter(halves));
  }
  return halves;
}

}  // namespace thbfit::detail
