// DXF drawings, from files that the tests write.

#include <fmt/core.h>

#include <numbers>
#include <sstream>

#include "support/expect.hpp"
#include "support/lines.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"

namespace thbfit::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

std::string line_at(double z, const std::string& vertices, int flags = 0, const char* layer = "0") {
  std::string text = fmt::format(" 0 LWPOLYLINE 8 {} 70 {} 38 {} ", layer, flags, z);
  std::istringstream words(vertices);
  for (std::string x, y; words >> x >> y;) text += fmt::format("10 {} 20 {} ", x, y);
  return text;
}

/// Contours along x, from that height upwards.
std::string slope_from(double z) {
  return line_at(z, "0 10 20 11") + line_at(z + 1, "0 20 20 21") + line_at(z + 2, "0 30 20 31");
}

/// The vertices lie on the circle, and the chords near it.
void expect_on_circle(const Line& line, Point2 centre, double radius) {
  for (std::size_t k = 1; k < line.size(); ++k) {
    const auto distance = [&](double share) {
      return std::hypot(std::lerp(line[k - 1].x, line[k].x, share) - centre.x,
                        std::lerp(line[k - 1].y, line[k].y, share) - centre.y);
    };
    ASSERT_NEAR(distance(1), radius, 1e-9);
    ASSERT_NEAR(distance(0.5), radius, 1e-3);
    ASSERT_EQ(line[k].z, line[0].z);
  }
}

class Dxf : public testing::Test {
 protected:
  /// Each word becomes a line.
  PointFile read(const std::string& entities, const std::string& blocks = "",
                 const ReadOptions& options = {}) {
    std::istringstream words(fmt::format(
        "0 SECTION 2 BLOCKS {} 0 ENDSEC 0 SECTION 2 ENTITIES {} 0 ENDSEC 0 EOF", blocks, entities));
    std::string text;
    for (std::string word; words >> word;) text += " " + word + "\r\n";
    const PointFile file = read_points(scratch.write("a.dxf", text), options);
    expect_lines_on_points(file);
    return file;
  }

  std::string refusal(const std::string& entities, const std::string& blocks = "") {
    return complaint([&] { return read(entities, blocks); });
  }

  Scratch scratch;
};

TEST_F(Dxf, EachKindOfMeshGivesItsFaces) {
  const auto corners = [](const std::string& head) {
    return fmt::format(
        "{0} 10 0 20 0 30 1 {0} 10 4 20 0 30 2 {0} 10 0 20 3 30 3 {0} 10 4 20 3 30 4 ", head);
  };
  for (const std::string& entities : std::vector<std::string>{
           "0 3DFACE 10 0 20 0 30 1 11 4 21 0 31 2 12 4 22 3 32 4 13 0 23 3 33 3",
           "0 POLYLINE 70 16 71 2 72 2 " + corners("0 VERTEX 70 64") + "0 SEQEND",
           "0 POLYLINE 70 64 " + corners("0 VERTEX 70 192") +
               "0 VERTEX 70 128 71 1 72 2 73 -4 0 VERTEX 70 128 71 -1 72 4 73 3 74 3 0 SEQEND",
           "0 MESH 92 4 " + corners("") + "93 5 90 4 90 0 90 1 90 3 90 2 94 1 90 0 90 1 95 0"}) {
    const PointFile file = read(entities);
    EXPECT_EQ(file.points.size(), 4U) << entities;
    EXPECT_EQ(file.triangles.size(), 2U);
    EXPECT_DOUBLE_EQ(plan_area(file), 12);
    EXPECT_THAT(file.hidden_triangles, IsEmpty());
  }
  const PointFile file =
      read("0 POINT 10 9 30 1 0 3DFACE 10 0 30 1 11 4 31 2 12 4 22 3 32 4 13 4 23 3 33 4");
  EXPECT_THAT(file.triangles, ElementsAre(ElementsAre(1, 2, 3)));
  EXPECT_THAT(file.hidden_triangles, IsEmpty());
}

