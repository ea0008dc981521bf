#include "fit/compact/terms.hpp"

#include <algorithm>
#include <deque>
#include <numbers>
#include <ranges>
#include <utility>

#include "fit/guide/grain.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

/// The triangulation starts with at most this many sites.
constexpr std::size_t first_sites = 300;
/// A neighbouring cell adds up to about this many.
constexpr std::uint32_t most_detail = 16;

/// lambda(0). More makes a fairer surface between sparse sites, for more coefficients.
/// At 0.003, sparse surveys ring. At 0.1 they need up to twice the coefficients.
constexpr double most_smoothing = 0.02;
/// alpha. On rough ground the triangulation is the best guess, and so it is outside the hull, where
/// a trend would run away. Between smooth data it only keeps the problem definite.
constexpr double strong_tension = 10;
constexpr double weak_tension = 0.01;
/// Beside a pair of sites that is over this many times as steep as the mean, alpha rises in
/// proportion. A thin plate would carry their slope on, and ring.
constexpr double steep = 3;
constexpr double most_rise = 20;
/// The most weight that the sites in a quarter of a leaf have together; one site has 1. So a dense
/// cluster does not outvote the sites around it.
constexpr double quarter_weight = 4;
/// The sum of squares takes a sample of each quarter: this many sites, or on a coarse level the
/// quarter's share of the second number. All sites are held to the tolerance.
constexpr std::uint32_t quarter_sample = 64;
constexpr std::uint32_t level_sample = 1 << 14;
/// So many sites show their density.
constexpr std::uint32_t telling_sites = 32;
/// A leaf that expects fewer is that small for a step or a spike, which needs the tension.
constexpr double least_even_count = 0.15;
/// In spacings of the sites.
constexpr double wide_gap = 4;
constexpr double suspect_weight = 1e-3;
constexpr double guide_weight = 0.3;

Point2 centre_of_quarter(int k) { return {(k & 1) - 0.5, (k >> 1) - 0.5}; }

/// In ticks, and only within the window.
double ticks_in(const Mesh& mesh, int cell) {
  const CellRange own = mesh[cell].ticks();
  const CellRange& all = mesh.window();
  return std::max(1.0 * std::min(own.i1, all.i1) - std::max(own.i0, all.i0), 0.0) *
         std::max(1.0 * std::min(own.j1, all.j1) - std::max(own.j0, all.j0), 0.0);
}

/// The sites to expect in a leaf, if its empty quarters only mean that cells have reached the
/// spacing of even data. Else 0.
double even_count(const Space& space, int leaf) {
  const Mesh& mesh = space.mesh();
  const int parent = mesh[leaf].parent;
  if (parent < 0) return 0;
  const auto all_children = [&](int cell, const auto& holds) {
    return std::ranges::all_of(std::views::iota(mesh[cell].children, mesh[cell].children + 4),
                               holds);
  };
  if (space.sites(parent).size() <= 16 &&
      all_children(parent, [&](int cell) { return space.sites(cell).size() > 0; })) {
    return space.sites(parent).size() / 4.0;
  }
  // Random sites leave holes too. The density is that of the first cell above with enough of them.
  int block = parent;
  while (space.sites(block).size() < telling_sites && mesh[block].parent >= 0) {
    block = mesh[block].parent;
  }
  const double density = space.sites(block).size() / ticks_in(mesh, block);
  const double count = density * ticks_in(mesh, leaf);
  if (space.sites(block).size() < telling_sites || count > 16 || count < least_even_count) return 0;
  const auto has_its_share = [&](int cell) {
    const double expected = density * ticks_in(mesh, cell);
    return space.sites(cell).size() >= expected - (3 * std::sqrt(expected));
  };
  for (int cell = leaf; cell != block; cell = mesh[cell].parent) {
    if (!all_children(mesh[cell].parent, has_its_share)) return 0;
  }
  return count;
}

/// For a cell of the first grid. Further off, no trend of the data can be carried on.
bool has_sites_around(const Space& space, int root) {
  const Mesh& mesh = space.mesh();
  bool has_sites = false;
  mesh.for_each_in(0, mesh[root].range(), 1, [&](int i, int j) {
    has_sites = has_sites || space.sites(mesh.find(0, i, j)).size() > 0;
  });
  return has_sites;
}

/// The weight of a line across a quarter of a leaf, and of faces that cover one. It is that of
/// dense points there.
constexpr double feature_weight = 4;
/// Between faces there are no gaps to bridge. This keeps the problem definite where the domain
/// covers little of a leaf.
constexpr double face_smoothing = 1e-3;
/// However wide its tolerance, a face keeps this share of its weight.
constexpr double least_face_share = 1e-2;

}  // namespace

