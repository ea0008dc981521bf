#include "network/network_fit.hpp"

#include <numbers>
#include <set>

#include "network/guides.hpp"
#include "network/inspection.hpp"
#include "network/point_watch.hpp"

namespace thbfit::detail {
namespace {

constexpr double degrees = std::numbers::pi / 180;
constexpr int most_rounds = 30;
/// Coefficients for each point and each coefficient of the first grids. More only chase a flaw.
constexpr std::size_t most_growth = 12;
constexpr std::size_t least_limit = 25'000;
/// Rounds that bring no gain, once the tolerance has been met.
constexpr int most_setbacks = 6;
/// The first and the last weight that holds a cell stiff, in steps of ten.
constexpr double least_stiffness = 0.01;
constexpr double most_stiffness = 10;
/// The weight of a seam, which grows tenfold where it keeps a kink. A cell is split beyond the
/// second, unless it is small.
constexpr std::array tie_weights{10.0, 100.0, 1e4};
/// A point that is missed pulls this many times harder in the next round, twice over, before its
/// cell is split.
constexpr double weight_step = 4;
/// In tolerances. Smaller cells only follow flaws.
constexpr double smallest_cell = 0.5;

/// A kink shows less between small cells, which a rough part has all over. The size is in
/// tolerances.
double allowed_kink(double size) { return std::clamp(20 / size, 0.7, 2.5) * degrees; }

/// Smaller is better.
auto demerits_of(const NetworkFit& fit) {
  const Summary& s = fit.summary;
  return std::tuple(!s.tolerance_met, fit.faults, s.tolerance_met ? s.seam_angle : s.max_error);
}

class Refiner {
 public:
  Refiner(const PartModel& model, const NetworkTask& task, const Workers& workers,
          Reporter& reporter)
      : model_(model),
        task_(task),
        workers_(workers),
        reporter_(reporter),
        spaces_(model.outline(), first_grids(model, task.tolerance, workers), task.degree),
        cells_(spaces_.topology().size()),
        watch_(task.points, task.tolerances, workers) {}

  NetworkFit run() {
    gather_pulls();
    Atlas atlas(spaces_.solve(pulls_, {}, workers_));
    const std::size_t limit = std::min(
        task_.max_coefficients,
        std::max(least_limit, most_growth * (spaces_.coefficient_count() + task_.points.size())));
    NetworkFit best;
    bool has_best = false;
    for (int round = 1, setbacks = 0; setbacks < most_setbacks; ++round) {
      atlas = Atlas(spaces_.solve(pulls_, ties_for(atlas), workers_));
      const bool is_last = round == most_rounds || spaces_.coefficient_count() >= limit;
      const bool is_judged = inspect(atlas, is_last);
      reporter_.report("fitting patches", summary_.steps.back());
      if (is_judged) {
        NetworkFit own = judge(atlas);
        const bool is_better =
            !std::exchange(has_best, true) || demerits_of(own) <= demerits_of(best);
        if (is_better) best = std::move(own);
        if (!has_changes() || is_last) break;
        setbacks += is_better ? 0 : 1;
      } else if (best.summary.tolerance_met) {
        ++setbacks;
      }
      for (const auto& [patch, leaf] : std::exchange(marked_, {})) spaces_.refine(patch, leaf);
      gather_pulls();
    }
    best.summary.steps = summary_.steps;
    best.summary.bulge = model_.bulge();
    return best;
  }

 private:
  struct CellState {
    std::vector<CellGuide> guides;
    /// The length of its diagonal in space, in tolerances.
    double size = 0;
    /// The largest distance of a guide beyond its slack, and that guide.
    double error = 0;
    Point3 worst;
    std::optional<Point2> fold;
    double stiffness = 0;
    double tie_weight = tie_weights[0];
    int points = 0;
    int missed = 0;
  };

  /// In parallel, calls `visit(patch, leaf, state)`.
  template <class Visit>
  void for_each_leaf(const Visit& visit) {
    workers_.for_each(leaves_.size(), 32, [&](std::size_t k) {
      const auto [patch, leaf] = leaves_[k];
      visit(patch, leaf, cells_[patch][leaf]);
    });
  }

