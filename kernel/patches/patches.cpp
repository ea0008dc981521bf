#include "thbfit/patches.hpp"

#include <bit>
#include <cmath>
#include <map>
#include <ranges>
#include <utility>

#include "domain/curves.hpp"
#include "patches/arcs.hpp"
#include "patches/base.hpp"
#include "patches/lifter.hpp"
#include "patches/network_faces.hpp"
#include "patches/partition.hpp"
#include "patches/piece_faces.hpp"
#include "patches/thicken.hpp"
#include "patches/tiling.hpp"
#include "support/plane.hpp"
#include "support/text.hpp"
#include "support/vectors.hpp"
#include "support/workers.hpp"
#include "surface_state.hpp"

namespace thbfit {
namespace {

using namespace detail;

/// OpenCASCADE's writers take time in the square of a face's edges, so a tile that holds more
/// boundary vertices than this is cut.
constexpr std::size_t most_vertices_in_tile = 400;

/// A curved edge lies on its faces within this share of the size, far below any tolerance of a fit.
constexpr double curve_gap = 5e-7;

void add_light_tiles(const Mesh& mesh, const CellRange& tile, Ring vertices,
                     std::vector<CellRange>& tiles) {
  const Box box = mesh.box(finest_level, tile);
  std::erase_if(vertices, [&](Point2 p) { return !box.contains(p); });
  CellRange low = tile;
  CellRange high = tile;
  // The roundest tick in the middle half is a mesh line if any is.
  const auto middle = [](int from, int to) {
    const int first = from + ((to - from) / 4);
    const int last = to - ((to - from) / 4);
    return last & -static_cast<int>(std::bit_floor(static_cast<unsigned>(first ^ last)));
  };
  if (vertices.size() <= most_vertices_in_tile ||
      std::min(tile.i1 - tile.i0, tile.j1 - tile.j0) < 256) {
    tiles.push_back(tile);
    return;
  }
  if (box.width() > box.height()) {
    low.i1 = high.i0 = middle(tile.i0, tile.i1);
  } else {
    low.j1 = high.j0 = middle(tile.j0, tile.j1);
  }
  add_light_tiles(mesh, low, vertices, tiles);
  add_light_tiles(mesh, high, std::move(vertices), tiles);
}

/// Fills in the topology of a quilt, and returns the place of each of its vertices.
std::vector<Point2> connect(const Partition& plane, Quilt& quilt) {
  std::vector<Point2> places;
  std::map<int, std::size_t> vertices;
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> edges;
  const auto vertex = [&](int v) {
    const auto [entry, is_new] = vertices.emplace(v, places.size());
    if (is_new) places.push_back(plane.vertices[v]);
    return entry->second;
  };
  for (const Partition::Face& source : plane.faces) {
    Quilt::Face& face = quilt.faces.emplace_back();
    face.part = source.part;
    for (const Loop& loop : source.loops) {
      std::vector<Quilt::EdgeUse>& uses = face.loops.emplace_back();
      for (std::size_t k = 0; k < loop.size(); ++k) {
        const std::size_t from = vertex(loop[k]);
        const std::size_t to = vertex(loop[(k + 1) % loop.size()]);
        const auto [entry, is_new] = edges.emplace(std::minmax(from, to), quilt.edges.size());
        if (is_new) quilt.edges.push_back({from, to, {}, {}});
        uses.push_back({entry->second, !is_new});
      }
    }
  }
  quilt.parts = plane.parts;
  return places;
}

/// Chains the edges that have one face. At each vertex, the walk turns through the faces there.
std::vector<Quilt::Border> borders_of(const Quilt& quilt) {
  // An edge is first used forward, so one that is used in reverse has two faces.
  struct Successors {
    Quilt::EdgeUse forward;
    std::optional<Quilt::EdgeUse> reversed;
    std::size_t part = 0;
    bool is_done = false;
  };
  std::vector<Successors> after(quilt.edges.size());
  const auto is_apex = [&](std::size_t e) { return quilt.edges[e].from == quilt.edges[e].to; };
  for (const Quilt::Face& face : quilt.faces) {
    for (std::vector<Quilt::EdgeUse> loop : face.loops) {
      std::erase_if(loop, [&](Quilt::EdgeUse use) { return is_apex(use.edge); });
      for (std::size_t k = 0; k < loop.size(); ++k) {
        Successors& entry = after[loop[k].edge];
        (loop[k].reversed ? entry.reversed.emplace() : entry.forward) = loop[(k + 1) % loop.size()];
        entry.part = face.part;
      }
    }
  }
  std::vector<Quilt::Border> borders;
  for (std::size_t first = 0; first < after.size(); ++first) {
    if (after[first].reversed || after[first].is_done || is_apex(first)) continue;
    Quilt::Border& border = borders.emplace_back();
    border.part = after[first].part;
    for (Quilt::EdgeUse use{first}; !after[use.edge].is_done;) {
      Successors& entry = after[use.edge];
      if (!entry.reversed) {
        entry.is_done = true;
        border.edges.push_back(use);
      }
      use = use.reversed ? entry.forward : entry.reversed.value_or(entry.forward);
    }
  }
  return borders;
}

/// Those that are not straight, measured from `origin`.
std::vector<Curve> bent_curves(std::span<const CurveLoop> loops, Point2 origin) {
  std::vector<Curve> curves;
  for (const Curve& curve : loops | std::views::join) {
    if (is_straight(curve)) continue;
    for (Curve::Node& node : curves.emplace_back(with_extremes(curve)).nodes) {
      node.site = node.site - origin;
    }
  }
  return curves;
}

/// One quilt for each lifter, all with the same topology and knots. The lifters share a mesh, and
/// `surface` has the domain.
std::vector<Quilt> quilts_of_splines(const Surface& surface, std::span<const Lifter* const> lifters,
                                     Layout layout, const Workers& workers) {
  const Mesh& mesh = lifters[0]->mesh();
  const std::vector<CurveLoop>& loops = surface.data().edges;
  std::vector<Polygon> domain = loops.empty() ? surface.domain() : domain_of(loops);
  Ring vertices;
  for_each_ring(domain, [&](Ring& ring) {
    for (Point2& p : ring) p = p - mesh.origin();
    if (layout != Layout::single && loops.empty()) {
      vertices.insert(vertices.end(), ring.begin(), ring.end());
    }
  });
  for (const Curve& curve : loops | std::views::join) {
    if (layout != Layout::single) vertices.push_back(curve.nodes[0].site - mesh.origin());
  }
  const std::vector<Curve> curves = bent_curves(loops, mesh.origin());
  std::vector<CellRange> tiles;
  for (const CellRange& whole : tile(mesh, layout)) {
    add_light_tiles(mesh, whole, vertices, tiles);
  }
  workers.check();

  FlatQuilt flat;
  flat.places = connect(partition(domain, mesh, tiles, lifters[0]->resolution()), flat.quilt);
  Extent extent;
  for (const Point2 place : flat.places) extent.extend(lifters[0]->vertex(place).point);
  if (!curves.empty()) {
    join_chords(curves, 10 * lifters[0]->resolution(), flat);
    flat.quilt.gap = curve_gap * extent.diagonal();
  }
  std::vector<Quilt> quilts(lifters.size(), flat.quilt);
  std::vector<Box> boxes(flat.quilt.edges.size());
  workers.for_each(boxes.size(), 16, [&](std::size_t e) {
    const Point2 from = flat.places[flat.quilt.edges[e].from];
    const Point2 to = flat.places[flat.quilt.edges[e].to];
    const bool is_arc = !flat.arcs.empty() && flat.arcs[e].curve != nullptr;
    const Curve arc = is_arc ? nodes_for(flat.arcs[e], lifters, flat.quilt.gap) : segment(from, to);
    for (const Curve::Node& node : with_extremes(arc).nodes) boxes[e].extend(node.site);
    for (std::size_t k = 0; k < lifters.size(); ++k) {
      Quilt::Edge& edge = quilts[k].edges[e];
      if (is_arc) {
        lift_arc(arc, *lifters[k], edge);
        continue;
      }
      Quilt::Edge line = lifters[k]->curve(from, to);
      edge.knots = std::move(line.knots);
      edge.poles = std::move(line.poles);
    }
  });
  for (std::size_t k = 0; k < lifters.size(); ++k) {
    for (const Point2 place : flat.places) quilts[k].vertices.push_back(lifters[k]->vertex(place));
    workers.for_each(flat.quilt.faces.size(), 1, [&](std::size_t f) {
      Box box;
      for (const Quilt::EdgeUse& use : flat.quilt.faces[f].loops[0]) box.merge(boxes[use.edge]);
      quilts[k].faces[f].patch = lifters[k]->patch_around(box);
    });
  }
  return quilts;
}

Quilt faces_of(const Surface& surface, const Lifter& lifter, const ShapeOptions& options,
               const Monitor& monitor) {
  const SurfaceState& state = SurfaceState::of(surface);
  if (state.patchwork) return quilt_of_pieces(*state.patchwork, options, monitor);
  if (state.atlas) return quilt_of_network(*state.atlas, options, Workers(monitor));
  return std::move(
      quilts_of_splines(surface, std::array{&lifter}, options.layout, Workers(monitor))[0]);
}

Quilt thickened_quilt(const Surface& surface, const ShapeOptions& options, double thickness,
                      const Workers& workers) {
  const auto [own, offset] = offset_pair(surface, thickness, workers);
  const Lifter first(own, options);
  const Lifter second(offset, options);
  std::vector<Quilt> quilts =
      quilts_of_splines(own, std::array{&first, &second}, options.layout, workers);
  quilts[0].borders = borders_of(quilts[0]);
  return solid_between(std::move(quilts[0]), std::move(quilts[1]), thickness > 0);
}

}  // namespace

void ShapeOptions::validate() const {
  if (!(scale >= 1e-12 && scale <= 1e12)) {
    throw OptionError("scale", "must be from 1e-12 to 1e12, but is " + to_text(scale));
  }
  if (!is_usable(origin.x) || !is_usable(origin.y) || !is_usable(origin.z)) {
    throw OptionError("origin", "must be three finite numbers");
  }
  if (thicken && (*thicken == 0 || !is_usable(*thicken))) {
    throw OptionError("thicken",
                      "must be a finite number other than 0, but is " + to_text(*thicken));
  }
  if (thicken && solid) {
    throw OptionError("thicken", "makes a solid of its own; give it or a base, not both");
  }
}

std::vector<Patch> extract_patches(const Surface& surface, const ShapeOptions& options) {
  const Lifter lifter(surface, options);
  if (surface.pieces() != nullptr || surface.network() != nullptr) {
    std::vector<Patch> patches;
    for (Quilt::Face& face : faces_of(surface, lifter, options, {}).faces) {
      patches.push_back(std::move(face.patch));
    }
    return patches;
  }
  const std::vector<CellRange> tiles = tile(lifter.mesh(), options.layout);
  std::vector<Patch> patches(tiles.size());
  Workers().for_each(tiles.size(), 1, [&](std::size_t k) { patches[k] = lifter.patch(tiles[k]); });
  return patches;
}

Quilt make_quilt(const Surface& surface, const ShapeOptions& options, const Monitor& monitor) {
  const Lifter lifter(surface, options);
  if (options.thicken) return thickened_quilt(surface, options, *options.thicken, Workers(monitor));
  const bool is_above = options.solid && is_base_above(surface, *options.solid);
  Quilt quilt = faces_of(surface, lifter, options, monitor);
  quilt.borders = borders_of(quilt);
  quilt.base_is_above = is_above;
  if (options.solid) quilt.base = (*options.solid - options.origin.z) * options.scale;
  return quilt;
}

Point3 suggest_origin(const Surface& surface) {
  Extent extent;
  const std::vector<double>& values = surface.data().coefficients;
  for (std::size_t k = 0; !surface.is_height_field() && k < values.size(); k += 3) {
    extent.extend({values[k], values[k + 1], values[k + 2]});
  }
  for (const Point2 p : surface.is_height_field() ? ring_of(surface.bounds()) : Ring()) {
    extent.extend({p.x, p.y, 0});
  }
  const auto largest = [](const Point3& p) {
    return std::max({std::abs(p.x), std::abs(p.y), std::abs(p.z)});
  };
  const double size = largest(extent.max - extent.min);
  const Point3 centre = extent.centre();
  if (largest(centre) <= 5 * size) return {};
  // Dividing by a whole power of ten gives the double nearest to the round number.
  const double exponent = std::floor(std::log10(size / 2));
  const double power = std::pow(10, std::abs(exponent));
  const auto rounded = [&](double value) {
    return 0.0 +
           (exponent >= 0 ? std::round(value / power) * power : std::round(value * power) / power);
  };
  return {rounded(centre.x), rounded(centre.y), rounded(centre.z)};
}

}  // namespace thbfit