std::vector<std::uint32_t> thinned_sites(const Space& space, std::size_t most) {
  std::deque<std::pair<int, Range>> open;
  for (int root = 0; root < space.mesh().roots(); ++root) {
    if (space.sites(root).size() > 0) open.emplace_back(0, space.sites(root));
  }
  std::vector<std::uint32_t> sites;
  for (; !open.empty(); open.pop_front()) {
    const auto [level, range] = open.front();
    if (range.size() == 1 || level == finest_level || sites.size() + open.size() >= most) {
      sites.push_back(range.begin + (range.size() / 2));
      continue;
    }
    for (const Range child : child_ranges(space.cloud(), space.mesh(), level, range)) {
      if (child.size() > 0) open.emplace_back(level + 1, child);
    }
  }
  return sites;
}

/// The triangulation works in whole numbers. On a grid, where every diagonal is a tie, it then does
/// not depend on how a shift or another unit rounds the sites.
Point2 Reference::on_lattice(Point2 position) const {
  return {std::floor((position.x / unit_) + tick_bias),
          std::floor((stretch_ * position.y / unit_) + tick_bias)};
}

Point3 Reference::vertex_of(const Point3& point) const {
  const Point2 place = on_lattice(site_of(point));
  return {place.x, place.y, point.z};
}

Tin& Reference::triangulation() {
  if (tin_) return *tin_;
  inserted_.resize(space_.cloud().size());
  std::vector<std::uint32_t> sites = thinned_sites(space_, first_sites);
  complete_ = sites.size() == inserted_.size();
  const auto is_suspect = [&](std::uint32_t site) { return tolerances_.is_suspect(site); };
  if (2 * std::ranges::count_if(sites, is_suspect) < std::ssize(sites)) {
    std::erase_if(sites, is_suspect);
  }
  std::vector<Point3> points;
  for (const std::uint32_t site : sites) {
    inserted_[site] = true;
    points.push_back(vertex_of(space_.cloud().point(site)));
  }
  for (const Point3& p : beyond_) points.push_back(vertex_of(p));
  return tin_.emplace(points);
}

bool Reference::visit(int leaf) {
  Tin& tin = triangulation();
  if (complete_) return tin.spans_area();
  const Mesh& mesh = space_.mesh();
  const Cell& cell = mesh[leaf];
  mesh.for_each_in(cell.level, cell.range(), 1, [&](int i, int j) {
    const Range sites = space_.sites(mesh.find(cell.level, i, j));
    for (std::uint32_t site = sites.begin; site < sites.end;
         site += 1 + (sites.size() / most_detail)) {
      if (inserted_[site] || tolerances_.is_suspect(site)) continue;
      inserted_[site] = true;
      tin.insert(vertex_of(space_.cloud().point(site)));
    }
  });
  return tin.spans_area();
}

Reference::Value Reference::at(Point2 position) {
  const Point2 site = on_lattice(position);
  Tin& tin = triangulation();
  const auto [corners, height, outside] = tin.facet_at(site);
  const auto [nearest, second] = tin.nearest_two(site);
  const auto distance_to = [&](const Point3& p) { return distance(site_of(p), site) + 1; };
  // The long, thin triangles along the hull pass by sites much nearer than their corners.
  const double ratio =
      distance_to(nearest) / distance_to(std::ranges::min(corners, {}, distance_to));
  return {std::lerp(nearest.z, height, ratio * ratio), unit_ * distance_to(second),
          std::abs(nearest.z - second.z) / (unit_ * distance(site_of(nearest), site_of(second))),
          outside};
}

HeightTerms::HeightTerms(const Space& space, const Problem& problem, const FeatureCells& cells,
                         const Character& character, const Guide* guide, const Workers& workers)
    : space_(space),
      cells_(cells),
      tree_(problem.tree),
      tolerances_(problem.tolerances),
      workers_(workers),
      character_(character),
      smooth_order_(std::min(space.mesh().x().degree(), space.mesh().y().degree()) >= 3 ? 3 : 2),
      guide_(guide),
      reference_(space, problem, character.stretch) {}

/// Between neighbours the ground rises by about slope * spacing, so the error that smoothing causes
/// stays in proportion to the tolerance.
double HeightTerms::smoothing_share(double spacing) const {
  return tolerances_.common() / (tolerances_.common() + (character_.slope * spacing));
}

double HeightTerms::lambda(double spacing) const {
  return spacing > held_gap_ ? 1 : most_smoothing * smoothing_share(spacing);
}

double HeightTerms::area_of(int leaf) const {
  const Point2 scale = space_.cell_basis(leaf).frame.scale;
  return 4 * character_.stretch / (scale.x * scale.y);
}