TEST_F(Dxf, PolylinesHaveTheirElevationAndCoordinateSystem) {
  const PointFile file = read(
      "0 POLYLINE 30 7 70 1 0 VERTEX 10 1 0 VERTEX 10 2 0 VERTEX 70 16 10 9 0 VERTEX 20 3 0 SEQEND "
      "0 POLYLINE 70 8 0 VERTEX 10 1 30 5 0 VERTEX 10 2 30 6 0 SEQEND "
      "0 LINE 10 1 20 2 30 3 11 4 21 5 31 6 0 LINE 67 1 30 9 11 1 0 TEXT 30 9 1 a" +
      line_at(-8, "1 2 3 4") + "210 0 220 0 230 -1");
  EXPECT_THAT(file.lines, ElementsAre(Line{{1, 0, 7}, {2, 0, 7}, {0, 3, 7}, {1, 0, 7}},
                                      Line{{1, 0, 5}, {2, 0, 6}}, Line{{1, 2, 3}, {4, 5, 6}},
                                      Line{{-1, 2, 8}, {-3, 4, 8}}));
}

TEST_F(Dxf, ArcsAreFlattenedFinely) {
  const PointFile file = read(
      "0 LWPOLYLINE 38 5 10 0 20 0 42 1 10 40 20 0 0 CIRCLE 10 1 20 2 30 5 40 30 "
      "0 ARC 30 5 40 2 50 270 51 90 0 ELLIPSE 30 5 11 3 40 0.5 41 0 42 1.5707963267948966");
  ASSERT_EQ(file.lines.size(), 4U);
  expect_on_circle(file.lines[0], {20, 0}, 20);
  EXPECT_LT(file.lines[0][1].y, 0);
  expect_on_circle(file.lines[1], {1, 2}, 30);
  EXPECT_EQ(file.lines[1].front(), file.lines[1].back());
  EXPECT_GT(file.lines[2][1].x, 0);
  EXPECT_NEAR(file.lines[2].back().y, 2, 1e-12);
  EXPECT_NEAR(file.lines[3].back().y, 1.5, 1e-12);
}

TEST_F(Dxf, SplinesComeFromPolesOrFitPoints) {
  expect_on_circle(read(fmt::format("0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 41 1 41 {} 41 1 "
                                    "10 50 30 0.1 10 50 20 50 30 0.1 10 0 20 50 30 0.1",
                                    1 / std::numbers::sqrt2))
                       .lines.at(0),
                   {0, 0}, 50);
  // With no curvature at its ends, this one has y = 1.5 x - 0.5 x^3 up to its top.
  const Line line = read("0 SPLINE 11 0 31 2 11 1 21 1 31 2 11 2 31 2").lines.at(0);
  EXPECT_GT(line.size(), 8U);
  for (const Point3& p : line) {
    const double x = std::min(p.x, 2 - p.x);
    ASSERT_NEAR(p.y, (1.5 * x) - (0.5 * x * x * x), 1e-12);
  }
}

TEST_F(Dxf, AContourAtZeroIsTerrain) {
  const std::string shore = line_at(0, "0 0 20 0");
  EXPECT_EQ(read(slope_from(-1)).lines.size(), 3U);
  EXPECT_EQ(read(shore + slope_from(1)).lines.size(), 4U);
  EXPECT_EQ(read(line_at(0, "0 0 50 0 50 50 0 50", 1) + line_at(2, "5 5 45 5 45 45 5 45", 1))
                .lines.size(),
            2U);
}

TEST_F(Dxf, ARingAtZeroFarBelowTheTerrainGetsAWarning) {
  const std::string crest = line_at(8, "20 20 30 20 25 30", 1);
  EXPECT_THAT(read(crest + line_at(0, "0 10 50 10 25 50", 1)).warnings,
              testing::ElementsAre(HasSubstr("closed line at z = 0")));
  EXPECT_THAT(read(crest + line_at(0, "0 0 50 0 50 50 0 50", 1)).warnings, testing::IsEmpty());
}

