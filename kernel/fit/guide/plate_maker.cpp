#include "fit/guide/plate_maker.hpp"

#include <algorithm>

#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The radius of a gap has one leaf for each unit of stiffness, up to this many. There are up to
/// the second number between two sites of a section, and the third between close ones.
constexpr double most_leaves_in_gap = 12;
constexpr double leaves_between_sites = 3;
constexpr double leaves_in_spacing = 6;
constexpr int most_plate_cells = 150'000;
/// The weight of a site, in units of (mean slope / its tolerance)^2. Those of a leaf have no more
/// than the second number over its area, since a plate rings round what it cannot resolve.
constexpr double site_weight = 4;
constexpr double most_leaf_weight = 30;
/// A trend is carried on over so many of the usual gaps, and then gives way to the triangulation.
/// Beyond the hull, the plate is drawn to the nearest sites at once.
constexpr double trend_reach = 4;
constexpr double outer_tension = 10;
constexpr double usual_share = 0.7;
/// The fit follows the guide to the tolerance and this share of the relief of a gap.
constexpr double follow_share = 0.05;
/// A triangle is no steeper than this many times its steepest side.
constexpr double steepest_triangle = 1.2;

/// Its radius, or less for a sliver.
double gap_of(const Tin::Facet& facet, Point2 position) {
  const auto& [a, b, c] = facet.corners;
  const std::array sides{distance(site_of(a), site_of(b)), distance(site_of(b), site_of(c)),
                         distance(site_of(c), site_of(a))};
  if (facet.outside) {
    return std::max(sides[0] / 2, distance_to_segment(position, site_of(a), site_of(b)));
  }
  const double radius =
      sides[0] * sides[1] * sides[2] / (2 * std::abs(turn(site_of(a), site_of(b), site_of(c))));
  return std::min(radius, 0.6 * std::ranges::max(sides));
}

/// A sliver may be far steeper than any of its sides, which says nothing of the ground.
Point2 gradient_of(const Tin::Facet& facet) {
  const auto& [a, b, c] = facet.corners;
  const Point3 normal = cross(b - a, c - a);
  const Point2 gradient{-normal.x / normal.z, -normal.y / normal.z};
  double steepest = 0;
  for (const Point3& side : {b - a, c - b, a - c}) {
    steepest = std::max(steepest, std::abs(side.z) / norm(site_of(side)));
  }
  return steepest > 0 ? std::min(1.0, steepest_triangle * steepest / norm(gradient)) * gradient
                      : Point2();
}

}  // namespace

PlateMaker::PlateMaker(const Problem& problem, const Mesh& survey, const Region& region, Tin& tin,
                       double slope, const Workers& workers)
    : problem_(problem),
      tin_(tin),
      slope_(slope),
      workers_(workers),
      space_(Mesh(Axis(survey.x().breaks(), 2), Axis(survey.y().breaks(), 2)), region,
             problem.cloud),
      lines_(problem.features, space_.mesh()) {}

void PlateMaker::add_banks(const Region& region) {
  const Point2 origin = mesh().origin();
  for (const auto& [from, to] : region.edges()) banks_.push_back({from - origin, to - origin});
  for (int f = 0; f < std::ssize(problem_.features); ++f) {
    const Triangle3& ends = lines_[f].all_corners;
    if (lines_[f].is_breakline()) banks_.push_back({site_of(ends[0]), site_of(ends[1])});
  }
  bank_index_ = BoxIndex::of(banks_, [](const auto& bank) { return bounds_of(bank); });
}

bool PlateMaker::is_crowded(int leaf) const {
  const Range sites = space_.sites(leaf);
  if (sites.size() < 2) return false;
  const auto [low, high] =
      std::ranges::minmax(std::span(problem_.cloud.z).subspan(sites.begin, sites.size()));
  return high - low > 2 * problem_.tolerances.at(sites.begin);
}

Point2 PlateMaker::bank_at(Point2 position) const {
  if (banks_.empty()) return {};
  const auto& [from, to] = banks_[bank_index_.nearest(
      position, [&](int k) { return distance_to_segment(position, banks_[k][0], banks_[k][1]); })];
  return from == to ? Point2() : (1 / distance(from, to)) * (to - from);
}

double PlateMaker::usual_gap() {
  std::vector<double> gaps;
  for (int leaf = 0; leaf < mesh().size(); ++leaf) {
    const Point2 centre = mesh().box(leaf).centre();
    if (is_open(leaf)) gaps.push_back(gap_of(tin_.facet_at(centre), centre));
  }
  std::ranges::sort(gaps);
  return gaps[static_cast<std::size_t>(usual_share * static_cast<double>(gaps.size()))];
}

void PlateMaker::find_grain(const GrainField& field) {
  const std::size_t known = leaves_.size();
  leaves_.resize(mesh().size());
  lines_.update();
  workers_.for_each(leaves_.size() - known, 64, [&](std::size_t k) {
    const int leaf = static_cast<int>(known + k);
    if (!is_open(leaf)) return;
    const Point2 bank = bank_at(mesh().box(leaf).centre());
    Grain& grain = leaves_[leaf].grain = field.at(mesh().box(leaf).centre(), bank);
    // That hinges the plate along it.
    if (bank != Point2() &&
        std::ranges::any_of(lines_.in(leaf), [&](int f) { return lines_[f].is_breakline(); })) {
      std::tie(grain.along, grain.stiffness) = std::pair(bank, Grain::stiffest);
    }
  });
}

