#include "reverse/editable_mesh.hpp"

#include <algorithm>
#include <ranges>

#include "domain/linear.hpp"

namespace thbfit::detail {
namespace {

/// The cosine by which a triangle may lean from its surface.
constexpr double least_lean = 0.3;
/// In tolerances. The edges of a freeform face are splines through its vertices.
constexpr double longest_freeform = 30;
constexpr int watched_rings = 2;

}  // namespace

EditableMesh::EditableMesh(SharpMesh& mesh, const VertexLabels& labels, const Witnesses& witnesses,
                           const ScanScale& scale)
    : mesh_(mesh),
      labels_(labels),
      measured_(witnesses.points),
      scale_(scale),
      fans_(mesh.points.size()),
      is_watched_(mesh.points.size()),
      witnesses_(mesh.triangles.size()) {
  // The corners after and before a vertex cancel, unless it is on a border.
  std::vector<std::uint32_t> balances(fans_.size());
  for (int t = 0; const Corners& own : mesh.triangles) {
    for (std::size_t k = 0; k < 3; ++k) {
      fans_[own.at(k)].push_back(t);
      balances[own.at(k)] += own.at((k + 1) % 3) - own.at((k + 2) % 3);
      if (mesh.labels[t] == no_surface) is_watched_[own.at(k)] = true;
    }
    ++t;
  }
  for (std::size_t v = 0; v < fans_.size(); ++v) {
    is_watched_[v] = is_watched_[v] || balances[v] != 0;
  }
  for (int ring = 0; ring < watched_rings; ++ring) {
    const std::vector<bool> old = is_watched_;
    for (const auto& [a, b, c] : mesh.triangles) {
      if (old[a] || old[b] || old[c]) is_watched_[a] = is_watched_[b] = is_watched_[c] = true;
    }
  }
  for (int k = 0; k < std::ssize(measured_); ++k) {
    const int v = witnesses.vertices[k];
    if (v < 0 || !is_watched_[v] || fans_[v].empty()) continue;
    Few near;
    for (const int t : fans_[v]) {
      for (const std::uint32_t u : mesh.triangles[t]) {
        near.insert(near.end(), fans_[u].begin(), fans_[u].end());
      }
    }
    witnesses_[home_of(k, near).second].push_back(k);
  }
}

void EditableMesh::add_move(Edit& edit, int vertex, const Point3& place) const {
  edit.moves.emplace_back(vertex, place);
  for (const int t : fans_[vertex]) {
    if (std::ranges::count(edit.pieces, t, &Edit::Piece::triangle) == 0) {
      edit.pieces.push_back(piece(t));
    }
  }
}

EditableMesh::Triangle EditableMesh::triangle(const Corners& corners, const Edit& edit) const {
  Triangle places;
  std::ranges::transform(corners, places.begin(), [&](int v) {
    const auto move = std::ranges::find(edit.moves, v, &std::pair<int, Point3>::first);
    return move == edit.moves.end() ? mesh_.points[v] : move->second;
  });
  return places;
}

double EditableMesh::fault_of(const Triangle& corners, int label) const {
  const auto& [a, b, c] = corners;
  const Point3 area = normal_of(corners);
  double shortfall = 0;
  double sag = 0;
  if (label == no_surface) {
    shortfall = -norm(area);
  } else {
    const Point3 centre = (1.0 / 3) * (a + b + c);
    const SidedSurface& surface = labels_.at(label, centre);
    shortfall = (least_lean * norm(area)) - dot(area, surface.outside(centre));
    if (surface.kind != Primitive::Kind::plane || labels_.freeform.contains(label)) {
      // A corner may itself be off the surface, and half of that is no sag.
      const std::array probes{centre, 0.5 * (a + b), 0.5 * (b + c), 0.5 * (c + a)};
      const auto off = [&](const Point3& p) { return std::abs(labels_.at(label, p).distance(p)); };
      sag = std::ranges::max(probes | std::views::transform(off)) -
            (std::ranges::max(corners | std::views::transform(off)) / 2);
    }
  }
  const double longest =
      std::sqrt(std::max({dot(b - a, b - a), dot(c - b, c - b), dot(a - c, a - c)}));
  if (labels_.freeform.contains(label)) {
    sag = std::max(sag, scale_.sag() * longest / (longest_freeform * scale_.tolerance));
  }
  const double fold = std::max(0.0, shortfall + (scale_.sliver() * longest));
  return (fold / (scale_.tolerance * scale_.tolerance)) + std::max(0.0, (sag / scale_.sag()) - 1);
}

bool EditableMesh::is_watched(const Edit& edit) const {
  return std::ranges::any_of(edit.pieces, [&](const Edit::Piece& own) {
    const auto [a, b, c] = mesh_.triangles[own.triangle];
    return is_watched_[a] || is_watched_[b] || is_watched_[c] || !witnesses_[own.triangle].empty();
  });
}

EditableMesh::Few EditableMesh::alive(const Edit& edit) const {
  Few triangles;
  for (const Edit::Piece& own : edit.pieces) {
    if (mesh_.triangles[own.triangle][0] != no_vertex) triangles.push_back(own.triangle);
  }
  return triangles;
}

double EditableMesh::clashes_of(const Few& triangles) const {
  std::vector<int> near(triangles.begin(), triangles.end());
  for (int ring = 0; ring < watched_rings; ++ring) {
    for (const int t : std::vector(near)) {
      for (const std::uint32_t v : mesh_.triangles[t]) {
        if (is_watched_[v]) near.insert(near.end(), fans_[v].begin(), fans_[v].end());
      }
    }
    std::ranges::sort(near);
    near.erase(std::ranges::unique(near).begin(), near.end());
  }
  double count = 0;
  for (const int s : triangles) {
    for (const int t : near) {
      const bool is_counted = t <= s && std::ranges::count(triangles, t) > 0;
      if (is_counted || std::min(mesh_.labels[s], mesh_.labels[t]) != no_surface) continue;
      count += mesh_.clash(s, t) ? 1 : 0;
    }
  }
  return count;
}

std::pair<double, int> EditableMesh::home_of(int witness, const Few& triangles) const {
  std::pair best(HUGE_VAL, 0);
  for (const int t : triangles) {
    best = std::min(best, std::pair(mesh_.distance_to(t, measured_[witness], labels_), t));
  }
  return best;
}

double EditableMesh::misses_of(const Edit& edit, const Few& triangles) const {
  double sum = 0;
  for (const Edit::Piece& own : edit.pieces) {
    for (const int witness : witnesses_[own.triangle]) {
      const double share = home_of(witness, triangles).first / scale_.reach();
      sum += share > 1 ? share * share : 0;
    }
  }
  return sum;
}

EditableMesh::Edit EditableMesh::apply(const Edit& edit) {
  Edit undo;
  for (const auto& [vertex, place] : edit.moves) {
    undo.moves.emplace_back(vertex, std::exchange(mesh_.points[vertex], place));
  }
  for (const auto& [t, corners, label] : edit.pieces) {
    const Corners old = undo.pieces.emplace_back(piece(t)).corners;
    const auto is_in = [](const Corners& own, std::uint32_t v) {
      return own[0] != no_vertex && std::ranges::count(own, v) > 0;
    };
    for (const std::uint32_t v : old) {
      if (is_in(old, v) && !is_in(corners, v)) fans_[v].erase(std::ranges::find(fans_[v], t));
    }
    for (const std::uint32_t v : corners) {
      if (is_in(corners, v) && !is_in(old, v)) fans_[v].push_back(t);
    }
    std::tie(mesh_.triangles[t], mesh_.labels[t]) = std::pair(corners, label);
  }
  return undo;
}

double EditableMesh::fault_before(const Edit& edit) const {
  double sum = 0;
  for (const Edit::Piece& own : edit.pieces) {
    sum += fault_of(mesh_.corners(own.triangle), mesh_.labels[own.triangle]);
  }
  return is_watched(edit) ? sum + clashes_of(alive(edit)) + misses_of(edit, alive(edit)) : sum;
}

bool EditableMesh::attempt(const Edit& edit, bool must_help) {
  double after = 0;
  for (const auto& [t, corners, label] : edit.pieces) {
    if (corners[0] != no_vertex) after += fault_of(triangle(corners, edit), label);
  }
  const bool is_near = is_watched(edit);
  const double before = after > 0 || must_help || is_near ? fault_before(edit) : 0;
  const auto is_worse = [&] {
    return must_help ? !(after < 0.9 * before) : !(after <= before + 1e-9);
  };
  if (is_worse()) return false;
  const Edit undo = apply(edit);
  if (!is_near) return true;
  const Few kept = alive(edit);
  after += misses_of(edit, kept);
  if (!is_worse()) after += clashes_of(kept);
  if (is_worse()) {
    apply(undo);
    return false;
  }
  std::vector<int> homeless;
  for (const Edit::Piece& own : edit.pieces) {
    std::ranges::copy(std::exchange(witnesses_[own.triangle], {}), std::back_inserter(homeless));
  }
  for (const int witness : homeless) witnesses_[home_of(witness, kept).second].push_back(witness);
  for (const int t : kept) {
    for (const std::uint32_t v : mesh_.triangles[t]) {
      if (mesh_.labels[t] == no_surface) is_watched_[v] = true;
    }
  }
  return true;
}

}  // namespace thbfit::detail
