#include "support/random_part.hpp"

#include <BRepAdaptor_Curve.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepAlgoAPI_BooleanOperation.hxx>
#include <BRepBndLib.hxx>
#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakePolygon.hxx>
#include <BRepBuilderAPI_Transform.hxx>
#include <BRepFilletAPI_MakeChamfer.hxx>
#include <BRepFilletAPI_MakeFillet.hxx>
#include <BRepMesh_IncrementalMesh.hxx>
#include <BRepPrimAPI_MakeBox.hxx>
#include <BRepPrimAPI_MakeCone.hxx>
#include <BRepPrimAPI_MakeCylinder.hxx>
#include <BRepPrimAPI_MakePrism.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <GCPnts_AbscissaPoint.hxx>
#include <Poly_Triangulation.hxx>
#include <ShapeAnalysis_Surface.hxx>
#include <Standard_Failure.hxx>
#include <TopoDS.hxx>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <functional>
#include <gp_Quaternion.hxx>
#include <numbers>
#include <random>
#include <set>
#include <stdexcept>

#include "support/cad_shapes.hpp"
#include "support/likeness.hpp"

namespace thbfit::test {
namespace {

using Edges = std::vector<TopoDS_Shape>;

/// The standard distributions differ between libraries.
class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  double between(double low, double high) {
    return std::lerp(low, high, static_cast<double>(engine_()) / 0x1p32);
  }
  /// In tenths of a millimetre, as a designer would choose it.
  double length(double low, double high) { return std::round(10 * between(low, high)) / 10; }
  int below(int count) { return static_cast<int>(between(0, count)); }
  bool chance(double share) { return between(0, 1) < share; }

 private:
  std::mt19937 engine_;
};

enum class Finish : std::uint8_t { sharp, chamfer, fillet };

template <class Maker>
TopoDS_Shape blended(const TopoDS_Shape& shape, const Edges& edges, double size) {
  Maker maker(shape);
  for (const TopoDS_Shape& edge : edges) maker.Add(size, TopoDS::Edge(edge));
  return maker.Shape();
}

/// Those whose ends and middle all pass the test.
Edges edges_where(const TopoDS_Shape& shape, const std::function<bool(const gp_Pnt&)>& test) {
  Edges edges = parts_of(shape, TopAbs_EDGE);
  std::erase_if(edges, [&](const TopoDS_Shape& edge) {
    if (BRep_Tool::Degenerated(TopoDS::Edge(edge))) return true;
    const BRepAdaptor_Curve curve(TopoDS::Edge(edge));
    return !std::ranges::all_of(std::array{0.0, 0.5, 1.0}, [&](double t) {
      return test(curve.Value(std::lerp(curve.FirstParameter(), curve.LastParameter(), t)));
    });
  });
  return edges;
}

Edges edges_at_level(const TopoDS_Shape& shape, double z) {
  return edges_where(shape, [&](const gp_Pnt& p) { return std::abs(p.Z() - z) < 1e-6; });
}

Edges edges_along(const TopoDS_Shape& shape, const gp_Dir& direction) {
  Edges edges = edges_where(shape, [](const gp_Pnt&) { return true; });
  std::erase_if(edges, [&](const TopoDS_Shape& edge) {
    const BRepAdaptor_Curve curve(TopoDS::Edge(edge));
    return curve.GetType() != GeomAbs_Line || !curve.Line().Direction().IsParallel(direction, 1e-6);
  });
  return edges;
}

/// One valid solid of analytic faces, with tight edges that are none of them tiny.
bool is_well_made(const TopoDS_Shape& shape) {
  const auto is_analytic = [](const TopoDS_Shape& face) {
    return BRepAdaptor_Surface(TopoDS::Face(face), false).GetType() <= GeomAbs_Torus;
  };
  const auto is_sound = [](const TopoDS_Shape& own) {
    const TopoDS_Edge& edge = TopoDS::Edge(own);
    return BRep_Tool::Degenerated(edge) ||
           (BRep_Tool::Tolerance(edge) < 2e-4 &&
            GCPnts_AbscissaPoint::Length(BRepAdaptor_Curve(edge)) > 0.25);
  };
  return parts_of(shape, TopAbs_SOLID).size() == 1 &&
         std::ranges::all_of(parts_of(shape, TopAbs_FACE), is_analytic) &&
         std::ranges::all_of(parts_of(shape, TopAbs_EDGE), is_sound) && is_valid_solid(shape);
}

/// A plate of square cells with a margin, and perhaps a wall at one end. Each cell holds at most
/// one feature, so that no two leave a sliver between them.
class Designer {
 public:
  explicit Designer(Dice& dice)
      : dice_(dice),
        columns_(1 + dice.below(3)),
        rows_(1 + dice.below(2)),
        cell_(dice.length(18, 28)),
        height_(dice.length(10, 20)) {}

