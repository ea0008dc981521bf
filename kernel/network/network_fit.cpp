#include "network/network_fit.hpp"

#include <map>
#include <set>

#include "brep/evaluator.hpp"
#include "brep/projection.hpp"
#include "brep/validity.hpp"
#include "fit/refinement.hpp"
#include "network/spaces.hpp"
#include "network/targets.hpp"

namespace thbfit::detail {
namespace {

constexpr int most_rounds = 30;
/// Coefficients for each point, and for each coefficient of the first grids. More only chase a
/// flaw.
constexpr std::size_t most_per_point = 12;
constexpr std::size_t most_growth = 2;
constexpr std::size_t least_limit = 25'000;
/// The rounds in a row that may gain next to nothing. Weights take two before a cell is split.
constexpr int patience = 6;
/// The first and the last weight that holds a cell stiff, in steps of ten.
constexpr double least_stiffness = 0.01;
constexpr double most_stiffness = 10;
/// The weight of a seam, which grows tenfold where it keeps a G1 error. A cell is split beyond the
/// second, unless it is small.
constexpr std::array seam_weights{10.0, 100.0, 1e4};
/// A point that is missed weighs this many times as much in the next round, twice over, before its
/// cell is split.
constexpr double weight_step = 4;
/// A smooth seam whose sides differ by more is a fold-over.
constexpr double folded_seam = 90 * radians_per_degree;
/// In tolerances. Smaller cells only follow flaws.
constexpr double smallest_cell = 0.5;
/// In tolerances: that of the triangles from which lost points are projected.
constexpr double search_deflection = 2;

/// A G1 error shows less between small cells, which a rough part has all over. The size is in
/// tolerances.
double allowed_g1_error(double size) {
  return std::clamp(20 / size, 0.7, 2.5) * radians_per_degree;
}

class Refiner {
 public:
  Refiner(const PatchModel& model, const NetworkTask& task, const Workers& workers)
      : model_(model),
        task_(task),
        workers_(workers),
        spaces_(model.outline(), first_grids(model, task.tolerance, workers), task.degree),
        cells_(spaces_.topology().size()),
        watch_(task.points, task.tolerances, workers) {}

  std::optional<Reconstruction> run() {
    gather_conditions();
    // The continuity penalties take their directions from a first surface.
    if (!solve({})) return std::nullopt;
    const std::size_t limit = least_limit + (most_growth * spaces_.coefficient_count()) +
                              (most_per_point * task_.points.size());
    Network best;
    const auto fit = [&] { return solve(penalties()) ? std::optional(inspect()) : std::nullopt; };
    const auto refine = [&] {
      for (const auto& [patch, leaf] : marked_) spaces_.refine(patch, leaf);
      gather_conditions();
    };
    Course course = refine_adaptively(
        {fit, [&] { best = keep(); },
         [&] { return Marking{marked_.size(), has_reweighted_, is_at_last_level_}; }, refine},
        {std::min(limit, task_.max_coefficients), most_rounds, patience}, workers_,
        "fitting patches");
    if (course.steps.empty()) return std::nullopt;
    const bool is_own_limit = course.stop == Stop::size_limit && limit < task_.max_coefficients;
    kept_.stop = is_own_limit ? Stop::stalled : course.stop;
    if (kept_.stop == Stop::level_limit && !task_.is_level_limit_given) kept_.stop = Stop::stalled;
    kept_.degree = {task_.degree};
    kept_.steps = std::move(course.steps);
    kept_.best_step = course.best_step;
    kept_.points = task_.points.size() - kept_.outliers.size();
    return Reconstruction{Surface::from_network(std::move(best)), std::move(kept_)};
  }

 private:
  struct CellState {
    std::vector<CellSample> samples;
    /// The length of its diagonal in space, in tolerances.
    double size = 0;
    /// The largest distance of a sample beyond its slack.
    double error = 0;
    std::optional<Point2> fold;
    double stiffness = 0;
    double seam_weight = seam_weights[0];
    int points = 0;
    int missed = 0;
  };