/// Judged at a site near the leaf's centre. A leaf with many sites is held by those alone.
bool HeightTerms::is_smooth_on(int leaf) const {
  if (!character_.is_smooth || space_.sites(leaf).size() > 16) return character_.is_smooth;
  int cell = leaf;
  while (space_.sites(cell).size() == 0 && space_.mesh()[cell].parent >= 0) {
    cell = space_.mesh()[cell].parent;
  }
  const Range sites = space_.sites(cell);
  if (sites.size() == 0) return has_sites_around(space_, cell);
  const auto remoteness = [&](std::uint32_t site) {
    return distance(site_of(space_.cloud().point(site)), space_.cell_basis(leaf).frame.centre);
  };
  std::uint32_t nearest = sites.begin;
  for (std::uint32_t site = sites.begin; site < sites.end; site += 1 + (sites.size() / 16)) {
    if (remoteness(site) < 0.9999 * remoteness(nearest)) nearest = site;
  }
  return is_smooth_near(space_.cloud(), tree_, nearest, tolerances_.common());
}

HeightTerms::Survey HeightTerms::survey(int leaf) const {
  const Mesh& mesh = space_.mesh();
  const int level = mesh[leaf].level;
  Survey survey{
      child_ranges(space_.cloud(), mesh, std::min(level, finest_level - 1), space_.sites(leaf))};
  survey.is_smooth = is_smooth_on(leaf);
  // No function that is free reaches a leaf on the side of a window.
  const double even = mesh.window().holds(mesh[leaf].ticks()) ? even_count(space_, leaf) : 1;
  if (even > 0) {
    survey.spacing_squared = 1 / even;
    return survey;
  }
  for (int k = 0; k < 4; ++k) {
    const std::uint32_t count = survey.quarters[k].size();
    if (count == 0) {
      survey.gaps |= 1U << (16 + k);
      continue;
    }
    survey.spacing_squared += 1.0 / (16.0 * count);
    // With so many sites, an empty part is no chance.
    if (count < 32 || level + 1 >= finest_level) continue;
    const auto parts = child_ranges(space_.cloud(), mesh, level + 1, survey.quarters[k]);
    for (int m = 0; m < 4; ++m) survey.gaps |= (parts[m].size() == 0 ? 1U : 0U) << ((4 * k) + m);
  }
  return survey;
}

/// The midpoint rule on each empty part.
void HeightTerms::sample_gaps(int leaf, Survey& survey) {
  const bool has_reference = !character_.is_flat && reference_.visit(leaf);
  const Frame& frame = space_.cell_basis(leaf).frame;
  const double area = area_of(leaf);
  survey.first_sample = gap_samples_.size();
  for (int bit = 0; bit < 20; ++bit) {
    if ((survey.gaps >> bit & 1U) == 0) continue;
    const double share = bit < 16 ? 1.0 / 16 : 1.0 / 4;
    if (!has_reference) {
      survey.spacing_squared += share;
      continue;
    }
    const Point2 place = bit < 16 ? centre_of_quarter(bit / 4) + 0.5 * centre_of_quarter(bit % 4)
                                  : centre_of_quarter(bit - 16);
    const Point2 position = frame.centre + Point2{place.x / frame.scale.x, place.y / frame.scale.y};
    const Reference::Value t = reference_.at(position);
    const double spacing_squared = t.spacing * t.spacing / area;
    survey.spacing_squared += share * spacing_squared;
    if (!space_.contains(position)) continue;
    double alpha = survey.is_smooth && !t.is_outside_hull ? weak_tension : strong_tension;
    if (!survey.is_smooth && character_.slope > 0) {
      alpha *= std::clamp(t.slope / (steep * character_.slope), 1.0, most_rise);
    }
    gap_samples_.push_back(
        {place, lambda(t.spacing) * alpha * share / spacing_squared, {t.height}});
  }
  survey.sample_count = gap_samples_.size() - survey.first_sample;
}

std::vector<int> HeightTerms::hold_gaps(double spacing) {
  held_gap_ = wide_gap * spacing;
  const Mesh& mesh = space_.mesh();
  std::vector<int> leaves;
  for (int id = 0; id < mesh.size() && !cells_.has_faces(); ++id) {
    if (mesh[id].is_leaf() && mesh[id].inside && area_of(id) > held_gap_ * held_gap_ &&
        survey(id).gaps != 0) {
      leaves.push_back(id);
    }
  }
  return leaves;
}

/// Each quarter with few sites gets one more, on the guide.
void HeightTerms::sample_guide(int leaf, Survey& survey) {
  const std::array places = quarters_of(space_.mesh().box(leaf));
  survey.first_sample = gap_samples_.size();
  survey.spacing_squared = 0;
  for (int k = 0; k < 4; ++k) {
    const std::uint32_t count = survey.quarters[k].size();
    survey.spacing_squared += 1.0 / (16.0 * std::max(count, 1U));
    if (count > 1 || cells_.has_line(leaf) || !space_.contains(places[k])) continue;
    gap_samples_.push_back({centre_of_quarter(k), guide_weight, {guide_->height(places[k])}});
  }
  survey.sample_count = gap_samples_.size() - survey.first_sample;
}

