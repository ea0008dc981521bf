#include "fit/compact/leaf_systems.hpp"

#include <algorithm>

#include "spline/bending.hpp"
#include "spline/expansion.hpp"

namespace thbfit::detail {
namespace {

/// The most weight that the sites in a quarter of a leaf have together; one site has 1.
constexpr double quarter_weight = 4.0;
/// The weight of the thin plate on a leaf with gaps. Without gaps it falls off past `plate_sites`.
constexpr double plate_weight = 0.02;
constexpr double plate_sites = 4.0;
/// Guides and thin plate ask for a change of at most this share of the largest error nearby.
constexpr double trust = 0.5;
/// On smooth data, past the first levels, they also weigh only this much.
constexpr double smooth_share = 0.003;

/// The least squares see about this many sites on each level, and at least the second number in
/// each quarter of a leaf. The tolerance is checked at all of them.
constexpr double sites_per_level = 1 << 16;
constexpr double least_sites_per_quarter = 8;

/// Adds a thin plate that asks to take at most `limit` of the bending out of the last surface.
void add_plate(const Basis& basis, int leaf, const std::vector<double>& last, double stiffness,
               double limit, double* matrix) {
  const Mesh& mesh = basis.mesh();
  const Cell& cell = mesh[leaf];
  const std::span<const int> functions = basis.functions_on(leaf);
  const std::size_t size = functions.size();
  LocalMatrix energy;
  bending_energy(mesh, cell, energy);
  LocalValues bending{};
  double squared = 0;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      matrix[(i * size) + j] += stiffness * energy[(i * size) + j];
      bending[i] += energy[(i * size) + j] * (last[functions[j]] - last[functions[0]]);
    }
    squared += bending[i] * (last[functions[i]] - last[functions[0]]);
  }
  const double kept = squared > limit * limit ? 1 - (limit / std::sqrt(squared)) : 0;
  for (std::size_t i = 0; i < size; ++i) matrix[(size * size) + i] += stiffness * kept * bending[i];
}

}  // namespace

struct LeafSystems::Task {
  int leaf = 0;
  std::array<Range, 4> quarters{};
  /// The most that the last surface should be asked to change.
  double doubt = 0;
  bool is_smooth = false;
  std::size_t first_guide = 0;
  std::size_t guide_count = 0;
};

LeafSystems::LeafSystems(const Space& space, const Tolerances& tolerances, Guides* guides,
                         const Workers& workers)
    : tolerances_(tolerances),
      workers_(workers),
      guides_(guides),
      stride_(space.basis().local_size() * (space.basis().local_size() + 1)),
      base_(space.cloud().z[space.cloud().size() / 2]) {}

void LeafSystems::update(const Space& space, const std::vector<double>& last,
                         const LeafErrors& errors) {
  const Mesh& mesh = space.mesh();
  const int known = static_cast<int>(slot_.size());
  slot_.resize(mesh.size());
  std::size_t slots = store_.size() / stride_;
  std::vector<double> worst(mesh.size(), INFINITY);
  std::fill_n(worst.begin(), known, 1);
  for (int id = known - 1; id >= 0; --id) {
    worst[id] = std::max(worst[id], errors.severity(id));
    if (mesh[id].parent >= 0) worst[mesh[id].parent] = std::max(worst[mesh[id].parent], worst[id]);
  }
  std::vector<Task> tasks;
  for (int id = known; id < mesh.size(); ++id) {
    const int parent = mesh[id].parent;
    if (parent >= 0 && parent < known && mesh[parent].inside && mesh[parent].children == id) {
      free_slots_.push_back(slot_[parent]);
    }
    if (!mesh[id].is_leaf() || !mesh[id].inside) continue;
    if (free_slots_.empty()) free_slots_.push_back(slots++);
    slot_[id] = free_slots_.back();
    free_slots_.pop_back();
    int source = id;
    while (mesh[source].parent >= 0 && (source >= known || space.sites(source).size() == 0)) {
      source = mesh[source].parent;
    }
    const bool is_smooth = guides_ != nullptr && guides_->is_smooth() && mesh[id].level > 2;
    tasks.push_back({.leaf = id,
                     .doubt = trust * worst[source] * tolerances_.common(),
                     .is_smooth = is_smooth});
  }
  store_.resize(slots * stride_);

  workers_.for_each(tasks.size(), 256, [&](std::size_t k) {
    const int leaf = tasks[k].leaf;
    tasks[k].quarters = child_ranges(
        space.cloud(), mesh, std::min<int>(mesh[leaf].level, finest_level - 1), space.sites(leaf));
  });
  std::vector<Guide> guides;
  for (Task& task : tasks) {
    if (task.leaf % 1024 == 0) workers_.check();
    task.first_guide = guides.size();
    if (guides_ != nullptr) guides_->append(space, task.leaf, task.quarters, guides);
    task.guide_count = guides.size() - task.first_guide;
  }
  workers_.for_each(tasks.size(), 1 + (tasks.size() / 64), [&](std::size_t k) {
    compute(space, last, tasks[k],
            std::span(guides).subspan(tasks[k].first_guide, tasks[k].guide_count));
  });
}

