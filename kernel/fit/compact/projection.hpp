#pragma once

#include <cstdint>
#include <vector>

#include "fit/compact/guides.hpp"
#include "fit/leaf_errors.hpp"
#include "spline/expansion.hpp"

namespace thbfit::detail {

/// How hard a site pulls the surface up, in units of the tolerance.
struct Force {
  std::uint32_t site = 0;
  double value = 0;
};

/// Moves a spline's coefficients as little as possible to bring it within the tolerance at the
/// sites, and within the fences over the gaps.
///
/// Each place at its limit gets a force, which pulls on the coefficients in proportion to their
/// functions' values there. The forces are found one at a time, in sweeps (Hildreth's method), and
/// are kept from one refinement to the next. They are bounded, so that a site that the space
/// cannot reach does not drag its neighbourhood along.
class Projection {
 public:
  Projection(const Space& space, const Tolerances& tolerances, const Guides& guides,
             const Workers& workers)
      : tolerances_(tolerances), guides_(guides), workers_(workers), expander_(space.basis()) {}

  /// Replaces `values`, the last result on the current basis, by the projection of `smooth`, and
  /// measures them.
  void run(const Space& space, const std::vector<double>& smooth, std::vector<double>& values,
           LeafErrors& errors);

  [[nodiscard]] std::vector<Force> forces() const;

 private:
  /// A place where the surface should lie within `room` of `target.z`.
  struct Pull {
    Point3 target;
    double room = 0;
    int leaf = 0;
    /// A site of the cloud, or else a post of the leaf's fence.
    bool is_site = true;
    std::uint32_t number = 0;
    /// The bound on its force, in tolerances.
    double strength = 1;
    double force = 0;
    /// Its THB-splines in `terms_`, and the force that moves it by 1.
    std::uint32_t begin = 0;
    std::uint32_t end = 0;
    double stiffness = 0;
  };

  void add(const Space& space, Pull pull);
  void renew_pulls(const Space& space);
  void push(const Pull& pull, double force, std::vector<double>& values) const;
  void set_pulled(const Pull& pull, bool pulled);
  void find_sites(const Space& space, int leaf, const std::vector<double>& values,
                  std::vector<Pull>& found) const;
  void find_posts(const Space& space, int leaf, const std::vector<double>& values,
                  std::vector<Pull>& found) const;
  bool add_new_pulls(const Space& space, const std::vector<double>& values,
                     const LeafErrors& errors);
  bool relax(Pull& pull, std::vector<double>& values) const;
  void sweep(std::vector<double>& values);

  const Tolerances& tolerances_;
  const Guides& guides_;
  const Workers& workers_;
  Expander expander_;
  Buffer<Pull> pulls_;
  Buffer<Term> terms_;
  std::vector<bool> pulled_sites_;
  /// For each cell, a bit for each post.
  std::vector<std::uint32_t> pulled_posts_;
};

}  // namespace thbfit::detail