  RandomPart run() {
    add_body();
    attempt([&] { finish_body(); });
    for (int k = 0; k < columns_ * rows_; ++k) {
      const int row = k / columns_;
      const gp_XY shift{dice_.length(-1, 1), dice_.length(-1, 1)};
      const gp_XY site = gp_XY((k % columns_) + 0.5, row + 0.5) * cell_ + shift;
      attempt([&] { add_feature({site.X(), site.Y(), height_}, row); });
    }
    return part_;
  }

 private:
  static constexpr double margin = 4;

  /// OpenCASCADE fails on some blends. Such a step is taken back, and another is drawn.
  void attempt(const std::function<void()>& step) {
    const RandomPart before = part_;
    for (int tries = 0; tries < 5; ++tries) {
      // A failed operation may have widened the tolerances of its argument.
      part_.shape = BRepBuilderAPI_Transform(before.shape, gp_Trsf(), true).Shape();
      try {
        step();
        if (!is_well_made(part_.shape)) part_ = before;
      } catch (const Standard_Failure&) {
        part_ = before;
      }
      if (!part_.shape.IsSame(before.shape)) return;
    }
  }

  void note(const std::string& words) { part_.features.push_back(words); }

  Finish any_finish() { return static_cast<Finish>(dice_.below(3)); }

  void finish(TopoDS_Shape& shape, const Edges& edges, Finish how, double size,
              const std::string& place) {
    if (how == Finish::sharp) return;
    note((how == Finish::fillet ? "filleted " : "chamfered ") + place);
    shape = how == Finish::fillet ? blended<BRepFilletAPI_MakeFillet>(shape, edges, size)
                                  : blended<BRepFilletAPI_MakeChamfer>(shape, edges, size);
  }

  void finish_at_random(TopoDS_Shape& shape, const Edges& edges, const std::string& place) {
    const Finish how = any_finish();
    finish(shape, edges, how, dice_.length(0.6, 1.5), place);
  }

  /// Returns the edges where the two met.
  Edges apply(BOPAlgo_Operation operation, const TopoDS_Shape& tool) {
    TopTools_ListOfShape arguments;
    TopTools_ListOfShape tools;
    arguments.Append(part_.shape);
    tools.Append(tool);
    BRepAlgoAPI_BooleanOperation boolean;
    boolean.SetOperation(operation);
    boolean.SetArguments(arguments);
    boolean.SetTools(tools);
    boolean.Build();
    if (!boolean.IsDone()) throw Standard_Failure("a Boolean operation failed");
    part_.shape = boolean.Shape();
    const TopTools_ListOfShape& section = boolean.SectionEdges();
    return {section.cbegin(), section.cend()};
  }

  void add_body() {
    const gp_Pnt low(-margin, -margin, 0);
    const gp_Pnt high((columns_ * cell_) + margin, (rows_ * cell_) + margin, height_);
    if (dice_.chance(0.7)) {
      note("block");
      part_.shape = BRepPrimAPI_MakeBox(low, high).Shape();
      return;
    }
    note("bracket");
    const gp_Vec wall{dice_.length(8, 12), 0, dice_.length(10, 25)};
    part_.shape = BRepPrimAPI_MakeBox(low, high.Translated(wall)).Shape();
    apply(BOPAlgo_CUT, BRepPrimAPI_MakeBox(high.Translated({0, 1, 0}), {-99, -99, 99}).Shape());
  }

