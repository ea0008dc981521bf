#include "brep/lifter.hpp"

#include <algorithm>
#include <numeric>
#include <ranges>
#include <unordered_set>

#include "brep/geometry.hpp"
#include "domain/linear.hpp"
#include "support/plane.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// As shares of the size of the first grid.
constexpr double relative_resolution = 1e-10;
constexpr double farthest_origin = 1e9;

/// A polynomial in one variable, lowest power first.
using Series = std::array<double, max_curve_degree + 1>;

/// What one B-spline of a knot vector needs to find its control point.
struct PoleSite {
  std::array<double, max_curve_degree> inner_knots{};
  /// The widest span in its support; of equal ones, the most central.
  int span = 0;
  /// The mean of the inner knots: the control point of the parameter itself.
  double greville = 0;
};

std::vector<PoleSite> pole_sites(const KnotVector& knots) {
  const std::vector<double>& values = knots.values;
  const int last = static_cast<int>(values.size()) - 1;
  const auto value_index = [&](int knot) {
    if (knot <= knots.degree) return 0;
    return std::min(((knot - knots.degree - 1) / knots.multiplicity) + 1, last);
  };
  std::vector<PoleSite> sites(knots.pole_count());
  for (int f = 0; f < std::ssize(sites); ++f) {
    PoleSite& site = sites[f];
    const double base = values[value_index(f + 1)];
    for (int k = 0; k < knots.degree; ++k) {
      site.inner_knots[k] = values[value_index(f + 1 + k)];
      site.greville += site.inner_knots[k] - base;
    }
    site.greville = base + (site.greville / knots.degree);
    const int first = value_index(f);
    const int end = value_index(f + knots.degree + 1);
    const auto merit = [&](int span) {
      return (values[span + 1] - values[span]) *
             (1 - (0.01 * std::abs((2 * span) + 1 - first - end)));
    };
    site.span = std::ranges::max(std::views::iota(first, end), {}, merit);
  }
  return sites;
}

/// The blossom at a site's inner knots, for a polynomial in (position - centre) * scale.
template <std::size_t Size>
std::array<double, Size> blossom_for(const PoleSite& site, int degree, double centre,
                                     double scale) {
  std::array<double, max_curve_degree> arguments{};
  for (int k = 0; k < degree; ++k) arguments[k] = (site.inner_knots[k] - centre) * scale;
  return blossom_at<Size>(std::span(arguments).first(degree));
}

/// series * (line.x + line.y * r) + addend
Series times_line_plus(const Series& series, Point2 line, const Series& addend) {
  Series result = addend;
  for (int k = 0; k <= max_curve_degree; ++k) {
    result[k] += (line.x * series[k]) + (k > 0 ? line.y * series[k - 1] : 0);
  }
  return result;
}

/// A leaf's polynomial along s = s.x + s.y * r and t = t.x + t.y * r.
Series restrict_to_line(const double* polynomial, int p, int q, Point2 s, Point2 t) {
  Series sum{};
  for (int l = q; l >= 0; --l) {
    Series row{};
    for (int k = p; k >= 0; --k) row = times_line_plus(row, s, {polynomial[(l * (p + 1)) + k]});
    sum = times_line_plus(sum, t, row);
  }
  return sum;
}

/// Keeps the lines strictly between `low` and `high`, and one at or beyond each.
void trim_lines(std::vector<int>& lines, int low, int high, bool to_next_lines) {
  lines.erase(std::ranges::lower_bound(lines, high) + 1, lines.end());
  lines.erase(lines.begin(), std::ranges::upper_bound(lines, low) - 1);
  if (to_next_lines) return;
  lines.front() = low;
  lines.back() = high;
}

KnotVector knots_at(const Axis& axis, const std::vector<int>& ticks) {
  KnotVector knots{axis.degree(), 1, {}};
  for (const int tick : ticks) knots.values.push_back(axis.line(finest_level, tick));
  return knots;
}

}  // namespace

Lifter::Lifter(const Piecewise& spline, const ShapeOptions& options)
    : spline_(spline), options_(options), uv_shift_(mesh().origin()) {
  const Box bounds{mesh().origin(), {mesh().x().breaks().back(), mesh().y().breaks().back()}};
  resolution_ = (relative_resolution * bounds.diagonal()) + rounding_in(bounds);
  if (spline_.components() == 1) {
    uv_shift_ = mesh().origin() - site_of(options.origin);
    uv_scale_ = options.scale;
    if (std::max(std::abs(uv_shift_.x), std::abs(uv_shift_.y)) >
        farthest_origin * bounds.diagonal()) {
      throw OptionError("origin", "lies so far from the surface that its shape would be lost");
    }
  }
}

Point2 Lifter::to_uv(Point2 position) const { return uv_scale_ * (position + uv_shift_); }

Curve Lifter::to_uv(Curve curve) const {
  for (Curve::Node& node : curve.nodes) node = {node.t, to_uv(node.site), uv_scale_ * node.tangent};
  return curve;
}

template <class Component>
Point3 Lifter::pole(Point2 position, const Component& component) const {
  const auto placed = [&](int c, double origin) {
    return (component(c) - origin) * options_.scale;
  };
  const Point3& origin = options_.origin;
  if (spline_.components() == 3) {
    return {placed(0, origin.x), placed(1, origin.y), placed(2, origin.z)};
  }
  const Point2 uv = to_uv(position);
  return {uv.x, uv.y, placed(0, origin.z)};
}

Point3 Lifter::point(Point2 position) const {
  return pole(position, [&](int c) { return spline_.value(position, c); });
}

