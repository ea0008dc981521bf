// Tables as surveyors' instruments and offices write them.

#include <fmt/core.h>

#include "support/expect.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"

namespace thbfit::test {
namespace {

using testing::Contains;
using testing::ElementsAre;

class SurveyTable : public testing::Test {
 protected:
  PointFile read(const std::string& text, const ReadOptions& options = {}) {
    return read_points(scratch.write("a.csv", text), options);
  }
  std::vector<double> heights(const std::string& text, const ReadOptions& options = {}) {
    std::vector<double> values;
    for (const Point3& p : read(text, options).points) values.push_back(p.z);
    return values;
  }

  Scratch scratch;
};

TEST_F(SurveyTable, AnglesInEveryUsualNotation) {
  // 33°52'07.5" south and 70°30'36" west.
  for (const auto& [header, row] : std::vector<std::pair<std::string, std::string>>{
           {"", "33°52'07.5\"S,70°30'36.0\"W,{}.5"},
           {"", "70°30'36.0\"W 33°52'07.5\"S {}.5"},
           {"", "{0} 33° 52' 07.5\" S 70° 30' 36.0\" W {0}.5"},
           {"", "{0} 33.86875 S 70.51 W {0}.5"},
           {"", "{0},33.86875,S,70.51,W,{0}.5"},
           {"", "S33°52.125' W070°30.600' {}.5"},
           {"", "S 33 52 07.5\tW 70 30 36\t{}.5"},
           {"", "33-52-07.5S,70-30-36W,{}.5"},
           {"", "33d52m07.5sS 70d30m36sW {}.5"},
           {"", "33°52′07,5″S;70°30′36,0″W;{},5"},
           {"", "\"33°52'07.5\"\"S\",\"70°30'36\"\"W\",\"{}.5\""},
           {"Lon,Lat,Z\n", "-70\xB0 30' 36.00\", -33\xB0 52' 07.50\",{}.5"},
           {"Lon,Lat,Z\n", "\" -70°30'36\"\"\",\"-33°52'07.5\"\"\",{}.5"},
           {"Time,Latitude,Longitude,Height\n", "12:00:0{0},-33:52:07.5,-70:30:36,{0}.5"},
           {"WGS84 Lat,WGS84 Lon,Height EGM96\n", "-33 52.125,-70 30.6,{}.5"},
           {"Lon,Lat,Z\n", "-70:30:36,-33:52:07.5,{}.5"},
           {"Latitude,Longitude,Height\n", "-33 52 07.5,-70 30 36,{}.5"},
           {"lat,min,sec,NS,lon,min,sec,EW,z\n", "33,52,07.5,S,70,30,36,W,{}.5"},
           {"Latitude;Longitude;Height\n", "33,86875°S;70,51°W;{},5"}}) {
    SCOPED_TRACE(row);
    std::string text = header;
    for (int k = 1; k <= 3; ++k) text += fmt::format(fmt::runtime(row), k) + "\r\n";
    const PointFile file = read(text);
    ASSERT_EQ(file.points.size(), 3U);
    EXPECT_NEAR(file.points[2].x, -70.51, 1e-11);
    EXPECT_NEAR(file.points[2].y, -33.86875, 1e-11);
    EXPECT_EQ(file.points[2].z, 3.5);
    EXPECT_THAT(file.warnings, Contains(HasSubstr("degrees")));
    EXPECT_EQ(crs_name(file.crs), has_gdal() ? "WGS 84" : "");
  }
}

TEST_F(SurveyTable, NamesOfPointsAreNoAnglesAndABadAngleHasItsLine) {
  EXPECT_EQ(
      read("N1,10.5,20.5,3\nE2,11.5,21.5,4\nS3,12.5,22.5,5\n", {.columns = "2,3,4"}).points.at(2),
      (Point3{12.5, 22.5, 5}));
  const std::string row = "48°10'10\"N,11°30'20\"E,5\n";
  EXPECT_THAT(complaint([&] { return read(row + row + "\n48°70'10\"N,11°30'20\"E,5\n" + row); }),
              HasSubstr("line 4"));
  EXPECT_THAT(read("48°10'10\",11°30'20\",5\n").warnings, Contains(HasSubstr("x from column 2")));
}

TEST_F(SurveyTable, OtherAnglesAndLettersLeaveThePointsAlone) {
  for (const auto& [title, row] : std::vector<std::pair<std::string, std::string>>{
           {"", "{0},51200{0}.5,5403000.5,9.5,{0}°10'20\",89°10'20\""},
           {"", "51200{0}.5 5403000.5 9.5 {0}° 35°"},
           {"", "{0},5403000.5,51200{0}.5,9.5,GND,48°10'0{0}\"N,11°20'00\"E,56.5"},
           {"", "N{0} E1 51200{0}.5 5403000.5 9.5"},
           {"Flat field\n", "51200{0}.5,5403000.5,9.5,10:20:0{0},10:25:00"}}) {
    std::string text = title;
    for (int k = 1; k <= 3; ++k) text += fmt::format(fmt::runtime(row), k) + "\n";
    EXPECT_EQ(read(text).points.at(2), (Point3{512'003.5, 5'403'000.5, 9.5})) << row;
  }
  const PointFile grid = read("A N 10.5 E 20.5 Z 3\nB N 40.5 E 70.5 Z 4\n", {.columns = "5,3,7"});
  EXPECT_EQ(grid.points.at(1), (Point3{70.5, 40.5, 4}));
  EXPECT_EQ(grid.crs, "");
  EXPECT_EQ(read("lat,lon,z\n48:30:0,11:15:0,100\n").points.at(0), (Point3{11.25, 48.5, 100}));
  EXPECT_THAT(
      complaint([&] { return read("lat_deg,lat_min,lon_deg,lon_min,z\n48,10.5,11,20.5,9\n"); }),
      HasSubstr("minutes"));
}

TEST_F(SurveyTable, FilledGeographicColumnsStandInForAnEmptyGrid) {
  const std::string header =
      "Name,Easting,Northing,Elevation,Longitude,Latitude,Ellipsoidal height,Antenna height\n";
  EXPECT_THAT(read(header + "1,,,,10.5,47.5,432.5,2\n").points,
              ElementsAre(Point3{10.5, 47.5, 432.5}));
  EXPECT_THAT(read(header + "1,600,700,385,10.5,47.5,432.5,2\n").points,
              ElementsAre(Point3{600, 700, 385}));
}

TEST_F(SurveyTable, EachColumnHasItsOwnDecimalMark) {
  EXPECT_THAT(heights("420054.518;5200058.855;7,6;7\n420024.132;5200013.411;6,125;1007\n"),
              ElementsAre(7.6, 6.125));
  EXPECT_THAT(heights("420054.518;5200058.855;32,590\n420024.132;5200013.411;31,863\n"),
              ElementsAre(32.59, 31.863));
  EXPECT_THAT(heights("420054,5\t5200058,8\t32.590\n420024,1\t5200013,4\t31.863\n"),
              ElementsAre(32.59, 31.863));
  EXPECT_THAT(heights("420,054.5;200,058.8;1,590\n420,024.1;200,013.4;1,863\n"),
              ElementsAre(1590, 1863));
  EXPECT_THAT(read("54.5;58.8;1,590\n24.1;13.4;1,863\n").warnings,
              Contains(HasSubstr("z_scale = 0.001")));
}

TEST_F(SurveyTable, GroupedHeightsBesideUngroupedSitesAreNotSilentlyDecimals) {
  EXPECT_THAT(heights("420054.5\t5200058.8\t985\n420024.1\t5200013.4\t1,014\n"),
              ElementsAre(985, 1014));
  EXPECT_THAT(heights("420054.5,5200058.8,\"1,200\"\n420024.1,5200013.4,\"1,214\"\n"),
              ElementsAre(1200, 1214));
  EXPECT_THAT(heights("54.5;58.8;0,590\n24.1;13.4;1,863\n"), ElementsAre(0.59, 1.863));
  EXPECT_THAT(read("420054.5;5200058.8;1,200\n420024.1;5200013.4;1,214\n").warnings,
              ElementsAre(HasSubstr("z_scale = 1000")));
}

TEST_F(SurveyTable, CodesPickRows) {
  const std::string rows =
      "1,10.5,20.5,1,GND\n2,11.5,22.5,2,top bank\n3,13.5,21.5,3,HYD "
      "TOP\n4,12.5,24.5,4,TOPW\n5,15.5,23.5,5,\n";
  std::string blanks = rows;
  std::ranges::replace(blanks, ',', ' ');
  for (const std::string& text : {rows, "P,N,E,Z,Description\n" + rows, blanks}) {
    EXPECT_THAT(heights(text, {.codes = "gnd"}), ElementsAre(1));
    EXPECT_THAT(heights(text, {.codes = "GND, TOP*"}), ElementsAre(1, 2, 4));
    EXPECT_THAT(heights(text, {.codes = "*TOP"}), ElementsAre(2, 3));
    EXPECT_THAT(heights(text, {.skip_codes = "HYD,TOP?"}), ElementsAre(1, 2, 5));
    EXPECT_THAT(heights(text, {.codes = "TOP*", .skip_codes = "top bank"}), ElementsAre(4));
    EXPECT_THAT(read(text, {.codes = "GND,GRND"}).warnings, Contains(HasSubstr("GRND")));
    EXPECT_THAT(complaint<OptionError>([&] { return read(text, {.codes = "X"}); }),
                HasSubstr("'GND', 'HYD'"));
  }
  EXPECT_THAT(
      heights("1,10.5,20.5,1,101\n2,11.5,22.5,2,205\n", {.columns = "PNEZD", .codes = "2*"}),
      ElementsAre(2));
  EXPECT_THAT(complaint<OptionError>([&] { return read("1 2 3\n", {.codes = "GND"}); }),
              HasSubstr("no points with codes"));
}

TEST_F(SurveyTable, EveryPointKnowsItsLine) {
  // Each height is the number of its line. The file has several chunks.
  for (const char* end : {"\n", "\r\n", "\r"}) {
    std::string text = fmt::format("Site 7{0}x,y,z,code{0}", end);
    for (int line = 3; line < 40'000; ++line) {
      const char* const other = line % 2 == 0 ? "" : "# note";
      text += line % 1009 < 3 ? other
                              : fmt::format("{}.5,1.5,{},{}", line % 77,
                                            line == 500 ? -99'999 : line, line % 13);
      text += end;
    }
    const auto first = scratch.write("a.obj", "v 1 2 3\n");
    const auto second = scratch.write("b.csv", text);
    for (const char* skipped : {"", "5"}) {
      const Survey survey =
          read_survey({first, second, first}, {.unit = Unit::metre, .skip_codes = skipped});
      for (std::size_t k = 0; k < survey.points.size(); ++k) {
        const bool has_line = k > 0 && k + 1 < survey.points.size();
        ASSERT_EQ(
            survey.rows.describe({&k, 1}),
            has_line ? fmt::format("line {} of {}", survey.points[k].z, second.string()) : "");
      }
    }
  }
}

TEST_F(SurveyTable, WideSignsCountAndStrangersAreNamed) {
  EXPECT_THAT(read("x（m）,y（m）,z（cm）\n１２．５,3,400\n").points,
              ElementsAre(Point3{12.5, 3, 4}));
  EXPECT_THAT(
      complaint([&] {
        return read("// plot\n{\"type\":\"MultiPoint\",\"coordinates\":[[1,2,3],[4,5,6],[7,8,9]]}");
      }),
      HasSubstr("GeoJSON"));
  std::string flat;
  for (int k = 1; k < 30; ++k) flat += fmt::format("{},{}.5,{}.5,\n", k, k * k % 31, k % 7);
  EXPECT_THAT(read(flat).warnings, Contains(HasSubstr("heights missing")));
}

TEST_F(SurveyTable, ANumberedGridIsNotARowOfAGrid) {
  std::string numbered;
  std::string plain;
  for (int k = 0; k < 60; ++k) {
    numbered += fmt::format("{},{}.0,{}.0,7.5,GND\n", k + 1, 5000 + (k / 6), 1000 + (k % 6));
    plain += fmt::format("{},{}.5,7.5,99\n", k % 30, k / 30);
  }
  EXPECT_EQ(read(numbered).points.back(), (Point3{1005, 5009, 7.5}));
  EXPECT_EQ(read(plain).points.back(), (Point3{29, 1.5, 7.5}));
}

TEST_F(SurveyTable, HemispheresApartFromTheirAngles) {
  for (const char* text :
       {"Latitude (S),Longitude (W),z\n33.5,70.25,4\n", "Lat (°S),Lon (deg W),z\n-33.5,70.25,4\n",
        "lat,ns,lon,ew,z\n33.5,s,70.25,w,4\n", "lat,ns,lon,ew,z\n33.5,South,70.25,West,4\n",
        "lat,lon,z,NS,EW\n33.5,70.25,4,S,W\n"}) {
    EXPECT_THAT(read(text).points, ElementsAre(Point3{-70.25, -33.5, 4})) << text;
  }
  for (const char* text :
       {"Lat (+N -S),Lon (E/W),z\n33.5,70.25,4\n", "lat,lon,z,solution\n33.5,70.25,4,S\n",
        "Lat (negative south),Lon (E or W),z\n33.5,70.25,4\n",
        "lat,lon,z,type,checked\n33.5,70.25,4,W,N\n"}) {
    EXPECT_THAT(read(text).points, ElementsAre(Point3{70.25, 33.5, 4})) << text;
  }
}

TEST_F(SurveyTable, DegreesWestMayCrossGreenwich) {
  EXPECT_THAT(read("Lat,Lon (deg W),z\n51.5,0.25,4\n51.5,-0.25,5\n").points,
              ElementsAre(Point3{-0.25, 51.5, 4}, Point3{0.25, 51.5, 5}));
}

TEST_F(SurveyTable, NamesOfPointsMakeNoMesh) {
  EXPECT_EQ(read("g 1.5 2.5 3.5\nv 2.5 2.5 3.5\nf 3.5 1.5 3.5\n").points.size(), 3U);
}

TEST_F(SurveyTable, AnglesThatAreNoDecimalDegreesAreNamed) {
  for (const auto& [text, cause] :
       {std::pair("lat,NS,lon,EW,z\n33.5,S,70.25,O,4\n", "letter O"),
        {"lat (rad),lon (rad),z\n0.84,0.2,4\n", "'rad'"},
        {"Lat (DD.MMSS),Lon (DD.MMSS),z\n48.101,11.301,4\n", "'DD.MMSS'"},
        {"LatD,LatM,LatS,LonD,LonM,LonS,Elev\n33,26,10.5,70,39,10.5,4\n", "minutes"}}) {
    const std::string own = text;
    EXPECT_THAT(complaint([&] { return read(own); }), HasSubstr(cause));
  }
}

}  // namespace
}  // namespace thbfit::test