  void finish_body() {
    TopoDS_Shape& body = part_.shape;
    const Finish how = dice_.chance(0.7) ? Finish::fillet : Finish::chamfer;
    const double size = dice_.length(1, 3);
    const auto is_near_corner = [](const gp_Pnt& p) {
      const std::array offsets{p.X() + margin, p.Y() + margin, p.Z()};
      return std::ranges::count_if(offsets, [](double d) { return std::abs(d) < 1e-6; }) >= 2;
    };
    switch (dice_.below(7)) {
      case 0:
        finish(body, parts_of(body, TopAbs_EDGE), how, size, "edges");
        break;
      case 1:
        finish(body, edges_where(body, is_near_corner), how, size, "corner");
        break;
      case 2:
        finish(body, edges_at_level(body, 0), how, size, "base");
        break;
      case 3:
        finish(body, edges_along(body, gp::DY()), how, size, "profile");
        break;
      case 4:
      case 5:
        finish(body, edges_along(body, gp::DZ()), how, size + 2, "uprights");
        finish_at_random(body, edges_at_level(body, 0), "base");
        break;
      default:
        break;
    }
  }

  void add_feature(const gp_Pnt& site, int row) {
    const int choice = dice_.below(10);
    if (choice < 2) {
      add_boss(site);
    } else if (choice < 4) {
      add_pocket(site);
    } else if (choice < 5) {
      add_crossing_bores(site, row);
    } else {
      add_bore(site);
    }
  }

  /// From 1 mm above the site to a depth below it.
  static TopoDS_Shape drill(const gp_Pnt& site, double radius, double depth) {
    const gp_Ax2 axis(site.Translated({0, 0, 1}), -gp::DZ());
    return BRepPrimAPI_MakeCylinder(axis, radius, depth + 1).Shape();
  }

  void add_bore(const gp_Pnt& site) {
    const double radius = dice_.length(2, 0.18 * cell_);
    const double depth = dice_.length(4, height_ - 5);
    const double wider = radius + dice_.length(1.2, 2.5);
    switch (dice_.below(6)) {
      case 0: {
        note("blind bore");
        TopoDS_Shape tool = drill(site, radius, depth);
        finish_at_random(tool, edges_at_level(tool, height_ - depth), "floor");
        finish_at_random(part_.shape, apply(BOPAlgo_CUT, tool), "mouth");
        break;
      }
      case 1:
        note("counterbore");
        apply(BOPAlgo_CUT, drill(site, wider, depth));
        apply(BOPAlgo_CUT, drill(site, radius, height_ + 1));
        break;
      case 2: {
        note("countersink");
        const double slope = std::tan((dice_.chance(0.5) ? 45 : 41) * std::numbers::pi / 180);
        const gp_Ax2 axis(site.Translated({0, 0, 1}), -gp::DZ());
        apply(BOPAlgo_CUT, drill(site, radius, height_ + 1));
        apply(BOPAlgo_CUT, BRepPrimAPI_MakeCone(axis, wider + slope, 1, 1 + (wider - 1) / slope));
        break;
      }
      case 3: {
        note("slanted bore");
        const gp_Vec way{dice_.between(0.1, 0.25), dice_.between(-0.2, 0.2), 1};
        const gp_Ax2 axis(site.Translated(-((height_ / 2) + 2) * (way - gp_Vec(0, 0, 1)))
                              .Translated({0, 0, -height_ - 2}),
                          way);
        apply(BOPAlgo_CUT, BRepPrimAPI_MakeCylinder(axis, radius, (height_ + 4) * way.Magnitude()));
        break;
      }
      default:
        note("through bore");
        finish_at_random(part_.shape, apply(BOPAlgo_CUT, drill(site, radius, height_ + 1)),
                         "mouths");
    }
  }

  /// The second comes from the nearest side, and ends in the first or beyond it.
  void add_crossing_bores(const gp_Pnt& site, int row) {
    note("crossing bores");
    const double radius = dice_.length(2.5, 0.22 * cell_);
    const double other = std::min(dice_.length(1.2, radius - 0.6), (height_ / 2) - 3.5);
    const double beyond = dice_.chance(0.5) ? 0 : radius + 2;
    const gp_Vec out(0, row == 0 ? -1 : 1, 0);
    const gp_Ax2 axis(site.Translated(gp_Vec(0, 0, -height_ / 2) - (beyond * out)), out);
    apply(BOPAlgo_CUT, drill(site, radius, height_ + 1));
    apply(BOPAlgo_CUT, BRepPrimAPI_MakeCylinder(axis, other, 2 * cell_));
  }