  /// The last network, in which a seam that has stayed rough is called sharp.
  Network keep() {
    Network network = network_;
    kept_ = summary_;
    kept_.seam_angle = 0;
    for (const auto& [edge, angle] : seam_angles_) {
      if (angle > most_g1_error && angle < folded_seam) {
        network.creases.push_back(static_cast<std::uint32_t>(edge));
      }
      if (angle <= most_g1_error || angle >= folded_seam) {
        kept_.seam_angle = std::max(kept_.seam_angle, angle / radians_per_degree);
      }
    }
    std::ranges::sort(network.creases);
    return network;
  }

  /// In parallel, calls `visit(patch, leaf, state)`.
  template <class Visit>
  void for_each_leaf(const Visit& visit) {
    workers_.for_each(leaves_.size(), 32, [&](std::size_t k) {
      const auto [patch, leaf] = leaves_[k];
      visit(patch, leaf, cells_[patch][leaf]);
    });
  }

  [[nodiscard]] std::pair<int, int> leaf_at(const Location& spot) const {
    return {spot.face, spaces_.mesh(spot.face).locate(spot.site)};
  }
  CellState& cell_at(const Location& spot) { return cells_[spot.face][leaf_at(spot).second]; }

  void gather_conditions() {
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
      if (!cell.samples.empty()) return;
      cell.samples = samples_in(model_, spaces_, patch, leaf);
      Extent extent;
      for (const CellSample& sample : cell.samples) extent.extend(sample.condition.value);
      cell.size = extent.diagonal() / task_.tolerance;
    });
    conditions_.assign(cells_.size(), {});
    for (const auto& [patch, leaf] : leaves_) {
      for (const auto& [own, slack] : cells_[patch][leaf].samples) {
        conditions_[patch].push_back({own.site, own.value, task_.sample_weight * own.weight});
      }
    }
    for (std::size_t k = 0; const PointWatch::Entry& entry : watch_.entries()) {
      const Condition condition{entry.location.site, task_.points[k++], entry.weight};
      if (entry.weight > 0) conditions_[entry.location.face].push_back(condition);
    }
  }

  [[nodiscard]] std::vector<Coupling> penalties() const {
    std::vector<Coupling> terms;
    for (const SeamPiece& piece : seam_pieces(spaces_)) {
      const double weight = cells_[piece.side.patch][piece.leaf].seam_weight;
      add_continuity_penalties(*shape_, spaces_, piece, weight, terms);
    }
    for (const auto& [patch, leaf] : leaves_) {
      const double stiffness = cells_[patch][leaf].stiffness;
      if (stiffness == 0) continue;
      add_stiffening_penalties(patch, spaces_.mesh(patch).box(leaf), stiffness, terms);
    }
    return terms;
  }

  void mark(std::pair<int, int> cell) {
    const auto [patch, leaf] = cell;
    if (cells_[patch][leaf].size <= smallest_cell) return;
    if (spaces_.mesh(patch)[leaf].level + 1 < task_.max_levels) {
      marked_.insert(cell);
    } else {
      is_at_last_level_ = true;
    }
  }

  /// A cell that folds over or cuts through another has most often followed a flaw of the model,
  /// and finer ones would follow it closer. So it is held stiffer first, unless it is far from the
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

  bool solve(std::span<const Coupling> couplings) {
    std::optional<Network> solution = spaces_.solve(conditions_, couplings, workers_);
    if (!solution) return false;
    network_ = std::move(*solution);
    shape_ = std::make_unique<Evaluator>(brep_of(network_));
    return true;
  }

