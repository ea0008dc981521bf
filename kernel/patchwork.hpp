#pragma once

#include <map>
#include <optional>
#include <vector>

#include "domain/box_index.hpp"
#include "domain/linear.hpp"
#include "domain/region.hpp"
#include "thbfit/surface.hpp"

namespace thbfit::detail {

/// A surface in pieces, checked and ready to evaluate.
class Patchwork {
 public:
  /// From one vertex to another.
  using Side = std::pair<std::uint32_t, std::uint32_t>;

  /// Throws InputError if the pieces do not fit together.
  explicit Patchwork(Pieces pieces);

  [[nodiscard]] const Pieces& pieces() const { return pieces_; }
  [[nodiscard]] std::span<const Surface> splines() const { return splines_; }
  /// Null unless the piece is a spline.
  [[nodiscard]] const Surface* spline_of(int piece) const {
    return spline_numbers_[piece] < 0 ? nullptr : &splines_[spline_numbers_[piece]];
  }
  /// The spline on which a side lies, or null if it is straight.
  [[nodiscard]] const Surface* spline_along(Side side) const;
  /// Each side of the pieces that are not vertical, once, with such a piece.
  [[nodiscard]] std::span<const std::pair<Side, int>> sides() const { return sides_; }
  [[nodiscard]] Segment segment(Side side) const {
    return {pieces_.vertices[side.first], pieces_.vertices[side.second]};
  }
  /// The pieces whose boxes touch a box.
  [[nodiscard]] std::vector<int> near(const Box& box) const { return index_.meeting(box); }

  /// The unit normal of a flat piece, which points to the air.
  [[nodiscard]] Point3 normal_of(const Pieces::Piece& piece) const;
  /// Of a ruled piece: its first side, and the opposite one in the same direction.
  [[nodiscard]] static std::array<Side, 2> rails_of(const Pieces::Piece& piece);
  /// The point of a side at a share of the way.
  [[nodiscard]] Point3 along(Side side, double share) const { return curve_at(side, share)[0]; }

  /// Of the first piece at a site, or else the nearest.
  [[nodiscard]] Derivatives derivatives(Point2 site) const;
  [[nodiscard]] double height(Point2 site) const;

 private:
  void check_piece(const Pieces::Piece& piece) const;
  [[nodiscard]] Polygon plan_of(const Pieces::Piece& piece) const;
  [[nodiscard]] int locate(Point2 site) const;
  [[nodiscard]] Derivatives on_flat_or_ruled(int number, Point2 site) const;
  /// A point of a side and its first two derivatives.
  [[nodiscard]] std::array<Point3, 3> curve_at(Side side, double share) const;
  [[nodiscard]] Derivatives on_ruled(const Pieces::Piece& piece, Point2 site) const;

  /// What tells whether a site is in a piece.
  struct Plan {
    /// Empty for a vertical wall.
    Polygon polygon;
    /// Only where the rings are long.
    std::optional<Region> region;
    Point3 normal;
  };

  Pieces pieces_;
  std::vector<Surface> splines_;
  std::vector<int> spline_numbers_;
  std::map<Side, int> left_of_;
  std::vector<std::pair<Side, int>> sides_;
  std::vector<Plan> plans_;
  BoxIndex index_{{}};
  BoxIndex side_index_{{}};
};

/// Calls `visit(side)` for each side of a piece, in the order of its loops.
template <class Visit>
void for_each_side(const Pieces::Piece& piece, const Visit& visit) {
  for (const std::vector<std::uint32_t>& loop : piece.loops) {
    for (std::size_t k = 0; k < loop.size(); ++k) {
      visit(Patchwork::Side(loop[k], loop[(k + 1) % loop.size()]));
    }
  }
}

inline Patchwork::Side reversed(Patchwork::Side side) { return {side.second, side.first}; }

}  // namespace thbfit::detail
