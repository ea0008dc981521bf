#include "segment/boundaries.hpp"

#include <algorithm>

namespace thbfit::detail {
namespace {

/// A chain that turns by more has a corner, unless its two surfaces cross there.
constexpr double corner_angle = 40 * radians_per_degree;
constexpr double zigzag_corner = 110 * radians_per_degree;
/// Surfaces cross if the sine between their normals is larger.
constexpr double least_crossing = 0.05;
/// On the border of an analytic face, a line ends where the next edge is this many times as short.
constexpr double line_ratio = 2.5;
/// The edges on each side that have a say in whether one is tangent.
constexpr std::ptrdiff_t voters = 3;

class Tracer {
 public:
  Tracer(const HalfedgeMesh& mesh, const Segmentation& segmentation)
      : mesh_(mesh), segmentation_(segmentation), is_corner_(mesh.points().size()) {
    std::vector<int> degrees(mesh.points().size());
    for (int half = 0; half < mesh.halves(); ++half) {
      if (!is_boundary(half) || (mesh[half].twin >= 0 && mesh[half].twin < half)) continue;
      ++degrees[mesh[half].from];
      ++degrees[mesh.to(half)];
    }
    for (int half = 0; half < mesh.halves(); ++half) {
      if (is_boundary(half) && (degrees[mesh.to(half)] != 2 || kinks_after(half))) {
        is_corner_[mesh.to(half)] = true;
      }
    }
  }

  [[nodiscard]] bool is_boundary(int half) const { return left_of(half) != right_of(half); }
  [[nodiscard]] int left_of(int half) const { return segmentation_.labels[half / 3]; }
  [[nodiscard]] int right_of(int half) const {
    return mesh_[half].twin < 0 ? -1 : left_of(mesh_[half].twin);
  }

  /// The chains of the loop that a halfedge is on.
  [[nodiscard]] std::vector<Chain> loop_from(int first) const {
    std::vector halves{first};
    while (after(halves.back()) != first) halves.push_back(after(halves.back()));
    const auto starts = [&](int half) { return is_corner_[mesh_[half].from]; };
    std::ranges::rotate(halves, std::ranges::find_if(halves, starts));
    std::vector<Chain> chains;
    for (const int half : halves) {
      if (chains.empty() || starts(half)) {
        chains.push_back({{}, {mesh_[half].from}, left_of(half), right_of(half), !starts(half)});
      }
      chains.back().halves.push_back(half);
      chains.back().vertices.push_back(mesh_.to(half));
    }
    return chains;
  }

  /// A freeform face is tangent to its neighbour where they differ by no more than the mesh turns
  /// in a step. That is judged over a few edges, since one triangle may lean any way.
  void find_tangency(Chain& chain) const {
    const auto count = std::ssize(chain.halves);
    chain.is_tangent.resize(count);
    if (chain.right < 0 || (is_plane(chain.left) && is_plane(chain.right))) return;
    if (region(chain.left).surface && region(chain.right).surface) {
      const double most = segmentation_.is_measured ? least_crossing : tangent_angle;
      chain.is_smooth =
          std::ranges::all_of(chain.halves, [&](int half) { return sine_at(half) < most; });
      chain.is_tangent.assign(count, chain.is_smooth);
      return;
    }
    std::vector<int> votes{0};
    for (const int half : chain.halves) {
      const int twin = mesh_[half].twin;
      const Point3& at = mesh_.start(half);
      const double step = std::max(turn_behind(half), turn_behind(twin)) + tangent_angle;
      const bool agrees = angle_between(normal_of(half, at), normal_of(twin, at)) < step;
      votes.push_back(votes.back() + (agrees ? 1 : -1));
    }
    for (std::ptrdiff_t k = 0; k < count; ++k) {
      chain.is_tangent[k] = votes[std::min(k + voters + 1, count)] >=
                                votes[std::max<std::ptrdiff_t>(k - voters, 0)] &&
                            mesh_.dihedral(chain.halves[k]) < 2 * corner_angle;
    }
    chain.is_smooth = std::ranges::count(chain.is_tangent, false) == 0;
  }

