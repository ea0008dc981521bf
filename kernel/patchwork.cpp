#include "patchwork.hpp"

#include "thbfit/domain.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

using Kind = Pieces::Kind;

/// With more vertices than this, a piece gets a raster for its point queries.
constexpr std::size_t few_vertices = 32;
/// A wall whose unit normal rises by less is vertical.
constexpr double least_rise = 1e-9;

void require(bool condition, const char* fault) {
  if (!condition) throw InputError(fault);
}

void check_indices(const Pieces& pieces) {
  require(!pieces.pieces.empty(), "there are no pieces");
  for (const Point3& p : pieces.vertices) {
    require(is_usable(p.x) && is_usable(p.y) && is_usable(p.z), "a vertex is not finite");
  }
  require(std::ranges::count(pieces.pieces, Kind::spline, &Pieces::Piece::kind) ==
              std::ssize(pieces.splines),
          "the splines and their pieces differ in number");
  for (const Pieces::Piece& piece : pieces.pieces) {
    require(!piece.loops.empty(), "a piece has no loop");
    for (const std::vector<std::uint32_t>& loop : piece.loops) {
      require(loop.size() >= 3 && std::ranges::max(loop) < pieces.vertices.size(),
              "a loop has fewer than three vertices, or one that does not exist");
    }
    require(piece.kind != Kind::ruled || (piece.loops.size() == 1 && piece.loops[0].size() <= 4),
            "a ruled piece has more than four sides");
  }
}

}  // namespace

Patchwork::Patchwork(Pieces pieces) : pieces_(std::move(pieces)) {
  check_indices(pieces_);
  std::vector<Box> boxes;
  for (const Pieces::Piece& piece : pieces_.pieces) {
    const int number = static_cast<int>(plans_.size());
    Plan& plan = plans_.emplace_back(plan_of(piece), std::nullopt, normal_of(piece));
    boxes.push_back(bounds_of(plan.polygon.outline));
    spline_numbers_.push_back(piece.kind == Kind::spline ? static_cast<int>(splines_.size()) : -1);
    if (piece.kind == Kind::spline) {
      SurfaceData& data = pieces_.splines[splines_.size()];
      data.domain = {plan.polygon};
      require(data.components == 1, "a piece is no height field");
      splines_.emplace_back(data);
    } else if (piece.kind == Kind::flat_wall && std::abs(plan.normal.z) < least_rise) {
      plan.polygon = {};
    } else {
      require(signed_area(plan.polygon.outline) > 0, "a piece faces down");
      if (plan.polygon.outline.size() + (4 * plan.polygon.holes.size()) > few_vertices) {
        plan.region.emplace(std::span(&plan.polygon, 1));
      }
    }
    for_each_side(piece, [&](Side side) {
      const auto [from, to] = segment(side);
      require(from != to && left_of_.emplace(side, number).second, "a side is empty, or repeats");
    });
  }
  for (const Pieces::Piece& piece : pieces_.pieces) check_piece(piece);
  for (const auto& [side, piece] : left_of_) {
    const auto other = left_of_.find(reversed(side));
    const auto rank = [&](int k) { return std::pair(plans_[k].polygon.outline.empty(), k); };
    if (!rank(piece).first && (other == left_of_.end() || rank(piece) < rank(other->second))) {
      sides_.emplace_back(side, piece);
    }
  }
  require(!sides_.empty(), "all pieces are vertical");
  index_ = BoxIndex(boxes);
  side_index_ =
      BoxIndex::of(sides_, [&](const auto& side) { return plan_bounds(segment(side.first)); });
}

