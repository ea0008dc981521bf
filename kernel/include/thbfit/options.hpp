#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "thbfit/domain.hpp"

namespace thbfit {

enum class Method : std::uint8_t {
  /// Least squares on the whole space, refined only where the tolerance cannot be met otherwise.
  compact,
  /// Quasi-interpolation from local least-squares polynomials (Bracco, Giannelli and Sestini).
  local,
};

enum class Outliers : std::uint8_t {
  /// Every point counts.
  keep,
  /// Drop the spikes: points far off the trend of their neighbours, with none to bear them out.
  reject,
  /// Fit on at most six levels, drop each point whose error exceeds the RMS error, fit again.
  rms,
};

enum class SurfaceKind : std::uint8_t {
  /// z over x and y. Errors are vertical distances.
  height,
  /// x, y and z over (u, v), in any pose: one open sheet, unless `Options::allow_patches`. Errors
  /// are distances in space.
  freeform,
  /// For a scan: a height field where that is sound, and else freeform. Its holes stay open and its
  /// edges are smooth. With a field that only terrain has, such as `lines`, it is `height`.
  automatic,
};

/// The outline and the holes that are found from the points.
enum class Edges : std::uint8_t {
  straight,
  /// A few lines, circles and splines between true corners.
  smooth,
};

class Surface;

/// A position in the faces of a surface's Brep, and where that face is not valid.
struct FaceDefect {
  std::size_t face = 0;
  Point3 place;
};

/// What the faces of a part may be.
enum class Faces : std::uint8_t {
  /// The best that passes the final check. `Surface::network` may then be null.
  automatic,
  /// Always a `Network`.
  patches,
};

/// A chain of given edges that a freeform surface must pass through.
struct Rim {
  /// Close together. If the last is the first, the chain bounds the surface.
  Line points;
  /// Empty, or for each point the normal that the surface must have there, to either side; zero
  /// where it is free.
  std::vector<Point3> normals{};
};

/// How long the compact method looks for a small shape. The tolerance holds with each.
enum class Effort : std::uint8_t {
  /// One fit, on the simplest first grid.
  quick,
  /// A fit on the first grid that promises the fewest control points. A small one is also pruned.
  normal,
  /// Fits on many first grids, of which the best are pruned again and again.
  best,
};

/// What the tolerance covers on a height field.
enum class Follow : std::uint8_t {
  /// The points, of which the vertices of lines and triangles are some.
  points,
  /// Also every line, along its whole length.
  lines,
  /// Every triangle, over its whole area: those given, or else those of the constrained Delaunay
  /// triangulation. On a face steeper than 45 degrees the error is measured at right angles. Ground
  /// that walls close off, and ground that is smaller as planes, become pieces of the surface.
  faces,
};

/// Polynomial degrees along x and y, each from 1 to 5.
struct Degree {
  int x = 2;
  int y = x;
  friend bool operator==(const Degree&, const Degree&) = default;
};

/// Numbers of cells along x and y, each from 1 to 2000.
struct Grid {
  int x = 1;
  int y = x;
  friend bool operator==(const Grid&, const Grid&) = default;
};

/// The lines of a first grid, strictly increasing, in the coordinates of the points.
struct Knots {
  std::vector<double> x;
  std::vector<double> y;
  friend bool operator==(const Knots&, const Knots&) = default;
};

/// Settings of `reconstruct`. A field that is left empty is chosen from the data.
struct Options {
  /// The largest distance allowed between a point and the surface.
  std::optional<double> tolerance{};
  Domain domain{};
  Method method = Method::compact;
  std::optional<Degree> degree{};
  /// A uniform first grid over the domain's bounding box.
  std::optional<Grid> grid{};
  /// A non-uniform first grid, in place of `grid`. Lines outside the domain's bounding box are
  /// ignored, and the sides of that box are added.
  std::optional<Knots> knots{};
  /// The most levels, counting the first grid: from 1 to 21.
  std::optional<int> max_levels{};
  /// Refinement stops short of about this many coefficients, which bounds time and memory.
  std::size_t max_coefficients = 50'000'000;
  /// Local method: the least singular value that a local problem must have, in (0, 1].
  std::optional<double> sigma{};
  /// Local method: lower the degree of a local polynomial that swings far outside its data.
  bool guard = true;
  Outliers outliers = Outliers::keep;
  /// The most threads to use; 0 means one for each core. The result does not depend on it.
  int threads = 0;
  /// Empty, or a tolerance for each point, in which NaN stands for `tolerance`.
  std::vector<double> point_tolerances{};
  /// Fit once more without this share of the points, up to 0.5, and measure the error at those.
  double validation = 0;
  SurfaceKind surface = SurfaceKind::height;
  /// The triangles of a mesh, as positions in the points. They give the outline, and the tolerance
  /// covers them. On a freeform surface they also tell apart the two sides of a thin shape. With
  /// `SurfaceKind::height`, they are used only with `Follow::faces`.
  std::vector<std::array<std::uint32_t, 3>> triangles{};
  /// Freeform: empty, or your own (u, v) for each point, from which parameter correction starts.
  /// A polygonal `domain` needs these, and is in the same coordinates.
  std::vector<Point2> parameters{};
  /// The percentage of the points that must meet the tolerance, from 50 to 100. It holds in every
  /// neighbourhood, and points that miss together, as on a small feature, are never given up.
  double within = 100;
  /// The standard deviation of the noise in the points. Where that defeats the tolerance, the
  /// surface runs smoothly through them and the miss is reported. With 0, every point is met. Left
  /// empty, the compact method looks for scatter that has no structure.
  std::optional<double> noise{};
  Effort effort = Effort::normal;
  /// Breaklines and contours. Their vertices need not be among the points. A line whose every z is
  /// NaN is draped on the rest: it is held straight only between vertices that lie on points.
  std::vector<Line> lines{};
  /// Left empty, it is `lines` if there are any and the method is the compact one, else `points`.
  /// Where the lines hold a wall and `suits_faces`, it is `faces`.
  std::optional<Follow> follow{};
  /// Triangles, as in `triangles`, that a TIN leaves out: its voids, and the ground beyond its
  /// outline. Any other point beside the TIN adds to its ground, so give a point that must not as a
  /// hidden triangle with three equal corners.
  std::vector<std::array<std::uint32_t, 3>> hidden_triangles{};
  /// Holds the whole boundary at this height, such as the shore of a lake.
  std::optional<double> boundary_z{};
  /// If false, the automatic outline of a height field leaves out a lone point far from the site,
  /// such as a base station, unless it is a vertex of a line or there are triangles.
  bool keep_strays = true;
  /// Left empty, they are smooth with `SurfaceKind::automatic`, and else straight.
  std::optional<Edges> edges{};
  /// Closes the holes of a scan, whatever `surface` and `domain` say of them.
  bool fill_holes = false;
  /// Freeform: the surface passes through these within 2e-5 of its size, and is tangent within 0.2
  /// degrees. It is one cubic spline.
  std::vector<Rim> rims{};
  /// Freeform: a scan that no one sheet covers becomes a `Network` of patches. That is always so
  /// with `SurfaceKind::automatic`.
  bool allow_patches = false;
  /// Between patches, a mesh's edges that turn by more than this stay sharp. In degrees, above 0
  /// and up to 180; left empty, it is 35. If it is given, a sheet with such creases becomes patches
  /// too.
  std::optional<double> crease_angle{};
  /// The bytes that the fit may take, with its points. Refinement stops short of that, by an
  /// estimate. For more points than fit, see thbfit/stream.hpp.
  std::optional<std::size_t> memory{};
  Faces faces = Faces::patches;
  /// Joins the closed bodies of a mesh that overlap into one, before the fit.
  bool unite = false;
  /// The check of the CAD kernel that is to hold a part, such as `find_face_defects`. A face that
  /// it rejects falls back, if `faces` is automatic. The operator and the front ends set it.
  std::function<std::vector<FaceDefect>(const Surface&)> inspect{};
  /// An open mesh is to be thickened, so if its own faces have creases, it is fitted as a sheet.
  bool smooth_shell = false;
  /// Fits only the bare ground under trees, buildings and cars.
  bool ground = false;
  /// The length of a metre in the unit of the points, which `ground` needs.
  double metre = 1;
  /// Empty, or for each bare point of a scan its normal. They keep the sides of a thin wall apart,
  /// and guide a sparse cloud. They are ignored unless neighbours face the same way.
  std::vector<Point3> normals{};

  /// Throws OptionError for the first field that breaks its rule.
  void validate() const;
  /// Whether the method can follow faces, and no field leaves points out or lets them miss.
  [[nodiscard]] bool suits_faces() const;
  /// Whether a field asks for what only a height field has.
  [[nodiscard]] bool needs_heights() const;
};

}  // namespace thbfit
