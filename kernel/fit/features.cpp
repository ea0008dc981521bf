#include "fit/features.hpp"

namespace thbfit::detail {

FeatureCells::FeatureCells(std::span<const Feature> features, const Mesh& mesh)
    : mesh_(mesh),
      features_(features.begin(), features.end()),
      rounding_(1e-13 * (mesh.x().length() + mesh.y().length())),
      lists_(empty() ? 0 : mesh.roots()) {
  for (int f = 0; f < std::ssize(features_); ++f) {
    has_faces_ = has_faces_ || features_[f].kind == Feature::Kind::face;
    for (Point3& p : features_[f].all_corners) p = p - Point3{mesh.origin().x, mesh.origin().y, 0};
    const Box box = grown(boxes_.emplace_back(plan_bounds(features_[f].corners())), rounding_);
    const auto root_at = [](const Axis& axis, double at) { return axis.tick(at) >> finest_level; };
    const CellRange roots{root_at(mesh.x(), box.min.x), root_at(mesh.x(), box.max.x) + 1,
                          root_at(mesh.y(), box.min.y), root_at(mesh.y(), box.max.y) + 1};
    mesh.for_each_in(0, roots, 0, [&](int i, int j) {
      const int root = mesh.find(0, i, j);
      if (mesh[root].inside) cut(f, mesh.box(root), [&](auto) { lists_[root].push_back(f); });
    });
  }
}

void FeatureCells::update() {
  if (empty()) return;
  const int known = static_cast<int>(lists_.size());
  lists_.resize(mesh_.size());
  for (int first = known; first < mesh_.size(); first += 4) {
    const std::vector<int> list = std::exchange(lists_[mesh_[first].parent], {});
    for (int child = first; child < first + 4; ++child) {
      if (!mesh_[child].inside) continue;
      const Box box = mesh_.box(child);
      for (const int f : list) {
        cut(f, box, [&](auto) { lists_[child].push_back(f); });
      }
    }
  }
}

}  // namespace thbfit::detail
