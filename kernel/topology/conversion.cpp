#include <algorithm>
#include <cassert>
#include <map>
#include <ranges>

#include "brep/surface_state.hpp"
#include "domain/curves.hpp"
#include "domain/linear.hpp"
#include "topology/editing.hpp"
#include "topology/solids.hpp"
#include "topology/trimming.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// Moves and scales a surface or a curve into shape coordinates.
struct Placer {
  const ShapeOptions& options;

  [[nodiscard]] Point3 placed(const Point3& p) const {
    return options.scale * (p - options.origin);
  }

  template <class Item>
  void operator()(Item& item) const {
    if constexpr (requires { item.frame; }) item.frame.origin = placed(item.frame.origin);
    if constexpr (requires { item.radius; }) item.radius *= options.scale;
    if constexpr (requires { item.minor_radius; }) item.minor_radius *= options.scale;
    if constexpr (requires { item.poles; }) {
      for (Point3& pole : item.poles) pole = placed(pole);
    }
  }
};

/// `make_brep` without a base or a thickness.
///
/// Each face of a part stays one face, and they keep their order. Any other THB-spline is cut into
/// patches, whose faces come first; an edge that it shares is then split in its neighbour too.
class Converter {
 public:
  Converter(const Evaluator& shape, const ShapeOptions& options, const Workers& workers)
      : shape_(shape),
        source_(shape.brep()),
        options_(options),
        workers_(workers),
        vertices_(source_.vertices.size(), none),
        parts_(source_.edges.size()) {}

  Brep run() && {
    std::vector<std::vector<int>> faces_on(source_.surfaces.size());
    for (int f = 0; f < shape_.face_count(); ++f) faces_on[source_.faces[f].surface].push_back(f);
    std::vector<int> whole;
    for (const std::vector<int>& faces : faces_on) {
      if (!faces.empty() && !shape_.is_part() && shape_.geometry(faces[0]).thb() != nullptr) {
        add_cut(faces);
      } else {
        whole.insert(whole.end(), faces.begin(), faces.end());
      }
    }
    std::ranges::sort(whole);
    const std::size_t first = brep_.surfaces.size();
    brep_.surfaces.resize(first + whole.size());
    workers_.for_each(whole.size(), 1,
                      [&](std::size_t k) { brep_.surfaces[first + k] = surface_of(whole[k]); });
    for (std::size_t k = 0; k < whole.size(); ++k) add_whole(whole[k], first + k);
    add_shells();
    return std::move(brep_);
  }

 private:
  static constexpr std::size_t none = SIZE_MAX;

  /// A new edge, and the stretch of an old one's parameters that it stands for.
  struct Part {
    std::size_t edge = 0;
    double first = 0;
    double last = 0;
  };

  [[nodiscard]] Lifter lifter_of(int face) const {
    return {shape_.geometry(face).thb()->spline, options_};
  }

  void add_cut(std::span<const int> faces) {
    const Lifter lifter = lifter_of(faces[0]);
    const auto& data = std::get<SurfaceData>(source_.surfaces[source_.faces[faces[0]].surface]);
    auto [breps, places] = trim_patches(data, std::array{&lifter}, options_.layout, workers_);
    const std::size_t first_vertex = brep_.vertices.size();
    // The boundary edges that leave each place.
    std::multimap<Point2, std::size_t, LexicographicLess> leaving;
    for (const Brep::Loop& loop : boundary_of(breps[0])) {
      for (const Brep::Coedge& use : loop) {
        leaving.emplace(places[breps[0].edges[use.edge].from], brep_.edges.size() + use.edge);
      }
    }
    append(std::move(breps[0]), brep_);
    for (const int face : faces) {
      for (const Brep::Coedge& coedge : source_.faces[face].loops | std::views::join) {
        if (shape_.mate(coedge).coedge == nullptr) continue;
        const auto local = [&](const Curve::Node& node) {
          return node.site - lifter.mesh().origin();
        };
        follow(coedge.edge, {local(coedge.pcurve.nodes.front()), local(coedge.pcurve.nodes.back())},
               leaving, [&](std::size_t vertex) { return places[vertex - first_vertex]; });
      }
    }
  }

