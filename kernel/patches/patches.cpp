#include "thbfit/patches.hpp"

#include <bit>
#include <cmath>
#include <map>
#include <utility>

#include "patches/base.hpp"
#include "patches/lifter.hpp"
#include "patches/partition.hpp"
#include "patches/piece_faces.hpp"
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

Quilt quilt_of_spline(const Surface& surface, const Lifter& lifter, Layout layout,
                      const Workers& workers) {
  const Mesh& mesh = lifter.mesh();
  std::vector<Polygon> domain = surface.domain();
  Ring vertices;
  for_each_ring(domain, [&](Ring& ring) {
    for (Point2& p : ring) p = p - mesh.origin();
    if (layout != Layout::single) vertices.insert(vertices.end(), ring.begin(), ring.end());
  });
  std::vector<CellRange> tiles;
  for (const CellRange& whole : tile(mesh, layout)) {
    add_light_tiles(mesh, whole, vertices, tiles);
  }
  workers.check();

  Quilt quilt;
  const std::vector<Point2> places =
      connect(partition(domain, mesh, tiles, lifter.resolution()), quilt);
  for (const Point2 place : places) quilt.vertices.push_back(lifter.vertex(place));
  workers.for_each(quilt.edges.size(), 16, [&](std::size_t e) {
    Quilt::Edge& edge = quilt.edges[e];
    Quilt::Edge curve = lifter.curve(places[edge.from], places[edge.to]);
    edge.knots = std::move(curve.knots);
    edge.poles = std::move(curve.poles);
  });
  workers.for_each(quilt.faces.size(), 1, [&](std::size_t f) {
    Box box;
    for (const Quilt::EdgeUse& use : quilt.faces[f].loops[0]) {
      box.extend(places[quilt.edges[use.edge].from]);
      box.extend(places[quilt.edges[use.edge].to]);
    }
    quilt.faces[f].patch = lifter.patch_around(box);
  });
  return quilt;
}

}  // namespace

void ShapeOptions::validate() const {
  if (!(scale >= 1e-12 && scale <= 1e12)) {
    throw OptionError("scale", "must be from 1e-12 to 1e12, but is " + to_text(scale));
  }
  if (!is_usable(origin.x) || !is_usable(origin.y) || !is_usable(origin.z)) {
    throw OptionError("origin", "must be three finite numbers");
  }
}

std::vector<Patch> extract_patches(const Surface& surface, const ShapeOptions& options) {
  const Lifter lifter(surface, options);
  if (const std::optional<Patchwork>& patchwork = SurfaceState::of(surface).patchwork) {
    std::vector<Patch> patches;
    for (Quilt::Face& face : quilt_of_pieces(*patchwork, options, {}).faces) {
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
  const bool is_above = options.solid && is_base_above(surface, *options.solid);
  const std::optional<Patchwork>& patchwork = SurfaceState::of(surface).patchwork;
  Quilt quilt = patchwork ? quilt_of_pieces(*patchwork, options, monitor)
                          : quilt_of_spline(surface, lifter, options.layout, Workers(monitor));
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