void PlateMaker::refine(const std::function<double(int)>& size_for) {
  const double negligible = problem_.tolerances.common() / slope_;
  const auto as_key = [](const CellIndex& cell) { return std::tuple(cell.level, cell.j, cell.i); };
  for (int next = 0; next < mesh().size();) {
    std::vector<CellIndex> cells;
    for (const int end = mesh().size(); next < end; ++next) {
      const Cell cell = mesh()[next];
      // Halving leaves its side between 0.7 and 1.4 of what it should be.
      if (!is_open(next) || cell.level + 2 >= finest_level ||
          mesh().box(next).diagonal() <= 2 * std::max(size_for(next), negligible)) {
        continue;
      }
      // A finer function needs the neighbours too.
      mesh().for_each_in(cell.level, cell.range(), 1,
                         [&](int i, int j) { cells.push_back({cell.level, i, j}); });
    }
    std::ranges::sort(cells, {}, as_key);
    cells.erase(std::ranges::unique(cells, {}, as_key).begin(), cells.end());
    if (mesh().size() + (4 * std::ssize(cells)) > most_plate_cells) return;
    workers_.check();
    space_.split(cells);
  }
}

void PlateMaker::add_samples(int leaf, double gap) {
  auto& [grain, samples] = leaves_[leaf];
  const Box box = mesh().box(leaf);
  const double area = box.width() * box.height();
  const Range sites = space_.sites(leaf);
  for (std::uint32_t site = sites.begin; site < sites.end; ++site) {
    samples.emplace_back(problem_.cloud.point(site),
                         std::min(site_weight * std::pow(slope_ / problem_.tolerances.at(site), 2),
                                  most_leaf_weight / (area * sites.size())));
  }
  for (const int f : lines_.in(leaf)) {
    if (lines_[f].kind != Feature::Kind::line) continue;
    lines_.cut(f, box, [&](std::span<const Point3> ends) {
      if (ends.size() < 2) return;
      const Segment part{ends[0], ends[1]};
      for (const double share : {0.25, 0.75}) {
        samples.emplace_back(on_lines_.emplace_back(between(part[0], part[1], share)),
                             most_leaf_weight * plan_length(part) / (area * box.diagonal()));
      }
    });
  }
  for (const Point2 p : quarters_of(box)) {
    const Tin::Facet facet = tin_.facet_at(p);
    const double tension = facet.outside ? outer_tension / std::pow(std::min(grain.gap, gap), 4)
                                         : 1 / std::pow(trend_reach * gap, 4);
    samples.emplace_back(Point3{p.x, p.y, facet.height}, tension * area / 4);
  }
}

std::optional<Piecewise> PlateMaker::run() {
  const double closest = problem_.tree.typical_spacing() / leaves_in_spacing;
  refine([&](int leaf) {
    if (is_crowded(leaf)) return closest;
    std::array<double, 4> gaps{};
    std::ranges::transform(quarters_of(mesh().box(leaf)), gaps.begin(),
                           [&](Point2 p) { return gap_of(tin_.facet_at(p), p); });
    std::ranges::sort(gaps);
    return gaps[1];
  });
  const double gap = usual_gap();
  const GrainField field(mesh(), [&](Point2 p) -> std::optional<GrainField::Reading> {
    const Tin::Facet facet = tin_.facet_at(p);
    if (facet.outside || !space_.contains(p)) return std::nullopt;
    return GrainField::Reading{gradient_of(facet), gap_of(facet, p), bank_at(p)};
  });
  refine([&](int leaf) {
    if (leaf >= std::ssize(leaves_)) find_grain(field);
    const Grain& grain = leaves_[leaf].grain;
    const auto [nearest, second] = tin_.nearest_two(mesh().box(leaf).centre());
    return std::clamp(distance(site_of(nearest), site_of(second)) / leaves_between_sites,
                      grain.gap / std::min(grain.stiffness, most_leaves_in_gap), grain.gap);
  });
  find_grain(field);
  for (int leaf = 0; leaf < mesh().size(); ++leaf) {
    if (is_open(leaf)) add_samples(leaf, gap);
  }
  const std::vector<double> values = solve_plate(space_, leaves_, problem_.cloud.z[0]);
  if (values.empty()) return std::nullopt;
  std::vector<double> coefficients;
  for (const int f : space_.basis().active_functions()) coefficients.push_back(values[f]);
  return Piecewise(space_.mesh(), coefficients, 1);
}

std::vector<GuideProbe> PlateMaker::probes() const {
  std::vector<GuideProbe> all;
  for (int leaf = 0; leaf < mesh().size(); ++leaf) {
    if (!is_open(leaf) || space_.sites(leaf).size() > 2 || lines_.has_line(leaf)) continue;
    const Box box = mesh().box(leaf);
    const double slack = problem_.tolerances.common() + (follow_share * leaves_[leaf].grain.relief);
    for (const Point2 p : quarters_of(box)) {
      if (space_.contains(p)) all.push_back({{p.x, p.y, 0}, slack, box.diagonal()});
    }
  }
  return all;
}

}  // namespace thbfit::detail
