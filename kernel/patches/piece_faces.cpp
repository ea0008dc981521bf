#include "patches/piece_faces.hpp"

#include "patches/chains.hpp"
#include "patches/lifter.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

using Side = Patchwork::Side;
using Uses = std::vector<Quilt::EdgeUse>;

/// The least knots that hold both, which must end at the same value.
KnotVector joined(const KnotVector& a, const KnotVector& b, double resolution) {
  KnotVector knots{std::max(a.degree, b.degree), 1, a.values};
  for (const KnotVector* own : {&a, &b}) {
    if (own->values.size() == 2) continue;
    knots.multiplicity =
        std::max(knots.multiplicity, knots.degree - own->degree + own->multiplicity);
  }
  for (const double value : b.values) {
    const auto above = std::ranges::lower_bound(knots.values, value - resolution);
    if (above != knots.values.end() && *above > value + resolution) {
      knots.values.insert(above, value);
    }
  }
  return knots;
}

class Quilter {
 public:
  Quilter(const Patchwork& patchwork, const ShapeOptions& options)
      : patchwork_(patchwork), pieces_(patchwork.pieces()), options_(options) {
    for (const Point3& p : pieces_.vertices) {
      const Point3 point = options.scale * (p - options.origin);
      quilt_.vertices.push_back({site_of(point), point});
    }
  }

  Quilt run(const Monitor& monitor) && {
    for (int k = 0; k < std::ssize(pieces_.pieces); ++k) {
      if (const Surface* spline = patchwork_.spline_of(k)) {
        add_spline(pieces_.pieces[k], *spline, monitor);
      }
    }
    for (const Pieces::Piece& piece : pieces_.pieces) {
      if (piece.kind == Pieces::Kind::ruled) {
        add_ruled(piece);
      } else if (piece.kind != Pieces::Kind::spline) {
        add_plane(piece);
      }
    }
    number_parts();
    return std::move(quilt_);
  }

 private:
  [[nodiscard]] Point3 point(std::size_t vertex) const { return quilt_.vertices[vertex].point; }

  [[nodiscard]] Point2 local(const Lifter& lifter, std::uint32_t vertex) const {
    return site_of(pieces_.vertices[vertex]) - lifter.mesh().origin();
  }

  void add_spline(const Pieces::Piece& piece, const Surface& spline, const Monitor& monitor) {
    Quilt own = make_quilt(spline, options_, monitor);
    const Lifter lifter(spline, options_);
    std::map<Point2, std::uint32_t, decltype(&lexicographic_less)> given(&lexicographic_less);
    for_each_side(
        piece, [&](Side side) { given[lifter.vertex(local(lifter, side.first)).uv] = side.first; });
    std::vector<std::size_t> numbers;
    std::map<std::size_t, std::uint32_t> corners;
    for (const Quilt::Vertex& vertex : own.vertices) {
      if (const auto found = given.find(vertex.uv); found != given.end()) {
        numbers.push_back(corners[found->second] = found->second);
        quilt_.vertices[found->second] = vertex;
      } else {
        numbers.push_back(quilt_.vertices.size());
        quilt_.vertices.push_back(vertex);
      }
    }
    const std::size_t first = quilt_.edges.size();
    for (Quilt::Edge& edge : own.edges) {
      std::tie(edge.from, edge.to) = Link(numbers[edge.from], numbers[edge.to]);
      quilt_.edges.push_back(std::move(edge));
    }
    for (Quilt::Face& face : own.faces) {
      for (Uses& loop : face.loops) {
        for (Quilt::EdgeUse& use : loop) use.edge += first;
      }
      quilt_.faces.push_back(std::move(face));
    }
    std::vector<std::size_t> edges;
    std::vector<Link> links;
    for (const Quilt::Border& border : own.borders) {
      for (const Quilt::EdgeUse& use : border.edges) {
        const Quilt::Edge& edge = quilt_.edges[edges.emplace_back(first + use.edge)];
        links.emplace_back(edge.from, edge.to);
      }
    }
    for (const auto& [side, chain] : chains_of(links, corners)) {
      for (const std::size_t link : chain) made_[side].push_back(edges[link]);
    }
  }

  /// Adds a side to a loop. One that its neighbour has not made yet is straight.
  void add_side(Side side, Uses& loop) {
    if (const auto found = made_.find(reversed(side)); found != made_.end()) {
      for (std::size_t k = found->second.size(); k-- > 0;) loop.push_back({found->second[k], true});
      return;
    }
    const auto [from, to] = side;
    const double length = from == to ? 1 : distance(point(from), point(to));
    if (from != to) made_[side] = {quilt_.edges.size()};
    loop.push_back({quilt_.edges.size()});
    Quilt::Edge& edge = quilt_.edges.emplace_back();
    std::tie(edge.from, edge.to) = side;
    edge.knots.values = {0, length};
    edge.poles = {point(from), point(to)};
  }

