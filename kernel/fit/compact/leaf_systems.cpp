#include "fit/compact/leaf_systems.hpp"

#include <algorithm>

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

/// Sums the moments of weighted heights, a block at a time.
class MomentSum {
 public:
  MomentSum(int p, int q) : p_(p), q_(q) {
    for (int l = 0; l <= 2 * q; ++l) moments_.plain[l].fill(0);
    for (int l = 0; l <= q; ++l) moments_.heights[l].fill(0);
  }

  void add(Point2 place, double z, double weight) {
    samples_.s[samples_.size] = place.x;
    samples_.t[samples_.size] = place.y;
    samples_.z[samples_.size] = z;
    samples_.weight[samples_.size] = weight;
    if (++samples_.size == simd::Samples::capacity) simd::add_moments(samples_, p_, q_, moments_);
  }

  const simd::Moments& total() {
    simd::add_moments(samples_, p_, q_, moments_);
    return moments_;
  }

 private:
  int p_;
  int q_;
  simd::Samples samples_;
  simd::Moments moments_;
};

/// Adds a thin plate that asks to take at most `limit` of the bending out of a spline.
template <class P, class Q>
void add_plate(const PackedMatrix& energy, P p, Q q, const LocalValues& spline, double stiffness,
               double limit, double* matrix, double* residual) {
  LocalValues bending;
  multiply_packed(energy.data(), p, q, spline.data(), bending.data());
  double squared = 0;
  for (int i = 0; i < (p + 1) * (q + 1); ++i) squared += bending[i] * spline[i];
  const double taken = squared > limit * limit ? limit / std::sqrt(squared) : 1;
  for (int i = 0; i < (p + 1) * (q + 1); ++i) residual[i] -= stiffness * taken * bending[i];
  for (int k = 0; k < simd::pair_count(p) * simd::pair_count(q); ++k) {
    matrix[k] += stiffness * energy[k];
  }
}

}  // namespace

struct LeafSystems::Task {
  int leaf = 0;
  const AxisProducts* along_x = nullptr;
  const AxisProducts* along_y = nullptr;
  /// The most that the last surface should be asked to change.
  double doubt = 0;
  bool is_smooth = false;
  std::array<Range, 4> quarters{};
  Gaps gaps{};
  std::size_t first_guide = 0;
  std::size_t guide_count = 0;
};

LeafSystems::LeafSystems(const Space& space, const Tolerances& tolerances, Guides* guides,
                         const Workers& workers)
    : tolerances_(tolerances),
      workers_(workers),
      guides_(guides),
      matrix_size_(simd::pair_count(space.mesh().x().degree()) *
                   simd::pair_count(space.mesh().y().degree())) {
  for (int i = 0; i < space.basis().local_size(); ++i) {
    diagonal_.push_back(packed_index(i, i, space.mesh().x().degree()));
  }
}

double* LeafSystems::new_record() {
  if (free_records_.empty()) {
    const std::size_t stride = matrix_size_ + diagonal_.size();
    const std::size_t count = std::clamp(records_.size() / 4, least_page, 64 * least_page);
    Buffer<double>& page = pages_.emplace_back(count * stride);
    for (std::size_t k = count; k-- > 0;) free_records_.push_back(&page[k * stride]);
  }
  double* const result = free_records_.back();
  free_records_.pop_back();
  return result;
}

const AxisProducts& LeafSystems::products_of(const CellMatrices& cell, int degree) {
  return products_.try_emplace(&cell, cell, degree).first->second;
}

void LeafSystems::add_to_sums(const Basis& basis, int leaf, double sign) {
  const std::span<const int> functions = basis.functions_on(leaf);
  const double* const own = record(leaf);
  for (std::size_t i = 0; i < functions.size(); ++i) {
    residuals_[functions[i]] += sign * own[matrix_size_ + i];
    diagonals_[functions[i]] += sign * own[diagonal_[i]];
  }
}

Buffer<LeafSystems::Task> LeafSystems::new_tasks(const Space& space, int known,
                                                 const LeafErrors& errors) {
  const Mesh& mesh = space.mesh();
  std::vector<double> worst(mesh.size(), INFINITY);
  std::fill_n(worst.begin(), known, 1);
  for (int id = known - 1; id >= 0; --id) {
    worst[id] = std::max(worst[id], errors.severity(id));
    if (mesh[id].parent >= 0) worst[mesh[id].parent] = std::max(worst[mesh[id].parent], worst[id]);
  }
  Buffer<Task> tasks;
  tasks.reserve(mesh.size() - known);
  for (int id = known; id < mesh.size(); ++id) {
    const int parent = mesh[id].parent;
    if (parent >= 0 && parent < known && mesh[parent].inside && mesh[parent].children == id) {
      add_to_sums(space.basis(), parent, -1);
      free_records_.push_back(records_[parent]);
    }
    if (!mesh[id].is_leaf() || !mesh[id].inside) continue;
    records_[id] = new_record();
    int source = id;
    while (mesh[source].parent >= 0 && (source >= known || space.sites(source).size() == 0)) {
      source = mesh[source].parent;
    }
    const CellBasis& cell = space.cell_basis(id);
    tasks.push_back({id, &products_of(*cell.along_x, cell.p), &products_of(*cell.along_y, cell.q),
                     trust * worst[source] * tolerances_.common(),
                     guides_ != nullptr && guides_->is_smooth() && mesh[id].level > 2});
  }
  return tasks;
}