TEST_F(Dxf, LevelGroundAtZeroMayHaveItsOwnLayer) {
  EXPECT_EQ(read("0 3DFACE 8 A 10 0 11 4 12 0 22 3 0 3DFACE 8 B 10 4 11 0 21 3 12 4 22 3 32 2")
                .triangles.size(),
            2U);
}

TEST_F(Dxf, FramesAndFlatLineworkAreNot) {
  for (const std::string& entities :
       {line_at(0, "0 0 20 1") + slope_from(100), line_at(0, "5 5 6 35") + slope_from(1),
        line_at(0, "-9 -9 40 -9 40 40 -9 40", 1) + slope_from(-1)}) {
    const PointFile file = read(entities);
    EXPECT_EQ(file.points.size(), 6U);
    EXPECT_THAT(file.notes, testing::Contains(HasSubstr("not terrain: 1")));
  }
}

TEST_F(Dxf, MarksInTheMarginOfAFrameAreNotTerrain) {
  const PointFile file = read(line_at(0, "-9 -9 40 -9 40 40 -9 40", 1) +
                              line_at(0, "35 33 36 37 37 33", 1) + slope_from(-1));
  EXPECT_EQ(file.points.size(), 6U);
  EXPECT_THAT(file.notes, ElementsAre(HasSubstr("shores: 1"), HasSubstr("not terrain: 2")));
}

TEST_F(Dxf, FacesAndSpotsRefuteFlatLinework) {
  EXPECT_THAT(
      read("0 3DFACE 10 0 30 -1 11 20 31 5 12 20 22 20 32 5" + line_at(0, "15 -1 15 5")).lines,
      IsEmpty());
  // A slope through 0 at x = 12, with no spots on an island.
  std::string spots;
  for (int k = 0; k < 400; ++k) {
    const int x = 5 * (k % 20);
    const int y = 5 * (k / 20);
    if (std::abs(x - 70) > 5 || std::abs(y - 70) > 5) {
      spots += fmt::format("0 POINT 10 {} 20 {} 30 {} ", x, y, 0.05 * (x - 12));
    }
  }
  const auto count = [&](const std::string& lines) { return read(spots + lines).lines.size(); };
  EXPECT_EQ(count(line_at(0, "41 1 52 90")), 0U);
  EXPECT_EQ(count(line_at(0, "41 11 62 11 62 32 41 32", 1)), 0U);
  EXPECT_EQ(count(line_at(0, "12 0 12 95")), 1U);
  EXPECT_EQ(count(line_at(0, "66 66 74 66 74 74 66 74", 1)), 1U);
  const std::string banks = line_at(1.5, "41 -9 41 99") + line_at(1.5, "44 -9 44 99");
  EXPECT_EQ(count(line_at(0, "42.5 0 42.5 95") + banks), 3U);
}

TEST_F(Dxf, FilledAreasGiveTheirRings) {
  const PointFile file = read(
      "0 HATCH 10 0 20 0 30 7 91 3 92 2 72 0 73 1 93 3 10 1 20 1 10 5 20 1 10 1 20 4 97 0 "
      "92 1 93 2 72 1 10 -9 20 0 11 9 21 0 72 2 10 0 20 0 40 9 50 0 51 180 73 0 97 0 "
      "92 0 93 1 72 3 10 0 20 0 11 4 21 0 40 1 50 0 51 360 73 1 97 0 75 0 98 1 10 50 20 50 "
      "0 SOLID 10 0 30 8 11 2 31 8 12 0 22 3 32 8 13 2 23 3 33 8");
  ASSERT_EQ(file.lines.size(), 4U);
  EXPECT_EQ(file.lines[0], (Line{{1, 1, 7}, {5, 1, 7}, {1, 4, 7}, {1, 1, 7}}));
  expect_on_circle({file.lines[1].begin() + 1, file.lines[1].end()}, {0, 0}, 9);
  EXPECT_LT(file.lines[1][2].y, 0);
  expect_on_circle(file.lines[2], {0, 0}, 4);
  EXPECT_EQ(file.lines[3], (Line{{0, 0, 8}, {2, 0, 8}, {2, 3, 8}, {0, 3, 8}, {0, 0, 8}}));
}

