#include <algorithm>
#include <ranges>

#include "domain/linear.hpp"
#include "reverse/editable_mesh.hpp"

namespace thbfit::detail {
namespace {

/// The longest edge that may go starts at the tolerance, and doubles in each pass. Flips start when
/// it is so many times as long, and moves in so many last passes.
constexpr double flipping_start = 8;
constexpr int last_passes = 6;
/// A vertex may have so many triangles, unless it gets rid of a fault by more.
constexpr std::size_t most_valence = 14;
/// A vertex tries these shares of the way to each neighbour.
constexpr std::array move_shares{0.5, 0.15, -0.15};
/// The label beyond an open border.
constexpr int beyond_border = -2;

class Coarsener {
 public:
  Coarsener(SharpMesh& mesh, const VertexLabels& labels, const Witnesses& witnesses,
            std::vector<bool> stays_loose, const ScanScale& scale)
      : mesh_(mesh),
        labels_(labels),
        stays_loose_(std::move(stays_loose)),
        scale_(scale),
        editor_(mesh, labels, witnesses, scale) {
    stays_loose_.resize(mesh.points.size());
  }

  void run(const Workers& workers) && {
    const double size = Extent(mesh_.points).diagonal();
    double longest = scale_.tolerance;
    for (int left = last_passes; left > 0; left -= longest > size ? 1 : 0) {
      for (int v = 0; v < std::ssize(mesh_.points); ++v) {
        if (v % 4096 == 0) workers.check();
        if (editor_.fan(v).empty()) continue;
        if (!remove(v, longest) && longest > size) relocate(v);
      }
      for (int t = 0; t < std::ssize(mesh_.triangles); ++t) {
        if (mesh_.triangles[t][0] == no_vertex || longest < flipping_start * scale_.tolerance) {
          continue;
        }
        for (std::size_t side = 0; side < 3; ++side) revise(t, side);
      }
      longest *= 2;
    }
    compact();
  }

 private:
  using Few = EditableMesh::Few;
  using Edit = EditableMesh::Edit;

  /// What is round a vertex.
  struct Star {
    Few ring;
    /// The neighbours to which an edge between two labels runs.
    Few along_edges;
    /// Ascending.
    Few surfaces;
    /// It is on a triangle with no surface, or on a border.
    bool is_loose = false;
    bool is_on_border = false;
  };

  [[nodiscard]] std::array<int, 3> vertices_of(int t) const {
    const auto [a, b, c] = mesh_.triangles[t];
    return {static_cast<int>(a), static_cast<int>(b), static_cast<int>(c)};
  }
  [[nodiscard]] const Point3& point(std::uint32_t v) const { return mesh_.points[v]; }

  [[nodiscard]] Star star_of(int v) const {
    Star star;
    boost::container::small_vector<std::array<int, 2>, 10> sides;
    for (const int t : editor_.fan(v)) {
      const int own = mesh_.labels[t];
      star.is_loose = star.is_loose || own == no_surface;
      if (own != no_surface && std::ranges::count(star.surfaces, own) == 0) {
        star.surfaces.push_back(own);
      }
      for (const int other : vertices_of(t)) {
        if (other == v) continue;
        const auto k = std::ranges::find(star.ring, other) - star.ring.begin();
        if (k < std::ssize(star.ring)) {
          sides[k][1] = own;
        } else {
          star.ring.push_back(other);
          sides.push_back({own, beyond_border});
        }
      }
    }
    for (std::size_t k = 0; k < sides.size(); ++k) {
      if (sides[k][0] != sides[k][1]) star.along_edges.push_back(star.ring[k]);
      if (sides[k][1] == beyond_border) star.is_loose = star.is_on_border = true;
    }
    std::ranges::sort(star.surfaces);
    return star;
  }

  /// Whether an open border keeps its course if `from` goes into `to`.
  [[nodiscard]] bool keeps_border(int from, int to, const Star& star, const Point3& place) const {
    if (!star.is_on_border || star.along_edges.size() != 2) return true;
    const Segment chord{place, point(star.along_edges[star.along_edges[0] == to ? 1 : 0])};
    return distance(closest_on(chord, point(from)), point(from)) <= scale_.tolerance;
  }

  /// The link condition (Dey and others, 1999).
  [[nodiscard]] bool stays_manifold(int from, int to, const Star& a, const Star& b) const {
    const auto shared =
        std::ranges::count_if(editor_.fan(from), [&](int t) { return editor_.has(t, to); });
    const auto common =
        std::ranges::count_if(a.ring, [&](int v) { return std::ranges::count(b.ring, v) > 0; });
    return common == shared && (shared == 1 || !a.is_on_border) &&
           std::ssize(a.ring) + std::ssize(b.ring) - common > 4;
  }

  /// Where the two vertices would be as one.
  [[nodiscard]] std::optional<Point3> joint_place(int from, int to, const Star& a,
                                                  const Star& b) const {
    if (a.along_edges.size() > 2 && b.along_edges.size() <= 2) return std::nullopt;
    if (std::ranges::includes(b.surfaces, a.surfaces)) return point(to);
    std::vector<int> all;
    std::ranges::set_union(a.surfaces, b.surfaces, std::back_inserter(all));
    return labels_.meeting_near(all, between(point(from), point(to), 0.5),
                                distance(point(from), point(to)) + scale_.tolerance, scale_);
  }