  [[nodiscard]] std::pair<int, int> leaf_at(const Spot& spot) const {
    return {spot.patch, spaces_.mesh(spot.patch).locate(spot.site)};
  }
  CellState& cell_at(const Spot& spot) { return cells_[spot.patch][leaf_at(spot).second]; }

  void gather_pulls() {
    leaves_.clear();
    for (int patch = 0; patch < std::ssize(cells_); ++patch) {
      const Mesh& mesh = spaces_.mesh(patch);
      cells_[patch].resize(mesh.size());
      for (int id = 0; id < mesh.size(); ++id) {
        if (mesh[id].is_leaf()) {
          leaves_.emplace_back(patch, id);
        } else {
          cells_[patch][id] = {};
        }
      }
    }
    for_each_leaf([&](int patch, int leaf, CellState& cell) {
      if (!cell.guides.empty()) return;
      cell.guides = guides_in(model_, spaces_, patch, leaf);
      Extent extent;
      for (const CellGuide& guide : cell.guides) extent.extend(guide.pull.point);
      cell.size = extent.diagonal() / task_.tolerance;
    });
    pulls_.assign(cells_.size(), {});
    for (const auto& [patch, leaf] : leaves_) {
      for (const CellGuide& guide : cells_[patch][leaf].guides) {
        pulls_[patch].push_back(
            {guide.pull.site, guide.pull.point, task_.guide_weight * guide.pull.weight});
      }
    }
    for (std::size_t k = 0; const PointWatch::Entry& entry : watch_.entries()) {
      const Pull pull{entry.foot.spot.site, watch_.point(k++), entry.weight};
      if (entry.weight > 0) pulls_[entry.foot.spot.patch].push_back(pull);
    }
  }

  [[nodiscard]] std::vector<Tie> ties_for(const Atlas& last) const {
    std::vector<Tie> ties;
    for (const SeamPiece& piece : seam_pieces(spaces_)) {
      std::ranges::copy(
          ties_along(last, spaces_, piece, cells_[piece.side.patch][piece.leaf].tie_weight),
          std::back_inserter(ties));
    }
    for (const auto& [patch, leaf] : leaves_) {
      const double stiffness = cells_[patch][leaf].stiffness;
      if (stiffness == 0) continue;
      std::ranges::copy(ties_over(patch, spaces_.mesh(patch).box(leaf), stiffness),
                        std::back_inserter(ties));
    }
    return ties;
  }

  /// Returns whether the cell can still be split.
  bool mark(std::pair<int, int> cell) {
    const auto [patch, leaf] = cell;
    const bool is_large = cells_[patch][leaf].size > smallest_cell &&
                          spaces_.mesh(patch)[leaf].level + 1 < task_.max_levels;
    if (is_large) marked_.insert(cell);
    return is_large;
  }

  /// A cell that folds or cuts through another has most often followed a flaw of the model, and
  /// finer ones would follow it closer. So it is held stiffer first, unless it is far from the
  /// model.
  void mend(std::pair<int, int> place) {
    CellState& cell = cells_[place.first][place.second];
    if (cell.error > task_.tolerance || cell.stiffness >= most_stiffness) {
      mark(place);
    } else {
      cell.stiffness = std::max(10 * cell.stiffness, least_stiffness);
      has_reweighted_ = true;
    }
  }

  [[nodiscard]] bool has_changes() const { return has_reweighted_ || !marked_.empty(); }

  /// Returns whether the costly checks were made. They wait until the tolerance seems to be met.
  bool inspect(const Atlas& atlas, bool is_last) {
    has_reweighted_ = false;
    inspect_guides(atlas);
    const std::vector<std::pair<SeamPiece, double>> kinks = measure_seams(atlas);
    inspect_points(atlas, false);
    const bool is_judged = is_last || !has_changes();
    std::set<std::pair<int, int>> faulty;
    crossings_.clear();
    if (is_judged) {
      inspect_points(atlas, true);
      crossings_ = find_crossings(atlas, task_.tolerance / 2);
    }
    for (const Spot& spot : crossings_) faulty.insert(leaf_at(spot));
    for (const auto& [patch, leaf] : leaves_) {
      if (cells_[patch][leaf].fold) faulty.emplace(patch, leaf);
    }
    for (const auto& place : faulty) mend(place);
    inspect_seams(atlas, kinks, faulty);
    add_step();
    return is_judged;
  }