void LeafSystems::update(const Space& space, const std::vector<double>& last,
                         const LeafErrors& errors) {
  const Mesh& mesh = space.mesh();
  const int known = static_cast<int>(records_.size());
  records_.resize(mesh.size());
  residuals_.resize(space.basis().size());
  diagonals_.resize(space.basis().size());
  Buffer<Task> tasks = new_tasks(space, known, errors);
  const std::size_t chunk = std::min<std::size_t>(1 + (tasks.size() / 64), 1024);
  workers_.for_each(tasks.size(), chunk, [&](std::size_t k) {
    const int leaf = tasks[k].leaf;
    tasks[k].quarters = child_ranges(
        space.cloud(), mesh, std::min<int>(mesh[leaf].level, finest_level - 1), space.sites(leaf));
    tasks[k].gaps = find_gaps(space, leaf, tasks[k].quarters);
  });
  std::vector<Guide> guides;
  for (Task& task : tasks) {
    if (task.leaf % 1024 == 0) workers_.check();
    task.first_guide = guides.size();
    if (guides_ != nullptr) guides_->append(space, task.leaf, task.gaps, guides);
    task.guide_count = guides.size() - task.first_guide;
  }
  with_degrees(mesh.x().degree(), mesh.y().degree(), [&](auto p, auto q) {
    workers_.for_each(tasks.size(), chunk, [&](std::size_t k) {
      compute(space, last, tasks[k],
              std::span(guides).subspan(tasks[k].first_guide, tasks[k].guide_count), p, q);
    });
  });
  for (const Task& task : tasks) add_to_sums(space.basis(), task.leaf, 1);
}

template <class P, class Q>
void LeafSystems::compute(const Space& space, const std::vector<double>& last, const Task& task,
                          std::span<const Guide> guides, P p, Q q) const {
  const Cloud& cloud = space.cloud();
  const CellBasis& cell = space.cell_basis(task.leaf);
  const LeafSurface surface = space.surface_on(task.leaf, last);
  // The heights are taken from the last surface, so the right-hand side is the residual.
  MomentSum sum(p, q);
  const double most =
      std::max(least_sites_per_quarter,
               sites_per_level / 4 / space.mesh().roots() /
                   static_cast<double>(1ULL << (2 * space.mesh()[task.leaf].level)));
  for (const Range quarter : task.quarters) {
    const std::uint32_t count = std::min(quarter.size(), static_cast<std::uint32_t>(most));
    const double weight = std::min<double>(quarter.size(), quarter_weight) / std::max(count, 1U);
    for (std::uint32_t k = 0; k < count; ++k) {
      const std::uint32_t site =
          count == quarter.size() ? quarter.begin + k : quarter.spread(k, count);
      const Point2 place{cell.frame.s(cloud.x[site]), cell.frame.t(cloud.y[site])};
      sum.add(place, cloud.z[site] - surface.in_frame(place, p, q),
              tolerances_.is_doubtful(site) ? 1e-3 * weight : weight);
    }
  }
  bool trusted = true;
  for (const auto& [place, z, weight, remote] : guides) {
    const Fence fence = guides_->fence(task.leaf);
    const double now = surface.in_frame(place, p, q);
    const double near = std::clamp(z, now - task.doubt, now + task.doubt);
    sum.add(place, (remote ? z : std::clamp(near, fence.low, fence.high)) - now,
            remote || !task.is_smooth ? weight : smooth_share * weight);
    trusted = trusted && !remote && near >= fence.low && near <= fence.high;
  }
  double* const matrix = record(task.leaf);
  double* const residual = matrix + matrix_size_;
  const simd::Moments& moments = sum.total();
  gram_matrix(*task.along_x, *task.along_y, p, q, moments, matrix);
  load_vector(cell, p, q, moments, residual);

  const double sites = space.sites(task.leaf).size() / plate_sites;
  const double stiffness =
      plate_weight / (guides.empty() && guides_ != nullptr ? 1 + (sites * sites * sites) : 1);
  if (stiffness < 1e-9) return;
  PackedMatrix energy;
  bending_energy(*task.along_x, *task.along_y, p, q, energy.data());
  const std::span<const int> functions = space.basis().functions_on(task.leaf);
  LocalValues spline;
  for (int i = 0; i < (p + 1) * (q + 1); ++i) spline[i] = last[functions[i]] - last[functions[0]];
  add_plate(energy, p, q, spline, trusted && task.is_smooth ? smooth_share * stiffness : stiffness,
            trusted ? task.doubt : HUGE_VAL, matrix, residual);
}

void LeafSystems::shift(const Basis& basis, std::span<const int> leaves,
                        std::span<const double> change) {
  const std::size_t size = diagonal_.size();
  Buffer<double> products(std::min<std::size_t>(leaves.size(), 4096) * size);
  for (; !leaves.empty(); leaves = leaves.subspan(std::min<std::size_t>(leaves.size(), 4096))) {
    const std::size_t count = std::min<std::size_t>(leaves.size(), 4096);
    with_degrees(basis.mesh().x().degree(), basis.mesh().y().degree(), [&](auto p, auto q) {
      workers_.for_each(count, 512, [&](std::size_t k) {
        LocalValues in;
        const std::span<const int> functions = basis.functions_on(leaves[k]);
        for (int i = 0; i < (p + 1) * (q + 1); ++i) in[i] = change[functions[i]];
        double* const own = record(leaves[k]);
        multiply_packed(own, p, q, in.data(), &products[k * size]);
        for (int i = 0; i < (p + 1) * (q + 1); ++i) {
          own[matrix_size_ + i] -= products[(k * size) + i];
        }
      });
    });
    for (std::size_t k = 0; k < count; ++k) {
      const std::span<const int> functions = basis.functions_on(leaves[k]);
      for (std::size_t i = 0; i < size; ++i) residuals_[functions[i]] -= products[(k * size) + i];
    }
  }
}

}  // namespace thbfit::detail
