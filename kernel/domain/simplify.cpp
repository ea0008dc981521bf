#include "domain/simplify.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

constexpr double impossible = std::numeric_limits<double>::infinity();

bool segments_meet(Point2 a, Point2 b, Point2 c, Point2 d) {
  if (std::max(a.x, b.x) < std::min(c.x, d.x) || std::max(c.x, d.x) < std::min(a.x, b.x) ||
      std::max(a.y, b.y) < std::min(c.y, d.y) || std::max(c.y, d.y) < std::min(a.y, b.y)) {
    return false;
  }
  return turn(a, b, c) * turn(a, b, d) <= 0 && turn(c, d, a) * turn(c, d, b) <= 0;
}

/// Takes the cheapest of two moves again and again. Each adds a triangle to the area: one fills
/// the dent at a vertex, the other replaces the edge after a vertex by a corner.
class Simplifier {
 public:
  Simplifier(const Ring& ring, const Slack& slack)
      : given_(ring), slack_(slack), straight_(1e-12 * slack.limit.diagonal()) {
    for (const Point2 p : ring) {
      const int index = static_cast<int>(vertices_.size());
      vertices_.push_back({p, index, index});
    }
  }

  Ring run() && {
    for (int v = 0; v < size(); ++v) assess(v);
    while (size() > 3) {
      const auto cheapest = std::ranges::min_element(vertices_, {}, &Vertex::cost);
      if (cheapest->cost > 1) break;
      const int v = static_cast<int>(cheapest - vertices_.begin());
      if (is_clear(v)) {
        apply_move(v);
      } else {
        cheapest->cost = impossible;
      }
    }
    Ring ring;
    for (const Vertex& vertex : vertices_) ring.push_back(vertex.place);
    return ring;
  }

 private:
  struct Vertex {
    Point2 place;
    /// The given vertices that it stands for.
    int first = 0;
    int last = 0;
    /// The cost of its move as a share of the slack, and the corner if that move makes one.
    double cost = impossible;
    bool makes_corner = false;
    Point2 corner{};
  };

  [[nodiscard]] int size() const { return static_cast<int>(vertices_.size()); }
  [[nodiscard]] int wrap(int v) const { return (v + (2 * size())) % size(); }
  [[nodiscard]] Point2 at(int v) const { return vertices_[wrap(v)].place; }

  /// Calls `visit(p)` for the given vertices from `first` round to `last`.
  template <class Visit>
  void for_each_given(int first, int last, Visit visit) const {
    for (int i = first; i != last; i = (i + 1) % static_cast<int>(given_.size())) visit(given_[i]);
    visit(given_[last]);
  }

  void assess(int v) {
    Vertex& vertex = vertices_[wrap(v)];
    const Point2 a = at(v - 1);
    const Point2 b = at(v);
    const Point2 c = at(v + 1);
    const Point2 d = at(v + 2);
    vertex.cost = impossible;
    vertex.makes_corner = turn(a, b, c) > straight_ * distance(a, c);
    if (!vertex.makes_corner) {
      double depth = 0;
      for_each_given(vertices_[wrap(v - 1)].last, vertices_[wrap(v + 1)].first,
                     [&](Point2 p) { depth = std::max(depth, distance_to_segment(p, a, c)); });
      const bool straight = distance_to_segment(b, a, c) <= straight_;
      vertex.cost = straight ? 0 : depth / slack_.dent;
    } else if (turn(b, c, d) > 0 && cross(b - a, d - c) > 0) {
      vertex.corner = b + (cross(c - b, d - c) / cross(b - a, d - c)) * (b - a);
      if (!slack_.limit.contains(vertex.corner)) return;
      double gap = distance_to_segment(vertex.corner, b, c);
      double nearest = impossible;
      Point2 previous = given_[vertex.first];
      for_each_given(vertex.first, vertices_[wrap(v + 1)].last, [&](Point2 p) {
        nearest = std::min(nearest, distance_to_segment(vertex.corner, previous, p));
        previous = p;
      });
      gap = std::max(gap, nearest);
      vertex.cost = gap / slack_.corner;
    }
  }

  /// Whether the triangle that a move adds is free of the rest of the ring. A ring that entered
  /// it would have to cross a new edge, or start at one's end.
  [[nodiscard]] bool is_clear(int v) const {
    const Vertex& vertex = vertices_[v];
    if (vertex.cost == 0) return true;
    const Point2 a = vertex.makes_corner ? at(v) : at(v - 1);
    const Point2 b = vertex.makes_corner ? vertex.corner : at(v);
    const Point2 c = at(v + 1);
    const double sign = vertex.makes_corner ? 1 : -1;
    const int end = v + size() - 1;
    for (int k = v + 2; k < end; ++k) {
      const Point2 p = at(k);
      if (sign * turn(a, b, p) >= 0 && sign * turn(b, c, p) >= 0 && sign * turn(c, a, p) >= 0) {
        return false;
      }
      if (vertex.makes_corner &&
          (segments_meet(a, b, p, at(k + 1)) || segments_meet(b, c, p, at(k + 1)))) {
        return false;
      }
    }
    return true;
  }

  void apply_move(int v) {
    if (vertices_[v].makes_corner) {
      Vertex& next = vertices_[wrap(v + 1)];
      next.place = vertices_[v].corner;
      next.first = vertices_[v].first;
    }
    vertices_.erase(vertices_.begin() + v);
    for (int k = v - 2; k <= v + 1; ++k) assess(k);
  }

  const Ring& given_;
  Slack slack_;
  /// A vertex this close to the line of its neighbours is no corner.
  double straight_;
  std::vector<Vertex> vertices_;
};

}  // namespace

Ring simplify_outward(const Ring& ring, const Slack& slack) {
  return Simplifier(ring, slack).run();
}

}  // namespace thbfit::detail