TEST_F(Dxf, FacesFillsAndClosedLinesBoundADomain) {
  const auto area = [&](const std::string& entities, const std::string& layer = "") {
    Survey survey;
    survey.points = {{3, 1, 0}};
    read(entities + " 0 POINT 8 P 30 1",
         "0 BLOCK 2 B " + line_at(0, "0 0 4 0 4 4", 1) + "0 ENDBLK");
    return area_of(read_domain(scratch / "a.dxf", survey, layer).resolve());
  };
  const std::string square = line_at(0, "0 0 9 0 9 9 0 9", 1);
  // One face holds no point, and one is a wall.
  EXPECT_DOUBLE_EQ(area("0 3DFACE 10 0 11 4 12 4 22 3 0 3DFACE 10 0 11 4 21 3 12 0 22 3 "
                        "0 3DFACE 10 0 11 4 12 4 32 5"),
                   12);
  EXPECT_DOUBLE_EQ(area(square + line_at(0, "5 5 7 5 7 7", 1) + line_at(0, "20 0 30 0 30 9", 1)),
                   79);
  EXPECT_DOUBLE_EQ(
      area(square + "0 HATCH 91 2 92 2 10 0 10 8 10 8 20 8 92 2 10 5 20 1 10 7 20 1 10 7 20 3"),
      30);
  EXPECT_DOUBLE_EQ(area("0 INSERT 2 B 66 1"), 8);
  const std::string two = square + line_at(0, "0 0 6 0 6 6", 1, "A");
  EXPECT_DOUBLE_EQ(area(two, "a"), 18);
  EXPECT_THROW(area(two), OptionError);
  EXPECT_THAT(complaint([&] { return area(line_at(0, "0 0 6 0 6 6")); }), HasSubstr("no polygon"));
}

TEST_F(Dxf, ANamedLayerNeedOnlyBeInOneInput) {
  const auto drawing = [&](const char* name, const std::string& entities) {
    read(entities);
    std::filesystem::rename(scratch / "a.dxf", scratch / name);
    return scratch / name;
  };
  const std::vector paths{
      drawing("b.dxf", line_at(5, "0 0 1 1", 0, "A") + line_at(6, "0 2 1 3", 0, "B")),
      drawing("c.dxf", line_at(7, "0 4 1 5", 0, "C") + line_at(8, "0 6 1 7", 0, "D"))};
  EXPECT_EQ(read_survey(paths, {.layer = "a,D"}).lines.size(), 2U);
  EXPECT_EQ(read_survey(paths, {.layer = "B"}).lines.size(), 3U);
  EXPECT_THROW(read_survey(paths, {.layer = "A,E"}), OptionError);
}

TEST_F(Dxf, LayersCombineOrArePicked) {
  const std::string entities = line_at(50, "0 0 1 1", 0, "H\xF6he") +
                               line_at(51, "0 2 1 3", 0, "B") +
                               line_at(0, "0 0 0 2", 0, "\\U+00C4") + "0 REGION 8 B";
  const PointFile file = read(entities);
  EXPECT_EQ(file.lines.size(), 2U);
  EXPECT_THAT(file.notes, ElementsAre(HasSubstr("B (2 vertices), Höhe"), HasSubstr("left out: Ä"),
                                      HasSubstr("1 'REGION'")));
  const PointFile picked = read(entities, "", {.layer = "höhe,Ä"});
  EXPECT_EQ(picked.points.size(), 2U);
  EXPECT_TRUE(is_draped(picked.lines.at(1)));
  EXPECT_THROW(read(entities, "", {.layer = "B,C"}), OptionError);
}

