// The walls and the base of a solid.

#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Geom_Plane.hxx>
#include <TopoDS_Wire.hxx>
#include <algorithm>
#include <cmath>
#include <map>
#include <ranges>
#include <span>

#include "curves.hpp"
#include "knot_arrays.hpp"
#include "thbfit/shape.hpp"
#include "topology.hpp"

namespace thbfit::detail {
namespace {

/// The walls and the base under one part.
class Skirt {
 public:
  Skirt(const Quilt& quilt, double base, const Topology& topology)
      : quilt_(quilt), base_(base), topology_(topology) {}

  /// The base comes first.
  std::vector<TopoDS_Face> faces_under(const std::vector<const Quilt::Border*>& borders) && {
    for (const Quilt::Border* border : borders) {
      for (const Quilt::EdgeUse& use : border->edges) {
        if (climb(use) == 0) ++foot_of(use).passes;
      }
    }
    faces_.push_back(plane_face({gp_Pnt(site(0).X(), site(0).Y(), base_), -gp::DZ(), gp::DX()}));
    for (const Quilt::Border* border : borders) add_walls(border->edges);
    // Some readers take a face's first wire for its outer one.
    std::ranges::stable_sort(floor_, std::greater{}, [](const auto& ring) { return ring.first; });
    for (const auto& [area, wire] : floor_) builder_.Add(faces_[0], wire);
    return std::move(faces_);
  }

 private:
  /// A place on the base. The boundary passes it more than once where it touches itself.
  struct Foot {
    gp_Pnt place;
    TopoDS_Vertex vertex;
    int passes = 0;
  };
  /// An edge of the base.
  struct Stride {
    const Foot* start = nullptr;
    TopoDS_Edge edge;
    /// Between it and its chord; positive if it lies to the right.
    double area = 0;
  };
  using Path = std::vector<Stride>;

  /// The foot under the start of an edge.
  Foot& foot_of(const Quilt::EdgeUse& use) {
    const gp_XY own = site(quilt_.edges[use.edge].from);
    Foot foot{{own.X(), own.Y(), base_}, {}};
    const auto end = feet_.upper_bound(own.X() + topology_.tolerance);
    for (auto near = feet_.lower_bound(own.X() - topology_.tolerance); near != end; ++near) {
      if (near->second.place.IsEqual(foot.place, topology_.tolerance)) return near->second;
    }
    builder_.MakeVertex(foot.vertex, foot.place, topology_.tolerance);
    return feet_.emplace(own.X(), foot)->second;
  }

  /// Adds a wall for each straight side of a border, and for each curve.
  void add_walls(const std::vector<Quilt::EdgeUse>& uses) {
    std::vector<std::size_t> starts;
    std::vector<TopoDS_Edge> posts;
    for (std::size_t k = 0; k < uses.size(); ++k) {
      if (!starts_side(uses[(k + uses.size() - 1) % uses.size()], uses[k])) continue;
      starts.push_back(k);
      posts.push_back(
          line(foot_of(uses[k]).vertex, topology_.vertices[quilt_.edges[uses[k].edge].from]));
    }
    Path path;
    for (std::size_t side = 0; side < starts.size(); ++side) {
      const std::size_t next = (side + 1) % starts.size();
      const Foot& from = foot_of(uses[starts[side]]);
      const Foot& to = foot_of(uses[starts[next]]);
      if (const std::size_t top = uses[starts[side]].edge; !quilt_.edges[top].trace.empty()) {
        path.push_back(add_curved_wall(top, {&from, &to}, {posts[side], posts[next]}));
        if (next == 0 || to.passes > 1) close_ring(path, to);
        continue;
      }
      path.push_back({&from, line(from.vertex, to.vertex)});
      std::vector<TopoDS_Shape> edges{path.back().edge, posts[next]};
      for (std::size_t k = starts[next]; k != starts[side];) {
        k = (k + uses.size() - 1) % uses.size();
        edges.push_back(topology_.edges[uses[k].edge].Reversed());
      }
      edges.push_back(posts[side].Reversed());
      const gp_Dir along(gp_Vec(from.place, to.place));
      const gp_Dir rise(0, 0, quilt_.base_is_above ? -1 : 1);
      faces_.push_back(plane_face({from.place, along.Crossed(rise), along}));
      builder_.Add(faces_.back(), wire_of(edges));
      if (next == 0 || to.passes > 1) close_ring(path, to);
    }
  }