  /// The costly checks wait until the tolerance seems to be met.
  Round inspect() {
    marked_.clear();
    has_reweighted_ = is_at_last_level_ = false;
    inspect_samples();
    const std::vector<std::pair<SeamPiece, double>> angles = measure_seams();
    inspect_points(false);
    const bool is_provisional = has_reweighted_ || !marked_.empty();
    std::set<std::pair<int, int>> faulty;
    if (!is_provisional) {
      inspect_points(true);
      for (const Location& at :
           find_crossings(shape_->brep(), tessellate(*shape_, task_.tolerance / 2, workers_))) {
        faulty.insert(leaf_at(at));
      }
    }
    for (const auto& [patch, leaf] : leaves_) {
      if (cells_[patch][leaf].fold) faulty.emplace(patch, leaf);
    }
    for (const auto& place : faulty) mend(place);
    inspect_seams(angles, faulty);
    Round round = tally();
    std::tie(round.faults, round.is_provisional) = std::pair(faulty.size(), is_provisional);
    return round;
  }

  void inspect_samples() {
    for_each_leaf([&](int patch, int leaf, CellState& cell) {
      cell.error = 0;
      for (const auto& [condition, slack] : cell.samples) {
        const double gap = project_from(*shape_, {patch, condition.site}, condition.value).distance;
        cell.error = std::max(cell.error, gap - slack - task_.sample_slack);
      }
      cell.fold =
          find_fold_over(shape_->geometry(patch).thb()->spline, spaces_.mesh(patch).box(leaf));
    });
    for (const auto& [patch, leaf] : leaves_) {
      if (cells_[patch][leaf].error > task_.tolerance) mark({patch, leaf});
    }
  }

  /// Each piece with its angle.
  std::vector<std::pair<SeamPiece, double>> measure_seams() {
    std::vector<std::pair<SeamPiece, double>> angles;
    for (const SeamPiece& piece : seam_pieces(spaces_)) {
      const auto [patch, leaf] = std::pair(piece.side.patch, piece.leaf);
      const double angle = angles.emplace_back(piece, angle_across(*shape_, piece)).second;
      if (angle < folded_seam) continue;
      cells_[patch][leaf].fold = spaces_.mesh(patch).box(leaf).centre();
    }
    return angles;
  }

  void inspect_seams(std::span<const std::pair<SeamPiece, double>> angles,
                     const std::set<std::pair<int, int>>& faulty) {
    summary_.seam_angle = 0;
    seam_angles_.clear();
    for (const auto& [piece, angle] : angles) {
      summary_.seam_angle = std::max(summary_.seam_angle, angle / radians_per_degree);
      double& largest = seam_angles_[spaces_.topology().number_of(piece.side)];
      largest = std::max(largest, angle);
      const Box box = spaces_.mesh(piece.side.patch).box(piece.leaf);
      const Jet jet = shape_->jet({piece.side.patch, box.centre()});
      const double size =
          std::sqrt(2 * norm(cross(jet.du, jet.dv)) * box.width() * box.height()) / task_.tolerance;
      const std::pair place(piece.side.patch, piece.leaf);
      if (angle <= allowed_g1_error(size) || faulty.contains(place) || marked_.contains(place)) {
        continue;
      }
      double& weight = cells_[place.first][place.second].seam_weight;
      if (weight >= seam_weights[1] && size > 4 * smallest_cell) {
        mark(place);
      } else if (weight < seam_weights[2]) {
        weight *= 10;
        has_reweighted_ = true;
      }
    }
  }

  /// Points count only where the samples are met, since elsewhere their projections may be wrong.
  void inspect_points(bool takes_all) {
    watch_.measure(*shape_, conditions_, takes_all);
    const auto counts = [&](const PointWatch::Entry& entry) {
      return !entry.is_outlier &&
             (takes_all || (entry.is_watched && cell_at(entry.location).error <= task_.tolerance));
    };
    const std::span<PointWatch::Entry> entries = watch_.entries();
    std::vector<std::size_t> doubtful;
    // The projection of a point that misses may lie on the other side of a thin wall.
    for (std::size_t k = 0; k < entries.size(); ++k) {
      const double limit = (task_.spared > 0 ? 2 : 1) * entries[k].tolerance;
      if (counts(entries[k]) && entries[k].distance > limit) doubtful.push_back(k);
    }
    watch_.search(*shape_, doubtful, search_deflection * task_.tolerance);
    for (const auto& [patch, leaf] : leaves_) {
      cells_[patch][leaf].points = cells_[patch][leaf].missed = 0;
    }
    double surplus = 0;
    for (PointWatch::Entry& entry : entries) {
      entry.weight = entry.is_watched && counts(entry) ? std::max(entry.weight, 1.0) : 0;
      if (!counts(entry)) continue;
      ++cell_at(entry.location).points;
      cell_at(entry.location).missed += entry.is_missed() ? 1 : 0;
      surplus += (entry.is_missed() ? 1 : 0) - task_.spared;
    }
    for (PointWatch::Entry& entry : entries) {
      if (counts(entry) && entry.is_missed()) answer_miss(entry, takes_all && surplus > 0);
    }
  }

