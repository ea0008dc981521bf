#include "network/targets.hpp"

#include <random>

#include "brep/projection.hpp"
#include "mesh/search.hpp"
#include "support/disjoint_sets.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// A border yields more, since points may lie beyond it.
constexpr double crease_weight = 1000;
constexpr double border_weight = 10;
/// A cubic keeps within a tolerance over an arc that lies this many tolerances off its chord.
constexpr double cubic_sagitta = 12;
constexpr double most_first_cells = 24;

/// The cells that the lines of a patch need along u (0) or v (1).
double cells_along(const PatchModel& model, int patch, int axis, double tolerance) {
  constexpr int steps = 8;
  double most = 0;
  for (const double across : {0.1, 0.5, 0.9}) {
    const auto at = [&](int k) {
      const double along = 1.0 * k / steps;
      return model.at(patch, axis == 0 ? Point2{along, across} : Point2{across, along}).point;
    };
    double cells = 0;
    for (int k = 1; k < steps; ++k) {
      const double sagitta = norm(cross(at(k) - at(k - 1), unit(at(k + 1) - at(k - 1)))) / 4;
      cells += std::sqrt(sagitta / (cubic_sagitta * tolerance)) * steps / (steps - 1);
    }
    most = std::max(most, cells);
  }
  return most;
}

}  // namespace

std::vector<CellSample> samples_in(const PatchModel& model, const PatchSpaces& spaces, int patch,
                                   int leaf) {
  const Box box = spaces.mesh(patch).box(leaf);
  const int least = spaces.mesh(patch).x().order() + 1;
  const int columns = std::max(least, static_cast<int>(16 * box.width()));
  const int rows = std::max(least, static_cast<int>(16 * box.height()));
  std::vector<CellSample> samples;
  const auto add = [&](Point2 in_cell, double weight) {
    const Point2 site{std::lerp(box.min.x, box.max.x, in_cell.x),
                      std::lerp(box.min.y, box.max.y, in_cell.y)};
    const PatchModel::Sample sample = model.at(patch, site);
    samples.push_back({{site, sample.point, weight}, sample.slack});
  };
  // They crowd towards the sides, as Chebyshev's nodes do, since a corner has no other cell.
  const auto node = [](int k, int count) {
    const double even = (k + 0.5) / count;
    return even - (0.06 * std::sin(2 * std::numbers::pi * even));
  };
  for (int j = 0; j < rows; ++j) {
    for (int i = 0; i < columns; ++i) {
      add({node(i, columns), node(j, rows)}, 25.0 / (columns * rows));
    }
  }
  for (int number = 0; number < 4; ++number) {
    const PatchSide side{patch, number};
    const double gap = dot((number % 3 == 0 ? box.min : box.max) - side.site(0), side.inward());
    if (gap > 1e-12 || spaces.topology().edge_of(side).is_seam()) continue;
    const double weight = spaces.topology().edge_of(side).is_crease ? crease_weight : border_weight;
    const int count = 2 * (number % 2 == 0 ? columns : rows);
    for (int k = 0; k <= count; ++k) add(side.site(1.0 * k / count), weight * 10 / count);
  }
  return samples;
}

std::vector<Grid> first_grids(const PatchModel& model, double tolerance, const Workers& workers) {
  const Network network = model.outline();
  const std::size_t count = network.patches.size();
  std::vector<double> needs(2 * count);
  workers.for_each(needs.size(), 16, [&](std::size_t k) {
    needs[k] = cells_along(model, static_cast<int>(k / 2), static_cast<int>(k % 2), tolerance);
  });
  DisjointSets bands(4 * count);
  const auto band = [&](std::size_t k, std::size_t side = 0) {
    return bands.find(static_cast<int>(network.patches[k / 2].edges.at((k % 2) + side)));
  };
  for (std::size_t k = 0; k < needs.size(); ++k) bands.join(band(k), band(k, 2));
  std::vector<std::pair<double, int>> sums(4 * count);
  for (std::size_t k = 0; k < needs.size(); ++k) {
    sums[band(k)].first += needs[k] * needs[k];
    ++sums[band(k)].second;
  }
  const auto cells = [&](std::size_t k) {
    const auto [squares, members] = sums[band(k)];
    return static_cast<int>(
        std::clamp(std::ceil(std::sqrt(squares / members)), 1.0, most_first_cells));
  };
  std::vector<Grid> grids(count);
  for (std::size_t patch = 0; patch < count; ++patch) {
    grids[patch] = {cells(2 * patch), cells((2 * patch) + 1)};
  }
  return grids;
}

PointWatch::PointWatch(std::span<const Point3> points, std::span<const double> tolerances,
                       const Workers& workers)
    : points_(points), entries_(points.size()), workers_(workers) {
  constexpr std::size_t first_watched = 60'000;
  std::mt19937 random;
  for (std::size_t k = 0; k < points.size(); ++k) {
    entries_[k].tolerance = tolerances[k];
    entries_[k].is_watched = random() % points.size() < first_watched;
  }
}

void PointWatch::measure(const Evaluator& shape, std::span<const std::vector<Condition>> conditions,
                         bool takes_all) {
  std::vector<Point3> places;
  std::vector<Location> locations;
  for (int patch = 0; patch < shape.face_count(); ++patch) {
    for (const Condition& condition : conditions[patch]) {
      places.push_back(condition.value);
      locations.push_back({patch, condition.site});
    }
  }
  const auto is_due = [&](const Entry& entry) { return takes_all || entry.is_watched; };
  // A projection on a surface that was still far off may lie anywhere.
  const auto is_lost = [&](const Entry& entry) {
    return is_due(entry) && entry.distance > 3 * entry.tolerance;
  };
  std::optional<Neighbours> neighbours;
  if (std::ranges::any_of(entries_, is_lost)) neighbours.emplace(places);
  workers_.for_each(entries_.size(), 1024, [&](std::size_t k) {
    Entry& entry = entries_[k];
    if (!is_due(entry)) return;
    if (neighbours && is_lost(entry)) {
      entry.location = locations[neighbours->nearest(points_[k]).first];
    }
    const Projection found = project_from(shape, entry.location, points_[k]);
    std::tie(entry.location, entry.distance) = std::pair(found.location, found.distance);
    entry.is_watched = entry.is_watched || entry.is_missed();
  });
}

void PointWatch::search(const Evaluator& shape, std::span<const std::size_t> numbers,
                        double deflection) {
  if (numbers.empty()) return;
  const Projector projector(shape, deflection, workers_);
  workers_.for_each(numbers.size(), 256, [&](std::size_t n) {
    Entry& entry = entries_[numbers[n]];
    const Projection found = projector.closest(points_[numbers[n]]);
    if (found.distance < entry.distance) {
      std::tie(entry.location, entry.distance) = std::pair(found.location, found.distance);
    }
  });
}

}  // namespace thbfit::detail