 private:
  [[nodiscard]] const FaceRegion& region(int number) const { return segmentation_.regions[number]; }
  [[nodiscard]] bool is_plane(int number) const {
    const std::optional<Primitive>& surface = region(number).surface;
    return surface && surface->kind == Primitive::Kind::plane;
  }

  /// The next halfedge on the boundary of its region.
  [[nodiscard]] int after(int half) const {
    int next = mesh_.next(half);
    while (!is_boundary(next)) next = mesh_.next(mesh_[next].twin);
    return next;
  }

  /// Outward, of the halfedge's surface or else of its triangle.
  [[nodiscard]] Point3 normal_of(int half, const Point3& at) const {
    const std::optional<Primitive>& surface = region(left_of(half)).surface;
    const Point3 flat = unit(mesh_.area_vector(half));
    if (!surface) return flat;
    return (dot(surface->normal(at), flat) < 0 ? -1 : 1) * surface->normal(at);
  }

  [[nodiscard]] double sine_at(int half) const {
    const Point3 middle = 0.5 * (mesh_.start(half) + mesh_.end(half));
    const auto sine = [&](const Point3& at) {
      return norm(cross(normal_of(half, at), normal_of(mesh_[half].twin, at)));
    };
    // An end may be the apex of a cone.
    return std::min({sine(mesh_.start(half)) + sine(mesh_.end(half)), sine(middle) * 2}) / 2;
  }

  [[nodiscard]] double turn_behind(int half) const {
    return region(left_of(half)).surface ? 0 : mesh_.turn_behind(half, segmentation_.smooth_angle);
  }

  [[nodiscard]] bool kinks_after(int half) const {
    const int next = after(half);
    const Point3 chord = mesh_.end(next) - mesh_.start(half);
    if (segmentation_.is_pinned[mesh_.to(half)]) return true;
    if (norm(cross(mesh_.along(half), chord)) < segmentation_.precision * norm(chord)) return false;
    const FaceRegion& left = region(left_of(half));
    const FaceRegion right = right_of(half) < 0 ? FaceRegion() : region(right_of(half));
    // A cut through a smooth face zigzags with the mesh, and is eased.
    if (!left.surface && !right.surface && right_of(half) >= 0 &&
        std::max(mesh_.dihedral(half), mesh_.dihedral(next)) < segmentation_.smooth_angle) {
      return angle_between(mesh_.along(half), mesh_.along(next)) > zigzag_corner;
    }
    if (left.surface && right.surface) {
      // Where the faces of a scan touch, the line between them is a matter of chance.
      if (segmentation_.is_measured) return false;
      const Point3& at = mesh_.end(half);
      if (norm(cross(left.surface->normal(at), right.surface->normal(at))) > least_crossing) {
        return false;
      }
    }
    const auto [shorter, longer] = std::minmax({mesh_.length(half), mesh_.length(next)});
    return angle_between(mesh_.along(half), mesh_.along(next)) > corner_angle ||
           (left.surface && right_of(half) < 0 && longer > line_ratio * shorter);
  }

  const HalfedgeMesh& mesh_;
  const Segmentation& segmentation_;
  std::vector<bool> is_corner_;
};

}  // namespace

Boundaries::Boundaries(const HalfedgeMesh& mesh, const Segmentation& segmentation)
    : loops(segmentation.regions.size()) {
  const Tracer tracer(mesh, segmentation);
  // For each halfedge of a loop that has been traced, its chain.
  std::vector<int> numbers(mesh.halves(), -1);
  for (int first = 0; first < mesh.halves(); ++first) {
    if (!tracer.is_boundary(first) || numbers[first] >= 0) continue;
    std::vector<ChainUse>& loop = loops[tracer.left_of(first)].emplace_back();
    for (Chain& chain : tracer.loop_from(first)) {
      const int twin = mesh[chain.halves[0]].twin;
      const bool is_known = twin >= 0 && numbers[twin] >= 0;
      loop.push_back({is_known ? numbers[twin] : static_cast<int>(chains.size()), is_known});
      for (const int half : chain.halves) numbers[half] = loop.back().chain;
      if (is_known) continue;
      tracer.find_tangency(chain);
      chains.push_back(std::move(chain));
    }
  }
}

}  // namespace thbfit::detail