  /// Finds the new edges along an old one, which is straight between these places.
  template <class Leaving, class PlaceOf>
  void follow(std::size_t old, const std::array<Point2, 2>& ends, const Leaving& leaving,
              const PlaceOf& place_of) {
    const Brep::Edge& edge = source_.edges[old];
    const auto remoteness = [&](const auto& entry) {
      return distance_to_segment(place_of(brep_.edges[entry.second].to), ends[0], ends[1]);
    };
    double t = edge.first;
    for (Point2 at = ends[0]; at != ends[1];) {
      const auto [begin, end] = leaving.equal_range(at);
      if (begin == end || parts_[old].size() > leaving.size()) {
        throw std::logic_error("an edge is missing from the patches of its spline");
      }
      const std::size_t next = std::ranges::min_element(begin, end, {}, remoteness)->second;
      at = place_of(brep_.edges[next].to);
      const double start = std::exchange(
          t, std::lerp(edge.first, edge.last, distance(ends[0], at) / distance(ends[0], ends[1])));
      parts_[old].push_back({next, start, t});
    }
    vertices_[edge.from] = brep_.edges[parts_[old].front().edge].from;
    vertices_[edge.to] = brep_.edges[parts_[old].back().edge].to;
  }

  [[nodiscard]] Brep::Geometry surface_of(int face) const {
    if (shape_.geometry(face).thb() != nullptr) {
      const Lifter lifter = lifter_of(face);
      const Box& box = shape_.trim(face).bounds();
      return lifter.patch_around(
          {box.min - lifter.mesh().origin(), box.max - lifter.mesh().origin()});
    }
    Brep::Geometry surface = source_.surfaces[source_.faces[face].surface];
    std::visit(Placer{options_}, surface);
    return surface;
  }

  std::size_t vertex_for(std::size_t old) {
    if (vertices_[old] == none) {
      vertices_[old] = brep_.vertices.size();
      brep_.vertices.push_back(Placer{options_}.placed(source_.vertices[old]));
    }
    return vertices_[old];
  }

  /// The exact curve where that is a straight line in (u, v), and else a close one.
  void lift(std::size_t old, Brep::Edge& edge) const {
    const EdgeUse& owner = shape_.uses(old)[0];
    const Lifter lifter = lifter_of(owner.face);
    Curve local = owner.coedge->pcurve;
    for (Curve::Node& node : local.nodes) node.site = node.site - lifter.mesh().origin();
    if (to_bspline(local).first.degree == 1) {
      Brep::BSpline line = lifter.curve(local.nodes[0].site, local.nodes[1].site);
      const double length = line.knots.values.back();
      for (double& t : line.knots.values) t = std::lerp(edge.first, edge.last, t / length);
      edge.curve = std::move(line);
    } else {
      const double gap = curve_gap * options_.scale * shape_.extent().diagonal();
      edge.curve =
          lift_arc(nodes_for({&local, edge.first, edge.last}, std::array{&lifter}, gap), lifter);
      edge.tolerance += gap;
    }
  }

  std::span<const Part> parts_of(std::size_t old) {
    if (!parts_[old].empty()) return parts_[old];
    Brep::Edge edge = source_.edges[old];
    edge.from = vertex_for(edge.from);
    edge.to = vertex_for(edge.to);
    edge.tolerance *= options_.scale;
    std::visit(Placer{options_}, edge.curve);
    if (std::holds_alternative<Brep::OnSurface>(edge.curve)) lift(old, edge);
    parts_[old].push_back({brep_.edges.size(), edge.first, edge.last});
    brep_.edges.push_back(std::move(edge));
    return parts_[old];
  }

