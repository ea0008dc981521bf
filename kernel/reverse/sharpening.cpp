#include <algorithm>
#include <ranges>

#include "domain/linear.hpp"
#include "reverse/sharp_mesh.hpp"

namespace thbfit::detail {
namespace {

/// Surfaces may meet this many times the length of an edge from its middle.
constexpr double meeting_reach = 1.5;

class Sharpener {
 public:
  Sharpener(HalfedgeMesh mesh, VertexLabels labels, const ScanScale& scale)
      : mesh_(std::move(mesh)), labels_(std::move(labels)), scale_(scale) {}

  SharpMesh run() && {
    const int faces = mesh_.faces();
    for (int face = 0; face < faces; ++face) sources_.push_back(face);
    cut_chamfers();
    bridge_gaps();
    SharpMesh sharp{{mesh_.points().begin(), mesh_.points().end()}};
    for (int v = 0; v < std::ssize(sharp.points); ++v) {
      if (label(v) == no_surface) continue;
      sharp.points[v] = labels_.at(label(v), sharp.points[v]).project(sharp.points[v]);
    }
    std::vector<std::uint32_t> cuts(mesh_.halves(), no_vertex);
    for (int half = 0; half < mesh_.halves(); ++half) {
      const int twin = mesh_[half].twin;
      if (twin > half || !is_mixed(half)) continue;
      if (const std::optional<Point3> cut = meeting_on(half, from(half), to(half))) {
        cuts[half] = cuts[twin < 0 ? half : twin] = sharp.points.size();
        sharp.points.push_back(*cut);
      }
    }
    for (int face = 0; face < mesh_.faces(); ++face) {
      divide(face, cuts, sharp);
      sharp.sources.resize(sharp.triangles.size(), sources_[face]);
    }
    return sharp;
  }

 private:
  [[nodiscard]] int label(int vertex) const { return labels_.of_vertex[vertex]; }
  [[nodiscard]] int from(int half) const { return label(mesh_[half].from); }
  [[nodiscard]] int to(int half) const { return label(mesh_.to(half)); }
  [[nodiscard]] bool is_mixed(int half) const {
    return from(half) != to(half) && std::min(from(half), to(half)) != no_surface;
  }
  [[nodiscard]] Point3 middle_of(int half) const {
    return between(mesh_.start(half), mesh_.end(half), 0.5);
  }
  [[nodiscard]] double reach_at(int half) const {
    const double longest = std::max(
        {mesh_.length(half), mesh_.length(mesh_.next(half)), mesh_.length(mesh_.previous(half))});
    return (meeting_reach * longest) + scale_.tolerance;
  }
  [[nodiscard]] std::optional<Point3> meeting_on(int half, int a, int b) const {
    return labels_.meeting_near(std::array{a, b}, middle_of(half), reach_at(half), scale_);
  }
  [[nodiscard]] std::optional<Point3> corner_in(int half) const {
    return labels_.meeting_near(std::array{from(half), to(half), to(mesh_.next(half))},
                                mesh_.centroid(mesh_[half].face), reach_at(half), scale_);
  }

  /// Whether the surface at the far corner of a face lies between those at the ends of its edge,
  /// and runs along with them. Of the three, the two outer ones do not meet, or differ the most.
  [[nodiscard]] bool is_passed_over(int half) const {
    const std::array sides{half, mesh_.next(half), mesh_.previous(half)};
    if (!std::ranges::all_of(sides, [&](int h) { return is_mixed(h); }) || corner_in(half)) {
      return false;
    }
    const Point3 at = mesh_.centroid(mesh_[half].face);
    return half == std::ranges::min(sides, {}, [&](int h) {
             const auto normal = [&](int s) { return labels_.at(s, at).outside(at); };
             return std::pair(meeting_on(h, from(h), to(h)).has_value(),
                              dot(normal(from(h)), normal(to(h))));
           });
  }

  HalfedgeMesh::Split split(int half, int own) {
    sources_.resize(sources_.size() + (mesh_[half].twin < 0 ? 1 : 2), sources_[mesh_[half].face]);
    labels_.of_vertex.push_back(own);
    return mesh_.split(half, middle_of(half));
  }