TEST_F(Dxf, BlocksArePlacedAndSymbolsAreSpots) {
  const std::string blocks =
      "0 BLOCK 2 MARK 0 CIRCLE 40 1 0 ENDBLK 0 BLOCK 2 RAMP 10 1 0 LINE 10 1 11 2 31 1 0 ENDBLK";
  EXPECT_THAT(
      read("0 INSERT 2 mark 10 1 30 50 0 INSERT 2 MARK 10 2 30 51 0 INSERT 2 MARK", blocks).points,
      ElementsAre(Point3{1, 0, 50}, Point3{2, 0, 51}));
  const PointFile file =
      read("0 INSERT 2 RAMP 10 10 20 20 30 30 41 2 43 3 50 90 70 2 44 5", blocks);
  ASSERT_EQ(file.lines.size(), 2U);
  EXPECT_NEAR(file.lines[1][1].x, 10, 1e-12);
  EXPECT_NEAR(file.lines[1][1].y, 27, 1e-12);
  EXPECT_EQ(file.lines[1][1].z, 33);
}

TEST_F(Dxf, BinaryFilesAreReadWithEitherSizeOfCode) {
  for (const std::size_t size : {1, 2}) {
    std::string bytes("AutoCAD Binary DXF\r\n\x1A\0", 22);
    const auto put = [&](char code, const std::string& value) {
      bytes += std::string(1, code) + std::string(size - 1, '\0') + value;
    };
    const auto text = [&](char code, const std::string& value) { put(code, value + '\0'); };
    text(0, "SECTION");
    text(2, "ENTITIES");
    text(0, "POINT");
    put(62, "ab");
    const auto height = std::bit_cast<std::array<char, 8>>(2.5);
    put(30, {height.begin(), height.end()});
    EXPECT_THAT(complaint([&] { return read_points(scratch.write("a", bytes)); }),
                HasSubstr("cut off"));
    text(0, "ENDSEC");
    EXPECT_THAT(read_points(scratch.write("a", bytes)).points, ElementsAre(Point3{0, 0, 2.5}));
  }
}

TEST_F(Dxf, FaultsAreNamed) {
  EXPECT_THAT(refusal("0 POINT 10 x"), HasSubstr("line 14: 'x' is not a number"));
  EXPECT_THAT(refusal("0 POINT ten 1"), HasSubstr("group code"));
  EXPECT_THAT(refusal("0 POINT 30 1 0 EOF"), HasSubstr("cut off"));
  EXPECT_THAT(refusal("0 POINT 10 1"), HasSubstr("no heights"));
  EXPECT_THAT(refusal(line_at(0, "0 0 1 1")), HasSubstr("lines have no heights"));
  EXPECT_THAT(refusal("0 3DSOLID"), HasSubstr("1 '3DSOLID'"));
  EXPECT_THAT(refusal("0 MESH 10 0 93 4 90 3 90 0 90 1 90 2"), HasSubstr("no such vertex"));
  EXPECT_THAT(refusal("0 MESH 10 0 93 99 90 1 90 0"), HasSubstr("declares more"));
  EXPECT_THAT(refusal("0 POLYLINE 70 16 71 9 72 9 0 VERTEX"), HasSubstr("declares"));
  EXPECT_THAT(refusal("0 SPLINE 71 3 10 0 10 1"), HasSubstr("do not agree"));
  EXPECT_THAT(refusal("0 INSERT 2 A", "0 BLOCK 2 A 0 INSERT 2 A 0 ENDBLK"), HasSubstr("nested"));
  EXPECT_THAT(refusal("0 INSERT 2 A 70 30000 71 30000", "0 BLOCK 2 A 0 ENDBLK"),
              HasSubstr("limit"));
}

