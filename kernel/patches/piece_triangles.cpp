#include "patches/piece_triangles.hpp"

#include "domain/triangulation.hpp"

namespace thbfit::detail {
namespace {

using Side = Patchwork::Side;
using Path = std::vector<std::size_t>;
template <class Value>
using BySite = std::map<Point2, Value, decltype(&lexicographic_less)>;

class Mesher {
 public:
  explicit Mesher(const Patchwork& patchwork)
      : patchwork_(patchwork), mesh_{patchwork.pieces().vertices, {}} {}

  TriangleMesh run(double deflection) && {
    const std::vector<Pieces::Piece>& pieces = patchwork_.pieces().pieces;
    for (int k = 0; k < std::ssize(pieces); ++k) {
      if (const Surface* spline = patchwork_.spline_of(k)) {
        add_spline(pieces[k], triangulate(*spline, deflection));
      }
    }
    for (const Pieces::Piece& piece : pieces) {
      if (piece.kind == Pieces::Kind::ruled) {
        add_ruled(piece);
      } else if (piece.kind != Pieces::Kind::spline) {
        add_plane(piece);
      }
    }
    return std::move(mesh_);
  }

 private:
  void add_spline(const Pieces::Piece& piece, const TriangleMesh& own) {
    BySite<std::uint32_t> given(&lexicographic_less);
    for_each_side(piece,
                  [&](Side side) { given[site_of(mesh_.vertices[side.first])] = side.first; });
    Path numbers;
    std::map<std::size_t, std::uint32_t> corners;
    for (const Point3& p : own.vertices) {
      const auto found = given.find(site_of(p));
      if (found != given.end()) corners[numbers.size()] = found->second;
      numbers.push_back(found != given.end() ? found->second : mesh_.vertices.size());
      if (found == given.end()) mesh_.vertices.push_back(p);
    }
    for (const auto& [a, b, c] : own.triangles) {
      mesh_.triangles.push_back({numbers[a], numbers[b], numbers[c]});
    }
    const std::vector<Link> links = border_of(own);
    for (const auto& [side, chain] : chains_of(links, corners)) {
      Path path{side.first};
      for (const std::size_t link : chain) path.push_back(numbers[links[link].second]);
      paths_[side] = path;
      paths_[reversed(side)] = {path.rbegin(), path.rend()};
    }
  }

  /// The vertices along a side, with both ends.
  [[nodiscard]] Path path_of(Side side) const {
    if (const auto found = paths_.find(side); found != paths_.end()) return found->second;
    return side.first == side.second ? Path{side.first} : Path{side.first, side.second};
  }

  /// A strip that always advances on the rail that is behind. The twist of a quadrangle is small,
  /// since it stands for two triangles within the tolerance.
  void add_ruled(const Pieces::Piece& piece) {
    const std::array<Side, 2> rails = Patchwork::rails_of(piece);
    const Path a = path_of(rails[0]);
    const Path b = path_of(rails[1]);
    const auto share = [&](int rail, const Path& path, std::size_t k) {
      return k < path.size()
                 ? share_at(patchwork_.segment(rails[rail]), site_of(mesh_.vertices[path[k]]))
                 : HUGE_VAL;
    };
    for (std::size_t i = 1, j = 1; i < a.size() || j < b.size();) {
      const bool is_first = share(0, a, i) <= share(1, b, j);
      mesh_.triangles.push_back({a[i - 1], is_first ? a[i] : b[j], b[j - 1]});
      ++(is_first ? i : j);
    }
  }

  void add_plane(const Pieces::Piece& piece) {
    // Dropping a coordinate keeps the others exact.
    const Point3 normal = patchwork_.normal_of(piece);
    const auto project = [&](const Point3& p) {
      if (normal.z > 1e-9) return site_of(p);
      return std::abs(normal.x) > std::abs(normal.y) ? Point2{normal.x > 0 ? p.y : -p.y, p.z}
                                                     : Point2{normal.y > 0 ? -p.x : p.x, p.z};
    };
    BySite<std::size_t> numbers(&lexicographic_less);
    std::vector<ConstrainedEdge> constraints;
    for_each_side(piece, [&](Side side) {
      const Path path = path_of(side);
      for (std::size_t k = 1; k < path.size(); ++k) {
        constraints.push_back(
            {project(mesh_.vertices[path[k - 1]]), project(mesh_.vertices[path[k]]), 1});
        numbers[constraints.back().to] = path[k];
      }
    });
    const Triangulation plane = overlay(constraints);
    for (int t = 0; t < plane.size(); ++t) {
      const auto number = [&](int k) { return numbers[plane.corner(t, k)]; };
      if (plane.triangles[t].winding > 0) {
        mesh_.triangles.push_back({number(0), number(1), number(2)});
      }
    }
  }

  const Patchwork& patchwork_;
  TriangleMesh mesh_;
  /// Of the sides that lie on splines.
  std::map<Side, Path> paths_;
};

}  // namespace

TriangleMesh triangles_of_pieces(const Patchwork& patchwork, double deflection) {
  return Mesher(patchwork).run(deflection);
}

std::vector<Link> border_of(const TriangleMesh& mesh) {
  std::vector<Link> sides;
  sides.reserve(3 * mesh.triangles.size());
  for (const auto& [a, b, c] : mesh.triangles) sides.insert(sides.end(), {{a, b}, {b, c}, {c, a}});
  const auto ends = [](const Link& side) -> Link { return std::minmax(side.first, side.second); };
  std::ranges::sort(sides, {}, ends);
  std::vector<Link> border;
  for (std::size_t k = 0; k < sides.size(); ++k) {
    if (k + 1 < sides.size() && ends(sides[k]) == ends(sides[k + 1])) {
      ++k;
    } else {
      border.push_back(sides[k]);
    }
  }
  return border;
}

}  // namespace thbfit::detail
