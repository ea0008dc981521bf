#include <algorithm>
#include <ranges>

#include "domain/linear.hpp"
#include "reverse/labels.hpp"
#include "segment/intent.hpp"
#include "segment/meeting.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

/// A piece is narrow if under one in so many of its vertices have all their neighbours in it, and a
/// single row by the second number. That may be so many tolerances from its neighbours.
constexpr std::size_t narrow_share = 4;
constexpr std::size_t row_share = 50;
constexpr double row_reach = 1.6;
/// With fewer vertices, it is a speck.
constexpr std::size_t least_piece = 6;
/// Surfaces touch if, at this share of so many places on their border, they come to the same
/// normal within this sine.
constexpr double touching_share = 0.6;
constexpr std::size_t touching_probes = 16;
constexpr double touching_sine = 0.08;
constexpr std::size_t intent_members = 3000;

class Settler {
 public:
  Settler(const VertexGraph& graph, const ScanScale& scale, VertexLabels& labels)
      : graph_(graph), scale_(scale), labels_(labels) {}

  void run() && {
    find_tangency();
    drop_needless_pieces();
    find_tangency();
    recover_numbers(graph_, scale_, labels_);
    std::vector<int> loose;
    for (int v = 0; v < graph_.size(); ++v) {
      if (label(v) != no_surface && miss(label(v), v) <= row_reach * scale_.tolerance) continue;
      labels_.of_vertex[loose.emplace_back(v)] = no_surface;
    }
    hand_out(loose, scale_.reach());
    hand_out(specks(), HUGE_VAL);
  }

 private:
  [[nodiscard]] int label(int vertex) const { return labels_.of_vertex[vertex]; }
  [[nodiscard]] double miss(int surface, int vertex) const {
    return std::abs(labels_.surfaces[surface].distance(graph_.points[vertex]));
  }
  [[nodiscard]] Point3 middle_of(const std::array<int, 2>& edge) const {
    return between(graph_.points[edge[0]], graph_.points[edge[1]], 0.5);
  }

  /// Gives each of these unlabelled vertices the nearest surface that reaches it through the
  /// others. Returns whether all have one.
  bool hand_out(std::span<const int> loose, double reach) {
    std::vector<double> misses(loose.size(), reach);
    for (bool changes = true; std::exchange(changes, false);) {
      for (std::size_t k = 0; k < loose.size(); ++k) {
        const int v = loose[k];
        for (const int other : graph_.ring(v)) {
          const int own = label(other);
          if (own == no_surface || own == label(v) || miss(own, v) >= misses[k]) continue;
          std::tie(labels_.of_vertex[v], misses[k], changes) = std::tuple(own, miss(own, v), true);
        }
      }
    }
    return std::ranges::none_of(loose, [&](int v) { return label(v) == no_surface; });
  }

  /// The connected sets of vertices with one label, the smallest first.
  [[nodiscard]] std::vector<std::vector<int>> pieces() const {
    DisjointSets sets(graph_.size());
    for (int v = 0; v < graph_.size(); ++v) {
      for (const int other : graph_.ring(v)) {
        if (other < v && label(other) == label(v)) sets.join(other, v);
      }
    }
    std::vector<std::vector<int>> all(graph_.size());
    for (int v = 0; v < graph_.size(); ++v) {
      all[sets.find(v)].push_back(v);
    }
    std::erase_if(all, [](const std::vector<int>& piece) { return piece.empty(); });
    std::ranges::stable_sort(all, {}, &std::vector<int>::size);
    return all;
  }

  /// The unlabelled vertices that lie by twos and threes. Most are strays, or belong to the other
  /// side of a thin wall.
  [[nodiscard]] std::vector<int> specks() const {
    std::vector<int> found;
    for (const std::vector<int>& piece : pieces()) {
      if (label(piece[0]) != no_surface || piece.size() >= least_piece) continue;
      found.insert(found.end(), piece.begin(), piece.end());
    }
    return found;
  }

  /// Whether the surfaces that have taken these vertices meet wherever they are now neighbours.
  [[nodiscard]] bool are_joined(std::span<const int> vertices) const {
    int balance = 0;
    for (const int v : vertices) {
      for (const int other : graph_.ring(v)) {
        if (label(other) == label(v) || label(other) == no_surface) continue;
        const bool meet = labels_
                              .meeting_near(std::array{label(v), label(other)},
                                            middle_of({v, other}), 2 * graph_.spacings[v], scale_)
                              .has_value();
        balance += meet ? 1 : -4;
      }
    }
    return balance >= 0;
  }

  /// Whether one of its neighbours holds all of a piece whose labels have been taken off.
  [[nodiscard]] bool has_host(std::span<const int> piece) const {
    std::set<int> others;
    for (const int v : piece) {
      for (const int other : graph_.ring(v)) {
        if (label(other) >= 0) others.insert(label(other));
      }
    }
    return std::ranges::any_of(others, [&](int host) {
      return std::ranges::all_of(piece, [&](int v) { return miss(host, v) < scale_.reach(); });
    });
  }

