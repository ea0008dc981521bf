#include "thbfit/read.hpp"

#include "support/expect.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"

namespace thbfit::test {
namespace {

class Reading : public testing::Test {
 protected:
  std::vector<Point3> points(const std::string& text, const std::string& columns = {}) {
    return read_points(scratch.write("in.txt", text), {.columns = columns}).points;
  }
  std::vector<Polygon> domain(const std::string& text) {
    return read_domain(scratch.write("in.txt", text)).resolve();
  }
  Knots knots(const std::string& text) { return read_knots(scratch.write("in.txt", text)); }

  Scratch scratch;
};

TEST_F(Reading, TakesCommonTables) {
  const std::vector<Point3> wanted{{1.5, -2, 300}, {4, 5, 0.25}};
  for (const char* text :
       {"1.5 -2 300\n4 5 0.25", " +1.5\t-2  3e2 \r\n\r\n4\t5\t.25\r\n", "1.5,-2,300\r4, 5, 0.25\r",
        "\xEF\xBB\xBFx;y;z\n1.5;-2;300\n4;5;0.25\n", "# survey\n2\n1.5 -2 300 7\n4 5 0.25 9\n",
        "\"Elevation\",\"Northing\",\"Easting\"\n300,-2,1.5\n0.25,5,4\n"}) {
    EXPECT_EQ(points(text), wanted) << text;
  }
}

TEST_F(Reading, KeepsEveryBitAndTheOrderOfALargeTable) {
  const std::vector<Point3> wanted = scatter(60'000, unit_square, hills);
  EXPECT_TRUE(read_points(scratch.write_points("big.xyz", wanted)).points == wanted);
  EXPECT_THAT(complaint([&] { return points(scratch.read("big.xyz") + "1 2 x\n"); }),
              HasSubstr("line 60001"));
}

TEST_F(Reading, TakesTablesAsSpreadsheetsAndOldProgramsSaveThem) {
  const std::vector<Point3> wanted{{1234.5, -2, 30}, {4, 5.25, 6}};
  const std::string wide = [] {
    std::string text = "\xFF\xFE";
    for (const char c : std::string("1234.5\t-2\t30\r\n4\t5.25\t6\r\n")) text += {c, '\0'};
    return text;
  }();
  for (const std::string& text : std::vector<std::string>{
           wide, "1234,5;-2;30\n4;5,25;6\n", "1234,5\t-2\t30\n4\t5,25\t6\n",
           "1234,5 -2 30\n4 5,25 6\n", "\"1234,5\",\"-2\",\"30\"\n\"4\",\"5,25\",\"6\"\n",
           "\"1,234.5\",\u22122,30\n4,5.25,6\n",
           "sep=;\nRechtswert;Hochwert;H\xF6he\n1.234,5;-2;30\n;;\n4;5,25;6\n\x1A",
           "Site 12, surveyed in 2024\n\nX Y Z\nm m m\n1.2345D3 -2 30\n4 5.25 6\n",
           "//Z,Y,X\n30,-2,1234.5\n6,5.25,4\n",
           "note,POINT_X,POINT_Y,POINT_Z\n\"a, \"\"b\"\"\",1234.5,-2,30\n,4,5.25,6\n",
           "\"x\" \"y\" \"z\"\n\"1\" 1234.5 -2 30\n\"2\" 4 5.25 6\n"}) {
    EXPECT_EQ(points(text), wanted) << text;
  }
}

TEST_F(Reading, SaysWhatItGuessedOfASurveyFile) {
  const std::string table = "1,10.5,20.5,3,kerb\n2,11.5,21.5,4,tree\n";
  const PointFile guessed = read_points(scratch.write("in.txt", table));
  EXPECT_EQ(guessed.points.at(0), (Point3{20.5, 10.5, 3}));
  EXPECT_THAT(guessed.warnings, testing::ElementsAre(HasSubstr("guessed the order PNEZD")));
  EXPECT_EQ(points("A1 512000.5 5600000.5 3 kerb\n").at(0), (Point3{512000.5, 5600000.5, 3}));
  EXPECT_EQ(points("7 5600000.5 512000.5 3\n").at(0), (Point3{512000.5, 5600000.5, 3}));
  EXPECT_EQ(points(table, "PENZD").at(1), (Point3{11.5, 21.5, 4}));
  EXPECT_EQ(points(table, "3,2,4").at(1), (Point3{21.5, 11.5, 4}));
  EXPECT_EQ(points("id,a,b,c,note\n" + table, "b,A,c").at(0), (Point3{20.5, 10.5, 3}));
  EXPECT_THROW(points(table, "2,2,3"), OptionError);
}

TEST_F(Reading, PrefersSureNamesAndRefusesDoubt) {
  for (const char* text : {"n,x,y,z\n1,10,20,30\n", "X,Y,height,Z\n10,20,1,30\n",
                           "Northing,Easting,Elev(m)\n20,10,30\n", "id\tx\ty\tz_m\n7\t10\t20\t30\n",
                           "10 20 30 oak, large\n", "north,east,value\n20,10,30\n"}) {
    EXPECT_THAT(points(text), testing::ElementsAre(Point3{10, 20, 30})) << text;
  }
  for (const char* text : {"x y z\n1 10.5 20.5 3\n", "north,east,a,b\n1,2,3,4\n"}) {
    EXPECT_THROW(points(text), OptionError) << text;
  }
}

TEST_F(Reading, TellsCoordinatesFromColumnsAboutThem) {
  for (const char* text :
       {"Easting,Northing,Elevation,SD_X,SD_Y,SD_Z\n10,20,30,1,2,3\n",
        "lon,lat,Ellipsoidal height,Easting RMS,Northing RMS,Elevation RMS\n10,20,30,1,2,3\n",
        "E,N,Antenna Height,Ortho Height\n10,20,2,30\n", "X,Y,Z,elev\n10,20,0,30\n",
        "GridNorthing,GridEasting,H\n20,10,30\n", "Norte,Este,Cota\n20,10,30\n"}) {
    EXPECT_THAT(points(text), testing::ElementsAre(Point3{10, 20, 30})) << text;
  }
  EXPECT_THROW(points("Point No Northing Easting Elevation Desc\n1 20.5 10.5 30 101\n"),
               OptionError);
}

TEST_F(Reading, KnowsPointNumbersHoweverTheyAreWritten) {
  for (const auto& numbers :
       std::vector<std::vector<std::string>>{{"1.0", "2.0", "3.0", "4.0", "5.0"},
                                             {"1", "2", "2.1", "3", "4"},
                                             {"1", "2", "3", "4", "5", "6", "1", "2", "3", "4"}}) {
    std::string text;
    for (const std::string& number : numbers) {
      text += number + ",20." + std::to_string(text.size()) + ",10.5,30,kerb\n";
    }
    EXPECT_EQ(points(text).at(0), (Point3{10.5, 20, 30})) << text;
  }
}

TEST_F(Reading, TakesNoTitleOrShiftedRowForAPoint) {
  const std::string rows =
      "1 10.5 20.5 30 7\n2 11.5 21.5 31 7\n3 12.5 22.5 32 7\n4 13.5 23.5 33 7\n";
  const std::vector<Point3> wanted = points(rows, "2,3,4");
  for (const std::string& text :
       {"Survey 12 03 2024\n" + rows, "Job 1042 2024 3 1\nP E N Z C\n" + rows,
        rows + "5 14.5 24.5 7\n", rows + "CP 1 14.5 24.5 34 7\n"}) {
    EXPECT_EQ(points(text, "2,3,4"), wanted) << text;
  }
  EXPECT_THAT(points("0,1,2\n10.5,20,30\n"), testing::ElementsAre(Point3{10.5, 20, 30}));
  EXPECT_EQ(points("0,1,2\n0,2,2.5\n").size(), 2U);
}

TEST_F(Reading, LeavesOutMarksForNoDataAndDoubtsLoneZeros) {
  const std::string rows = "0 0 101\n1 0 102\n2 0 103\n0 1 104\n1 1 105\n";
  EXPECT_EQ(points(rows + "2 1 -9999\n").size(), 5U);
  EXPECT_EQ(points("0 0 -9990\n1 0 -9999\n0 1 -9980\n").size(), 3U);
  EXPECT_THAT(read_points(scratch.write("in.txt", rows + "200 100 0\n")).warnings,
              testing::Contains(HasSubstr("exactly 0")));
}

TEST_F(Reading, ConvertsAHeightWithAUnitOfItsOwn) {
  const auto z = [&](const std::string& header, const ReadOptions& options = {}) {
    return read_points(scratch.write("in.csv", header + "\n1,2,10\n"), options).points.at(0).z;
  };
  EXPECT_DOUBLE_EQ(z("x (m),y (m),Elevation (ft NAVD88)"), 3.048);
  EXPECT_DOUBLE_EQ(z("x,y,z\nm,m,ft"), 3.048);
  EXPECT_DOUBLE_EQ(z("x,y,Elev_ft", {.unit = Unit::metre}), 3.048);
  EXPECT_DOUBLE_EQ(z("x,y,Elev_ft"), 10);
  EXPECT_DOUBLE_EQ(z("x,y,Depth (cm)", {.z_scale = -1}), -0.1);
}

TEST_F(Reading, TakesTheFacesOfMeshes) {
  const std::vector<std::array<std::uint32_t, 3>> wanted{{0, 1, 2}, {0, 2, 3}};
  const std::string corners = "0 0 0\n1 0 0\n1 1 0\n0 1 5\n";
  for (const auto& [name, text] : std::vector<std::pair<std::string, std::string>>{
           {"a.off", "OFF\n4 1 0\n" + corners + "4 0 1 2 3\n"},
           {"a.obj", "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 5\nf 1/1 2//2 3\nf -4 -2 -1\n"},
           {"a.stl",
            "solid\nvertex 0 0 0\nvertex 1 0 0\nvertex 1 1 0\n"
            "vertex 0 0 0\nvertex 1 1 0\nvertex 0 1 5\nendsolid\n"},
           {"a.ply",
            "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
            "property float z\nelement face 1\nproperty list uchar int vertex_indices\n"
            "end_header\n" +
                corners + "4 0 1 2 3\n"}}) {
    const PointFile mesh = read_points(scratch.write(name, text));
    EXPECT_EQ(mesh.points.at(3), (Point3{0, 1, 5})) << name;
    EXPECT_EQ(mesh.triangles, wanted) << name;
  }
  EXPECT_THROW(read_points(scratch.write("a.off", "OFF\n4 1 0\n" + corners + "3 0 1 4\n")),
               InputError);
}

TEST_F(Reading, CountsTheRowsThatItSkips) {
  const PointFile file = read_points(
      scratch.write("in.csv", "x,y,z\n1,2,3\n4,5,\nx,y,z\n7,8,N/A\n9,9,9\nTotal,21,24\n"));
  EXPECT_EQ(file.points.size(), 2U);
  EXPECT_THAT(file.warnings,
              testing::ElementsAre(HasSubstr("skipped 4 rows with no point: lines 3, 4, 5, 7")));
}

TEST_F(Reading, TakesUnitsFromAHeaderAndDoubtsDegrees) {
  const PointFile file = read_points(scratch.write("in.csv", "x (m),y (m),z (ft)\n1,2,10\n"));
  EXPECT_FALSE(file.unit_assumed);
  EXPECT_DOUBLE_EQ(file.points.at(0).z, 3.048);
  EXPECT_THAT(read_points(scratch.write("in.csv", "11.1 47.2 900\n11.2 47.3 1400\n")).warnings,
              testing::ElementsAre(HasSubstr("`crs = EPSG:4326`")));
}

TEST_F(Reading, TellsACountHeaderFromAPoint) {
  const std::string rows = "0.5 0.1 3\n0.2 0.3 4\n0.7 0.9 5\n0.1 0.6 6\n";
  EXPECT_EQ(points("3 4 16\n" + rows).size(), 4U);
  EXPECT_EQ(points("3 5 16\n" + rows).size(), 5U);
  EXPECT_EQ(points("0 0 4\n0 1 0\n1 0 0\n1 1 0\n2 2 0\n").size(), 5U);
  EXPECT_EQ(points("4 0 1\n3 1 0\n2 0 0\n1 1 0\n0 2 0\n").size(), 5U);
}

TEST_F(Reading, NamesTheFileAndLine) {
  const auto refusal = [&](const std::string& text) {
    return complaint([&] { return points(text); });
  };
  EXPECT_THAT(refusal(""), HasSubstr("in.txt: the file is empty"));
  EXPECT_THAT(refusal("x y z\n# none\n"), HasSubstr("holds no points"));
  EXPECT_THAT(refusal("1 2 3\r\n\r\n4 nan 6\r\n"),
              HasSubstr("in.txt, line 3: 'nan' is not a finite"));
  EXPECT_THAT(refusal("1 2 1e999\n"), HasSubstr("line 1: '1e999' is not a finite"));
  EXPECT_THAT(refusal("1 2 3\n4 5\n"), HasSubstr("line 2: expected 3 columns, but found 2"));
  EXPECT_THAT(refusal("1 2 3\n4 5 6m\n"), HasSubstr("line 2: '6m' is not a number"));
  EXPECT_THAT(refusal("3\n1 2 3\n4 5 6\n"), HasSubstr("but 2 follow"));
  EXPECT_THAT(refusal("1 2 3\n" + std::string(2'000'000, '7')),
              HasSubstr("line 2: the line is longer"));
  EXPECT_THAT(refusal(std::string("\0\1\2", 3)),
              HasSubstr(has_gdal() ? "not a text file" : "GDAL"));
  EXPECT_THAT(complaint([&] { return read_points(scratch / "absent"); }),
              HasSubstr("No such file"));
}

TEST_F(Reading, TakesTheGlacierAsItIs) {
  const auto path = data_file("vol87.dat");
  if (!path) GTEST_SKIP() << "THBFIT_DATA is not set";
  const PointFile file = read_points(*path);
  EXPECT_EQ(file.points.size(), 8345U);
  EXPECT_EQ(std::ranges::min(file.points, {}, &Point3::z).z, 1300);
  EXPECT_EQ(std::ranges::max(file.points, {}, &Point3::z).z, 2100);
}

TEST_F(Reading, TakesABoundaryInEitherForm) {
  const std::vector<Polygon> wanted{{{{0, 0}, {9, 0}, {0, 9}}, {{{1, 1}, {1, 2}, {2, 1}}}}};
  for (const char* text :
       {"POLYGON((0 0,9 0,0 9,0 0),(1 1,2 1,1 2,1 1))",
        "SRID=25832;MultiPolygon Z (((0 0 5, 9 0 5, 0 9 5),\n(1 1 5, 2 1 5, 1 2 5)))\n",
        "0 0\n9 0\n0 9\n\n1 1\n2 1\n1 2\n",
        "x,y\r\n1,1\r\n2,1\r\n1,2\r\n> next\r\n0,0\r\n9,0\r\n0,9\r\n0,0"}) {
    EXPECT_EQ(domain(text), wanted) << text;
  }
  EXPECT_EQ(domain("POLYGON((0 0,1 0,0 1))\nPOLYGON((5 5,6 5,5 6))").size(), 2U);
}

TEST_F(Reading, NamesABadBoundary) {
  const auto refusal = [&](const std::string& text) {
    return complaint([&] { return domain(text); });
  };
  EXPECT_THAT(refusal("0 0\n2 2\n2 0\n0 2\n"),
              HasSubstr("in.txt: the boundary crosses itself at (1, 1)"));
  EXPECT_THAT(refusal("POLYGON((0 0,\n9 0,"),
              HasSubstr("line 2: expected a number, but found the end"));
  EXPECT_THAT(refusal("LINESTRING(0 0, 1 1)"), HasSubstr("expected POLYGON"));
  EXPECT_THAT(refusal("POLYGON EMPTY"), HasSubstr("no area"));
  EXPECT_THAT(refusal("0 0\n1 0\n1\n"), HasSubstr("line 3"));
}

TEST_F(Reading, TakesKnotsAsLinesOrBlocks) {
  const Knots wanted{{0, 0.5, 2}, {-1, 1}};
  EXPECT_EQ(knots("# x, then y\n0 0.5 2\n-1, 1\n"), wanted);
  EXPECT_EQ(knots("0\n0.5\n2\n\n-1\n1\n"), wanted);
  EXPECT_THAT(complaint([&] { return knots("0 1 2\n"); }), HasSubstr("two lines"));
  EXPECT_THAT(complaint([&] { return knots("0 2 1\n0 1\n"); }), HasSubstr("increasing"));
}

TEST_F(Reading, CountsTheVerticesOfARingBeforeItLooksAtThem) {
  std::string crossing;
  for (int k = 0; k <= 250'000; ++k) crossing += "0 0\n2 2\n2 0\n0 2\n";
  EXPECT_THAT(complaint([&] { return domain(crossing); }), HasSubstr("the limit is 1000000"));
}

}  // namespace
}  // namespace thbfit::test