  /// Each gets a vertex on every edge between its two faces. Where three meet, they are mitred.
  void cut_chamfers() {
    const auto first = static_cast<int>(mesh_.points().size());
    std::vector<int> spokes;
    for (int half = 0, count = labels_.chamfers.empty() ? 0 : mesh_.halves(); half < count;
         ++half) {
      if (!is_mixed(half)) continue;
      const auto own =
          labels_.chamfer_near(std::minmax(from(half), to(half)), middle_of(half), scale_);
      if (own) std::ranges::copy(split(half, *own).spokes, std::back_inserter(spokes));
    }
    for (const int half : spokes) {
      if (half < 0 || mesh_.to(half) >= first) continue;
      const int left = mesh_.next(half);
      const int right = mesh_.next(mesh_[half].twin);
      if (std::min(mesh_.to(left), mesh_.to(right)) >= first && mesh_.can_flip(half)) {
        mesh_.flip(half);
      }
    }
  }

  /// A face that is about as narrow as the spacing has gaps, across which its neighbours are
  /// joined. It gets a vertex on each edge there.
  void bridge_gaps() {
    for (int first = 0, count = mesh_.halves(); first < count; ++first) {
      if (!is_passed_over(first)) continue;
      const int narrow = to(mesh_.next(first));
      const LabelPair outer(from(first), to(first));
      for (int half = first; half >= 0;) {
        if (!meeting_on(half, outer.first, narrow) || !meeting_on(half, narrow, outer.second)) {
          break;
        }
        // The border goes on through the next face, by the side that has the same two labels.
        const int twin = mesh_[half].twin;
        int ahead = -1;
        for (const int side :
             twin < 0 ? std::vector<int>() : std::vector{mesh_.next(twin), mesh_.previous(twin)}) {
          if (LabelPair(from(side), to(side)) == outer) ahead = side;
        }
        split(half, narrow);
        half = ahead;
      }
    }
  }

  void divide(int face, std::span<const std::uint32_t> cuts, SharpMesh& sharp) const {
    const int first = mesh_.half_of(face);
    const std::array sides{first, mesh_.next(first), mesh_.previous(first)};
    const bool is_free = std::ranges::any_of(sides, [&](int half) {
      return from(half) == no_surface || (is_mixed(half) && cuts[half] == no_vertex);
    });
    const auto add = [&](const Corners& corners, int own) {
      sharp.triangles.push_back(corners);
      sharp.labels.push_back(own);
    };
    // A corner between two cuts is cut off. What is left is a fan from a cut.
    std::vector<std::uint32_t> rest;
    std::ptrdiff_t start = 0;
    int own = no_surface;
    for (const int half : sides) {
      const auto corner = static_cast<std::uint32_t>(mesh_[half].from);
      const std::uint32_t before = cuts[mesh_.previous(half)];
      if (before != no_vertex && cuts[half] != no_vertex) {
        add({before, corner, cuts[half]}, from(half));
      } else {
        rest.push_back(corner);
        own = is_free ? no_surface : from(half);
      }
      if (cuts[half] == no_vertex) continue;
      start = std::ssize(rest);
      rest.push_back(cuts[half]);
    }
    const bool is_corner = !is_free && own == no_surface;
    if (const std::optional<Point3> corner = is_corner ? corner_in(first) : std::nullopt) {
      const auto hub = static_cast<std::uint32_t>(sharp.points.size());
      sharp.points.push_back(*corner);
      for (const int half : sides) add({cuts[mesh_.previous(half)], cuts[half], hub}, from(half));
      return;
    }
    std::ranges::rotate(rest, rest.begin() + start);
    for (std::size_t k = 2; k < rest.size(); ++k) add({rest[0], rest[k - 1], rest[k]}, own);
  }

  HalfedgeMesh mesh_;
  VertexLabels labels_;
  ScanScale scale_;
  std::vector<int> sources_;
};

}  // namespace

SharpMesh sharpened(HalfedgeMesh mesh, VertexLabels labels, const ScanScale& scale) {
  return Sharpener(std::move(mesh), std::move(labels), scale).run();
}

}  // namespace thbfit::detail
