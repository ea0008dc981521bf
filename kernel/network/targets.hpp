#pragma once

// What a fit is drawn to and held against: samples of a part's model, and the points of its scan.

#include <span>

#include "brep/evaluator.hpp"
#include "network/patch_model.hpp"
#include "network/spaces.hpp"

namespace thbfit::detail {

struct CellSample {
  Condition condition;
  double slack = 0;
};

/// A lattice in a cell, which settles its polynomial, and heavier samples along any crease or
/// border that it has. So those curves are fitted nearly on their own, and a plane beside one stays
/// flat.
std::vector<CellSample> samples_in(const PatchModel& model, const PatchSpaces& spaces, int patch,
                                   int leaf);

/// As many cells as the patches' bending asks for at this tolerance. Opposite sides of a patch have
/// as many, and so the whole band of patches that they run through.
std::vector<Grid> first_grids(const PatchModel& model, double tolerance, const Workers& workers);

/// Follows the points of a scan from one network to the next. At first it watches a sample of them.
class PointWatch {
 public:
  struct Entry {
    Location location;
    double distance = HUGE_VAL;
    double tolerance = 0;
    /// Of its condition; 0 for none.
    double weight = 0;
    bool is_watched = false;
    bool is_outlier = false;

    [[nodiscard]] bool is_missed() const { return !is_outlier && distance > tolerance; }
  };

  /// The points must outlive this object.
  PointWatch(std::span<const Point3> points, std::span<const double> tolerances,
             const Workers& workers);

  [[nodiscard]] std::span<Entry> entries() { return entries_; }

  /// Projects the watched points, or of all. One that is lost starts from the site of
  /// the nearest condition, which tells apart the two sides of a thin wall.
  void measure(const Evaluator& shape, std::span<const std::vector<Condition>> conditions,
               bool takes_all);
  /// Looks for closer points on the whole network.
  void search(const Evaluator& shape, std::span<const std::size_t> numbers, double deflection);

 private:
  std::span<const Point3> points_;
  std::vector<Entry> entries_;
  const Workers& workers_;
};

}  // namespace thbfit::detail