  /// A piece goes if one neighbour holds it; or if it is narrow, and several do that meet there.
  void drop_needless_pieces() {
    for (std::vector<int>& piece : pieces()) {
      const int own = label(piece[0]);
      if (own == no_surface) continue;
      // It may have taken over smaller ones.
      for (const int v : piece) labels_.of_vertex[v] = -2;
      for (std::size_t k = 0; k < piece.size(); ++k) {
        for (const int v : graph_.ring(piece[k])) {
          if (own != -2 && label(v) == own) labels_.of_vertex[piece.emplace_back(v)] = -2;
        }
      }
      const auto is_inner = [&](int v) {
        return std::ranges::all_of(graph_.ring(v), [&](int u) { return label(u) < 0; });
      };
      const auto inner = static_cast<std::size_t>(std::ranges::count_if(piece, is_inner));
      const bool is_narrow = narrow_share * inner < piece.size();
      for (const int v : piece) labels_.of_vertex[v] = no_surface;
      // A single row is too little to fit a surface to. If it is missed, a chamfer will hold it.
      const double reach =
          inner <= piece.size() / row_share ? row_reach * scale_.tolerance : scale_.reach();
      if ((is_narrow || has_host(piece)) && hand_out(piece, reach) &&
          (piece.size() < least_piece || are_joined(piece))) {
        continue;
      }
      for (const int v : piece) labels_.of_vertex[v] = own;
    }
  }

  [[nodiscard]] bool touch(const LabelPair& pair, std::span<const std::array<int, 2>> edges) const {
    const SidedSurface& a = labels_.surfaces[pair.first];
    const SidedSurface& b = labels_.surfaces[pair.second];
    if (a.kind == Primitive::Kind::plane && b.kind == a.kind) return false;
    const Meeting meeting{{&a, &b}, {{&a, &b}}};
    const std::size_t probes = std::min(touching_probes, edges.size());
    double count = 0;
    for (std::size_t k = 0; k < probes; ++k) {
      const Point3 middle = middle_of(edges[k * edges.size() / probes]);
      const auto touches_at = [&](const Point3& p) {
        return meeting.gap(p) <= scale_.band() / 2 &&
               meeting.gap(between(middle, p, 0.5)) <= scale_.tolerance &&
               distance(a.outside(p), b.outside(p)) < touching_sine;
      };
      const Point3 contact = meeting.settle(middle);
      const bool is_near = dot(a.outside(middle), b.outside(middle)) > std::sqrt(0.5);
      count += is_near && (touches_at(contact) || touches_at(a.project(middle))) ? 1 : 0;
    }
    return count > touching_share * static_cast<double>(probes);
  }

  void find_tangency() {
    labels_.tangent.clear();
    for (const auto& [pair, edges] : labels_.borders(graph_)) {
      if (touch(pair, edges)) labels_.tangent.insert(pair);
    }
  }

  const VertexGraph& graph_;
  ScanScale scale_;
  VertexLabels& labels_;
};

}  // namespace

void recover_numbers(const VertexGraph& graph, const ScanScale& scale, VertexLabels& labels) {
  FittedFaces faces{.precision = scale.noise, .noise = scale.noise};
  for (int s = 0; std::vector<int> & own : labels.members()) {
    std::erase_if(own, [&](int v) {
      return std::abs(labels.surfaces[s].distance(graph.points[v])) > scale.band();
    });
    own = graph.core_of(own, labels.surfaces[s], scale.band());
    if (own.size() < least_piece || labels.freeform.contains(s)) own.clear();
    const auto& points = faces.points.emplace_back(origins_of(graph.sample(own, intent_members)));
    const SidedSurface& surface = labels.surfaces[s++];
    faces.surfaces.push_back(own.empty() ? surface : refitted(surface, points));
    faces.areas.push_back(static_cast<double>(own.size()));
  }
  for (const auto& [pair, edges] : labels.borders(graph)) {
    if (edges.size() < least_piece) continue;
    const auto at = [&](std::size_t sixths) {
      return graph.points[edges[sixths * edges.size() / 6][0]];
    };
    faces.borders.push_back(
        {pair.first, pair.second, labels.tangent.contains(pair), {at(3), at(1), at(5)}});
  }
  for (int s = 0; const Primitive& surface : intended_surfaces(std::move(faces))) {
    static_cast<Primitive&>(labels.surfaces[s++]) = surface;
  }
}

void settle_surfaces(const VertexGraph& graph, const ScanScale& scale, VertexLabels& labels) {
  Settler(graph, scale, labels).run();
}

}  // namespace thbfit::detail
