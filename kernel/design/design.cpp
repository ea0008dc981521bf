#include "design/design.hpp"

#include <algorithm>
#include <ranges>
#include <set>

#include "brep/folds.hpp"
#include "brep/surface_state.hpp"
#include "brep/tessellation.hpp"
#include "brep/validity.hpp"
#include "domain/linear.hpp"
#include "mesh/cgal_tools.hpp"

namespace thbfit::detail {
namespace {

/// Of the tolerance.
constexpr double crossing_deflection = 0.125;

std::vector<Flaw> find_unfitted(const Segmentation& faces, std::span<const Filling> fillings) {
  std::vector<Flaw> flaws;
  for (int r = 0; r < std::ssize(fillings); ++r) {
    if (faces.regions[r].is_spline() && !fillings[r].spline) flaws.push_back({r});
  }
  return flaws;
}

}  // namespace

Design::Design(const Scan& scan, const Bodies& bodies, double tolerance, const Workers& workers)
    : bodies_(bodies),
      workers_(workers),
      leeway_(scan.leeway(tolerance)),
      partition_(recognise_faces(mesh_, precision_of(scan, tolerance), leeway_, scan.crease_angle,
                                 workers),
                 tree_, tolerance) {}

Design::Design(const Bodies& bodies, Segmentation faces, double tolerance, const Workers& workers)
    : bodies_(bodies),
      workers_(workers),
      leeway_{tolerance, HUGE_VAL},
      partition_({{mesh_, faces.precision, leeway_}, std::move(faces)}, tree_, tolerance) {}

std::vector<Filling> Design::fit_splines(const Wireframe& frame) {
  const std::vector<FaceRegion>& regions = segmentation().regions;
  std::vector<Filling> fillings(regions.size());
  if (std::ranges::none_of(regions, &FaceRegion::is_spline)) return fillings;
  std::vector<bool> is_crease(mesh_.halves());
  for (const Chain& chain : frame.chains) {
    for (std::size_t k = 0; k < chain.halves.size() && chain.right >= 0; ++k) {
      is_crease[chain.halves[k]] = is_crease[mesh_[chain.halves[k]].twin] = !chain.is_tangent[k];
    }
  }
  const CurvedFacets curved(mesh_, leeway_, is_crease, workers_);
  const std::vector<Point3> normals = mesh_.vertex_normals();
  const FreeformTask task{mesh_, segmentation(), frame, curved, normals, leeway_.tolerance};
  const std::vector<std::vector<int>> triangles = segmentation().triangles();
  std::vector<std::vector<double>> keys(regions.size());
  workers_.for_each(regions.size(), 1, [&](std::size_t r) {
    if (!regions[r].is_spline()) return;
    for (const int t : triangles[r]) {
      keys[r].push_back(segmentation().is_held(corners_[t]) ? t + 0.5 : t);
    }
    for (const ChainUse& use : frame.loops[r] | std::views::join) {
      keys[r].push_back(use.is_reversed ? -1 : -2);
      for (const SpaceCurve::Node& node : frame.wires[use.chain].curve.nodes()) {
        keys[r].insert(keys[r].end(), {node.t, node.point.x, node.point.y, node.point.z});
      }
    }
    const auto known = splines_.find(keys[r]);
    fillings[r].spline = known != splines_.end()
                             ? known->second
                             : fit_freeform(task, static_cast<int>(r), triangles[r]);
  });
  splines_.clear();
  for (std::size_t r = 0; r < regions.size(); ++r) splines_[keys[r]] = fillings[r].spline;
  return fillings;
}

bool Design::add_patches(const PatchFitter& fit_patches, std::span<Filling> fillings) {
  const std::vector<std::vector<int>> triangles = segmentation().triangles();
  for (std::size_t r = 0; r < triangles.size(); ++r) {
    if (!segmentation().regions[r].is_patches) continue;
    if (!patches_.contains(triangles[r][0])) {
      std::optional<Reconstruction> fit = fit_patches(triangles[r]);
      if (!fit) return false;
      patches_.emplace(triangles[r][0], std::move(*fit));
    }
    fillings[r].patches = &SurfaceState::of(patches_.at(triangles[r][0]).surface).shape();
  }
  return true;
}

std::vector<Flaw> Design::find_strays(const Wireframe& frame) const {
  std::vector<Flaw> flaws;
  for (std::size_t c = 0; c < frame.wires.size(); ++c) {
    const Chain& chain = frame.chains[c];
    const SpaceCurve& curve = frame.wires[c].curve;
    if (frame.wires[c].is_void() || curve.is_line()) continue;
    double allowed = 0;
    for (const int half : chain.halves) {
      const int other = std::max(half, mesh_[half].twin);
      allowed = std::max({allowed, allowed_[half / 3], allowed_[other / 3]});
    }
    const int region = std::ranges::max({chain.left, chain.right < 0 ? chain.left : chain.right},
                                        {}, [&](int r) { return partition_.doubt_in(r); });
    const std::span nodes = curve.nodes();
    for (std::size_t k = 1; k < nodes.size(); ++k) {
      const auto hit = tree_.closest(curve.at((nodes[k - 1].t + nodes[k].t) / 2).point);
      if (hit.distance <= allowed) continue;
      const auto side = [&](int half) { return Segment{mesh_.start(half), mesh_.end(half)}; };
      const Segment nearest = side(std::ranges::min(chain.halves, {}, [&](int half) {
        return distance(hit.point, closest_on(side(half), hit.point));
      }));
      flaws.push_back({region, between(nearest[0], nearest[1], 0.5)});
    }
  }
  return flaws;
}

std::vector<Flaw> Design::find_crossed(Shape& shape, std::span<const int> regions) const {
  const Evaluator& faces = SurfaceState::of(shape.surface).shape();
  const std::vector<Location> places = find_crossings(
      faces.brep(), tessellate(faces, crossing_deflection * leeway_.tolerance, workers_));
  if (places.empty()) return {};
  std::set<std::pair<int, int>> given;
  if (!segmentation().is_measured) {
    for (const auto& [a, b] : crossing_pairs(mesh_.points(), corners_)) {
      given.insert(std::minmax(segmentation().labels[a], segmentation().labels[b]));
    }
  }
  const std::vector<std::vector<int>> triangles = segmentation().triangles();
  std::vector<Flaw> flaws;
  for (std::size_t k = 0; k < places.size(); k += 2) {
    if (given.contains(std::minmax(regions[places[k].face], regions[places[k + 1].face]))) {
      shape.keeps_crossing = true;
      return {};
    }
    const Location at = std::ranges::max({places[k], places[k + 1]}, {}, [&](const Location& own) {
      const int region = regions[own.face];
      return std::pair(partition_.doubt_in(region), -std::ssize(triangles[region]));
    });
    flaws.push_back({regions[at.face], faces.jet(at).point});
  }
  return flaws;
}

Design::Shape Design::shape_of(AssembledFaces& faces, std::span<const Filling> fillings) const {
  const std::vector<int>& labels = segmentation().labels;
  faces.brep.shells = find_shells(faces.brep);
  for (const auto& [inner, outer] : bodies_.cavities) {
    mark_cavity(faces.brep, labels[inner], labels[outer]);
  }
  Shape shape{Surface::from_brep(std::move(faces.brep)), faces.seam_angle / radians_per_degree};
  std::vector<double> errors(fillings.size());
  for (const auto& [triangle, fit] : patches_) {
    if (fillings[labels[triangle]].patches == nullptr) continue;
    errors[labels[triangle]] = fit.summary.rms_error;
    shape.seam_angle = std::max(shape.seam_angle, fit.summary.seam_angle);
  }
  std::vector<double> misses(mesh_.points().size());
  for (int half = 0; half < mesh_.halves(); ++half) {
    const int r = labels[half / 3];
    const std::optional<Primitive>& surface = segmentation().regions[r].surface;
    const std::optional<FreeformFace>& spline = fillings[r].spline;
    const double typical = spline ? spline->rms_error : errors[r];
    misses[mesh_[half].from] = surface ? surface->distance(mesh_.start(half)) : typical;
  }
  for (const double miss : misses) shape.rms_error += miss * miss;
  shape.rms_error = std::sqrt(shape.rms_error / static_cast<double>(misses.size()));
  return shape;
}

std::optional<Design::Shape> Design::shape_or_mend(AssembledFaces& faces,
                                                   std::span<const Filling> fillings) {
  try {
    return shape_of(faces, fillings);
  } catch (const InvertedFace& error) {
    if (!partition_.mend(std::array{Flaw{faces.regions[error.face]}})) throw;
  }
  return std::nullopt;
}

std::optional<Design::Shape> Design::build(const PatchFitter& fit_patches,
                                           const Inspector& inspect) {
  const double reach = leeway_.tolerance;
  while (partition_.failures().empty()) {
    workers_.report("building faces");
    Wireframe frame(mesh_, tree_, segmentation(), reach, workers_);
    if (partition_.mend(find_strays(frame))) continue;
    std::vector<Filling> fillings = fit_splines(frame);
    if (partition_.mend(find_unfitted(segmentation(), fillings))) continue;
    if (!add_patches(fit_patches, fillings)) return std::nullopt;
    AssembledFaces faces =
        assemble_faces(mesh_, segmentation(), std::move(frame), fillings, reach / 2);
    if (partition_.mend(faces.flaws)) continue;
    if (!faces.flaws.empty()) return std::nullopt;
    std::optional<Shape> made = shape_or_mend(faces, fillings);
    if (!made) continue;
    Shape& shape = *made;
    std::vector<Flaw> flaws;
    for (const Location& at : find_folds(SurfaceState::of(shape.surface).shape(), workers_)) {
      flaws.push_back({faces.regions[at.face]});
    }
    if (partition_.mend(flaws) || partition_.mend(find_crossed(shape, faces.regions))) continue;
    flaws.clear();
    for (const auto& [face, place] : inspect ? inspect(shape.surface) : std::vector<FaceDefect>()) {
      flaws.push_back({faces.regions[face], place});
    }
    if (!partition_.mend(flaws, true)) return made;
  }
  return std::nullopt;
}

}  // namespace thbfit::detail