  void answer_miss(PointWatch::Entry& entry, bool are_too_many) {
    const CellState& cell = cell_at(entry.location);
    const double expected = task_.spared * cell.points;
    if (cell.missed <= expected + (are_too_many ? 0 : 2 * std::sqrt(expected))) return;
    const double excess = entry.distance / entry.tolerance;
    if (task_.rejects_spikes && excess > 3 && cell.missed <= std::max(1, cell.points / 10)) {
      entry.is_outlier = has_reweighted_ = true;
      entry.weight = 0;
      return;
    }
    const bool is_near =
        excess < 1.5 && task_.spared == 0 && entry.weight < weight_step * weight_step;
    if (!is_near) mark(leaf_at(entry.location));
    if (task_.spared > 0 || entry.weight > std::pow(weight_step, 4)) return;
    entry.weight *= weight_step;
    has_reweighted_ = true;
  }

  Round tally() {
    Summary& s = summary_;
    s.outliers.clear();
    s.max_error = 0;
    std::vector<double> excesses;
    double squares = 0;
    for (std::size_t k = 0; k < watch_.entries().size(); ++k) {
      const PointWatch::Entry& entry = watch_.entries()[k];
      if (entry.is_outlier) s.outliers.push_back(k);
      if (entry.is_outlier || entry.distance == HUGE_VAL) continue;
      excesses.push_back(entry.distance / entry.tolerance);
      squares += entry.distance * entry.distance;
      s.max_error = std::max(s.max_error, entry.distance);
    }
    const auto count = static_cast<double>(excesses.size());
    s.rms_error = std::sqrt(squares / count);
    for (int patch = 0; patch < std::ssize(cells_); ++patch) {
      s.levels = std::max(s.levels, spaces_.mesh(patch).levels());
    }
    s.coefficients = spaces_.coefficient_count();
    // The worst of those that may not miss.
    const auto decisive =
        excesses.begin() + static_cast<std::ptrdiff_t>((task_.spared * count) + 1e-9);
    std::ranges::nth_element(excesses, decisive, std::greater{});
    double excess = decisive != excesses.end() ? *decisive : 0;
    for (const auto& [patch, leaf] : leaves_) {
      excess = std::max(excess, cells_[patch][leaf].error / task_.tolerance);
    }
    return {{s.levels, s.coefficients, s.max_error, s.rms_error}, excess, 0, s.seam_angle};
  }

  const PatchModel& model_;
  const NetworkTask& task_;
  const Workers& workers_;
  PatchSpaces spaces_;
  /// For each patch, by the number of the cell.
  std::vector<std::vector<CellState>> cells_;
  std::vector<std::pair<int, int>> leaves_;
  PointWatch watch_;
  std::vector<std::vector<Condition>> conditions_;
  std::set<std::pair<int, int>> marked_;
  Network network_;
  /// The largest G1 error of each of its seams.
  std::map<std::size_t, double> seam_angles_;
  std::unique_ptr<Evaluator> shape_;
  bool is_at_last_level_ = false;
  bool has_reweighted_ = false;
  /// Of the last round, and of the best.
  Summary summary_;
  Summary kept_;
};

}  // namespace

std::optional<Reconstruction> fit_network(const PatchModel& model, const NetworkTask& task,
                                          const Workers& workers) {
  return Refiner(model, task, workers).run();
}

}  // namespace thbfit::detail