  bool collapse(int from, int to, const Star& star) {
    const Star other = star_of(to);
    if (!stays_manifold(from, to, star, other)) return false;
    const std::optional<Point3> place = joint_place(from, to, star, other);
    if (!place || !keeps_border(from, to, star, *place)) return false;
    Edit edit;
    for (const int t : editor_.fan(from)) {
      Corners& corners = edit.pieces.emplace_back(editor_.piece(t)).corners;
      std::ranges::replace(corners, static_cast<std::uint32_t>(from), to);
      if (editor_.has(t, to)) corners[0] = no_vertex;
    }
    if (*place != point(to)) editor_.add_move(edit, to, *place);
    const bool is_crowded =
        star.along_edges.empty() && star.ring.size() + other.ring.size() > most_valence + 4;
    const bool loses_edge = star.along_edges.size() > 2 && (!star.is_loose || !other.is_loose) &&
                            distance(point(from), point(to)) > scale_.tolerance;
    if (!editor_.attempt(edit, is_crowded || loses_edge)) return false;
    stays_loose_[to] = stays_loose_[to] || stays_loose_[from];
    return true;
  }

  /// By its shortest edge that may go.
  bool remove(int v, double longest) {
    const Star star = star_of(v);
    Few targets = star.along_edges.empty() ? star.ring : star.along_edges;
    const auto length = [&](int other) { return distance(point(v), point(other)); };
    std::ranges::sort(targets, {}, [&](int other) { return std::pair(length(other), other); });
    return std::ranges::any_of(
        targets, [&](int to) { return length(to) <= longest && collapse(v, to, star); });
  }

  /// Near a place, on all these surfaces.
  [[nodiscard]] std::optional<Point3> place_on(const Few& surfaces, const Point3& near,
                                               double reach) const {
    return labels_.meeting_near(std::span(surfaces.data(), surfaces.size()), near, reach, scale_);
  }

  /// Moves a vertex along its surfaces, if that mends a fault.
  void relocate(int v) {
    Edit edit;
    editor_.add_move(edit, v, point(v));
    if (editor_.fault_before(edit) == 0) return;
    const Star star = star_of(v);
    for (const double share : move_shares) {
      for (const int other : star.ring) {
        const double length = distance(point(v), point(other));
        const auto place = place_on(star.surfaces, between(point(v), point(other), share), length);
        if (!place) continue;
        edit.moves[0].second = *place;
        if (editor_.attempt(edit, true)) return;
      }
    }
  }

  /// Gives a triangle to a surface, if its corners can move onto that.
  bool adopt(int t, int surface) {
    Edit edit{{{t, mesh_.triangles[t], surface}}};
    for (const int v : vertices_of(t)) {
      if (stays_loose_[v]) return false;
      Few all = star_of(v).surfaces;
      if (std::ranges::count(all, surface) > 0) continue;
      all.push_back(surface);
      const std::optional<Point3> place = place_on(all, point(v), 2 * scale_.tolerance);
      if (!place) return false;
      editor_.add_move(edit, v, *place);
    }
    return editor_.attempt(edit);
  }

  /// A triangle with no surface takes that of its neighbour. An edge inside a face turns, if that
  /// mends a fault or meets Delaunay's condition.
  void revise(int t, std::size_t side) {
    const std::array own = vertices_of(t);
    const auto [a, b, c] = std::tuple(own.at(side), own.at((side + 1) % 3), own.at((side + 2) % 3));
    const Few& fan = editor_.fan(a);
    const auto beside =
        std::ranges::find_if(fan, [&](int k) { return k != t && editor_.has(k, b); });
    if (beside == fan.end()) return;
    const int other = *beside;
    const int label = mesh_.labels[other];
    if (mesh_.labels[t] == no_surface && label != no_surface) adopt(t, label);
    if (a > b || mesh_.labels[t] != label) return;
    const int d =
        std::ranges::max(vertices_of(other), {}, [&](auto v) { return v != a && v != b; });
    if (std::ranges::any_of(editor_.fan(c), [&](int k) { return editor_.has(k, d); })) return;
    const auto cosine = [&](auto v) {
      return dot(unit(point(a) - point(v)), unit(point(b) - point(v)));
    };
    const auto corners = [](auto... v) { return Corners{static_cast<std::uint32_t>(v)...}; };
    const Edit edit{{{t, corners(c, a, d), label}, {other, corners(d, b, c), label}}};
    const bool is_delaunay = cosine(c) + cosine(d) > -0.01;
    if (!is_delaunay || editor_.fault_before(edit) > 0) editor_.attempt(edit, is_delaunay);
  }

  void compact() {
    SharpMesh kept;
    std::vector<std::uint32_t> numbers(mesh_.points.size());
    for (int v = 0; v < std::ssize(mesh_.points); ++v) {
      numbers[v] = kept.points.size();
      if (!editor_.fan(v).empty()) kept.points.push_back(point(v));
    }
    for (std::size_t t = 0; t < mesh_.triangles.size(); ++t) {
      const auto [a, b, c] = mesh_.triangles[t];
      if (a == no_vertex) continue;
      kept.triangles.push_back({numbers[a], numbers[b], numbers[c]});
      kept.labels.push_back(mesh_.labels[t]);
      kept.sources.push_back(mesh_.sources[t]);
    }
    mesh_ = std::move(kept);
  }

  SharpMesh& mesh_;
  const VertexLabels& labels_;
  std::vector<bool> stays_loose_;
  ScanScale scale_;
  EditableMesh editor_;
};

}  // namespace

void coarsen(SharpMesh& mesh, const VertexLabels& labels, const Witnesses& witnesses,
             std::vector<bool> stays_loose, const ScanScale& scale, const Workers& workers) {
  Coarsener(mesh, labels, witnesses, std::move(stays_loose), scale).run(workers);
}

}  // namespace thbfit::detail