  void add_plane(const Pieces::Piece& piece) {
    Quilt::Face face{.patch = {}, .loops = {}, .is_plane = true};
    for (const std::vector<std::uint32_t>& loop : piece.loops) {
      Uses& uses = face.loops.emplace_back();
      for (std::size_t k = 0; k < loop.size(); ++k) {
        add_side({loop[k], loop[(k + 1) % loop.size()]}, uses);
      }
    }
    const Axes axes = Axes::around(point(piece.loops[0][0]), patchwork_.normal_of(piece));
    Box box;
    for (const Quilt::EdgeUse& use : face.loops[0]) {
      for (const Point3& pole : quilt_.edges[use.edge].poles) {
        box.extend(site_of(axes.to_local(pole)));
      }
    }
    face.patch = {{1, 1, {box.min.x, box.max.x}}, {1, 1, {box.min.y, box.max.y}}, {}};
    for (const double y : {box.min.y, box.max.y}) {
      for (const double x : {box.min.x, box.max.x}) {
        face.patch.poles.push_back(axes.to_world({x, y, 0}));
      }
    }
    quilt_.faces.push_back(std::move(face));
  }

  /// u runs along the rails, from 0 to `width`, and v from the first to the second.
  [[nodiscard]] Patch ruled_patch(const std::array<Side, 2>& rails, double width) const {
    Patch patch{{1, 1, {0, width}}, {1, 1, {0, 0}}, {}};
    for (const Side& rail : rails) {
      const Surface* spline = patchwork_.spline_along(rail);
      if (spline == nullptr) continue;
      const Lifter lifter(*spline, options_);
      KnotVector own = lifter.curve(local(lifter, rail.first), local(lifter, rail.second)).knots;
      const double factor = width / own.values.back();
      for (double& value : own.values) value *= factor;
      patch.u = joined(patch.u, own, factor * options_.scale * lifter.resolution() / 2);
    }
    for (const Side& rail : rails) {
      std::vector<Point3> row = poles_between(point(rail.first), point(rail.second), patch.u);
      if (const Surface* spline = patchwork_.spline_along(rail)) {
        const Lifter lifter(*spline, options_);
        row = lifter.poles_along(local(lifter, rail.first), local(lifter, rail.second), patch.u);
      }
      patch.poles.insert(patch.poles.end(), row.begin(), row.end());
    }
    patch.v.values[1] = distance(point(rails[0].first), point(rails[1].first));
    return patch;
  }

  void add_ruled(const Pieces::Piece& piece) {
    const auto [first, second] = Patchwork::rails_of(piece);
    const double width = distance(point(first.first), point(first.second));
    Quilt::Face face{ruled_patch({first, second}, width), {{}}};
    const Ring frame = ring_of({{0, 0}, {width, face.patch.v.values[1]}});
    const std::array<Side, 4> sides{first, Side(first.second, second.second), reversed(second),
                                    Side(second.first, first.first)};
    Uses& loop = face.loops[0];
    for (int k = 0; k < 4; ++k) {
      face.corners.push_back(frame[k]);
      add_side(sides[k], loop);
      // A side of a spline has a vertex wherever one of its faces ends.
      const Segment side{point(sides[k].first), point(sides[k].second)};
      while (face.corners.size() < loop.size()) {
        const Point2 site = site_of(point(quilt_.edges[loop[face.corners.size()].edge].to));
        face.corners.push_back(frame[k] + share_at(side, site) * (frame[(k + 1) % 4] - frame[k]));
      }
    }
    quilt_.faces.push_back(std::move(face));
  }

  void number_parts() {
    DisjointSets parts(quilt_.faces.size());
    std::vector<int> face_of(quilt_.edges.size(), -1);
    for (int f = 0; f < std::ssize(quilt_.faces); ++f) {
      for (const Uses& loop : quilt_.faces[f].loops) {
        for (const Quilt::EdgeUse& use : loop) {
          if (face_of[use.edge] >= 0) parts.join(face_of[use.edge], f);
          face_of[use.edge] = f;
        }
      }
    }
    std::map<int, std::size_t> numbers;
    for (int f = 0; f < std::ssize(quilt_.faces); ++f) {
      quilt_.faces[f].part = numbers.emplace(parts.find(f), numbers.size()).first->second;
    }
    quilt_.parts = numbers.size();
  }

  const Patchwork& patchwork_;
  const Pieces& pieces_;
  ShapeOptions options_;
  Quilt quilt_;
  /// The edges along each side that has been used in that direction.
  std::map<Side, std::vector<std::size_t>> made_;
};

}  // namespace

Quilt quilt_of_pieces(const Patchwork& patchwork, ShapeOptions options, const Monitor& monitor) {
  options.solid.reset();
  return Quilter(patchwork, options).run(monitor);
}

}  // namespace thbfit::detail
