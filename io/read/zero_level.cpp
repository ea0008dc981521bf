#include "read/zero_level.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace thbfit::detail {
namespace {

/// Neighbouring segments, and the box around them.
struct Run {
  Box box;
  std::vector<std::array<Point3, 2>> segments;
};

void add_segments(const Line& line, std::vector<Run>& runs) {
  constexpr std::size_t run_length = 64;
  for (std::size_t k = 1; k < line.size(); ++k) {
    if (runs.empty() || runs.back().segments.size() == run_length) runs.emplace_back();
    runs.back().segments.push_back({line[k - 1], line[k]});
    for (const Point3& p : runs.back().segments.back()) runs.back().box.extend({p.x, p.y});
  }
}

bool overlap(const Box& a, const Box& b) {
  return a.min.x <= b.max.x && b.min.x <= a.max.x && a.min.y <= b.max.y && b.min.y <= a.max.y;
}

double turn(const Point3& a, const Point3& b, const Point3& c) {
  return ((b.x - a.x) * (c.y - a.y)) - ((b.y - a.y) * (c.x - a.x));
}

/// Whether a segment of `flat` crosses one of `other` that is level, or more than `margin` from 0
/// there. Lines that only meet, as at the foot of a wall, do not cross.
bool cross(const Run& flat, const Run& other, double margin) {
  if (!overlap(flat.box, other.box)) return false;
  for (const auto& [a, b] : flat.segments) {
    for (const auto& [c, d] : other.segments) {
      const double from = turn(a, b, c);
      const double to = turn(a, b, d);
      if (from * to < 0 && turn(c, d, a) * turn(c, d, b) < 0 &&
          std::abs(std::lerp(c.z, d.z, from / (from - to))) > (c.z == d.z ? 0 : margin)) {
        return true;
      }
    }
  }
  return false;
}

/// Whether a line has only sides along the axes, as frames and title blocks do.
bool is_ruled(const Line& line) {
  return std::ranges::adjacent_find(line, [](const Point3& a, const Point3& b) {
           return a.x != b.x && a.y != b.y;
         }) == line.end();
}

/// What the shapes with heights other than 0 say of those without.
class Relief {
 public:
  explicit Relief(std::span<const Shape> shapes) {
    for (const Shape& shape : shapes) {
      if (!is_at_zero(shape.vertices)) add(shape);
    }
  }

  /// Whether the heights come within a contour interval of 0, or a tenth of their range. Where they
  /// have no range, as on the top of a pad, a tenth of their width stands in.
  [[nodiscard]] bool reaches_zero() const {
    if (low_ > high_) return false;
    double reach = 0.1 * (high_ > low_ ? high_ - low_ : box_.diagonal());
    if (levels_.size() > 1) {
      const double interval = low_ > 0 ? *std::next(levels_.begin()) - *levels_.begin()
                                       : *levels_.rbegin() - *std::next(levels_.rbegin());
      reach = std::max(reach, 1.01 * interval);
    }
    return std::max(low_, -high_) <= reach;
  }

  [[nodiscard]] bool is_crossed_by(const Line& line) const {
    std::vector<Run> own;
    add_segments(line, own);
    return std::ranges::any_of(own, [&](const Run& flat) {
      return std::ranges::any_of(
          runs_, [&](const Run& other) { return cross(flat, other, 0.1 * (high_ - low_)); });
    });
  }

  /// Whether a line is ruled and beyond the terrain, which is not itself drawn with such lines.
  [[nodiscard]] bool could_be_framed_by(const Line& line) const {
    return !has_ruled_lines_ && is_ruled(line) &&
           std::ranges::none_of(line, [&](const Point3& p) { return box_.contains({p.x, p.y}); });
  }

  [[nodiscard]] bool lies_within(const Box& frame) const {
    return frame.min.x < box_.min.x && frame.min.y < box_.min.y && frame.max.x > box_.max.x &&
           frame.max.y > box_.max.y;
  }

 private:
  void add(const Shape& shape) {
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    for (const Point3& p : shape.vertices) {
      if (!std::isfinite(p.z)) continue;
      box_.extend({p.x, p.y});
      low = std::min(low, p.z);
      high = std::max(high, p.z);
    }
    low_ = std::min(low_, low);
    high_ = std::max(high_, high);
    if (shape.kind != Shape::Kind::line || low > high) return;
    add_segments(shape.vertices, runs_);
    // Rounding leaves a contour a little uneven.
    if (high - low > 1e-6) return;
    levels_.insert(std::round(low * 1e4) / 1e4);
    has_ruled_lines_ = has_ruled_lines_ || (shape.vertices.size() > 2 && is_ruled(shape.vertices));
  }

  Box box_;
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
  /// The heights of the level lines.
  std::set<double> levels_;
  bool has_ruled_lines_ = false;
  std::vector<Run> runs_;
};

}  // namespace

std::vector<bool> find_flat_linework(std::span<const Shape> shapes) {
  std::vector<bool> is_flat(shapes.size());
  for (std::size_t k = 0; k < shapes.size(); ++k) is_flat[k] = is_at_zero(shapes[k].vertices);
  if (std::ranges::count(is_flat, true) == 0) return is_flat;
  const Relief relief(shapes);
  if (!relief.reaches_zero()) return is_flat;
  // A frame may be drawn as separate lines, so those are judged together.
  Box frame;
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    is_flat[k] = is_flat[k] && shapes[k].kind == Shape::Kind::line;
    if (!is_flat[k] || !relief.could_be_framed_by(shapes[k].vertices)) continue;
    for (const Point3& p : shapes[k].vertices) frame.extend({p.x, p.y});
  }
  const bool is_framed = relief.lies_within(frame);
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    const Line& line = shapes[k].vertices;
    is_flat[k] = is_flat[k] &&
                 ((is_framed && relief.could_be_framed_by(line)) || relief.is_crossed_by(line));
  }
  return is_flat;
}

}  // namespace thbfit::detail
