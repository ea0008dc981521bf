// LAS, LandXML, scans and meshes, from files that the tests write.

#include <fmt/core.h>

#include <cmath>

#include "support/expect.hpp"
#include "support/las_file.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"

namespace thbfit::test {
namespace {

using testing::ElementsAre;

class Formats : public testing::Test {
 protected:
  PointFile read(const std::string& name, const std::string& bytes,
                 const ReadOptions& options = {}) {
    return read_points(scratch.write(name, bytes), options);
  }

  /// The file holds `pair`, in assumed millimetres, and is refused without its last bytes.
  void expect_scan(const std::string& name, const std::string& bytes, std::size_t cut = 3) {
    SCOPED_TRACE(bytes);
    const PointFile file = read(name, bytes);
    EXPECT_EQ(file.points, pair);
    EXPECT_TRUE(file.unit == Unit::millimetre && file.unit_assumed);
    EXPECT_THAT(complaint([&] { return read(name, bytes.substr(0, bytes.size() - cut)); }),
                testing::ContainsRegex("cut off|needs x"));
  }

  Scratch scratch;
  std::vector<Point3> pair{{1.5, -2, 3}, {4, 5, 6}};
};

TEST_F(Formats, LasOfEveryVersionAndFormat) {
  for (int version = 0; version <= 5; ++version) {
    for (int format = 0; format <= std::array{1, 1, 3, 5, 10, 10}.at(version); ++format) {
      const LasFile las{
          version, format, format % 3, {}, {{150, -200, 7}, {1, 1, 1, 5}, {2, 2, 2, 2, true}}};
      const PointFile ground = read("a.las", las.bytes());
      EXPECT_THAT(ground.points, ElementsAre(Point3{1001.5, 998, 1000.07}))
          << version << " " << format;
      EXPECT_THAT(ground.notes,
                  ElementsAre(HasSubstr("1 ground points of 2"), HasSubstr("withheld")));
      EXPECT_EQ(read("a.las", las.bytes(), {.classes = "all"}).points.size(), 2U);
      EXPECT_EQ(read("a.las", las.bytes(), {.classes = "5,9"}).points.at(0).z, 1000.01);
    }
  }
}

TEST_F(Formats, LasTakesKeyPointsAsGroundAndLeavesNoiseOut) {
  const auto count = [&](const std::vector<int>& classes, const char* asked = "") {
    LasFile las{.minor_version = 4, .format = 6};
    for (const int kind : classes) las.points.push_back({kind, 0, 0, kind});
    return read("a.las", las.bytes(), {.classes = asked}).points.size();
  };
  EXPECT_EQ(count({1, 2, 7, 8}), 2U);
  EXPECT_EQ(count({1, 5, 6, 7, 18}), 3U);
  EXPECT_EQ(count({1, 5, 6, 7, 18}, "all"), 5U);
  EXPECT_THAT(complaint<OptionError>([&] { return count({7}); }), HasSubstr("noise"));
}

TEST_F(Formats, LasWithUnitsAndFaults) {
  const LasFile las{.geo_keys = {3076, 9001, 4099, 9002}, .points = {{0, 0, 0, 1}, {0, 0, 0, 1}}};
  const PointFile file = read("a.las", las.bytes());
  EXPECT_FALSE(file.unit_assumed);
  EXPECT_DOUBLE_EQ(file.points.at(1).z, 304.8);
  std::string bytes = las.bytes();
  EXPECT_THAT(
      complaint([&] { return read("a.las", bytes.replace(107, 4, bytes_of(2'000'000'000))); }),
      HasSubstr("cut off"));
  bytes[104] = static_cast<char>(129);
  EXPECT_THAT(complaint([&] { return read("a.laz", bytes); }), HasSubstr("its compression"));
  EXPECT_THROW(read("a.las", las.bytes(), {.classes = "9"}), OptionError);
}

TEST_F(Formats, PlyInEachEncoding) {
  const auto header = [](const char* format) {
    return fmt::format(
        "ply\r\nformat {} 1.0\r\nelement camera 1\r\nproperty list uchar short a\r\nelement vertex "
        "2\r\n"
        "property uchar red\r\nproperty short y\r\nproperty float x\r\nproperty double "
        "z\r\nend_header\r\n",
        format);
  };
  expect_scan("a.ply", header("ascii") + "2 7 7\n9 -2 1.5 3\n9 5 4 6\n");
  for (const bool big : {false, true}) {
    const auto put = [&](auto value) {
      std::string bytes = bytes_of(value);
      if (big) std::ranges::reverse(bytes);
      return bytes;
    };
    std::string bytes = header(big ? "binary_big_endian" : "binary_little_endian") + "\1\n\n";
    for (const Point3& p : pair) {
      bytes += "\t" + put(static_cast<std::int16_t>(p.y)) + put(static_cast<float>(p.x)) + put(p.z);
    }
    expect_scan("a.ply", bytes);
  }
}

TEST_F(Formats, PcdInEachEncoding) {
  const std::string header =
      "# .PCD v0.7\nFIELDS n x y z\nSIZE 1 4 4 4\nTYPE U F F F\nCOUNT 2 1 1 1\nWIDTH 3\nHEIGHT "
      "1\nPOINTS 3\nDATA ";
  const auto floats = [](float a, float b, float c) { return bytes_of(std::array{a, b, c}); };
  expect_scan("a.pcd", header + "ascii\n0 0 1.5 -2 3\n0 0 nan nan nan\n0 0 4 5 6\n");
  expect_scan("a.pcd", header + "binary\n.." + floats(1.5, -2, 3) + ".." + floats(NAN, 0, 0) +
                           ".." + floats(4, 5, 6));
  // LZF with two runs of literals, each after its length less one.
  const std::string packed =
      "\21......" + floats(1.5, NAN, 4) + "\27" + floats(-2, 0, 5) + floats(3, 0, 6);
  expect_scan("a.pcd", header + "binary_compressed\n" + bytes_of(std::array{44, 42}) + packed);
}

TEST_F(Formats, ObjStlAndPts) {
  expect_scan("a.obj", "# a\nv 1.5 -2 3 1 0 0\nvn 0 0 1\nvt 0 0\nv\t4 5 6\n");
  expect_scan("a.stl",
              "solid a\nfacet normal 0 0 1\nvertex 1.5 -2 3\nvertex 4 5 6\nvertex 4 5 "
              "6\nendfacet\nendsolid\n");
  expect_scan("a.stl",
              "solid" + std::string(75, ' ') + bytes_of(1) +
                  bytes_of(std::array<float, 12>{0, 0, 1, 1.5, -2, 3, 4, 5, 6, 1.5, -2, 3}) + "..");
  expect_scan("a.pts", "1\n1.5 -2 3 -100 1 2 3\n1\n4 5 6 -90 1 2 3\n", 16);
}

TEST_F(Formats, LandXml) {
  const std::string text =
      R"(<?xml version="1.0"?><LandXML><Units><Imperial linearUnit="USSurveyFoot"/></Units>
    <CgPoints name="stakes"><CgPoint>8 7 9</CgPoint><CgPoint>1 2</CgPoint></CgPoints><Surfaces>
    <Surface name="old"><Definition><Pnts><P id="1">-2 1.5 3</P><P id="2">5 4 6</P></Pnts></Definition></Surface>
    <Surface name="new"><SourceData><PntList3D>1 2 3 4 5 6</PntList3D></SourceData></Surface></Surfaces></LandXML>)";
  EXPECT_THAT(complaint<OptionError>([&] { return read("a.xml", text); }),
              HasSubstr("old, new, stakes"));
  const PointFile file = read("a.xml", text, {.layer = "old"});
  EXPECT_EQ(file.points, pair);
  EXPECT_EQ(file.unit, Unit::us_foot);
  EXPECT_EQ(read("a.xml", text, {.layer = "new"}).points.at(1), (Point3{5, 4, 6}));
  EXPECT_THAT(read("a.xml", text, {.layer = "stakes"}).points, ElementsAre(Point3{7, 8, 9}));
  EXPECT_THAT(complaint([&] { return read("a.xml", text.substr(0, 300)); }), HasSubstr("cut off"));
}

TEST_F(Formats, SeveralFilesShareOneUnit) {
  const Survey survey = read_survey({scratch.write("a.txt", "7 8 9\n"),
                                     scratch.write("b.csv", "x_ft,y_ft,z_ft\n1,2,3\n"),
                                     scratch.write("c.csv", "x_in,y_in,z_in\n12,24,36\n")});
  EXPECT_EQ(survey.unit, Unit::foot);
  EXPECT_EQ(survey.points.at(0), (Point3{7, 8, 9}));
  EXPECT_DOUBLE_EQ(survey.points.at(2).y, 2);
  EXPECT_DOUBLE_EQ(survey.points.at(2).z, 3);
}

TEST_F(Formats, OffAndObjInTheirDialects) {
  const std::string body = "0 0 1\n2 0 1\n0 2 1.5\n3 0 1 2\n";
  std::vector<std::pair<std::string, std::string>> files{
      {"a.off", "OFF # a mesh\n3 1 0\n" + body},
      {"a.off", "# made by hand\nOFF3 1 0\n" + body},
      {"a.off", "3 1 3\n" + body},
      {"a.off", "nOFF\n3\n3 1 0\n" + body},
      {"a.off",
       "COFF\n3 1\n0 0 1 9 9 9 1\n2 0 1 9 9 9 1 # red\n0 2 1,5 9 9 9 1\n3 0 1\n2 255 0 0\n"},
      {"a.off", "4OFF\n3 1 0\n0 0 2 2\n2 0 1 1\n0 4 3 2\n3 0 1 2\n"},
      {"a.obj", "v 0 0 \\\n1\nv 2,0 0,0 1,0\nv 0 2 1.5 1 0 0\nfo 1/1 2/2 -1\n"}};
  for (const bool is_big : {true, false}) {
    const auto word = [&](auto value) {
      std::string bytes = bytes_of(value);
      if (is_big) std::ranges::reverse(bytes);
      return bytes;
    };
    std::string bytes = "OFF BINARY\n" + word(3) + word(1) + word(0);
    for (const float value : {0.F, 0.F, 1.F, 2.F, 0.F, 1.F, 0.F, 2.F, 1.5F}) bytes += word(value);
    bytes += word(3) + word(0) + word(1) + word(2);
    files.emplace_back("a.off", bytes);
    files.emplace_back("a.bin", bytes + word(1) + word(0.5F));
    EXPECT_THAT(complaint([&] { return read("a.off", bytes.substr(0, 40)); }),
                HasSubstr("cut off"));
  }
  for (const auto& [name, bytes] : files) {
    const PointFile file = read(name, bytes);
    EXPECT_THAT(file.points, ElementsAre(Point3{0, 0, 1}, Point3{2, 0, 1}, Point3{0, 2, 1.5}))
        << bytes;
    EXPECT_THAT(file.triangles, ElementsAre(std::array{0U, 1U, 2U})) << bytes;
  }
  EXPECT_THAT(complaint([&] { return read("a.obj", "v 0 0 0\nsurf 0 1 0 1 1\n"); }),
              HasSubstr("export a mesh"));
}

}  // namespace
}  // namespace thbfit::test
