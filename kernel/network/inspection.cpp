#include "network/inspection.hpp"

#include "network/cut_mesh.hpp"
#include "network/mesh_tools.hpp"
#include "network/tessellation.hpp"
#include "support/plane.hpp"

namespace thbfit::detail {
namespace {

std::array<PatchSide, 2> sides_of(const NetworkTopology& topology, const SeamPiece& piece) {
  return {piece.side, topology.across(piece.side).value_or(piece.side)};
}

struct Probe {
  Point2 site;
  Point3 normal;

  Probe() = default;
  Probe(const Piecewise& spline, Point2 at) : site(at), normal(jet_at(spline, at).normal()) {}
};

/// In a tight bend the normal turns fast, but at a fold it jumps.
bool turns_over(const Piecewise& spline, Probe from, Probe to) {
  for (int round = 0; round < 4; ++round) {
    if (dot(from.normal, to.normal) > 0.3) return false;
    const Probe middle(spline, 0.5 * (from.site + to.site));
    (dot(from.normal, middle.normal) < dot(middle.normal, to.normal) ? to : from) = middle;
  }
  return !(dot(from.normal, to.normal) > 0.3);
}

}  // namespace

std::optional<Point2> find_fold(const Piecewise& spline, const Box& box) {
  const int steps = std::max(6, static_cast<int>(16 * std::max(box.width(), box.height())));
  std::vector<Probe> row(steps + 1);
  for (int j = 0; j <= steps; ++j) {
    for (int i = 0; i <= steps; ++i) {
      // Where two creases meet at a tangent, the corner itself has no normal.
      const auto inside = [&](int k) { return std::clamp(1.0 * k / steps, 0.002, 0.998); };
      const Probe probe(spline,
                        box.min + Point2{inside(i) * box.width(), inside(j) * box.height()});
      if ((j > 0 && turns_over(spline, row[i], probe)) ||
          (i > 0 && turns_over(spline, row[i - 1], probe))) {
        return probe.site;
      }
      row[i] = probe;
    }
  }
  return std::nullopt;
}

std::vector<Spot> find_crossings(const Atlas& atlas, double deflection) {
  const auto [mesh, spots] = tessellate(atlas, deflection);
  std::vector<Corners> triangles(mesh.triangles.size());
  for (std::size_t t = 0; t < triangles.size(); ++t) {
    std::ranges::copy(mesh.triangles[t], triangles[t].begin());
  }
  const auto body_of = [&](const Spot& spot) {
    const std::size_t shell = atlas.topology().shell_of(spot.patch);
    return atlas.topology().shells()[shell].cavity_in.value_or(shell);
  };
  std::vector<Spot> found;
  for (const auto& [a, b] : crossing_pairs(mesh.vertices, triangles)) {
    if (body_of(spots[a]) == body_of(spots[b])) found.insert(found.end(), {spots[a], spots[b]});
  }
  return found;
}

std::vector<SeamPiece> seam_pieces(const PatchSpaces& spaces) {
  std::vector<SeamPiece> pieces;
  for (const NetworkTopology::Edge& edge : spaces.topology().edges()) {
    const PatchSide side = edge.first;
    const Mesh& mesh = spaces.mesh(side.patch);
    double from = 0;
    while (from < 1 - 1e-9 && edge.is_seam()) {
      const int leaf = mesh.locate(side.site(from + 1e-9));
      const Box box = mesh.box(leaf);
      pieces.push_back({side, leaf, from, std::max(side.share(box.min), side.share(box.max))});
      from = pieces.back().to;
    }
  }
  return pieces;
}

double angle_across(const Atlas& atlas, const SeamPiece& piece) {
  const int steps = std::max(16, static_cast<int>(128 * (piece.to - piece.from)));
  const auto [own, other] = sides_of(atlas.topology(), piece);
  double largest = 0;
  for (int k = 0; k <= steps; ++k) {
    const double share = std::lerp(piece.from, piece.to, 1.0 * k / steps);
    largest =
        std::max(largest, angle_between(atlas.jet({own.patch, own.site(share)}).normal(),
                                        atlas.jet({other.patch, other.site(1 - share)}).normal()));
  }
  return largest;
}

std::vector<Tie> ties_along(const Atlas& last, const PatchSpaces& spaces, const SeamPiece& piece,
                            double weight) {
  const std::array sides = sides_of(last.topology(), piece);
  std::vector<Tie> ties;
  for (const double part : {0.01, 0.25, 0.5, 0.75, 0.99}) {
    const double share = std::lerp(piece.from, piece.to, part);
    Tie tie;
    // How far the cells reach from the seam, which makes a length of the angle.
    double depth = HUGE_VAL;
    for (int k = 0; k < 2; ++k) {
      const PatchSide side = sides.at(k);
      const Spot spot = tie.spots.at(k) = {side.patch, side.site(k == 0 ? share : 1 - share)};
      const Jet jet = last.jet(spot);
      const auto image = [&](Point2 v) { return (v.x * jet.du) + (v.y * jet.dv); };
      const Point3 tangent = image(side.ahead());
      const Point2 across =
          side.inward() -
          ((dot(image(side.inward()), tangent) / dot(tangent, tangent)) * side.ahead());
      tie.along.at(k) = (1 / norm(image(across))) * across;
      const Mesh& mesh = spaces.mesh(side.patch);
      const Box box = mesh.box(mesh.locate(spot.site));
      depth =
          std::min(depth, norm(image(across)) * std::abs(dot(box.max - box.min, side.inward())));
    }
    for (Point2& along : tie.along) along = (depth * std::sqrt(weight)) * along;
    if (std::isnormal(norm(tie.along[0]) * norm(tie.along[1]))) ties.push_back(tie);
  }
  return ties;
}

std::vector<Tie> ties_over(int patch, const Box& cell, double weight) {
  constexpr int steps = 4;
  const auto spot = [&](int i, int j) {
    const auto place = [](double low, double high, int k) {
      return std::clamp(std::lerp(low, high, (1.5 * k / steps) - 0.25), 0.0, 1.0);
    };
    return Spot{patch, {place(cell.min.x, cell.max.x, i), place(cell.min.y, cell.max.y, j)}};
  };
  std::vector<Tie> ties;
  for (const Point2 side : {Point2{cell.width(), 0}, Point2{0, cell.height()}}) {
    const std::array along{std::sqrt(weight) * side, -std::sqrt(weight) * side};
    for (int j = 0; j <= steps; ++j) {
      for (int i = 0; i < steps; ++i) {
        ties.insert(ties.end(),
                    {{{spot(i, j), spot(i + 1, j)}, along}, {{spot(j, i), spot(j, i + 1)}, along}});
      }
    }
  }
  return ties;
}

}  // namespace thbfit::detail