  void add_boss(const gp_Pnt& site) {
    const double radius = dice_.length(4.5, 0.3 * cell_);
    const double rise = dice_.length(4, 12);
    const gp_Ax2 axis(site.Translated({0, 0, -1}), gp::DZ());
    const bool is_tapered = dice_.chance(0.25);
    note(is_tapered ? "tapered boss" : "boss");
    TopoDS_Shape tool = is_tapered
                            ? BRepPrimAPI_MakeCone(axis, radius, radius - 1, rise + 1).Shape()
                            : BRepPrimAPI_MakeCylinder(axis, radius, rise + 1).Shape();
    finish_at_random(tool, edges_at_level(tool, height_ + rise), "top");
    finish_at_random(part_.shape, apply(BOPAlgo_FUSE, tool), "foot");
    if (dice_.chance(0.5)) {
      note("bore in the boss");
      apply(BOPAlgo_CUT, drill(site.Translated({0, 0, rise}), radius - 3.2, height_ + rise + 1));
    }
  }

  /// A rectangle or a hexagon at any angle, sunk into the plate or standing on it.
  void add_pocket(const gp_Pnt& site) {
    const bool is_pad = dice_.chance(0.25);
    const bool is_hexagon = dice_.chance(0.25);
    note(std::string(is_hexagon ? "hexagonal " : "") + (is_pad ? "pad" : "pocket"));
    const double radius = dice_.length(6, 0.38 * cell_);
    const double turn = dice_.chance(0.5) ? 0 : dice_.between(0, std::numbers::pi);
    const double half = is_hexagon ? std::numbers::pi / 3 : dice_.between(0.55, 1);
    const double depth = dice_.length(4, height_ - 3);
    const double up = is_pad ? 1 : -1;
    std::vector<double> angles{-half, half};
    if (is_hexagon) angles = {-half, 0, half};
    BRepBuilderAPI_MakePolygon outline;
    for (const double side : {0.0, std::numbers::pi}) {
      for (const double angle : angles) {
        const double a = turn + side + angle;
        outline.Add(site.Translated({radius * std::cos(a), radius * std::sin(a), -up}));
      }
    }
    outline.Close();
    const TopoDS_Face section = BRepBuilderAPI_MakeFace(outline.Wire());
    TopoDS_Shape tool = BRepPrimAPI_MakePrism(section, gp_Vec(0, 0, up * (depth + 1))).Shape();

    const double level = height_ + (up * depth);
    const std::string end = is_pad ? "top" : "floor";
    Edges edges = edges_along(tool, gp::DZ());
    const int style = is_hexagon ? 0 : dice_.below(4);
    if (style == 1) {
      std::ranges::copy(edges_at_level(tool, level), std::back_inserter(edges));
      finish(tool, edges, Finish::fillet, dice_.length(1, 2), "corners and " + end);
    } else if (style > 1) {
      finish(tool, edges, Finish::fillet, dice_.length(2, 2.8), "corners");
      finish_at_random(tool, edges_at_level(tool, level), end);
    }
    edges = apply(is_pad ? BOPAlgo_FUSE : BOPAlgo_CUT, tool);
    if (style == 3) finish_at_random(part_.shape, edges, is_pad ? "foot" : "mouth");
  }