Point3 Lifter::derivative(Point2 position, Point2 along) const {
  const Jet jet = jet_at(spline_, position);
  return options_.scale * ((along.x * jet.du) + (along.y * jet.dv));
}

Brep::BSpline Lifter::curve(Point2 from, Point2 to) const {
  const int p = spline_.p();
  const int q = spline_.q();
  const double length = distance(from, to);
  Brep::BSpline edge;
  KnotVector& knots = edge.knots;
  // Along a mesh line the degree is that of one direction. Elsewhere the two add up, while the
  // curve is only as smooth as the surface.
  if (std::abs(to.y - from.y) <= resolution_) {
    knots.degree = p;
  } else if (std::abs(to.x - from.x) <= resolution_) {
    knots.degree = q;
  } else {
    knots.degree = p + q;
    knots.multiplicity = std::max(p, q) + 1;
  }
  const std::vector<Stretch> stretches = walk(mesh(), from, to, resolution_);
  knots.values.push_back(0);
  for (const Stretch& stretch : stretches) knots.values.push_back(stretch.end * length);
  edge.poles = poles_along(from, to, knots, stretches);
  for (double& value : knots.values) value *= uv_scale_;
  return edge;
}

std::vector<Point3> Lifter::poles_along(Point2 from, Point2 to, const KnotVector& knots) const {
  return poles_along(from, to, knots, walk(mesh(), from, to, resolution_));
}

std::vector<Point3> Lifter::poles_along(Point2 from, Point2 to, const KnotVector& knots,
                                        std::span<const Stretch> stretches) const {
  const double length = knots.values.back();
  const Point2 direction = (1 / length) * (to - from);
  std::vector<Point3> poles;
  for (const PoleSite& site : pole_sites(knots)) {
    const double half = (knots.values[site.span + 1] - knots.values[site.span]) / 2;
    const double middle = knots.values[site.span] + half;
    const int leaf = std::ranges::lower_bound(stretches, middle / length, {}, &Stretch::end)->leaf;
    const Frame frame = spline_.frame(leaf);
    const Point2 centre = from + middle * direction;
    const Point2 s{frame.s(centre.x), half * direction.x * frame.scale.x};
    const Point2 t{frame.t(centre.y), half * direction.y * frame.scale.y};
    const Series blossom = blossom_for<Series().size()>(site, knots.degree, middle, 1 / half);
    poles.push_back(pole(from + site.greville * direction, [&](int c) {
      const Series series =
          restrict_to_line(spline_.polynomial(leaf, c), spline_.p(), spline_.q(), s, t);
      return std::inner_product(series.begin(), series.end(), blossom.begin(), 0.0);
    }));
  }
  poles.front() = point(from);
  poles.back() = point(to);
  return poles;
}

std::vector<Point3> poles_between(const Point3& from, const Point3& to, const KnotVector& knots) {
  std::vector<Point3> poles;
  for (const PoleSite& site : pole_sites(knots)) {
    poles.push_back(between(from, to, site.greville / knots.values.back()));
  }
  return poles;
}

TickLines lines_of(const Mesh& mesh, const std::vector<int>& leaves) {
  std::unordered_set<int> along_x;
  std::unordered_set<int> along_y;
  for (const int leaf : leaves) {
    const CellRange r = mesh[leaf].ticks();
    along_x.insert({r.i0, r.i1});
    along_y.insert({r.j0, r.j1});
  }
  TickLines lines{{along_x.begin(), along_x.end()}, {along_y.begin(), along_y.end()}};
  std::ranges::sort(lines.x);
  std::ranges::sort(lines.y);
  return lines;
}

Patch Lifter::patch_around(const Box& box) const {
  const Box core = grown(box, -std::min({resolution_, box.width() / 2, box.height() / 2}));
  const Axis& x = mesh().x();
  const Axis& y = mesh().y();
  const int i0 = x.tick(core.min.x);
  const int j0 = y.tick(core.min.y);
  return patch({i0, std::max(x.tick(core.max.x), i0) + 1, j0, std::max(y.tick(core.max.y), j0) + 1},
               true);
}

Patch Lifter::patch(const CellRange& ticks, bool to_next_lines) const {
  const std::vector<int> leaves = mesh().leaves_in(ticks);
  TickLines lines = lines_of(mesh(), leaves);
  trim_lines(lines.x, ticks.i0, ticks.i1, to_next_lines);
  trim_lines(lines.y, ticks.j0, ticks.j1, to_next_lines);
  Patch result{knots_at(mesh().x(), lines.x), knots_at(mesh().y(), lines.y), {}};
  for (const int leaf : leaves) result.level = std::max<int>(result.level, mesh()[leaf].level);

  const int p = spline_.p();
  const int q = spline_.q();
  const std::vector<PoleSite> columns = pole_sites(result.u);
  result.poles.reserve(columns.size() * result.v.pole_count());
  for (const PoleSite& row : pole_sites(result.v)) {
    for (const PoleSite& column : columns) {
      const int leaf = mesh().find(finest_level, std::max(lines.x[column.span], ticks.i0),
                                   std::max(lines.y[row.span], ticks.j0));
      const Frame frame = spline_.frame(leaf);
      const Functional along_s = blossom_for<max_order>(column, p, frame.centre.x, frame.scale.x);
      const Functional along_t = blossom_for<max_order>(row, q, frame.centre.y, frame.scale.y);
      result.poles.push_back(pole({column.greville, row.greville}, [&](int c) {
        return apply(spline_.polynomial(leaf, c), p, q, along_s, along_t);
      }));
    }
  }
  for (double& value : result.u.values) value = to_uv({value, 0}).x;
  for (double& value : result.v.values) value = to_uv({0, value}).y;
  return result;
}

}  // namespace thbfit::detail