  void inspect_guides(const Atlas& atlas) {
    for_each_leaf([&](int patch, int leaf, CellState& cell) {
      cell.error = 0;
      for (const auto& [pull, slack] : cell.guides) {
        const double error =
            foot_on(atlas, {patch, pull.site}, pull.point).distance - slack - task_.guide_slack;
        if (error > cell.error) std::tie(cell.error, cell.worst) = std::pair(error, pull.point);
      }
      cell.fold = find_fold(atlas.spline(patch), spaces_.mesh(patch).box(leaf));
    });
    for (const auto& [patch, leaf] : leaves_) {
      if (cells_[patch][leaf].error > task_.tolerance) mark({patch, leaf});
    }
  }

  /// Each piece with its angle. A smooth seam whose sides face apart is a fold.
  std::vector<std::pair<SeamPiece, double>> measure_seams(const Atlas& atlas) {
    std::vector<std::pair<SeamPiece, double>> kinks;
    for (const SeamPiece& piece : seam_pieces(spaces_)) {
      if (kinks.emplace_back(piece, angle_across(atlas, piece)).second < 90 * degrees) continue;
      cells_[piece.side.patch][piece.leaf].fold =
          spaces_.mesh(piece.side.patch).box(piece.leaf).centre();
    }
    return kinks;
  }

  void inspect_seams(const Atlas& atlas, std::span<const std::pair<SeamPiece, double>> kinks,
                     const std::set<std::pair<int, int>>& faulty) {
    summary_.seam_angle = 0;
    for (const auto& [piece, angle] : kinks) {
      summary_.seam_angle = std::max(summary_.seam_angle, angle / degrees);
      const Box box = spaces_.mesh(piece.side.patch).box(piece.leaf);
      const Jet jet = atlas.jet({piece.side.patch, box.centre()});
      const double size =
          std::sqrt(2 * norm(cross(jet.du, jet.dv)) * box.width() * box.height()) / task_.tolerance;
      const std::pair place(piece.side.patch, piece.leaf);
      if (angle <= allowed_kink(size) || faulty.contains(place) || marked_.contains(place)) {
        continue;
      }
      double& weight = cells_[place.first][place.second].tie_weight;
      if (weight >= tie_weights[1] && size > 4 * smallest_cell) {
        mark(place);
      } else if (weight < tie_weights[2]) {
        weight *= 10;
        has_reweighted_ = true;
      }
    }
  }

  /// Points pull only where the guides are met, since elsewhere their feet may be wrong.
  void inspect_points(const Atlas& atlas, bool takes_all) {
    watch_.measure(atlas, pulls_, takes_all);
    const auto counts = [&](const PointWatch::Entry& entry) {
      return (takes_all || entry.is_watched) && !entry.is_outlier &&
             (takes_all || cell_at(entry.foot.spot).error <= task_.tolerance);
    };
    const std::span<PointWatch::Entry> entries = watch_.entries();
    std::vector<std::size_t> doubtful;
    // The foot of a point that misses may lie on the other side of a thin wall.
    for (std::size_t k = 0; k < entries.size(); ++k) {
      const double limit = (task_.spared > 0 ? 2 : 1) * entries[k].tolerance;
      if (counts(entries[k]) && entries[k].foot.distance > limit) doubtful.push_back(k);
    }
    watch_.search(atlas, doubtful);
    for (const auto& [patch, leaf] : leaves_) {
      cells_[patch][leaf].points = cells_[patch][leaf].missed = 0;
    }
    double surplus = 0;
    for (PointWatch::Entry& entry : entries) {
      entry.weight = entry.is_watched && counts(entry) ? std::max(entry.weight, 1.0) : 0;
      if (!counts(entry)) continue;
      ++cell_at(entry.foot.spot).points;
      cell_at(entry.foot.spot).missed += entry.is_missed() ? 1 : 0;
      surplus += (entry.is_missed() ? 1 : 0) - task_.spared;
    }
    for (PointWatch::Entry& entry : entries) {
      if (counts(entry) && entry.is_missed() && answer_miss(entry, takes_all && surplus > 0)) {
        has_reweighted_ = true;
      }
    }
  }