void Patchwork::check_piece(const Pieces::Piece& piece) const {
  const int number = static_cast<int>(&piece - pieces_.pieces.data());
  const Plan& plan = plans_[number];
  const Point3& origin = pieces_.vertices[piece.loops[0][0]];
  const Box bounds = bounds_of(pieces_.domain);
  const double slack = (1e-7 * bounds.diagonal()) + (100 * rounding_in(bounds));
  for_each_side(piece, [&](Side side) {
    const Point3& p = pieces_.vertices[side.first];
    const auto other = left_of_.find(reversed(side));
    const bool is_curved = other != left_of_.end() && spline_of(other->second) != nullptr;
    if (const Surface* spline = spline_of(number)) {
      require(!is_curved, "two splines share a side");
      require(std::abs(spline->point(p.x, p.y).z - p.z) <= slack, "a vertex is off its spline");
    } else if (piece.kind == Kind::ruled) {
      require(!is_curved || side == rails_of(piece)[0] || reversed(side) == rails_of(piece)[1],
              "a ruled piece has a curve across it");
    } else {
      require(!is_curved || plan.polygon.outline.empty(), "a plane has a curved side");
      require(std::abs(dot(p - origin, plan.normal)) <= slack, "a vertex is off its plane");
    }
  });
}

Polygon Patchwork::plan_of(const Pieces::Piece& piece) const {
  Polygon plan;
  for (const std::vector<std::uint32_t>& loop : piece.loops) {
    Ring& ring = plan.outline.empty() ? plan.outline : plan.holes.emplace_back();
    for (const std::uint32_t v : loop) ring.push_back(site_of(pieces_.vertices[v]));
  }
  return plan;
}

Point3 Patchwork::normal_of(const Pieces::Piece& piece) const {
  const std::vector<std::uint32_t>& loop = piece.loops[0];
  const auto offset = [&](std::size_t k) {
    return pieces_.vertices[loop[k]] - pieces_.vertices[loop[0]];
  };
  Point3 sum;
  for (std::size_t k = 2; k < loop.size(); ++k) sum = sum + cross(offset(k - 1), offset(k));
  return unit(sum);
}

std::array<Patchwork::Side, 2> Patchwork::rails_of(const Pieces::Piece& piece) {
  const std::vector<std::uint32_t>& loop = piece.loops[0];
  return {Side(loop[0], loop[1]), Side(loop.back(), loop[2])};
}

const Surface* Patchwork::spline_along(Side side) const {
  for (const Side& way : {side, reversed(side)}) {
    const auto found = left_of_.find(way);
    if (found != left_of_.end() && spline_of(found->second) != nullptr) {
      return spline_of(found->second);
    }
  }
  return nullptr;
}

int Patchwork::locate(Point2 site) const {
  for (const int piece : index_.meeting({site, site})) {
    const auto& [polygon, region, normal] = plans_[piece];
    const auto holds = [&](const Ring& ring) { return ring_contains(ring, site); };
    if (const Surface* spline = spline_of(piece)) {
      if (spline->contains(site.x, site.y)) return piece;
    } else if (region ? region->contains(site)
                      : !polygon.outline.empty() && holds(polygon.outline) &&
                            std::ranges::none_of(polygon.holes, holds)) {
      return piece;
    }
  }
  const auto remoteness = [&](int k) {
    const auto [from, to] = segment(sides_[k].first);
    return distance_to_segment(site, site_of(from), site_of(to));
  };
  return is_usable(site.x + site.y) ? sides_[side_index_.nearest(site, remoteness)].second
                                    : sides_[0].second;
}

std::array<Point3, 3> Patchwork::curve_at(Side side, double share) const {
  const auto [from, to] = segment(side);
  std::array<Point3, 3> curve{between(from, to, share), to - from, {}};
  if (const Surface* spline = spline_along(side)) {
    const Derivatives d = spline->derivatives(curve[0].x, curve[0].y);
    const auto [x, y] = site_of(curve[1]);
    curve[0].z = d.point.z;
    curve[1].z = (x * d.du.z) + (y * d.dv.z);
    curve[2].z = (x * x * d.duu.z) + (2 * x * y * d.duv.z) + (y * y * d.dvv.z);
  }
  return curve;
}

