#include "chart/piece_feet.hpp"

#include "chart/feet.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {
namespace {

/// A ruled face is searched on the flat triangles between this many of its rulings.
constexpr int rulings = 16;

/// The nearest to a point of the places that it is offered.
class Nearest {
 public:
  Nearest(const Patchwork& patchwork, const Point3& point) : patchwork_(patchwork), point_(point) {}

  [[nodiscard]] const Point3& best() const { return best_; }

  void offer(const Point3& p) {
    if (distance(p, point_) < distance(best_, point_)) best_ = p;
  }

  void offer_piece(int number) {
    const Pieces::Piece& piece = patchwork_.pieces().pieces[number];
    if (const Surface* spline = patchwork_.spline_of(number)) {
      const Point2 site = nearest_site(SurfaceState::of(*spline), site_of(point_), point_);
      if (spline->contains(site.x, site.y)) offer(spline->point(site.x, site.y));
    } else if (piece.kind == Pieces::Kind::ruled) {
      const auto [first, second] = Patchwork::rails_of(piece);
      for (int k = 0; k < rulings; ++k) {
        const auto at = [&](Patchwork::Side rail, int step) {
          return patchwork_.along(rail, static_cast<double>(k + step) / rulings);
        };
        offer_triangle({at(first, 0), at(first, 1), at(second, 1)});
        offer_triangle({at(first, 0), at(second, 1), at(second, 0)});
      }
    } else {
      std::vector<Segment> sides;
      for_each_side(piece,
                    [&](Patchwork::Side side) { sides.push_back(patchwork_.segment(side)); });
      offer_polygon(sides, patchwork_.normal_of(piece));
    }
  }

 private:
  void offer_triangle(const Triangle3& c) {
    offer_polygon(std::array{Segment{c[0], c[1]}, Segment{c[1], c[2]}, Segment{c[2], c[0]}},
                  unit(normal_of(c)));
  }

  void offer_polygon(std::span<const Segment> sides, const Point3& normal) {
    const Axes axes = Axes::around(point_, normal);
    bool is_over = false;
    for (const auto& [a, b] : sides) {
      if (a == b) continue;
      offer(between(a, b, std::clamp(dot(point_ - a, b - a) / dot(b - a, b - a), 0.0, 1.0)));
      const Point2 from = site_of(axes.to_local(a));
      const Point2 to = site_of(axes.to_local(b));
      if ((from.y > 0) != (to.y > 0) && (cross(from, to) > 0) == (to.y > 0)) is_over = !is_over;
    }
    if (is_over) offer(point_ + dot(sides[0][0] - point_, normal) * normal);
  }

  const Patchwork& patchwork_;
  Point3 point_;
  Point3 best_{HUGE_VAL, HUGE_VAL, HUGE_VAL};
};

}  // namespace

std::vector<Point2> nearest_on_pieces(const Surface& surface, std::span<const Point3> points,
                                      int threads) {
  std::vector<Point2> result(points.size(), {NAN, NAN});
  const std::optional<Patchwork>& patchwork = SurfaceState::of(surface).patchwork;
  with_threads(threads, [&] {
    Workers().for_each(points.size(), 256, [&](std::size_t k) {
      const Point3& p = points[k];
      if (!patchwork || !is_usable(p.x) || !is_usable(p.y) || !is_usable(p.z)) return;
      Nearest nearest(*patchwork, p);
      nearest.offer(surface.contains(p.x, p.y) ? surface.point(p.x, p.y)
                                               : patchwork->pieces().vertices[0]);
      const Box reach = grown({site_of(p), site_of(p)}, distance(nearest.best(), p));
      for (const int piece : patchwork->near(reach)) nearest.offer_piece(piece);
      result[k] = site_of(nearest.best());
    });
  });
  return result;
}

}  // namespace thbfit::detail