  /// In the (u, v) of the new surface. A length among those is scaled with the shape.
  [[nodiscard]] Curve pcurve_for(int face, const Brep::Coedge& coedge, const Part& part) const {
    const Geometry& geometry = shape_.geometry(face);
    const Brep::Edge& edge = brep_.edges[part.edge];
    Curve pcurve = coedge.pcurve;
    if (geometry.plane() != nullptr) return pcurve;
    if (parts_[coedge.edge].size() > 1 || edge.first != part.first || edge.last != part.last) {
      assert(is_straight(pcurve));
      return segment(node_at(pcurve, part.first).site, node_at(pcurve, part.last).site, edge.first,
                     edge.last);
    }
    const bool has_length = geometry.is_ruled() && geometry.patch() == nullptr;
    for (Curve::Node& node : pcurve.nodes) {
      if (has_length) node.site.y *= options_.scale;
      if (has_length) node.tangent.y *= options_.scale;
      if (geometry.thb() != nullptr) node.site = node.site - geometry.thb()->spline.mesh().origin();
    }
    return geometry.thb() != nullptr ? lifter_of(face).to_uv(std::move(pcurve)) : pcurve;
  }

  void add_whole(int face, std::size_t surface) {
    Brep::Face own{surface, {}, source_.faces[face].is_reversed};
    for (const Brep::Loop& loop : source_.faces[face].loops) {
      Brep::Loop& coedges = own.loops.emplace_back();
      for (const Brep::Coedge& coedge : loop) {
        const auto start = std::ssize(coedges);
        for (const Part& part : parts_of(coedge.edge)) {
          coedges.push_back({part.edge, coedge.is_reversed, pcurve_for(face, coedge, part)});
        }
        if (coedge.is_reversed) std::reverse(coedges.begin() + start, coedges.end());
      }
    }
    brep_.faces.push_back(std::move(own));
  }

  void add_shells() {
    brep_.shells = find_shells(brep_);
    const std::vector<std::size_t> shells = shells_of_edges(brep_);
    // All edges of a closed shell are shared, and so have parts.
    const auto new_shell = [&](const Brep::Shell& old) {
      return shells[parts_[source_.faces[old.faces[0]].loops[0][0].edge].at(0).edge];
    };
    for (const Brep::Shell& old : source_.shells) {
      if (!old.cavity_in) continue;
      brep_.shells[new_shell(old)].cavity_in = new_shell(source_.shells[*old.cavity_in]);
    }
  }

  const Evaluator& shape_;
  const Brep& source_;
  const ShapeOptions& options_;
  const Workers& workers_;
  Brep brep_;
  /// For each vertex and each edge of the source, what it has become so far.
  std::vector<std::size_t> vertices_;
  std::vector<std::vector<Part>> parts_;
};

}  // namespace

Brep make_brep(const Surface& surface, const ShapeOptions& options, const Monitor& monitor) {
  options.validate();
  const Workers workers(monitor);
  if (!options.thicken) {
    const auto convert = [&] {
      return Converter(SurfaceState::of(surface).shape(), options, workers).run();
    };
    if (!options.solid) return convert();
    const std::optional<Lid> lid = find_lid(surface, *options.solid, options.lid_gap);
    const bool is_above = lid ? lid->is_above : is_base_above(surface, *options.solid);
    const double base = (*options.solid - options.origin.z) * options.scale;
    Brep brep = convert();
    if (lid) {
      add_lids(brep, base, {is_above, lid->gap * options.scale});
    } else {
      add_walls(brep, base, is_above);
    }
    return brep;
  }
  const OffsetDirection direction = offset_direction(surface, *options.thicken, workers);
  if (surface.is_part()) {
    std::array sides =
        offset_shells(SurfaceState::of(surface).shape(), *options.thicken, direction, workers);
    for (Brep& side : sides) side = Converter(Evaluator(std::move(side)), options, workers).run();
    return solid_between(std::move(sides[0]), std::move(sides[1]), *options.thicken > 0);
  }
  const auto [sheet, offset] = offset_pair(surface, *options.thicken, direction, workers);
  const Lifter first(SurfaceState::of(sheet).spline(), options);
  const Lifter second(SurfaceState::of(offset).spline(), options);
  std::vector<Brep> sides =
      trim_patches(sheet.data(), std::array{&first, &second}, options.layout, workers).breps;
  return solid_between(std::move(sides[0]), std::move(sides[1]), *options.thicken > 0);
}

}  // namespace thbfit
