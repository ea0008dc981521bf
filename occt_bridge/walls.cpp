// The walls and the base of a solid.

#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRep_Builder.hxx>
#include <Geom_Plane.hxx>
#include <TopoDS_Wire.hxx>
#include <algorithm>
#include <cmath>

#include "knot_arrays.hpp"
#include "topology.hpp"

namespace thbfit::detail {
namespace {

class Skirt {
 public:
  Skirt(const Quilt& quilt, double base, const Topology& topology)
      : quilt_(quilt), base_(base), topology_(topology) {}

  /// Adds a wall for each straight side of a border, and returns the wire under them.
  TopoDS_Wire add_walls(const std::vector<Quilt::EdgeUse>& uses,
                        std::vector<TopoDS_Face>& faces) const {
    std::vector<std::size_t> starts;
    for (std::size_t k = 0; k < uses.size(); ++k) {
      if (starts_side(uses[(k + uses.size() - 1) % uses.size()], uses[k])) starts.push_back(k);
    }
    std::vector<gp_Pnt> places;
    std::vector<TopoDS_Vertex> feet(starts.size());
    std::vector<TopoDS_Edge> posts;
    for (std::size_t side = 0; side < starts.size(); ++side) {
      const std::size_t top = quilt_.edges[uses[starts[side]].edge].from;
      places.emplace_back(site(top).X(), site(top).Y(), base_);
      builder_.MakeVertex(feet[side], places.back(), topology_.tolerance);
      posts.push_back(line(feet[side], topology_.vertices[top]));
    }
    std::vector<TopoDS_Shape> floor;
    for (std::size_t side = 0; side < starts.size(); ++side) {
      const std::size_t next = (side + 1) % starts.size();
      std::vector<TopoDS_Shape> edges{line(feet[side], feet[next]), posts[next]};
      for (std::size_t k = starts[next]; k != starts[side];) {
        k = (k + uses.size() - 1) % uses.size();
        edges.push_back(topology_.edges[uses[k].edge].Reversed());
      }
      edges.push_back(posts[side].Reversed());
      const gp_Dir along(gp_Vec(places[side], places[next]));
      const gp_Dir rise(0, 0, quilt_.base_is_above ? -1 : 1);
      faces.push_back(plane_face({places[side], along.Crossed(rise), along}));
      builder_.Add(faces.back(), wire_of(edges));
      floor.push_back(edges[0].Reversed());
    }
    std::ranges::reverse(floor);
    return wire_of(floor);
  }

  [[nodiscard]] TopoDS_Face empty_base() const {
    return plane_face({gp_Pnt(site(0).X(), site(0).Y(), base_), -gp::DZ(), gp::DX()});
  }

  [[nodiscard]] bool is_outline(const Quilt::Border& border) const {
    double area = 0;
    for (const Quilt::EdgeUse& use : border.edges) {
      const Quilt::Edge& edge = quilt_.edges[use.edge];
      area += (site(edge.from) - site(0)).Crossed(site(edge.to) - site(0));
    }
    return area > 0;
  }

 private:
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

  /// A side ends where the border turns. Where it is vertical, the side ends nearest to the base.
  [[nodiscard]] bool starts_side(const Quilt::EdgeUse& first, const Quilt::EdgeUse& second) const {
    if (climb(first) != 0 || climb(second) != 0) return climb(first) <= 0 && climb(second) >= 0;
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
};

}  // namespace

std::vector<std::vector<TopoDS_Face>> walls_and_bases(const Quilt& quilt, double base,
                                                      const Topology& topology) {
  const Skirt skirt(quilt, base, topology);
  std::vector<std::vector<TopoDS_Face>> parts(quilt.parts);
  for (std::vector<TopoDS_Face>& faces : parts) faces.push_back(skirt.empty_base());
  // Some readers take a face's first wire for its outer one.
  for (const bool outlines : {true, false}) {
    for (const Quilt::Border& border : quilt.borders) {
      if (skirt.is_outline(border) != outlines) continue;
      const TopoDS_Wire wire = skirt.add_walls(border.edges, parts[border.part]);
      BRep_Builder().Add(parts[border.part][0], wire);
    }
  }
  return parts;
}

}  // namespace thbfit::detail
