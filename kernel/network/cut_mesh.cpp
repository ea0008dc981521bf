#include "network/cut_mesh.hpp"

#include <algorithm>
#include <utility>

namespace thbfit::detail {

CutMesh::CutMesh(const Sheet& sheet)
    : walker_(sheet), points_(sheet.vertices), is_node_(sheet.vertices.size()) {
  for (const int twin : twins_of(sheet)) {
    const int face = halves() / 3;
    const int k = halves() % 3;
    if (k == 0) faces_.push_back({3 * face, face});
    halves_.push_back({static_cast<int>(sheet.triangles[face].at(k)), (3 * face) + ((k + 1) % 3),
                       twin, face, twin < 0 ? Mark::feature : Mark::none});
  }
  constexpr double ridge_fold = 0.4;
  for (int half = 0; half < halves(); ++half) halves_[half].is_ridge = fold(half) > ridge_fold;
}

double CutMesh::fold(int half) const {
  const int twin = halves_[half].twin;
  return twin < 0 ? 0 : angle_between(area_vector(half), area_vector(twin));
}

Corners CutMesh::corners(int face) const {
  const int half = faces_[face].half;
  return {static_cast<std::uint32_t>(halves_[half].from), static_cast<std::uint32_t>(to(half)),
          static_cast<std::uint32_t>(to(next(half)))};
}

void CutMesh::set_mark(int half, Mark mark) {
  halves_[half].mark = mark;
  if (halves_[half].twin >= 0) halves_[halves_[half].twin].mark = mark;
}

std::array<int, 2> CutMesh::split_face(int half, int vertex) {
  const int second = next(half);
  const int third = next(second);
  const int face = halves_[half].face;
  const int other = static_cast<int>(faces_.size());
  const int rest = halves();
  const int spoke = rest + 1;
  const int back = rest + 2;
  faces_[face].half = half;
  faces_.push_back({rest, faces_[face].source});
  halves_.push_back({vertex, second, -1, other, halves_[half].mark, halves_[half].is_ridge});
  halves_.push_back({vertex, third, back, face});
  halves_.push_back({halves_[third].from, rest, spoke, other});
  halves_[half].next = spoke;
  halves_[second].next = back;
  halves_[second].face = other;
  return {rest, spoke};
}

CutMesh::Split CutMesh::split(int half, double share) {
  const int vertex = static_cast<int>(points_.size());
  const Point3 point = start(half) + (share * (end(half) - start(half)));
  const Walker::Landing landing = land(point, half);
  const bool moves =
      halves_[half].mark < Mark::tangent && !halves_[half].is_ridge &&
      distance(landing.point, point) < 0.25 * std::min(share, 1 - share) * length(half);
  points_.push_back(moves ? landing.point : point);
  faces_[halves_[half].face].source = landing.triangle;
  is_node_.push_back(false);
  const int twin = halves_[half].twin;
  const auto [rest, spoke] = split_face(half, vertex);
  if (twin < 0) return {vertex, {spoke, -1}};
  faces_[halves_[twin].face].source = land(point, twin).triangle;
  const auto [twin_rest, twin_spoke] = split_face(twin, vertex);
  for (const auto& [a, b] : {std::pair(half, twin_rest), {twin, rest}}) {
    halves_[a].twin = b;
    halves_[b].twin = a;
  }
  return {vertex, {spoke, twin_spoke}};
}

bool CutMesh::can_flip(int half) const {
  if (halves_[half].twin < 0) return false;
  const int first = next(next(half));
  const int far = to(next(halves_[half].twin));
  // Both ways round the corner, since a border may be in the way.
  for (int out = first; out >= 0;) {
    if (to(out) == far || to(next(out)) == far) return false;
    out = halves_[next(next(out))].twin;
    if (out == first) return halves_[first].from != far;
  }
  for (int in = halves_[first].twin; in >= 0; in = halves_[next(in)].twin) {
    if (to(next(in)) == far) return false;
  }
  return halves_[first].from != far;
}

void CutMesh::flip(int half) {
  const std::array own{half, next(half), next(next(half))};
  const int twin = halves_[half].twin;
  const std::array other{twin, next(twin), next(next(twin))};
  for (const auto& [a, b] : {std::pair(own, other), {other, own}}) {
    halves_[a[0]].from = halves_[b[2]].from;
    halves_[a[0]].next = a[2];
    halves_[a[2]].next = b[1];
    halves_[b[1]].next = a[0];
    halves_[b[1]].face = halves_[a[0]].face;
    faces_[halves_[a[0]].face].half = a[0];
  }
}

}  // namespace thbfit::detail
