#pragma once

// The faces of a scanned part, as labels on the vertices of a dense and noisy mesh.

#include <map>
#include <set>

#include "mesh/halfedge_mesh.hpp"
#include "mesh/search.hpp"
#include "segment/primitive.hpp"
#include "support/workers.hpp"

namespace thbfit::detail {

/// The label of what lies on no analytic surface.
inline constexpr int no_surface = -1;

/// A surface, and which of its sides is outside.
struct SidedSurface : Primitive {
  /// 1 or -1.
  double side = 1;

  [[nodiscard]] Point3 outside(const Point3& p) const { return side * normal(p); }
};

/// The lengths by which a scan is judged.
struct ScanScale {
  double tolerance = 0;
  /// The standard deviation of the noise, or what is taken for it in a scan that shows less.
  double noise = 0;

  /// A point that lies so near a surface is on it.
  [[nodiscard]] double band() const { return 3.5 * noise; }
  /// A surface with a smaller bias is that of the design.
  [[nodiscard]] double bias() const { return 0.25 * noise * noise; }
  /// A face may take a point that lies so near.
  [[nodiscard]] double reach() const { return 0.95 * tolerance; }
  /// A vertex or an edge of the shape may lie so far from its faces.
  [[nodiscard]] double gap() const { return 0.4 * tolerance; }
  /// A triangle of the sharp mesh may lie so far from its surface.
  [[nodiscard]] double sag() const { return tolerance / 4; }
  /// One that is narrower counts as folded.
  [[nodiscard]] double sliver() const { return tolerance / 50; }
};

/// The vertices of a mesh, each with its neighbours.
class VertexGraph {
 public:
  /// The mesh must outlive this object.
  explicit VertexGraph(const HalfedgeMesh& mesh);

  [[nodiscard]] int size() const { return static_cast<int>(points.size()); }
  [[nodiscard]] std::span<const int> ring(int vertex) const {
    return std::span(others_).subspan(starts_[vertex], starts_[vertex + 1] - starts_[vertex]);
  }
  /// Up to so many of these, evenly chosen, each with its normal.
  [[nodiscard]] std::vector<Ray> sample(std::span<const int> vertices, std::size_t most) const;
  /// Those that have no neighbour off a surface, if they are many: a scanner rounds its edges.
  [[nodiscard]] std::vector<int> core_of(std::span<const int> vertices, const Primitive& surface,
                                         double band) const;
  /// The mean square by which the shape there leaves the surface. It is the mean product of the
  /// distances of neighbours, in which the noise cancels.
  [[nodiscard]] double bias_of(std::span<const int> vertices, const Primitive& surface,
                               double band) const;

  std::span<const Point3> points;
  /// Unit vectors.
  std::vector<Point3> normals;
  /// The mean length of the edges at each.
  std::vector<double> spacings;

 private:
  std::vector<int> starts_;
  std::vector<int> others_;
};

using LabelPair = std::pair<int, int>;

struct VertexLabels {
  /// For each vertex, its surface or `no_surface`.
  std::vector<int> of_vertex;
  /// Some have no vertex, and some have several faces.
  std::vector<SidedSurface> surfaces{};
  /// The surfaces that touch where they meet, the lower first.
  std::set<LabelPair> tangent{};
  /// For such pairs, the surfaces that run between them and have no vertex.
  std::multimap<LabelPair, int> chamfers{};

  /// A freeform face breaks into *tiles*: surfaces that are biased, and run smoothly into each
  /// other. They share one label, and stand in for the face, each near its own vertices.
  struct Tiles {
    Neighbours vertices;
    std::vector<int> surfaces;
  };
  std::map<int, Tiles> freeform{};

  /// The surface of a label near a place.
  [[nodiscard]] const SidedSurface& at(int label, const Point3& place) const {
    const auto tiles = freeform.find(label);
    return surfaces[tiles == freeform.end()
                        ? label
                        : tiles->second.surfaces[tiles->second.vertices.nearest(place).first]];
  }

  /// For each surface, ascending.
  [[nodiscard]] std::vector<std::vector<int>> members() const;
  /// For surfaces that meet, the lower first: the edges between them.
  [[nodiscard]] std::map<LabelPair, std::vector<std::array<int, 2>>> borders(
      const VertexGraph& graph) const;
  [[nodiscard]] std::optional<int> chamfer_near(const LabelPair& pair, const Point3& place,
                                                const ScanScale& scale) const;
  /// Where these surfaces meet within the scale's gap, about `reach` from a place or nearer.
  [[nodiscard]] std::optional<Point3> meeting_near(std::span<const int> labels, const Point3& place,
                                                   double reach, const ScanScale& scale) const;
};

std::vector<Point3> origins_of(std::span<const Ray> rays);

/// The least-squares surface of the same kind.
SidedSurface refitted(const SidedSurface& surface, std::span<const Point3> points);

/// The simplest surface that leaves little more of the points than any other. The first guess is
/// one of those that are tried, and the neighbours suggest axes. Kinds after the `last` are not
/// tried.
SidedSurface simplest_surface(const SidedSurface& guess, std::span<const Ray> normals,
                              std::span<const Primitive> neighbours, double noise,
                              Primitive::Kind last = Primitive::Kind::torus);

/// The share of a few vertices from which a true surface grows. It is quick.
double probe_surfaces(const VertexGraph& graph, const ScanScale& scale, const Workers& workers);

/// Grows surfaces within the noise, and lets them compete for the vertices between them.
VertexLabels grow_surfaces(const VertexGraph& graph, const ScanScale& scale,
                           const Workers& workers);

/// Fits the surfaces anew, and gives them the axes and sizes that were intended.
void recover_numbers(const VertexGraph& graph, const ScanScale& scale, VertexLabels& labels);

/// Puts a narrow face along each edge whose sharp corner misses several points. The misses are
/// listed by their nearest vertices, and those that remain are returned.
std::vector<Point3> add_chamfers(const VertexGraph& graph, const std::multimap<int, Point3>& misses,
                                 const ScanScale& scale, VertexLabels& labels);

/// Gives the tiles of each freeform face one label.
void join_tiles(const VertexGraph& graph, const ScanScale& scale, VertexLabels& labels);

/// Takes out what a scanner leaves along sharp edges, gives
/// the surfaces their intended numbers, and hands them every vertex that they can hold.
void settle_surfaces(const VertexGraph& graph, const ScanScale& scale, VertexLabels& labels);

}  // namespace thbfit::detail
