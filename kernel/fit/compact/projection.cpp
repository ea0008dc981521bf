#include "fit/compact/projection.hpp"

#include <algorithm>
#include <utility>

namespace thbfit::detail {
namespace {

/// A leaf with a greater excess gets no pulls: only refinement will help.
constexpr double hopeless = 10.0;
/// Unless it has at most this many sites. Then the space can reach them, and their pulls grow.
constexpr std::uint32_t few_sites = 2;
/// In each round, new pulls are sought so many times. Each time has some sweeps over all pulls, and
/// after each of those some over the pulls that moved.
constexpr int passes = 3;
constexpr int full_sweeps = 3;
constexpr int short_sweeps = 2;
/// As a share of the room.
constexpr double least_step = 0.001;

/// Pulls aim this far into their room, which leaves a margin for sweeps that have not settled.
constexpr double aim = 0.96;
/// A site gets a pull once it is this much further out.
constexpr double negligible = 0.01;
/// The bound on a site's force, in tolerances, is the first plus its share of the second. A site
/// alone in its leaf can pull hard and disturb no other.
constexpr double least_strength = 1;
constexpr double leaf_strength = 6;
/// A fence has this many posts along each side of its leaf.
constexpr int posts = 5;

}  // namespace

std::vector<Force> Projection::forces() const {
  std::vector<Force> result;
  for (const Pull& pull : pulls_) {
    if (pull.is_site && pull.force != 0) {
      result.push_back({pull.number, pull.force / tolerances_.common()});
    }
  }
  return result;
}

void Projection::set_pulled(const Pull& pull, bool pulled) {
  if (pull.is_site) {
    pulled_sites_[pull.number] = pulled;
  } else if (pulled) {
    pulled_posts_[pull.leaf] |= 1U << pull.number;
  } else {
    pulled_posts_[pull.leaf] &= ~(1U << pull.number);
  }
}

void Projection::add(const Space& space, Pull pull) {
  LocalValues weights;
  space.cell_basis(pull.leaf).evaluate({pull.target.x, pull.target.y}, weights.data());
  pull.begin = static_cast<std::uint32_t>(terms_.size());
  expander_.append(space.basis().functions_on(pull.leaf), weights.data(), terms_);
  pull.end = static_cast<std::uint32_t>(terms_.size());
  double squares = 0;
  for (std::uint32_t k = pull.begin; k < pull.end; ++k) {
    squares += terms_[k].weight * terms_[k].weight;
  }
  pull.stiffness = 1 / squares;
  set_pulled(pull, true);
  pulls_.push_back(pull);
}

/// The worst site past the aim in each quarter of a leaf's sites.
void Projection::find_sites(const Space& space, int leaf, const std::vector<double>& values,
                            std::vector<Pull>& found) const {
  const Cloud& cloud = space.cloud();
  const LeafSurface surface = space.surface_on(leaf, values);
  const Range sites = space.sites(leaf);
  const std::uint32_t quarter = (sites.size() + 3) / 4;
  for (std::uint32_t begin = sites.begin; begin < sites.end; begin += quarter) {
    double worst = aim + negligible;
    std::uint32_t chosen = sites.end;
    const std::uint32_t end = std::min(begin + quarter, sites.end);
    for (Range run{begin, begin}; run.end < end; run.begin = run.end) {
      run.end = std::min(run.begin + 32, end);
      // Most runs hold no candidate, which the vector loop sees at a glance.
      if (run.size() > 4 && tolerances_.is_plain(run) &&
          surface.misfit(cloud, run, worst * tolerances_.common()).missed == 0) {
        continue;
      }
      for (std::uint32_t site = run.begin; site < run.end; ++site) {
        const double error = std::abs(surface.at(cloud.x[site], cloud.y[site]) - cloud.z[site]);
        if (error <= worst * tolerances_.room(site) || pulled_sites_[site]) continue;
        worst = error / tolerances_.room(site) * (1 + 1e-6);
        chosen = site;
      }
    }
    if (chosen < sites.end) {
      found.push_back(
          {.target = cloud.point(chosen),
           .room = tolerances_.room(chosen),
           .leaf = leaf,
           .number = chosen,
           .strength =
               least_strength +
               (leaf_strength * (sites.size() > few_sites ? 1 : std::max(worst / hopeless, 1.0)) /
                sites.size())});
    }
  }
}

void Projection::find_posts(const Space& space, int leaf, const std::vector<double>& values,
                            std::vector<Pull>& found) const {
  const Fence fence = guides_.fence(leaf);
  const auto is_within = [&](double z) { return z >= fence.low && z <= fence.high; };
  // The surface on a leaf lies between its coefficients.
  if (std::ranges::all_of(space.basis().functions_on(leaf),
                          [&](int f) { return is_within(values[f]); })) {
    return;
  }
  const LeafSurface surface = space.surface_on(leaf, values);
  const Box box = space.mesh().box(leaf);
  for (std::uint32_t post = 0; post < posts * posts; ++post) {
    const std::uint32_t row = post / posts;
    const double x = std::lerp(box.min.x, box.max.x, (post % posts) / (posts - 1.0));
    const double y = std::lerp(box.min.y, box.max.y, row / (posts - 1.0));
    if ((pulled_posts_[leaf] >> post & 1U) != 0 || is_within(surface.at(x, y))) continue;
    found.push_back(
        {{x, y, (fence.low + fence.high) / 2}, (fence.high - fence.low) / 2, leaf, false, post});
  }
}

bool Projection::add_new_pulls(const Space& space, const std::vector<double>& values,
                               const LeafErrors& errors) {
  const auto find = [&](std::size_t begin, std::size_t end) {
    std::vector<Pull> found;
    for (int leaf = static_cast<int>(begin); std::cmp_less(leaf, end); ++leaf) {
      if (!space.mesh()[leaf].is_leaf() ||
          (errors.severity(leaf) > hopeless && space.sites(leaf).size() > few_sites)) {
        continue;
      }
      if (errors[leaf].excess > aim + negligible) find_sites(space, leaf, values, found);
      if (guides_.has_fence(leaf)) find_posts(space, leaf, values, found);
    }
    return found;
  };
  const std::size_t before = pulls_.size();
  for (const std::vector<Pull>& found : workers_.map_chunks(space.mesh().size(), 64, find)) {
    for (const Pull& pull : found) add(space, pull);
  }
  return pulls_.size() > before;
}

void Projection::push(const Pull& pull, double force, std::vector<double>& values) const {
  for (std::size_t k = pull.begin; k < pull.end; ++k) {
    values[terms_[k].function] += force * terms_[k].weight;
  }
}

/// Gives one pull the force that suits all the others. Returns whether that changed anything.
bool Projection::relax(Pull& pull, std::vector<double>& values) const {
  const std::span<const Term> terms = std::span(terms_).subspan(pull.begin, pull.end - pull.begin);
  double error = -pull.target.z;
  for (const Term& term : terms) error += term.weight * values[term.function];
  const double scale =
      pull.is_site ? std::min(pull.room, tolerances_.common()) : tolerances_.common();
  const double slack = pull.room - ((1 - aim) * scale);
  const double exact = pull.force - (error * pull.stiffness);
  const double strongest =
      pull.strength * std::max(pull.is_site ? pull.room : 0, tolerances_.common());
  const double size = std::clamp(std::abs(exact) - (slack * pull.stiffness), 0.0, strongest);
  const double step = std::copysign(size, exact) - pull.force;
  if (std::abs(step) <= least_step * scale * pull.stiffness) return false;
  pull.force += step;
  push(pull, step, values);
  return true;
}

void Projection::sweep(std::vector<double>& values) {
  std::vector<Pull*> restless;
  for (int round = 0; round < full_sweeps; ++round) {
    workers_.check();
    restless.clear();
    for (Pull& pull : pulls_) {
      if (relax(pull, values)) restless.push_back(&pull);
    }
    if (restless.empty()) break;
    for (int inner = 0; inner < short_sweeps; ++inner) {
      for (Pull* pull : restless) relax(*pull, values);
    }
  }
}

/// Drops the pulls that are slack or whose leaf is gone, and renews those whose THB-splines
/// changed.
void Projection::renew_pulls(const Space& space) {
  expander_.catch_up();
  Buffer<Term> old_terms = std::exchange(terms_, {});
  terms_.reserve(old_terms.size());
  const Buffer<Pull> old_pulls = std::exchange(pulls_, {});
  pulls_.reserve(old_pulls.size());
  for (Pull pull : old_pulls) {
    if (pull.force == 0 || !space.mesh()[pull.leaf].is_leaf()) {
      set_pulled(pull, false);
      continue;
    }
    if (pull.is_site) pull.room = tolerances_.room(pull.number);
    if (std::ranges::any_of(space.basis().functions_on(pull.leaf),
                            [&](int f) { return expander_.has_changed(f); })) {
      add(space, pull);
      continue;
    }
    const auto first = old_terms.begin() + std::exchange(pull.begin, terms_.size());
    terms_.insert(terms_.end(), first, old_terms.begin() + pull.end);
    pull.end = static_cast<std::uint32_t>(terms_.size());
    pulls_.push_back(pull);
  }
}

void Projection::run(const Space& space, const std::vector<double>& smooth,
                     std::vector<double>& values, LeafErrors& errors) {
  pulled_sites_.resize(space.cloud().size());
  pulled_posts_.resize(space.mesh().size());
  renew_pulls(space);
  const std::vector<double> last = std::exchange(values, smooth);
  for (const Pull& pull : pulls_) push(pull, pull.force, values);
  // A coefficient that moved by rounding alone stays, so that its leaves are not measured again.
  const double trifle = 1e-9 * tolerances_.common();
  for (std::size_t f = 0; f < values.size(); ++f) {
    values[f] = std::abs(values[f] - last[f]) < trifle ? last[f] : values[f];
  }
  for (int pass = 0;; ++pass) {
    sweep(values);
    space.basis().propagate(values);
    errors.update(space, values);
    if (pass >= passes || !add_new_pulls(space, values, errors)) break;
  }
}

}  // namespace thbfit::detail
