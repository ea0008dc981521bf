#include "mesh/sections.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <ranges>
#include <unordered_map>

#include "domain/linear.hpp"
#include "mesh/listed_sections.hpp"
#include "mesh/principal_axes.hpp"
#include "mesh/search.hpp"
#include "support/disjoint_sets.hpp"

namespace thbfit::detail {
namespace {

constexpr std::size_t most_sections = 48;
constexpr std::size_t most_points = 50'000;
constexpr std::size_t least_ring = 6;
constexpr unsigned neighbour_count = 12;

using Chain = std::vector<std::uint32_t>;
using Metric = std::function<double(std::uint32_t, std::uint32_t)>;

struct Section {
  Chain chain;
  bool is_closed = false;

  /// Counted round it any number of times.
  [[nodiscard]] std::uint32_t at(std::size_t k) const { return chain[k % chain.size()]; }
};

/// The groups that near neighbours join.
std::map<int, Chain> groups_of(std::span<const Point3> points, const Workers& workers) {
  const Neighbours neighbours(points);
  std::vector<Chain> near(points.size());
  workers.for_each(points.size(), 1024,
                   [&](std::size_t k) { near[k] = neighbours.around(points[k], neighbour_count); });
  DisjointSets sets(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    // Neighbours along the curve close the gaps in uneven spacing; those beside it are on the next.
    const Point3 along = unit(points[near[k][4]] - points[k]);
    for (const std::uint32_t other : near[k]) {
      const Point3 step = points[other] - points[k];
      if (other == near[k][1] || other == near[k][2] || std::abs(dot(unit(step), along)) > 0.9) {
        sets.join(static_cast<int>(k), static_cast<int>(other));
      }
    }
  }
  std::map<int, Chain> groups;
  for (std::uint32_t k = 0; k < points.size(); ++k) {
    groups[sets.find(static_cast<int>(k))].push_back(k);
  }
  return groups;
}

/// The vertices of a tree, by their distance along it from one, with the last step to each.
std::vector<std::pair<double, std::uint32_t>> distances_from(std::uint32_t start,
                                                             const std::vector<Chain>& tree,
                                                             const Metric& length) {
  std::vector<std::pair<double, std::uint32_t>> found(tree.size(), {-1, start});
  found[start].first = 0;
  for (Chain open{start}; !open.empty();) {
    const std::uint32_t v = open.back();
    open.pop_back();
    for (const std::uint32_t next : tree[v]) {
      if (found[next].first >= 0) continue;
      found[next] = {found[v].first + length(v, next), v};
      open.push_back(next);
    }
  }
  return found;
}

/// The longest path in the minimum spanning tree, which Prim's method finds.
Chain spine_of(std::uint32_t count, const Metric& length) {
  std::vector<Chain> tree(count);
  std::vector<std::pair<double, std::uint32_t>> nearest(count, {HUGE_VAL, 0});
  std::vector<bool> is_joined(count);
  for (std::uint32_t v = 0, joined = 1; joined < count; ++joined) {
    is_joined[v] = true;
    std::optional<std::uint32_t> next;
    for (std::uint32_t k = 0; k < count; ++k) {
      if (is_joined[k]) continue;
      nearest[k] = std::min(nearest[k], {length(v, k), v});
      if (!next || nearest[k] < nearest[*next]) next = k;
    }
    v = next.value_or(0);
    tree[v].push_back(nearest[v].second);
    tree[nearest[v].second].push_back(v);
  }
  const auto farthest = [](const auto& found) {
    return static_cast<std::uint32_t>(std::ranges::max_element(found) - found.begin());
  };
  const std::uint32_t end = farthest(distances_from(0, tree, length));
  const auto found = distances_from(end, tree, length);
  Chain spine{farthest(found)};
  while (spine.back() != end) spine.push_back(found[spine.back()].second);
  return spine;
}

/// Empty unless the group is one curve. Noise may put some of its points beside the chain.
std::optional<Section> section_of(std::span<const Point3> points, const Chain& group) {
  if (group.size() < neighbour_count || group.size() > most_points / 10) return std::nullopt;
  const auto gap = [&](std::uint32_t a, std::uint32_t b) {
    return distance(points[group[a]], points[group[b]]);
  };
  const Chain spine = spine_of(static_cast<std::uint32_t>(group.size()), gap);
  double length = 0;
  double longest = 0;
  Section section;
  for (std::size_t k = 0; k < spine.size(); ++k) {
    section.chain.push_back(group[spine[k]]);
    const double step = gap(spine[k], spine[std::max<std::size_t>(k, 1) - 1]);
    length += step;
    longest = std::max(longest, step);
  }
  const Neighbours on_spine(select_points(points, section.chain));
  const double reach = std::min(2 * longest, length / 50);
  const auto is_off = [&](std::uint32_t k) { return on_spine.nearest(points[k]).second > reach; };
  if (std::ranges::any_of(group, is_off)) return std::nullopt;
  section.is_closed = gap(spine.front(), spine.back()) < 2.5 * longest;
  return section;
}

/// The share of the whole length at each point; for a closed section, also at the first again.
std::vector<double> shares_of(std::span<const Point3> points, const Section& section) {
  std::vector<double> shares{0};
  for (std::size_t k = 1; k < section.chain.size() + (section.is_closed ? 1 : 0); ++k) {
    shares.push_back(shares.back() + distance(points[section.at(k - 1)], points[section.at(k)]));
  }
  for (double& share : shares) share /= shares.back();
  return shares;
}

/// Gives a section the direction and the start that bring it nearest to the one before.
void align(std::span<const Point3> points, const Section& before, Section& section) {
  constexpr int probes = 32;
  const auto point_at = [&](const Section& own, const std::vector<double>& shares, double share) {
    return points[own.at(std::ranges::lower_bound(shares, share) - shares.begin())];
  };
  const std::vector<double> known = shares_of(points, before);
  std::tuple<double, bool, std::size_t> best{HUGE_VAL, false, 0};
  for (const bool is_reversed : {false, true}) {
    const std::vector<double> shares = shares_of(points, section);
    for (std::size_t start = 0; start < (section.is_closed ? section.chain.size() : 1); ++start) {
      double sum = 0;
      for (int k = 0; k < probes; ++k) {
        const double share = (k + 0.5) / probes;
        const Point3 gap = point_at(before, known, share) -
                           point_at(section, shares, std::fmod(shares[start] + share, 1));
        sum += dot(gap, gap);
      }
      best = std::min(best, {sum, is_reversed, start});
    }
    std::ranges::reverse(section.chain);
  }
  if (std::get<1>(best)) std::ranges::reverse(section.chain);
  std::ranges::rotate(section.chain,
                      section.chain.begin() + static_cast<std::ptrdiff_t>(std::get<2>(best)));
}

void add_band(std::span<const Point3> points, const Section& a, const Section& b,
              std::vector<Corners>& triangles) {
  const std::vector<double> s = shares_of(points, a);
  const std::vector<double> t = shares_of(points, b);
  for (std::size_t i = 0, j = 0; i + 1 < s.size() || j + 1 < t.size();) {
    const bool advances_a =
        j + 1 == t.size() || (i + 1 < s.size() && s[i] + s[i + 1] < t[j] + t[j + 1]);
    triangles.push_back({a.at(i), advances_a ? a.at(i + 1) : b.at(j + 1), b.at(j)});
    ++(advances_a ? i : j);
  }
}

/// The last point of a chain or its first, and the direction in which the chain leaves there.
std::pair<Point3, Point3> end_of(std::span<const Point3> points, const Chain& chain, bool is_last) {
  const auto from_end = [&](std::size_t k) {
    return points[chain[is_last ? chain.size() - 1 - k : k]];
  };
  return {from_end(0), unit(from_end(0) - from_end(std::min<std::size_t>(chain.size() - 1, 8)))};
}

/// Two ends that point at each other. End 2k is the start of section k, and 2k + 1 its finish.
struct Gap {
  double width = 0;
  std::size_t from = 0;
  std::size_t to = 0;
};

/// The narrowest gap that interrupts a curve. One that is wider than the way to a third section may
/// be a hole, or lie between two spokes.
std::optional<Gap> narrowest_gap(std::span<const Point3> points,
                                 std::span<const Section> sections) {
  const auto is_alone = [&](const Gap& gap, const Point3& end) {
    const auto is_near = [&](std::uint32_t k) { return distance(points[k], end) < gap.width; };
    for (std::size_t k = 0; k < sections.size(); ++k) {
      if (k == gap.from / 2 || k == gap.to / 2) continue;
      if (std::ranges::any_of(sections[k].chain, is_near)) return false;
    }
    return true;
  };
  std::optional<Gap> best;
  for (std::size_t to = 0; to < 2 * sections.size(); ++to) {
    for (std::size_t from = 0; from / 2 < to / 2; ++from) {
      if (sections[from / 2].is_closed || sections[to / 2].is_closed) continue;
      const auto [a, out] = end_of(points, sections[from / 2].chain, from % 2 == 1);
      const auto [b, back] = end_of(points, sections[to / 2].chain, to % 2 == 1);
      const Gap gap{distance(a, b), from, to};
      if (std::min(dot(out, b - a), dot(back, a - b)) < 0.85 * gap.width) continue;
      if ((!best || gap.width < best->width) && is_alone(gap, a) && is_alone(gap, b)) best = gap;
    }
  }
  return best;
}

void join_pieces(std::span<const Point3> points, std::vector<Section>& sections) {
  while (const std::optional<Gap> gap = narrowest_gap(points, sections)) {
    Chain& first = sections[gap->from / 2].chain;
    Chain& second = sections[gap->to / 2].chain;
    if (gap->from % 2 == 0) std::ranges::reverse(first);
    if (gap->to % 2 == 1) std::ranges::reverse(second);
    first.insert(first.end(), second.begin(), second.end());
    sections.erase(sections.begin() + static_cast<std::ptrdiff_t>(gap->to / 2));
  }
}

/// The positions of some points that lie this far apart, and leave none further from them all.
Chain spaced_sample(std::span<const Point3> points, double spacing) {
  std::unordered_map<std::int64_t, Chain> cells;
  Chain kept;
  for (std::uint32_t k = 0; k < points.size(); ++k) {
    const Point3 place = (1 / spacing) * (points[k] - points[0]);
    const auto cell = [&](int n) {
      const auto index = [](double x, int step) { return std::llround(x) + (step % 3) - 1; };
      return (((index(place.x, n) * 4096) + index(place.y, n / 3)) * 4096) + index(place.z, n / 9);
    };
    const auto is_near = [&](std::uint32_t j) { return distance(points[j], points[k]) < spacing; };
    bool is_covered = false;
    for (int n = 0; n < 27 && !is_covered; ++n) {
      const auto found = cells.find(cell(n));
      is_covered = found != cells.end() && std::ranges::any_of(found->second, is_near);
    }
    if (is_covered) continue;
    cells[cell(13)].push_back(k);
    kept.push_back(k);
  }
  return kept;
}

/// Makes sections that are in order run alike, and sees whether they are a ring.
Sections lined_up(std::span<const Point3> points, std::vector<Section> sections) {
  // A list may repeat the first point of a section, or the first section of a ring, but for
  // rounding.
  const double rounding = 1e-6 * Extent(points).diagonal();
  const auto is_same = [&](std::uint32_t a, std::uint32_t b) {
    return distance(points[a], points[b]) < rounding;
  };
  for (Section& section : sections) {
    Chain& chain = section.chain;
    chain.erase(std::ranges::unique(chain, is_same).begin(), chain.end());
    if (is_same(chain.front(), chain.back())) chain.pop_back();
    if (chain.size() < 3) return {};
  }
  const auto is_in_first = [&](std::uint32_t k) {
    return std::ranges::any_of(sections[0].chain, std::bind_front(is_same, k));
  };
  if (sections.size() > least_ring && std::ranges::all_of(sections.back().chain, is_in_first)) {
    sections.pop_back();
  }
  std::vector<Point3> centres;
  double widest = 0;
  for (std::size_t k = 0; k < sections.size(); ++k) {
    centres.push_back(principal_axes(select_points(points, sections[k].chain)).axes.origin);
    if (k == 0) continue;
    align(points, sections[k - 1], sections[k]);
    widest = std::max(widest, distance(centres[k - 1], centres[k]));
  }
  Sections all{.are_closed = sections[0].is_closed};
  const Point3 back = centres.front() - centres.back();
  all.is_ring = sections.size() >= least_ring && norm(back) < 1.5 * widest &&
                dot(back, centres[1] - centres[0]) > 0 &&
                dot(back, centres.back() - centres.end()[-2]) > 0;
  for (Section& section : sections) all.chains.push_back(std::move(section.chain));
  if (!all.are_closed) return all;
  double outward = 0;
  for (const auto& [a, b, c] : Sections{{all.chains[0], all.chains[1]}, true}.triangles(points)) {
    outward += dot(cross(points[b] - points[a], points[c] - points[a]),
                   points[a] - between(centres[0], centres[1], 0.5));
  }
  for (Chain& chain : std::span(all.chains).first(outward < 0 ? all.chains.size() : 0)) {
    std::reverse(chain.begin() + 1, chain.end());
  }
  return all;
}

Sections dense_sections(std::span<const Point3> points, const Workers& workers) {
  if (points.size() < 2 * neighbour_count) return {};
  const std::map<int, Chain> groups = groups_of(points, workers);
  if (groups.size() < 2 || groups.size() > most_sections) return {};
  std::vector<Section> sections;
  for (const auto& [name, group] : groups) {
    workers.check();
    std::optional<Section> section = section_of(points, group);
    if (!section) return {};
    sections.push_back(std::move(*section));
  }
  join_pieces(points, sections);
  std::vector<Neighbours> trees;
  trees.reserve(sections.size());
  for (const Section& section : sections) trees.emplace_back(select_points(points, section.chain));
  // The mean distance from each to the other, which is large for two pieces of one curve.
  const auto apart = [&](std::uint32_t a, std::uint32_t b) {
    double sum = 0;
    for (const auto& [from, to] : {std::pair(a, b), {b, a}}) {
      const Chain& chain = sections[from].chain;
      for (std::size_t k = 0; k < 16; ++k) {
        sum += trees[to].nearest(points[chain[k * (chain.size() - 1) / 15]]).second;
      }
    }
    return sum;
  };
  const Chain order = spine_of(static_cast<std::uint32_t>(sections.size()), apart);
  const bool are_closed =
      2 * std::ranges::count(sections, true, &Section::is_closed) > std::ssize(sections);
  if (order.size() < sections.size()) return {};
  std::vector<Section> ordered;
  ordered.reserve(order.size());
  for (const std::uint32_t k : order) ordered.push_back({std::move(sections[k].chain), are_closed});
  return lined_up(points, std::move(ordered));
}

}  // namespace

std::vector<Corners> Sections::triangles(std::span<const Point3> points) const {
  std::vector<Corners> all;
  for (std::size_t k = 1; k < chains.size(); ++k) {
    add_band(points, {chains[k - 1], are_closed}, {chains[k], are_closed}, all);
  }
  if (!is_ring) return all;
  Section first{chains[0], are_closed};
  align(points, {chains.back(), are_closed}, first);
  add_band(points, {chains.back(), are_closed}, first, all);
  return all;
}

Sections find_sections(std::span<const Point3> points, std::span<const std::uint32_t> rows,
                       double size, const Workers& workers) {
  if (points.size() > most_points) return {};
  std::vector<Section> listed;
  for (Chain& chain : listed_sections(points, rows)) listed.push_back({std::move(chain), true});
  if (!listed.empty()) return lined_up(points, std::move(listed));
  Sections found = dense_sections(points, workers);
  // Points that lie closer than their noise show no curve until they are thinned.
  for (const double spacing : {size / 300, size / 120}) {
    if (!found.chains.empty()) break;
    const Chain sample = spaced_sample(points, spacing);
    if (3 * sample.size() > 2 * points.size()) continue;
    found = dense_sections(select_points(points, sample), workers);
    for (std::uint32_t& k : found.chains | std::views::join) k = sample[k];
  }
  return found;
}

std::vector<Corners> without_gaps(std::span<const Point3> points, std::vector<Corners> triangles) {
  const auto step = [&](const Corners& t) {
    const auto [a, b, c] = t;
    return std::min({distance(points[a], points[b]), distance(points[b], points[c]),
                     distance(points[c], points[a])});
  };
  std::vector<double> steps(triangles.size());
  std::ranges::transform(triangles, steps.begin(), step);
  std::ranges::sort(steps);
  // A sparse section among dense ones has no gaps.
  const double longest = 8 * steps[steps.size() * 49 / 50];
  std::erase_if(triangles, [&](const Corners& t) { return step(t) > longest; });
  return triangles;
}

}  // namespace thbfit::detail
