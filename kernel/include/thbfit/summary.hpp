#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "thbfit/options.hpp"

namespace thbfit {

/// The verdict of the final check, with the cause of a miss.
enum class Stop : std::uint8_t {
  /// Every point used is within the tolerance, or the share that `Options::within` asks for.
  tolerance_met,
  /// More levels than `Options::max_levels` would be needed.
  level_limit,
  /// More coefficients than `Options::max_coefficients` would be needed.
  size_limit,
  /// The tolerance holds everywhere but at `Summary::conflicts`.
  conflicting_heights,
  /// The tolerance holds everywhere but in `Summary::noise` and at `Summary::conflicts`.
  noise,
  /// The points are met, but the surface turns over at `Summary::fold`.
  fold,
  /// The points that were used are met, but `Summary::islands` that hold over a tenth are not.
  points_left_out,
  /// The tolerance that was chosen is over a fiftieth of the object's size, so it says little.
  coarse_tolerance,
  /// `Summary::rim_gap` or `rim_angle` is larger than `Options::rims` allows.
  rim_missed,
  /// The points are met, but faces cut through each other at `Summary::crossing`.
  crossing,
  /// The surface, or the points that decide it, would take more than `Options::memory`.
  memory_limit,
  /// Refinement no longer brought the surface nearer.
  stalled,
  /// The fit saw no miss, but the final check measured one, at `Summary::worst_point`.
  check_failed,
  /// The mesh is closed, but the shape is no solid: it has a free edge, or faces inward.
  not_closed,
  /// A height field has met the points by swinging between two layers, `Summary::layer_gap` apart.
  layers,
};

/// The surface after one round of refinement.
struct Step {
  int levels = 0;
  std::size_t coefficients = 0;
  double max_error = 0;
  double rms_error = 0;
  friend bool operator==(const Step&, const Step&) = default;
};

/// Heights that no surface can meet: at one site, or on a vertical wall. The surface passes
/// between them.
struct Conflict {
  Point2 site;
  double low = 0;
  double high = 0;
  /// How far apart the two points lie, seen from above.
  double gap = 0;
  friend bool operator==(const Conflict&, const Conflict&) = default;
};

/// Points whose heights scatter at random by about the tolerance or more. The surface runs
/// smoothly through them.
struct Noise {
  std::size_t points = 0;
  /// The standard deviation of the scatter.
  double deviation = 0;
  Box area;
  friend bool operator==(const Noise&, const Noise&) = default;
};

/// The errors at points that a second fit did not see: what to expect between the points.
struct Validation {
  std::size_t points = 0;
  /// Those out of tolerance.
  std::size_t points_missed = 0;
  double max_error = 0;
  double rms_error = 0;
  friend bool operator==(const Validation&, const Validation&) = default;
};

/// Where the parameters u and v come from.
enum class Chart : std::uint8_t {
  /// They are x and y: a height field.
  xy,
  /// The scan is a height over its best plane.
  plane,
  /// A conformal map of the scan.
  conformal,
  /// `Options::parameters`.
  given,
  /// Each patch of a network has its own.
  patches,
};

/// What was mended in a mesh before it was cut into patches.
struct Repairs {
  /// Vertices on a crack that were joined to one all but at the same place.
  std::size_t welded_vertices = 0;
  /// Triangles that were there twice, or had no area.
  std::size_t dropped_triangles = 0;
  std::size_t flipped_triangles = 0;
  /// Vertices at which surfaces touched or branched, and were parted.
  std::size_t parted_vertices = 0;
  std::size_t filled_holes = 0;
  /// Edges that cut across a crease in a row of notches, and were turned to run along it.
  std::size_t turned_edges = 0;
  friend bool operator==(const Repairs&, const Repairs&) = default;
};

/// A piece of a freeform scan that is detached from the largest one.
struct Island {
  std::size_t points = 0;
  /// One of its points.
  Point3 place;
  /// If not, its points count as outliers.
  bool used = false;
  friend bool operator==(const Island&, const Island&) = default;
};

/// One way to a shape that was tried.
struct RouteTrial {
  std::string name;
  /// Why it was left; empty for the one whose shape was returned.
  std::string reason{};
  /// What its shape gives up, if anything.
  std::string loss{};
  friend bool operator==(const RouteTrial&, const RouteTrial&) = default;
};

/// What a fit did. Errors are measured at every point used: vertically on a height field, and as
/// distances in space on a freeform surface. There, the sites of conflicts and noise are in (u, v),
/// and the heights of conflicts along the normal.
struct Summary {
  Stop stop = Stop::tolerance_met;
  bool tolerance_met = false;
  double tolerance = 0;
  /// No tolerance was given, and this one comes from the noise and relief of the points.
  bool tolerance_chosen = false;
  /// A tolerance that can be met on these points.
  double workable_tolerance = 0;
  double max_error = 0;
  double rms_error = 0;
  /// The point with the largest error.
  Point3 worst_point;
  /// The number of points used whose error exceeds the tolerance.
  std::size_t points_missed = 0;