  /// A ruled face between an edge and its shadow on the base.
  Stride add_curved_wall(std::size_t top, const std::array<const Foot*, 2>& feet,
                         const std::array<TopoDS_Edge, 2>& posts) {
    Quilt::Edge shadow = quilt_.edges[top];
    Stride stride{feet[0], {}};
    gp_Vec last;
    for (Point3& pole : shadow.poles) {
      pole.z = base_;
      const gp_Vec own(feet[0]->place, to_pnt(pole));
      stride.area += last.Crossed(own).Z() / 2;
      last = own;
    }
    const double from = shadow.knots.values.front();
    const double to = shadow.knots.values.back();
    builder_.MakeEdge(stride.edge, curve_of(shadow, quilt_.gap), topology_.tolerance);
    builder_.Range(stride.edge, from, to);
    builder_.Add(stride.edge, feet[0]->vertex.Oriented(TopAbs_FORWARD));
    builder_.Add(stride.edge, feet[1]->vertex.Oriented(TopAbs_REVERSED));

    const KnotVector upward{1, 1, {0, 1}};
    Patch patch{shadow.knots, upward, shadow.poles};
    std::ranges::copy(quilt_.edges[top].poles, std::back_inserter(patch.poles));
    TopoDS_Face& face = faces_.emplace_back();
    builder_.MakeFace(face, to_geom(patch), topology_.tolerance);
    const auto trace = [&](const TopoDS_Edge& edge, Point2 start, Point2 end) {
      KnotVector range{1, 1, {0, 0}};
      BRep_Tool::Range(edge, range.values[0], range.values[1]);
      builder_.UpdateEdge(edge, trace_of(range, {start, end}), face, topology_.tolerance);
      return edge;
    };
    builder_.Add(face,
                 wire_of({trace(stride.edge, {from, 0}, {to, 0}), trace(posts[1], {to, 0}, {to, 1}),
                          trace(topology_.edges[top], {from, 1}, {to, 1}).Reversed(),
                          trace(posts[0], {from, 0}, {from, 1}).Reversed()}));
    return stride;
  }

  /// If a path has come back to a foot, takes that ring off it. So no wire touches itself.
  void close_ring(Path& path, const Foot& end) {
    const auto first = std::ranges::find(path, &end, &Stride::start);
    if (first == path.end()) return;
    std::vector<TopoDS_Shape> edges;
    double area = 0;
    gp_Vec after;
    for (const auto& [foot, edge, bulge] : std::span(first, path.end()) | std::views::reverse) {
      const gp_Vec own(end.place, foot->place);
      area += (own.Crossed(after).Z() / 2) + bulge;
      after = own;
      edges.push_back(edge.Reversed());
    }
    floor_.emplace_back(area, wire_of(edges));
    path.erase(first, path.end());
  }

  [[nodiscard]] gp_XY site(std::size_t vertex) const {
    return {quilt_.vertices[vertex].point.x, quilt_.vertices[vertex].point.y};
  }

  /// For a vertical edge, 1 if it leads away from the base and -1 if towards it; else 0.
  [[nodiscard]] int climb(const Quilt::EdgeUse& use) const {
    const Quilt::Edge& edge = quilt_.edges[use.edge];
    if (!site(edge.from).IsEqual(site(edge.to), topology_.tolerance)) return 0;
    const bool rises = quilt_.vertices[edge.to].point.z > quilt_.vertices[edge.from].point.z;
    return rises == quilt_.base_is_above ? -1 : 1;
  }

  /// A side ends where the border turns or touches itself. Where it is vertical, the side ends
  /// nearest to the base.
  bool starts_side(const Quilt::EdgeUse& first, const Quilt::EdgeUse& second) {
    if (!quilt_.edges[first.edge].trace.empty() || !quilt_.edges[second.edge].trace.empty()) {
      return true;
    }
    if (climb(first) != 0 || climb(second) != 0) return climb(first) <= 0 && climb(second) >= 0;
    if (foot_of(second).passes > 1) return true;
    const gp_XY start = site(quilt_.edges[first.edge].from);
    const gp_XY chord = site(quilt_.edges[second.edge].to) - start;
    return std::abs(chord.Crossed(site(quilt_.edges[first.edge].to) - start)) >
           1e-3 * topology_.tolerance * chord.Modulus();
  }

  [[nodiscard]] TopoDS_Edge line(const TopoDS_Vertex& from, const TopoDS_Vertex& to) const {
    TopoDS_Edge edge = BRepBuilderAPI_MakeEdge(from, to);
    builder_.UpdateEdge(edge, topology_.tolerance);
    return edge;
  }

  [[nodiscard]] TopoDS_Wire wire_of(const std::vector<TopoDS_Shape>& edges) const {
    TopoDS_Wire wire;
    builder_.MakeWire(wire);
    for (const TopoDS_Shape& edge : edges) builder_.Add(wire, edge);
    wire.Closed(true);
    return wire;
  }

  [[nodiscard]] TopoDS_Face plane_face(const gp_Ax3& axes) const {
    TopoDS_Face face;
    builder_.MakeFace(face, new Geom_Plane(axes), topology_.tolerance);
    return face;
  }

  const Quilt& quilt_;
  double base_;
  const Topology& topology_;
  BRep_Builder builder_;
  /// By x.
  std::multimap<double, Foot> feet_;
  std::vector<TopoDS_Face> faces_;
  /// The wires of the base, each with its signed area.
  std::vector<std::pair<double, TopoDS_Wire>> floor_;
};

}  // namespace

std::vector<std::vector<TopoDS_Face>> walls_and_bases(const Quilt& quilt, double base,
                                                      const Topology& topology) {
  std::vector<std::vector<const Quilt::Border*>> borders(quilt.parts);
  for (const Quilt::Border& border : quilt.borders) borders[border.part].push_back(&border);
  std::vector<std::vector<TopoDS_Face>> parts(quilt.parts);
  std::ranges::transform(borders, parts.begin(), [&](const auto& own) {
    return Skirt(quilt, base, topology).faces_under(own);
  });
  return parts;
}

}  // namespace thbfit::detail