/// The piece is S(s, t) = (1 - t) A(s) + t B(s), and its plan is convex. The ruling through the
/// site is the root at which the quadratic (A - site) x (B - site) rises through 0. The chain rule
/// then turns derivatives by s and t into those by x and y.
Derivatives Patchwork::on_ruled(const Pieces::Piece& piece, Point2 site) const {
  const auto [first, second] = rails_of(piece);
  const auto place = [&](Side rail, double s) {
    const auto [from, to] = segment(rail);
    return (site_of(from) - site) + s * (site_of(to) - site_of(from));
  };
  const Point2 along_first = place(first, 1) - place(first, 0);
  const Point2 along_second = place(second, 1) - place(second, 0);
  const double c0 = cross(place(first, 0), place(second, 0));
  const double c1 = cross(along_first, place(second, 0)) + cross(place(first, 0), along_second);
  const double c2 = cross(along_first, along_second);
  const double rate = std::sqrt(std::max((c1 * c1) - (4 * c2 * c0), 0.0));
  const double root = c1 > 0 ? -2 * c0 / (c1 + rate) : (rate - c1) / (2 * c2);
  const double s = std::fmin(std::fmax(root, 1e-12), 1 - 1e-12);
  const Point2 ruling = place(second, s) - place(first, s);
  // At an apex there is no tangent plane.
  const double t = std::clamp(-dot(place(first, s), ruling) / dot(ruling, ruling), 0.0, 1 - 1e-12);
  const std::array<Point3, 3> a = curve_at(first, s);
  const std::array<Point3, 3> b = curve_at(second, s);
  const Point3 by_s = between(a[1], b[1], t);
  const Point3 by_t{ruling.x, ruling.y, b[0].z - a[0].z};
  const double area = cross(site_of(by_s), ruling);
  const Point2 grad_s = (1 / area) * Point2{by_t.y, -by_t.x};
  const Point2 grad_t = (1 / area) * Point2{-by_s.y, by_s.x};
  const Point2 slope = by_s.z * grad_s + by_t.z * grad_t;
  const double ss = std::lerp(a[2].z, b[2].z, t);
  const double st = (b[1] - a[1]).z - dot(slope, site_of(b[1] - a[1]));
  const auto bend = [&](double Point2::* i, double Point2::* j) {
    return Point3{
        0, 0,
        (ss * grad_s.*i * grad_s.*j) + (st * ((grad_s.*i * grad_t.*j) + (grad_t.*i * grad_s.*j)))};
  };
  return {{site.x, site.y, std::lerp(a[0].z, b[0].z, t)},
          {1, 0, slope.x},
          {0, 1, slope.y},
          bend(&Point2::x, &Point2::x),
          bend(&Point2::x, &Point2::y),
          bend(&Point2::y, &Point2::y)};
}

Derivatives Patchwork::on_flat_or_ruled(int number, Point2 site) const {
  const Pieces::Piece& piece = pieces_.pieces[number];
  if (piece.kind == Kind::ruled) return on_ruled(piece, site);
  const Point3& origin = pieces_.vertices[piece.loops[0][0]];
  const Point3& normal = plans_[number].normal;
  const Point2 slope = (-1 / normal.z) * site_of(normal);
  return {{site.x, site.y, origin.z + dot(slope, site - site_of(origin))},
          {1, 0, slope.x},
          {0, 1, slope.y},
          {},
          {},
          {}};
}

Derivatives Patchwork::derivatives(Point2 site) const {
  const int piece = locate(site);
  const Surface* spline = spline_of(piece);
  return spline != nullptr ? spline->derivatives(site.x, site.y) : on_flat_or_ruled(piece, site);
}

double Patchwork::height(Point2 site) const {
  const int piece = locate(site);
  const Surface* spline = spline_of(piece);
  return (spline != nullptr ? spline->point(site.x, site.y) : on_flat_or_ruled(piece, site).point)
      .z;
}

}  // namespace thbfit::detail
