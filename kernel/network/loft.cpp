#include "network/loft.hpp"

#include <algorithm>
#include <map>
#include <ranges>

#include "domain/curves.hpp"
#include "domain/linear.hpp"
#include "mesh/halfedge_mesh.hpp"

namespace thbfit::detail {
namespace {

constexpr int loft_probes = 48;
constexpr int twist_steps = 1024;
/// A rail takes a corner that lies within this share of a section.
constexpr double corner_reach = 0.12;
/// A section that changes its shape by less, for each unit of the way, counts as constant.
constexpr double least_change = 0.003;
/// A step that is over so many times as long as the next is kept straight.
constexpr double long_step = 3;
/// A surface keeps within this share of the thickness, but need not be nearer than this share of
/// the tolerance.
constexpr double thickness_share = 0.03;
constexpr double closest_share = 0.02;
/// The same at the ends, which may have to be flat.
constexpr double end_share = 0.2;

double probe_share(int k) { return (k + 0.5) / loft_probes; }

/// The turn of one closed curve, as a share, that brings it nearest to another.
double twist_between(const SectionCurve& known, const SectionCurve& curve) {
  const auto squares = [&](double twist) {
    double sum = 0;
    for (int k = 0; k < loft_probes; ++k) {
      sum += std::pow(distance(known.at(probe_share(k)), curve.at(probe_share(k) + twist)), 2);
    }
    return sum;
  };
  double best = 0;
  for (const int steps : {32, twist_steps, 32 * twist_steps}) {
    const auto twist = [&](int k) { return best + (static_cast<double>(k) / steps); };
    best = twist(
        std::ranges::min(std::views::iota(-16, 17), {}, [&](int k) { return squares(twist(k)); }));
  }
  return best;
}

/// Four times its area over its length, which is the diameter of a circle.
double thickness_of(const SectionCurve& curve) {
  Point3 area;
  double length = 0;
  for (int k = 0; k < loft_probes; ++k) {
    const auto [a, b] = std::pair(curve.at(probe_share(k)), curve.at(probe_share(k + 1)));
    area = area + cross(a - curve.at(0), b - curve.at(0));
    length += distance(a, b);
  }
  return 2 * norm(area) / length;
}

}  // namespace

LoftModel::LoftModel(std::span<const Point3> points, const Sections& sections, double tolerance)
    : is_closed_(sections.are_closed), is_ring_(sections.is_ring), tolerance_(tolerance) {
  for (const std::vector<std::uint32_t>& chain : sections.chains) {
    Station& own = stations_.emplace_back(SectionCurve(select_points(points, chain), is_closed_));
    if (is_closed_) own.thickness = thickness_of(own.curve);
  }
  lay_rails();
  if (is_ring_) close_ring();
  space_stations();
}

std::vector<double> LoftModel::rails_after(const Station& known, const SectionCurve& curve) const {
  std::vector<double> rails = known.rails;
  const double twist = is_closed_ ? twist_between(known.curve, curve) : 0;
  for (double& rail : rails) rail += twist;
  // Each corner draws the nearest crease to it. Without one, the others follow.
  double drawn = 0;
  for (const double corner : curve.corners()) {
    const auto way = [&](std::size_t r) {
      if (!is_crease_[r]) return HUGE_VAL;
      return is_closed_ ? std::remainder(corner - rails[r], 1) : corner - rails[r];
    };
    const std::size_t r = std::ranges::min(std::views::iota(std::size_t{0}, is_crease_.size()), {},
                                           [&](auto k) { return std::abs(way(k)); });
    if (std::abs(way(r)) > corner_reach) continue;
    drawn = way(r);
    rails[r] += drawn;
  }
  if (!is_closed_) return rails;
  if (!is_crease_[1]) rails[1] += drawn;
  rails.back() = rails.front() + 1;
  return rails;
}

void LoftModel::lay_rails() {
  const auto most = std::ranges::max_element(
      stations_, {}, [](const Station& s) { return s.curve.corners().size(); });
  std::vector<double>& rails = most->rails = most->curve.corners();
  is_crease_.assign(rails.size(), true);
  if (is_closed_) {
    while (rails.size() < 2) rails.push_back(rails.empty() ? 0 : rails[0] + 0.5);
    is_crease_.resize(rails.size());
    rails.push_back(rails[0] + 1);
  } else {
    rails.insert(rails.begin(), 0);
    rails.push_back(1);
    is_crease_.insert(is_crease_.begin(), false);
  }
  for (auto own = most; own != stations_.begin(); --own) {
    own[-1].rails = rails_after(*own, own[-1].curve);
  }
  for (auto own = most + 1; own != stations_.end(); ++own) {
    own->rails = rails_after(own[-1], own->curve);
  }
}

/// What the rails have twisted on their way round is shared among all sections.
void LoftModel::close_ring() {
  Station again = stations_[0];
  again.rails = rails_after(stations_.back(), again.curve);
  const std::vector<double> first = stations_[0].rails;
  const auto way = [&](int rail, int shift) {
    return is_closed_ ? std::remainder(first[(rail + shift) % strips()] - again.rails[rail], 1)
                      : first[rail] - again.rails[rail];
  };
  // A seam is not to come back as a crease.
  if (is_closed_ && is_crease_[0] == is_crease_[1]) {
    shift_ = std::ranges::min(std::views::iota(0, strips()), {},
                              [&](int k) { return std::abs(way(0, k)); });
  }
  std::vector<double> ways(first.size());
  for (int r = 0; r <= strips(); ++r) ways[r] = way(is_closed_ ? r % strips() : r, shift_);
  stations_.push_back(std::move(again));
  for (std::size_t k = 0; k < stations_.size(); ++k) {
    const double share = static_cast<double>(k) / static_cast<double>(stations_.size() - 1);
    for (std::size_t r = 0; r < ways.size(); ++r) stations_[k].rails[r] += share * ways[r];
  }
}

/// A tangent follows the step in which the shape changes less. So a round root stays round, and a
/// thin edge beside a thick one does not overshoot.
void LoftModel::space_stations() {
  std::vector<double> lengths;
  std::vector<double> changes;
  for (std::size_t k = 1; k < stations_.size(); ++k) {
    std::vector<Point3> steps;
    Point3 mean;
    for (int n = 0; n < strips() * loft_probes; ++n) {
      const auto [strip, u] = std::pair(n / loft_probes, probe_share(n % loft_probes));
      mean = mean + steps.emplace_back(stations_[k].at(strip, u) - stations_[k - 1].at(strip, u));
    }
    const auto count = static_cast<double>(steps.size());
    double length = 0;
    double change = 0;
    for (const Point3& step : steps) {
      length += norm(step) / count;
      change += distance(step, (1 / count) * mean) / count;
    }
    stations_[k].way = stations_[k - 1].way + lengths.emplace_back(length);
    changes.push_back(least_change + (change / length));
  }
  for (std::size_t k = 0; k < stations_.size(); ++k) {
    const auto [before, after] =
        std::pair((k + lengths.size() - 1) % lengths.size(), k % lengths.size());
    // Bessel's tangent would follow the shorter step, however short.
    const double ratio = lengths[after] / lengths[before];
    const double odds = ratio * std::pow(std::clamp(ratio, 1 / long_step, long_step) / ratio, 4) *
                        std::pow(changes[after] / changes[before], 2);
    stations_[k].lag = odds / (1 + odds);
  }
}

Network LoftModel::outline() const {
  Network network;
  std::map<std::array<int, 3>, std::uint32_t> numbers;
  const auto number = [&](int kind, int band, int place) {
    return numbers.try_emplace({kind, band, is_closed_ ? place % strips() : place}, numbers.size())
        .first->second;
  };
  for (int band = 0; band < bands(); ++band) {
    for (int strip = 0; strip < strips(); ++strip) {
      const bool closes = is_ring_ && band + 1 == bands();
      const std::array edges{number(0, band, strip), number(1, band, strip + 1),
                             closes ? number(0, 0, strip + shift_) : number(0, band + 1, strip),
                             number(1, band, strip)};
      network.patches.push_back({{}, edges});
      if (is_crease_[strip]) network.creases.push_back(edges[3]);
    }
  }
  std::ranges::sort(network.creases);
  return network;
}

PatchModel::Sample LoftModel::at(int patch, Point2 site) const {
  const auto [band, strip] = std::div(patch, strips());
  const double way = stations_.back().way * (band + site.y) / bands();
  const std::ptrdiff_t last = std::ssize(stations_) - 1;
  const std::ptrdiff_t k =
      std::ranges::upper_bound(stations_.begin() + 1, stations_.end() - 1, way, {}, &Station::way) -
      stations_.begin() - 1;
  const auto slope = [&](std::ptrdiff_t step) {
    const int own =
        (strip + strips() + (step < 0 ? -shift_ : 0) + (step == last ? shift_ : 0)) % strips();
    const Station& from = stations_[(step + last) % last];
    const Station& to = stations_[((step + last) % last) + 1];
    return (1 / (to.way - from.way)) * (to.at(own, site.x) - from.at(own, site.x));
  };
  const auto tangent = [&](std::ptrdiff_t own, std::ptrdiff_t other) {
    const auto inner = [&](std::ptrdiff_t n) {
      return between(slope(n), slope(n - 1), stations_[n].lag);
    };
    const auto is_end = [&](std::ptrdiff_t n) { return !is_ring_ && n % last == 0; };
    if (!is_end(own)) return inner(own);
    return is_end(other) ? slope(k) : (2 * slope(k)) - inner(other);
  };
  const double span = stations_[k + 1].way - stations_[k].way;
  const std::array w = hermite_weights((way - stations_[k].way) / span, span);
  double room = thickness_share * std::min(stations_[k].thickness, stations_[k + 1].thickness);
  if (site.y == 0 || site.y == 1) room = std::min(room, end_share * tolerance_);
  return {stations_[k].at(strip, site.x) + (w[1] * tangent(k, k + 1)) + (w[2] * span * slope(k)) +
              (w[3] * tangent(k + 1, k)),
          std::clamp(room, closest_share * tolerance_, tolerance_) - tolerance_};
}

}  // namespace thbfit::detail