  /// Returns whether its weight changed.
  bool answer_miss(PointWatch::Entry& entry, bool are_too_many) {
    const CellState& cell = cell_at(entry.foot.spot);
    const double expected = task_.spared * cell.points;
    if (cell.missed <= expected + (are_too_many ? 0 : 2 * std::sqrt(expected))) return false;
    const double excess = entry.foot.distance / entry.tolerance;
    if (task_.rejects_spikes && excess > 3 && cell.missed <= std::max(1, cell.points / 10)) {
      entry.is_outlier = true;
      entry.weight = 0;
      return true;
    }
    const bool is_near =
        excess < 1.5 && task_.spared == 0 && entry.weight < weight_step * weight_step;
    if (!is_near) mark(leaf_at(entry.foot.spot));
    if (task_.spared > 0 || entry.weight > std::pow(weight_step, 4)) return false;
    entry.weight *= weight_step;
    return true;
  }

  void add_step() {
    Summary& s = summary_;
    s.points = s.points_missed = 0;
    s.max_error = 0;
    double squares = 0;
    for (std::size_t k = 0; k < watch_.entries().size(); ++k) {
      const PointWatch::Entry& entry = watch_.entries()[k];
      if (entry.is_outlier || entry.foot.distance == HUGE_VAL) continue;
      ++s.points;
      s.points_missed += entry.is_missed() ? 1 : 0;
      squares += entry.foot.distance * entry.foot.distance;
      if (entry.foot.distance >= s.max_error) {
        std::tie(s.max_error, s.worst_point) = std::pair(entry.foot.distance, watch_.point(k));
      }
    }
    s.rms_error = std::sqrt(squares / static_cast<double>(s.points));
    for (int patch = 0; patch < std::ssize(cells_); ++patch) {
      s.levels = std::max(s.levels, spaces_.mesh(patch).levels());
    }
    s.coefficients = spaces_.coefficient_count();
    s.best_step = s.steps.size();
    s.steps.push_back({s.levels, s.coefficients, s.max_error, s.rms_error});
  }

  [[nodiscard]] NetworkFit judge(const Atlas& atlas) const {
    NetworkFit fit{atlas.network(), summary_, {}, crossings_.size()};
    Summary& s = fit.summary;
    bool meets_guides = true;
    for (const auto& [patch, leaf] : leaves_) {
      const CellState& cell = cells_[patch][leaf];
      meets_guides = meets_guides && cell.error <= task_.tolerance;
      if (cell.error > std::max(s.max_error, task_.tolerance)) {
        std::tie(s.max_error, s.worst_point) = std::pair(cell.error, cell.worst);
      }
      if (!cell.fold) continue;
      s.fold = atlas.jet({patch, *cell.fold}).point;
      ++fit.faults;
    }
    if (!crossings_.empty()) s.crossing = atlas.jet(crossings_[0]).point;
    for (const PointWatch::Entry& entry : watch_.entries()) {
      if (entry.is_outlier) s.outliers.push_back(fit.errors.size());
      fit.errors.push_back(entry.foot.distance);
    }
    s.tolerance_met = meets_guides && static_cast<double>(s.points_missed) <=
                                          (task_.spared * static_cast<double>(s.points)) + 1e-9;
    if (!s.tolerance_met) {
      s.stop = s.coefficients >= task_.max_coefficients ? Stop::size_limit : Stop::level_limit;
    }
    return fit;
  }

  const PartModel& model_;
  const NetworkTask& task_;
  const Workers& workers_;
  Reporter& reporter_;
  PatchSpaces spaces_;
  /// For each patch, by the number of the cell.
  std::vector<std::vector<CellState>> cells_;
  std::vector<std::pair<int, int>> leaves_;
  PointWatch watch_;
  std::vector<std::vector<Pull>> pulls_;
  std::set<std::pair<int, int>> marked_;
  std::vector<Spot> crossings_;
  bool has_reweighted_ = false;
  Summary summary_;
};

}  // namespace

NetworkFit fit_network(const PartModel& model, const NetworkTask& task, const Workers& workers,
                       Reporter& reporter) {
  return Refiner(model, task, workers, reporter).run();
}

}  // namespace thbfit::detail