void HeightTerms::prepare(std::span<const int> leaves) {
  if (cells_.has_faces()) return;
  surveys_.resize(leaves.size());
  gap_samples_.clear();
  workers_.for_each(leaves.size(), 256, [&](std::size_t k) { surveys_[k] = survey(leaves[k]); });
  for (std::size_t k = 0; k < leaves.size(); ++k) {
    if (k % 1024 == 0) workers_.check();
    if (guide_ != nullptr) {
      sample_guide(leaves[k], surveys_[k]);
    } else if (surveys_[k].gaps != 0) {
      sample_gaps(leaves[k], surveys_[k]);
    }
  }
}

void HeightTerms::describe_points(const Survey& survey, int leaf, LeafTerms& terms) const {
  const Cloud& cloud = space_.cloud();
  const Frame& frame = space_.cell_basis(leaf).frame;
  const Mesh& mesh = space_.mesh();
  const auto most = static_cast<std::uint32_t>(
      std::max<double>(quarter_sample, std::ldexp(level_sample, -2 * (mesh[leaf].level + 1)) /
                                           mesh.x().cells(0) / mesh.y().cells(0)));
  for (const Range quarter : survey.quarters) {
    const std::uint32_t count = std::min(quarter.size(), most);
    const double weight = std::min<double>(quarter.size(), quarter_weight) / std::max(count, 1U);
    for (std::uint32_t n = 0; n < count; ++n) {
      const std::uint32_t site =
          count == quarter.size() ? quarter.begin + n : quarter.spread(n, count);
      terms.samples.push_back({{frame.s(cloud.x[site]), frame.t(cloud.y[site])},
                               tolerances_.is_suspect(site) ? suspect_weight * weight : weight,
                               {cloud.z[site]}});
    }
  }
  const auto gaps = std::span(gap_samples_).subspan(survey.first_sample, survey.sample_count);
  terms.samples.insert(terms.samples.end(), gaps.begin(), gaps.end());
  // In the frame the leaf has the area 4, so the integral is 4 means and h^2 is 4 times as large.
  const double spacing_squared = 4 * survey.spacing_squared;
  terms.order = survey.is_smooth ? smooth_order_ : 2;
  terms.aspect = frame.scale.y / (frame.scale.x * character_.stretch);
  terms.smoothing = lambda(std::sqrt(survey.spacing_squared * area_of(leaf))) * 4 *
                    std::pow(spacing_squared, terms.order - 1);
}

/// By rules that are exact for quadratics: Gauss's on a segment, and Strang's on each triangle.
void HeightTerms::sample(const Feature& own, std::span<const Point3> points, const Frame& frame,
                         LeafTerms& terms) const {
  const auto place = [&](const Point3& p) { return Point2{frame.s(p.x), frame.t(p.y)}; };
  const double weight = feature_weight * std::max(std::pow(tolerances_.common() / own.tolerance, 2),
                                                  least_face_share);
  const auto add = [&](const Point3& p, double share) {
    terms.samples.push_back({place(p), weight * share, {p.z}});
  };
  if (own.kind == Feature::Kind::line && points.size() == 2) {
    const double length = distance(place(points[0]), place(points[1]));
    for (const double side : {-0.5, 0.5}) {
      add(between(points[0], points[1], 0.5 + (side * std::numbers::inv_sqrt3)), length / 2);
    }
  }
  for (std::size_t k = 2; k < points.size(); ++k) {
    const Triangle3 c{points[0], points[k - 1], points[k]};
    const double area = std::abs(turn(place(c[0]), place(c[1]), place(c[2]))) / 2;
    const Point3 centre = c[0] + (1.0 / 3) * ((c[1] - c[0]) + (c[2] - c[0]));
    for (const Point3& corner : c) add(0.5 * (centre + corner), area / 3);
  }
}

void HeightTerms::describe(std::size_t k, int leaf, LeafTerms& terms) const {
  const Frame& frame = space_.cell_basis(leaf).frame;
  if (cells_.has_faces()) {
    terms.order = 2;
    terms.aspect = frame.scale.y / frame.scale.x;
    terms.smoothing = face_smoothing;
  } else {
    describe_points(surveys_[k], leaf, terms);
  }
  if (cells_.in(leaf).empty()) return;
  for (const Point2 corner : ring_of(space_.mesh().box(leaf))) {
    const Box quarter = bounds_of(std::array{frame.centre, corner});
    for (const int feature : cells_.in(leaf)) {
      if (cells_[feature].is_bound()) continue;
      cells_.cut(feature, quarter,
                 [&](auto points) { sample(cells_[feature], points, frame, terms); });
    }
  }
}

}  // namespace thbfit::detail
