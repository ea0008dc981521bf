#pragma once

#include <span>
#include <vector>

#include "domain/region.hpp"
#include "points/tolerances.hpp"
#include "simd/kernels.hpp"
#include "spline/basis.hpp"

namespace thbfit::detail {

/// A spline on one leaf, ready to be compared with the sites there.
class LeafSurface {
 public:
  LeafSurface(const CellBasis& cell, std::span<const int> functions, std::span<const double> values)
      : cell_(&cell) {
    cell.to_polynomial(functions, values, polynomial_.data());
  }

  LeafSurface(const CellBasis& cell, const LocalValues& values) : cell_(&cell) {
    cell.to_polynomial(values, polynomial_.data());
  }

  [[nodiscard]] double at(double x, double y) const {
    const Point2 place{cell_->frame.s(x), cell_->frame.t(y)};
    double height = 0;
    with_degrees(cell_->p, cell_->q, [&](auto p, auto q) {
      height = horner(polynomial_.data(), p, q, place.x, place.y);
    });
    return height;
  }

  /// The errors at the cloud's own z, with `worst` as a site.
  [[nodiscard]] simd::Misfit misfit(const Cloud& cloud, Range range, double tolerance) const {
    simd::Misfit result = simd::misfit(
        polynomial_.data(), cell_->p, cell_->q, cell_->frame,
        {&cloud.x[range.begin], &cloud.y[range.begin], &cloud.z[range.begin], range.size()},
        tolerance);
    result.worst += range.begin;
    return result;
  }

 private:
  const CellBasis* cell_;
  Polynomial polynomial_;
};

/// A THB-spline space on a trimmed domain, with the sites that lie in each cell.
///
/// Supports count only where they meet the domain. That is done by splitting cells outside the
/// domain as soon as they alone keep a function passive. So the basis stays an ordinary one on the
/// whole box, in which the functions that vanish on the domain are not live.
class Space {
 public:
  /// The region and the cloud must outlive this object.
  Space(Mesh mesh, const Region& region, const Cloud& cloud);
  Space(const Space&) = delete;
  Space& operator=(const Space&) = delete;

  [[nodiscard]] const Basis& basis() const { return basis_; }
  [[nodiscard]] const Mesh& mesh() const { return basis_.mesh(); }
  [[nodiscard]] const Cloud& cloud() const { return *cloud_; }
  [[nodiscard]] Range sites(int cell) const { return sites_[cell]; }
  [[nodiscard]] int leaf_of(std::uint32_t site) const {
    return mesh().find(finest_level, site_tick(mesh().x(), cloud_->x[site]),
                       site_tick(mesh().y(), cloud_->y[site]));
  }
  [[nodiscard]] const CellBasis& cell_basis(int cell) const { return cell_bases_[cell]; }
  /// Whether a local position lies in the domain.
  [[nodiscard]] bool contains(Point2 position) const {
    return region_->contains({position.x + mesh().origin().x, position.y + mesh().origin().y});
  }
  /// The spline with these propagated values on a leaf.
  [[nodiscard]] LeafSurface surface_on(int leaf, std::span<const double> values) const {
    return {cell_bases_[leaf], basis_.functions_on(leaf), values};
  }

  /// Splits each cell, and first those above it, as far as they are leaves in the domain.
  void split(std::span<const CellIndex> cells);

  /// Splits every cell that is split in another mesh on the same first grid.
  void split_like(const Mesh& other);

  /// Splits a leaf, and nothing else.
  void split_alone(int cell);

  /// Gives the first grid's functions outside the domain the values of their neighbours, so that
  /// the untrimmed surface has no cliff.
  void extend_outward(std::vector<double>& values) const;

 private:
  [[nodiscard]] bool is_inside(const Mesh& mesh, int level, int i, int j, Range sites) const;
  [[nodiscard]] Mesh with_inside_flags(Mesh mesh) const;
  void split_inside(int cell);
  void complete(Function function);

  const Region* region_;
  const Cloud* cloud_;
  std::vector<Range> sites_;
  Basis basis_;
  Buffer<CellBasis> cell_bases_;
  bool trimmed_ = false;
};

}  // namespace thbfit::detail