  /// The number of points used. With `duplicates`, `outside` and `outliers`, it adds up to the
  /// size of the input.
  std::size_t points = 0;
  std::size_t duplicates = 0;
  std::size_t outside = 0;
  /// The positions in the input of the points dropped as outliers, ascending.
  std::vector<std::size_t> outliers;
  /// The widest conflict comes first.
  std::vector<Conflict> conflicts;
  std::optional<Noise> noise;
  /// Points that look like spikes, but were used; the worst first. There may be more.
  std::vector<Point3> suspects;
  std::optional<Validation> validation;
  /// A point so far from the others that it is probably a mistake. See `strays_left_out`.
  std::optional<Point3> stray;

  /// The number of basis functions that shape the surface inside its domain.
  std::size_t coefficients = 0;
  int levels = 0;
  /// Every round, in order. If the tolerance was missed, the surface is that of the best one.
  std::vector<Step> steps;
  /// The position in `steps` of the surface returned.
  std::size_t best_step = 0;

  /// The settings used, whether given or chosen.
  Method method = Method::compact;
  Degree degree;
  Grid grid;
  double sigma = 0;
  /// Local method: entry d is the share of coefficients from a polynomial of degree d.
  std::vector<double> local_degree_shares;

  Chart chart = Chart::xy;
  /// The largest comes first.
  std::vector<Island> islands;
  /// A height field met points that lie in layers or on a wall, which suit a freeform surface.
  bool layered = false;
  /// A place where a freeform surface folds over. A larger tolerance may cure it.
  std::optional<Point3> fold;
  /// `Options::within`. Below 100, `tolerance_met` allows that share of `points_missed`.
  double within = 100;
  /// False if the solver stopped short of its accuracy. The errors are still as stated, but the
  /// surface may be less smooth than it could be. It says nothing where a limit ended the fit.
  bool converged = true;
  /// What the tolerance covers. `max_error` covers all of that; the other errors are at the points.
  Follow follow = Follow::points;
  /// The number of pieces of the surface, without its walls.
  std::size_t pieces = 1;
  /// The points that `Options::keep_strays` left out. They count as `outside`, and `stray` is the
  /// farthest.
  std::size_t strays_left_out = 0;
  /// The largest distance from `Options::rims`, and the largest angle to their normals in degrees.
  double rim_gap = 0;
  double rim_angle = 0;
  /// The largest angle between the normals of two patches across a smooth seam, in degrees.
  double seam_angle = 0;
  /// A place where faces cut through each other.
  std::optional<Point3> crossing{};
  Repairs repairs{};
  /// Of patches: `mesh_distance`, where that is over the tolerance.
  double bulge = 0;
  /// How often the points were read: over 1 only if they were streamed.
  int passes = 1;
  /// The largest distance in space from the triangles to the shape, or from the shape to them. It
  /// is measured for every mesh of a scan, and for terrain whose faces are followed, unless the
  /// shape folds over.
  std::optional<double> mesh_distance{};
  /// In the order in which they were tried.
  std::vector<RouteTrial> routes{};
  /// The share of a part's area on which no surface held, so that it keeps the mesh's triangles.
  double faceted_share = 0;
  /// A place where two closed bodies of the mesh overlap. See `Options::unite`.
  std::optional<Point3> overlap{};
  /// Of terrain: the share of the area that lies further from any data than `far_distance`, which
  /// is the widest gap that is usual in this survey.
  double far_share = 0;
  double far_distance = 0;
  /// The points that `Options::ground` left out.
  std::size_t off_ground = 0;
  /// Where most points of a height field lie on two sheets, one over the other: how far apart.
  double layer_gap = 0;

  friend bool operator==(const Summary&, const Summary&) = default;
};

}  // namespace thbfit
