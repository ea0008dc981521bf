// Each round grows surfaces from the flattest vertices that have none, moves each border to where
// the vertices fit best, fits the surfaces anew, and merges those that are one.

#include <algorithm>
#include <numeric>
#include <ranges>

#include "mesh/principal_axes.hpp"
#include "reverse/labels.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

constexpr int growing_rounds = 4;
/// The vertices of a seed, and of the smallest face.
constexpr std::size_t seed_size = 12;
constexpr std::size_t least_members = 6;
/// A surface is fitted to so many of its vertices, and its kind is chosen from so many.
constexpr std::size_t fitted_members = 1000;
constexpr std::size_t judged_members = 200;
/// A probe counts if its surface has one in so many of all vertices.
constexpr int probe_count = 40;
constexpr int probed_share = 300;
constexpr int most_growth_steps = 40;
/// The cosine between a vertex's normal and its surface's. At an edge, the first leans far over.
constexpr double least_facing = 0.2;
/// In variances of the noise: what it costs a vertex to differ from one neighbour.
constexpr double border_cost = 1.2;
/// Two surfaces are one if that adds to the squares of each no more than so many variances, and
/// this share.
constexpr double merging_variances = 25;
constexpr double merging_share = 0.2;
/// A small surface may have one in so many of its vertices off the other.
constexpr int stray_members = 8;
/// A curved surface takes a flat one whose mean square on it is within so many variances.
constexpr double facet_variances = 4;
/// Neighbours may be one if the cosine between their normals is larger.
constexpr double merging_cosine = 0.85;
constexpr std::size_t most_neighbours = 4;

class SurfaceGrower {
 public:
  SurfaceGrower(const VertexGraph& graph, const ScanScale& scale, const Workers& workers)
      : graph_(graph), scale_(scale), workers_(workers) {}

  VertexLabels run() && {
    const std::vector<int> seeds = flattest_first();
    for (int round = 0; round < growing_rounds; ++round) {
      // A sphere or a torus would run over the creases of a chamfer, so at first they come from
      // merging.
      std::vector<bool> is_tried(graph_.size());
      for (const int seed : seeds) {
        if (label(seed) == no_surface && !is_tried[seed]) {
          grow_from(seed, round == 0 ? Primitive::Kind::cone : Primitive::Kind::torus, is_tried);
        }
      }
      move_borders();
      fit_anew();
      merge();
      move_borders();
    }
    fit_anew();
    return std::move(labels_);
  }

  double probe() && {
    std::vector<bool> is_tried(graph_.size());
    const auto seed = [&](std::int64_t k) {
      return static_cast<int>(((2 * k) + 1) * graph_.size() / (2 * probe_count));
    };
    for (int k = 0; k < probe_count; ++k) {
      if (label(seed(k)) == no_surface) grow_from(seed(k), Primitive::Kind::torus, is_tried);
    }
    const std::vector<std::vector<int>> members = labels_.members();
    const std::size_t least = std::max<std::size_t>(2 * seed_size, graph_.size() / probed_share);
    double count = 0;
    for (int k = 0; k < probe_count; ++k) {
      const int own = label(seed(k));
      count +=
          own != no_surface && members[own].size() >= least &&
                  graph_.bias_of(members[own], labels_.surfaces[own], scale_.band()) < scale_.bias()
              ? 1
              : 0;
    }
    return count / probe_count;
  }

 private:
  [[nodiscard]] int label(int vertex) const { return labels_.of_vertex[vertex]; }
  [[nodiscard]] double variance() const { return scale_.noise * scale_.noise; }
  [[nodiscard]] std::vector<Point3> points_of(std::span<const int> own, std::size_t most) const {
    return origins_of(graph_.sample(own, most));
  }

  [[nodiscard]] bool admits(const SidedSurface& surface, int vertex) const {
    const Point3& p = graph_.points[vertex];
    return std::abs(surface.distance(p)) <= scale_.band() &&
           dot(surface.outside(p), graph_.normals[vertex]) > least_facing;
  }