TEST_F(Dxf, HeightsInAttributes) {
  const std::string block = "0 BLOCK 2 PT 0 CIRCLE 40 0.4 0 ENDBLK";
  const auto spots = [](const char* tag) {
    std::string text;
    for (int k = 1; k <= 2; ++k) {
      text += fmt::format(
          " 0 INSERT 66 1 2 PT 10 {0} 20 5 0 ATTRIB 1 {0} 2 NR 0 ATTRIB 1 3{0},5 2 {1} 0 SEQEND", k,
          tag);
    }
    return text;
  };
  const auto wanted = ElementsAre(Point3{1, 5, 31.5}, Point3{2, 5, 32.5});
  EXPECT_THAT(read(spots("ELEV"), block).points, wanted);
  EXPECT_THAT(refusal(spots("A2"), block), HasSubstr("z_field"));
  EXPECT_THAT(read(spots("A2"), block, {.z_field = "a2"}).points, wanted);
  EXPECT_THAT(complaint<OptionError>([&] { return read(spots("A2"), block, {.z_field = "B"}); }),
              HasSubstr("A2, NR"));
}

TEST_F(Dxf, HeightsInTextsThatLieNearerToOtherMarks) {
  Random random(3);
  std::vector<Point3> wanted;
  std::string entities;
  for (int k = 0; k < 200; ++k) {
    const Point3& p = wanted.emplace_back(Point3{
        random.integer(0, 30'000) / 1e3, random.integer(0, 30'000) / 1e3, (3000 + k) / 100.0});
    entities += fmt::format(" 0 POINT 8 SPOT 10 {} 20 {} 0 TEXT 8 NAMES 10 {} 20 {} 40 1 1 {}", p.x,
                            p.y, p.x, p.y, k);
    const std::string text = fmt::format("{:.2f}", p.z);
    entities += fmt::format(
        " 0 {} 8 LEVELS 10 {} 20 {} 40 1 1 {}", k % 3 == 0 ? "MTEXT" : "TEXT", p.x + 1.5, p.y + 1,
        std::array{"{\\fArial|b0;" + text + "}", "+" + text, "EL=" + text + "m"}.at(k % 3));
  }
  EXPECT_EQ(read(entities).points, wanted);
}

TEST_F(Dxf, TextsThatAreNoHeightsOfThisGroundAreLeft) {
  const std::string tree = "0 POINT 8 TREES 10 5 20 15 0 TEXT 8 TREES 10 5.2 20 15 1 ";
  EXPECT_EQ(read(slope_from(300) + tree + "0.45").points.size(), 6U);
  EXPECT_THAT(read(slope_from(300) + tree + "300.45").points,
              testing::Contains(Point3{5, 15, 300.45}));
  const PointFile lone =
      read("0 TEXT 10 1 20 2 1 3.5 0 TEXT 10 4 20 2 1 3.6 0 TEXT 10 1 20 7 1 3.7");
  EXPECT_EQ(lone.points.at(2), (Point3{1, 7, 3.7}));
  EXPECT_THAT(lone.warnings, ElementsAre(HasSubstr("anchor")));
}

TEST_F(Dxf, SignsAndUnitsInLettering) {
  const auto spot = [](const std::string& text) {
    return "0 POINT 10 5 20 15 0 TEXT 10 5.2 20 15 1 " + text;
  };
  for (const char* text : {"\\U+22121.25", "−1.25", "%%u-1.25"}) {
    EXPECT_EQ(read(spot(text)).points.at(0).z, -1.25) << text;
  }
  for (const char* text : {"%%c0.45", "\\U+22050.45", "X=5101.25", "2.5%%d"}) {
    EXPECT_THAT(refusal(spot(text)), HasSubstr("no heights")) << text;
  }
  EXPECT_EQ(read(spot("+.25")).points.at(0).z, 0.25);
  EXPECT_EQ(read(spot("EL.1.25")).points.at(0).z, 1.25);
  EXPECT_THAT(read(spot("EL-32.5")).warnings, ElementsAre(HasSubstr("hyphen")));
  EXPECT_EQ(read(spot("32.5'")).unit, Unit::foot);
}