  Dice& dice_;
  int columns_;
  int rows_;
  double cell_;
  double height_;
  RandomPart part_;
};

/// One in four stays along the axes.
gp_Trsf any_pose(Dice& dice) {
  gp_Trsf pose;
  if (dice.chance(0.75)) {
    const auto any = [&] { return dice.between(-1, 1); };
    pose.SetRotation(gp_Quaternion{any(), any(), any(), any()}.Normalized());
  }
  const auto far = [&] { return dice.length(-100, 100); };
  pose.SetTranslationPart(gp_Vec{far(), far(), far()});
  return pose;
}

bool is_watertight(const std::vector<StlFacet>& facets) {
  std::set<std::array<StlFacet::value_type, 2>> sides;
  for (const StlFacet& facet : facets) {
    for (std::size_t k = 0; k < 3; ++k) {
      if (!sides.insert({facet[k], facet[(k + 1) % 3]}).second) return false;
    }
  }
  return std::ranges::all_of(sides, [&](const auto& s) { return sides.contains({s[1], s[0]}); });
}

/// Adds the triangles of a face, and returns how far the middles of their sides lie from it.
double add_facets(const TopoDS_Face& face, std::vector<StlFacet>& facets) {
  TopLoc_Location place;
  const Handle(Poly_Triangulation) mesh = BRep_Tool::Triangulation(face, place);
  if (mesh.IsNull()) return HUGE_VAL;
  ShapeAnalysis_Surface surface(BRep_Tool::Surface(face));
  double gap = 0;
  for (int t = 1; t <= mesh->NbTriangles(); ++t) {
    const auto corner = [&](int k) {
      return mesh->Node(mesh->Triangle(t)(1 + (k % 3))).Transformed(place).XYZ();
    };
    StlFacet facet{};
    for (int k = 0; k < 3; ++k) {
      const gp_XYZ p = corner(k);
      facet[static_cast<std::size_t>(k)] = {static_cast<float>(p.X()), static_cast<float>(p.Y()),
                                            static_cast<float>(p.Z())};
      surface.ValueOfUV((p + corner(k + 1)) / 2, 1e-7);
      gap = std::max(gap, surface.Gap());
    }
    if (face.Orientation() == TopAbs_REVERSED) std::swap(facet[1], facet[2]);
    // The pole of a sphere has triangles with two corners in one place.
    if (std::set(facet.begin(), facet.end()).size() == 3) facets.push_back(facet);
  }
  return gap;
}

/// None if the mesh leaks or strays.
}  // namespace

std::vector<StlFacet> facets_of(const TopoDS_Shape& shape, double chord_share, double angle) {
  Bnd_Box box;
  BRepBndLib::AddOptimal(shape, box, false);
  const double diagonal = std::sqrt(box.SquareExtent());
  IMeshTools_Parameters parameters;
  parameters.Deflection = chord_share * diagonal;
  // BRepMesh lets an edge turn by half of its angle.
  parameters.Angle = 2 * angle;
  parameters.AngleInterior = 2 * angle;
  const BRepMesh_IncrementalMesh mesher(shape, parameters);
  std::vector<StlFacet> facets;
  for (const TopoDS_Shape& face : parts_of(shape, TopAbs_FACE)) {
    if (add_facets(TopoDS::Face(face), facets) > 2e-3 * diagonal) return {};
  }
  return facets;
}

RandomPart random_part(unsigned seed) {
  Dice dice(seed);
  const bool is_coarse = seed % 2 == 1;
  for (int tries = 0; tries < 20; ++tries) {
    RandomPart part = Designer(dice).run();
    const TopoDS_Shape solid = parts_of(part.shape, TopAbs_SOLID).front();
    part.shape = BRepBuilderAPI_Transform(solid, any_pose(dice), true).Shape();
    const double chord_share = is_coarse ? dice.between(1e-3, 2e-3) : dice.between(1e-4, 3e-4);
    const double angle = is_coarse ? dice.between(0.3, 0.5) : dice.between(0.1, 0.2);
    part.facets = facets_of(part.shape, chord_share, angle);
    if (!part.facets.empty() && is_watertight(part.facets) && is_valid_solid(part.shape)) {
      return part;
    }
  }
  throw std::runtime_error("no random part for the seed " + std::to_string(seed));
}

void write_binary_stl(const std::vector<StlFacet>& facets, const std::filesystem::path& path) {
  std::ofstream file(path, std::ios::binary);
  const auto put = [&](const auto& value) {
    file.write(reinterpret_cast<const char*>(&value), sizeof value);
  };
  put(std::array<char, 80>{});
  put(static_cast<std::uint32_t>(facets.size()));
  for (const StlFacet& facet : facets) {
    const auto corner = [&](std::size_t k) {
      return gp_XYZ(facet[k][0], facet[k][1], facet[k][2]);
    };
    const gp_XYZ normal = (corner(1) - corner(0)) ^ (corner(2) - corner(0));
    const double length = std::max(normal.Modulus(), 1e-300);
    for (int k = 1; k <= 3; ++k) put(static_cast<float>(normal.Coord(k) / length));
    put(facet);
    put(std::uint16_t{0});
  }
  if (!file.flush()) throw std::runtime_error("cannot write " + path.string());
}

}  // namespace thbfit::test