  [[nodiscard]] std::vector<int> flattest_first() const {
    std::vector<double> bends(graph_.size());
    for (int v = 0; v < graph_.size(); ++v) {
      for (const int other : graph_.ring(v)) {
        bends[v] = std::max(bends[v], distance(graph_.normals[v], graph_.normals[other]));
      }
    }
    std::vector<int> order(graph_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](int v) { return bends[v]; });
    return order;
  }

  /// The unlabelled vertices that pass a test and hang together with these. It steps over one
  /// vertex that does not, since a narrow face has gaps between its points.
  template <class Test>
  std::vector<int> flood(std::span<const int> start, std::size_t most, const Test& passes) {
    std::vector<int> found;
    const int seen = visit_ += 2;
    const int crossed = seen + 1;
    const auto visit = [&](int v) {
      if (visits_[v] >= seen) return;
      const bool joins = label(v) == no_surface && passes(v);
      visits_[v] = joins ? crossed : seen;
      if (joins) found.push_back(v);
    };
    for (const int v : start) visit(v);
    for (std::size_t k = 0; k < found.size() && found.size() < most; ++k) {
      for (const int v : graph_.ring(found[k])) {
        visit(v);
        if (std::exchange(visits_[v], crossed) == crossed) continue;
        for (const int beyond : graph_.ring(v)) visit(beyond);
      }
    }
    return found;
  }

  /// Of the planes through the first vertex and two others, the one that admits the most.
  [[nodiscard]] SidedSurface first_plane(std::span<const int> patch) const {
    const Point3& origin = graph_.points[patch[0]];
    SidedSurface best;
    double most = -1;
    for (std::size_t a = 1; a < patch.size(); ++a) {
      for (std::size_t b = a + 1; b < std::min(patch.size(), a + 5); ++b) {
        Point3 normal = cross(graph_.points[patch[a]] - origin, graph_.points[patch[b]] - origin);
        normal = (dot(normal, graph_.normals[patch[0]]) < 0 ? -1 : 1) * unit(normal);
        const SidedSurface plane{{Primitive::Kind::plane, origin, normal}};
        double support = 0;
        for (const int v : patch) {
          support += admits(plane, v) ? dot(normal, graph_.normals[v]) : 0;
        }
        if (support > most) std::tie(best, most) = std::pair(plane, support);
      }
    }
    return best;
  }

  /// The surfaces that have the most vertices beside these.
  [[nodiscard]] std::vector<Primitive> neighbours_of(std::span<const int> own) const {
    std::map<int, int> counts;
    for (const int v : own) {
      for (const int other : graph_.ring(v)) {
        if (label(other) != no_surface && label(other) != label(v)) ++counts[label(other)];
      }
    }
    std::vector<LabelPair> ranked(counts.begin(), counts.end());
    std::ranges::stable_sort(ranked, std::greater{}, &LabelPair::second);
    std::vector<Primitive> surfaces;
    for (const int other : ranked | std::views::take(most_neighbours) | std::views::keys) {
      surfaces.push_back(labels_.surfaces[other]);
    }
    return surfaces;
  }

  [[nodiscard]] SidedSurface choose(const SidedSurface& guess, std::span<const int> own,
                                    Primitive::Kind last) const {
    const std::vector<int> core = graph_.core_of(own, guess, scale_.band());
    const SidedSurface chosen = simplest_surface(guess, graph_.sample(core, judged_members),
                                                 neighbours_of(own), scale_.noise, last);
    return refitted(chosen, points_of(core, fitted_members));
  }

  /// The region doubles and is refitted. Where it stalls, another kind of surface may go on.
  void grow_from(int seed, Primitive::Kind last, std::vector<bool>& is_tried) {
    workers_.check();
    std::vector<int> own = flood(std::array{seed}, seed_size, [](int) { return true; });
    if (own.size() < least_members) return;
    SidedSurface surface = first_plane(own);
    const auto is_off = [&](int v) { return !admits(surface, v); };
    // Sparse points on a curved face show no plane.
    if (last == Primitive::Kind::torus &&
        2 * std::ranges::count_if(own, is_off) > std::ssize(own)) {
      const SidedSurface plane = std::exchange(surface, choose(surface, own, last));
      if (own.size() < seed_size || std::ranges::any_of(own, is_off)) surface = plane;
      for (const int v : own) is_tried[v] = true;
    }
    std::erase_if(own, is_off);
    for (const int v : own) is_tried[v] = true;
    std::size_t at_last_choice = 0;
    for (int step = 0; step < most_growth_steps && own.size() >= least_members - 1; ++step) {
      const std::size_t before = own.size();
      surface = refitted(surface, points_of(own, fitted_members));
      own = flood(own, 2 * before, [&](int v) { return admits(surface, v); });
      if (20 * own.size() > 21 * before) continue;
      if (own.size() < least_members || 20 * own.size() <= 21 * at_last_choice) break;
      at_last_choice = own.size();
      surface = choose(surface, own, last);
    }
    if (own.size() < least_members) return;
    for (const int v : own) labels_.of_vertex[v] = static_cast<int>(labels_.surfaces.size());
    labels_.surfaces.push_back(surface);
  }

  [[nodiscard]] int best_label(int v) const {
    const std::span ring = graph_.ring(v);
    std::pair best(HUGE_VAL, no_surface);
    const auto offer = [&](int own) {
      if (own == no_surface || own == best.second || !admits(labels_.surfaces[own], v)) return;
      const auto others = std::ranges::count_if(ring, [&](int u) { return label(u) != own; });
      const double cost = std::pow(labels_.surfaces[own].distance(graph_.points[v]), 2) +
                          (border_cost * variance() * static_cast<double>(others));
      if (cost < best.first) best = {cost, own};
    };
    offer(label(v));
    for (const int other : ring) offer(label(other));
    return best.second;
  }

  /// Iterated conditional modes (Besag, 1986).
  void move_borders() {
    std::vector<int> ahead(graph_.size());
    std::iota(ahead.begin(), ahead.end(), 0);
    for (std::size_t k = 0; k < ahead.size(); ++k) {
      const int best = best_label(ahead[k]);
      if (std::exchange(labels_.of_vertex[ahead[k]], best) == best) continue;
      std::ranges::copy(graph_.ring(ahead[k]), std::back_inserter(ahead));
    }
  }

  void fit_anew() {
    const std::vector<std::vector<int>> members = labels_.members();
    std::vector<SidedSurface> fitted = labels_.surfaces;
    workers_.for_each(members.size(), 1, [&](std::size_t s) {
      if (members[s].size() >= least_members) {
        fitted[s] = choose(fitted[s], members[s], Primitive::Kind::torus);
      }
    });
    labels_.surfaces = std::move(fitted);
    for (const std::vector<int>& own : members) {
      if (own.size() >= least_members) continue;
      for (const int v : own) labels_.of_vertex[v] = no_surface;
    }
  }

  /// Whether a surface serves some vertices about as well as their own.
  [[nodiscard]] bool serves(const SidedSurface& surface, int own,
                            std::span<const int> vertices) const {
    const Point3& first = graph_.points[vertices[0]];
    if (!(std::abs(surface.distance(first)) <= 2 * scale_.band()) ||
        dot(surface.outside(first), labels_.surfaces[own].outside(first)) <= 0) {
      return false;
    }
    std::vector<Point3> points = points_of(vertices, judged_members);
    // A small surface bends towards a few vertices that lie beyond an edge.
    const auto is_off = [&](const Point3& p) {
      return std::abs(surface.distance(p)) > scale_.band();
    };
    if (stray_members * std::ranges::count_if(points, is_off) < std::ssize(points) &&
        vertices.size() < judged_members) {
      std::erase_if(points, is_off);
    }
    // A part that was made from a mesh has its facets.
    if (labels_.surfaces[own].kind == Primitive::Kind::plane &&
        surface.kind != Primitive::Kind::plane &&
        surface.largest_distance(points) <= scale_.reach() &&
        surface.squares(points) <=
            facet_variances * variance() * static_cast<double>(points.size())) {
      return true;
    }
    return surface.squares(points) <=
           ((1 + merging_share) * labels_.surfaces[own].squares(points)) +
               (merging_variances * variance());
  }

  [[nodiscard]] SidedSurface surface_for_both(const SidedSurface& guess, std::span<const int> a,
                                              std::span<const int> b) const {
    std::vector<Ray> both = graph_.sample(a, judged_members / 2);
    std::ranges::copy(graph_.sample(b, judged_members / 2), std::back_inserter(both));
    return simplest_surface(guess, both, neighbours_of(b), scale_.noise);
  }

  /// Each surface, from the largest, takes those that it serves, and the neighbours with which it
  /// can share another.
  void merge() {
    std::vector<std::vector<int>> members = labels_.members();
    std::set<LabelPair> smooth;
    for (const auto& [pair, edges] : labels_.borders(graph_)) {
      const Point3& p = graph_.points[edges[edges.size() / 2][0]];
      const auto normal = [&](int s) { return labels_.surfaces[s].outside(p); };
      if (dot(normal(pair.first), normal(pair.second)) > merging_cosine) smooth.insert(pair);
    }
    std::vector<int> order(members.size());
    std::iota(order.begin(), order.end(), 0);
    std::erase_if(order, [&](int s) { return members[s].empty(); });
    std::ranges::stable_sort(order, std::greater{}, [&](int s) { return members[s].size(); });
    for (std::size_t k = 0; k < order.size(); ++k) {
      workers_.check();
      const int host = order[k];
      std::vector<int> parts{host};
      for (const int guest : std::span(order).subspan(k + 1)) {
        if (members[host].empty() || members[guest].empty()) continue;
        SidedSurface& surface = labels_.surfaces[host];
        if (!serves(surface, guest, members[guest])) {
          const auto touches = [&](int part) { return smooth.contains(std::minmax(part, guest)); };
          if (std::ranges::none_of(parts, touches)) continue;
          const SidedSurface both = surface_for_both(surface, members[host], members[guest]);
          if (!serves(both, host, members[host]) || !serves(both, guest, members[guest])) continue;
          surface = both;
        }
        parts.push_back(guest);
        for (const int v : std::exchange(members[guest], {})) {
          labels_.of_vertex[members[host].emplace_back(v)] = host;
        }
        surface = refitted(surface, points_of(members[host], fitted_members));
      }
    }
  }

  const VertexGraph& graph_;
  ScanScale scale_;
  const Workers& workers_;
  VertexLabels labels_{std::vector(graph_.size(), no_surface)};
  /// For each vertex, the last flood that reached it.
  std::vector<int> visits_ = std::vector(graph_.size(), 0);
  int visit_ = 0;
};

}  // namespace

double probe_surfaces(const VertexGraph& graph, const ScanScale& scale, const Workers& workers) {
  return SurfaceGrower(graph, scale, workers).probe();
}

VertexLabels grow_surfaces(const VertexGraph& graph, const ScanScale& scale,
                           const Workers& workers) {
  return SurfaceGrower(graph, scale, workers).run();
}

}  // namespace thbfit::detail