TEST_F(Dxf, LetteringBesideOtherHeightsIsNotTakenInSilence) {
  const std::string tree = " 0 POINT 8 A 10 5 20 15 0 TEXT 8 A 10 5.2 20 15 40 1 1 0.45";
  EXPECT_THAT(read(slope_from(1) + tree).warnings, ElementsAre(HasSubstr("layer A")));
  EXPECT_THAT(read(slope_from(1) + tree, "", {.z_field = "A"}).warnings, IsEmpty());
  const std::string spots =
      "0 POINT 8 B 10 50 0 TEXT 8 B 10 50.2 40 1 1 300.5 0 POINT 8 B 10 70 0 TEXT 8 B 10 70.2 40 1 "
      "1 301.5";
  EXPECT_EQ(read(spots + tree).points.size(), 2U);

  const auto with = [&](const std::string& before, const std::string& attributes) {
    return read(before + " 0 INSERT 8 S 66 1 2 PT 10 5 20 15 " + attributes + " 0 SEQEND",
                "0 BLOCK 2 PT 0 CIRCLE 40 0.4 0 ENDBLK");
  };
  EXPECT_THAT(with(slope_from(1), "0 ATTRIB 2 HEIGHT 1 4").warnings,
              ElementsAre(HasSubstr("HEIGHT")));
  EXPECT_EQ(with("", "0 ATTRIB 2 INV_ELEV 1 7 0 ATTRIB 2 RIM_ELEV 1 9").points.at(0).z, 9);
  EXPECT_EQ(with("", "0 ATTRIB 2 DEPTH 1 2 0 ATTRIB 2 LEVEL 1 9").points.at(0).z, 9);
  EXPECT_THAT(
      with("0 INSERT 8 S 66 1 2 PT 30 8 0 ATTRIB 2 ELEV 1 8 0 SEQEND", "0 ATTRIB 2 ELEV 1 8")
          .points,
      ElementsAre(Point3{0, 0, 8}, Point3{5, 15, 8}));
}

TEST_F(Dxf, ABlockInSpaceThatIsInsertedOftenCountsOnce) {
  EXPECT_THAT(read("0 INSERT 2 TREE 10 1 30 5 0 INSERT 2 TREE 10 2 30 6 0 INSERT 2 TREE 20 3 30 7",
                   "0 BLOCK 2 TREE 0 LINE 31 9 0 ENDBLK")
                  .points,
              ElementsAre(Point3{1, 0, 5}, Point3{2, 0, 6}, Point3{0, 3, 7}));
}

TEST_F(Dxf, LetteringThatIsInDoubtIsNotSettledInSilence) {
  const auto spots = [](double first_z, const char* texts) {
    std::string all;
    for (int k = 0; k < 4; ++k) {
      all += fmt::format(" 0 POINT 10 {} 30 {} ", 20 * k, k == 0 ? first_z : 0);
      all += fmt::format(fmt::runtime(texts), 20 * k, k);
    }
    return all;
  };
  const char* const plain = "0 TEXT 10 {0} 20 1 40 1 1 10{1}.5";
  EXPECT_THAT(read(spots(100.5, plain)).points,
              ElementsAre(Point3{0, 0, 100.5}, Point3{20, 0, 101.5}, Point3{40, 0, 102.5},
                          Point3{60, 0, 103.5}));
  EXPECT_EQ(read(spots(0, plain) + " 0 POINT 10 300 30 0.5").points.at(1).z, 0);
  EXPECT_THAT(read(spots(99, plain)).warnings, testing::Contains(HasSubstr("as drawn")));
  EXPECT_THAT(
      read(spots(0, "0 TEXT 10 {0} 20 2 40 1 1 100 0 TEXT 10 {0} 20 1 40 1 1 .{1}5")).warnings,
      ElementsAre(HasSubstr("no digit before")));
  EXPECT_THAT(
      read(spots(0, "0 TEXT 10 {0} 20 2 40 1 1 100.5 0 TEXT 10 {0} 20 1 40 1 1 1.0{1}")).warnings,
      ElementsAre(HasSubstr("more numbers")));
}

}  // namespace
}  // namespace thbfit::test