void LeafSystems::compute(const Space& space, const std::vector<double>& last, const Task& task,
                          std::span<const Guide> guides) {
  const Mesh& mesh = space.mesh();
  const Cloud& cloud = space.cloud();
  const Cell& cell = mesh[task.leaf];
  double* const matrix = &store_[slot_[task.leaf] * stride_];
  std::fill_n(matrix, stride_, 0.0);
  const CellBasis basis(mesh, task.leaf);
  bool trusted = true;
  with_degrees(mesh.x().degree(), mesh.y().degree(), [&](auto p, auto q) {
    const int size = (p + 1) * (q + 1);
    const auto add = [&](double s, double t, double z, double weight) {
      LocalValues values;
      basis.evaluate(s, t, values.data());
      for (int i = 0; i < size; ++i) {
        const double scaled = weight * values[i];
        for (int j = 0; j < size; ++j) matrix[(i * size) + j] += scaled * values[j];
        matrix[(size * size) + i] += scaled * (z - base_);
      }
    };
    const double most = std::max(least_sites_per_quarter,
                                 std::ldexp(sites_per_level / mesh.roots(), -2 * (cell.level + 1)));
    for (const Range quarter : task.quarters) {
      const std::uint32_t count = std::min(quarter.size(), static_cast<std::uint32_t>(most));
      for (std::uint32_t k = 0; k < count; ++k) {
        const std::uint32_t site = quarter.spread(k, count);
        const double weight = std::min<double>(quarter.size(), quarter_weight) / count *
                              (tolerances_.is_doubtful(site) ? 1e-3 : 1);
        add(basis.frame().s(cloud.x[site]), basis.frame().t(cloud.y[site]), cloud.z[site], weight);
      }
    }
    if (guides.empty()) return;
    Polynomial surface;
    leaf_polynomial(space.basis(), task.leaf, last, surface);
    const Fence fence = guides_->fence(task.leaf);
    for (const auto& [place, z, weight, remote] : guides) {
      const double now = horner(surface.data(), p, q, place.x, place.y);
      const double near = std::clamp(z, now - task.doubt, now + task.doubt);
      add(place.x, place.y, remote ? z : std::clamp(near, fence.low, fence.high),
          remote || !task.is_smooth ? weight : smooth_share * weight);
      trusted = trusted && !remote && near >= fence.low && near <= fence.high;
    }
  });

  const double sites = space.sites(task.leaf).size();
  const double stiffness =
      plate_weight *
      (guides.empty() && guides_ != nullptr ? 1 / (1 + std::pow(sites / plate_sites, 3)) : 1);
  if (stiffness < 1e-9) return;
  const double share = trusted && task.is_smooth ? smooth_share : 1;
  add_plate(space.basis(), task.leaf, last, share * stiffness, trusted ? task.doubt : HUGE_VAL,
            matrix);
}

}  // namespace thbfit::detail
