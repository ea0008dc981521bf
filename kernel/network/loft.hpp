#pragma once

// The surface through some sections. *Rails* run from each to the next: one through each row of
// corners, and else where they twist the least. A patch lies between two rails.

#include "mesh/section_curve.hpp"
#include "mesh/sections.hpp"
#include "network/patch_model.hpp"

namespace thbfit::detail {

class LoftModel : public PatchModel {
 public:
  LoftModel(std::span<const Point3> points, const Sections& sections, double tolerance);

  [[nodiscard]] bool has_corners() const { return std::ranges::count(is_crease_, true) > 0; }
  [[nodiscard]] Network outline() const override;
  [[nodiscard]] Sample at(int patch, Point2 site) const override;

 private:
  struct Station {
    SectionCurve curve;
    /// The shares at which the rails cross it, ascending. A closed one has the first again, a turn
    /// later.
    std::vector<double> rails{};
    /// Along the loft.
    double way = 0;
    /// The share that the step before it has in its tangents.
    double lag = 0.5;
    /// Between its two sides, where that is small.
    double thickness = HUGE_VAL;

    [[nodiscard]] Point3 at(int strip, double u) const {
      return curve.at(std::lerp(rails[strip], rails[strip + 1], u));
    }
  };

  [[nodiscard]] int strips() const { return static_cast<int>(stations_[0].rails.size()) - 1; }
  [[nodiscard]] int bands() const { return is_ring_ ? 2 : 1; }
  [[nodiscard]] std::vector<double> rails_after(const Station& known,
                                                const SectionCurve& curve) const;
  void lay_rails();
  void close_ring();
  void space_stations();

  bool is_closed_;
  bool is_ring_;
  double tolerance_;
  /// A ring has its first again at the end, with its rails as they arrive there.
  std::vector<Station> stations_;
  std::vector<bool> is_crease_;
  /// Round a ring, each rail comes back as the one that is so many after it.
  int shift_ = 0;
};

}  // namespace thbfit::detail
