// Units, axes and CRSs, from each place where a format can state them.

#include <fmt/core.h>

#include <cstdlib>
#include <fstream>
#include <numbers>

#include "support/expect.hpp"
#include "support/las_file.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"
#include "thbfit/reconstruct.hpp"
#include "thbfit/write.hpp"

namespace thbfit::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr double us_foot = 1200.0 / 3937;

void expect_metres(const PointFile& file, double x, double z) {
  EXPECT_NEAR(file.points.at(0).x * in_metres(file.unit) / x, 1, 1e-12);
  EXPECT_NEAR(file.points.at(0).z * in_metres(file.unit) / z, 1, 1e-12);
}

class Units : public testing::Test {
 protected:
  PointFile read(const std::string& name, const std::string& bytes,
                 const ReadOptions& options = {}) {
    return read_points(scratch.write(name, bytes), options);
  }
  PointFile table(const std::string& header, const ReadOptions& options = {}) {
    return read("a.csv", header + "\n200,300,7\n400,100,8\n", options);
  }

  Scratch scratch;
};

class MapUnits : public Units {
 protected:
  void SetUp() override {
    if (!has_gdal()) GTEST_SKIP() << "this build has no GDAL";
  }

  /// Its first cell is at (x + 5, y - 5), with the value 7.
  PointFile raster(const std::string& name, const std::string& crs, const std::string& band,
                   Point2 corner = {500'000, 4'000'000}, const std::string& more = "") {
    scratch.write("cells.asc",
                  "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n7 8\n9 8\n");
    scratch.write("a.vrt", fmt::format(R"(<VRTDataset rasterXSize="2" rasterYSize="2">{}{}{}
      <GeoTransform>{},10,0,{},0,-10</GeoTransform><VRTRasterBand dataType="Float64" band="1">{}
      <SimpleSource><SourceFilename relativeToVRT="1">cells.asc</SourceFilename></SimpleSource>
      </VRTRasterBand></VRTDataset>)",
                                       crs.empty() ? "" : "<SRS>", crs, crs.empty() ? "" : "</SRS>",
                                       corner.x, corner.y, band));
    const std::string command = fmt::format("cd '{}' && gdal_translate -q {} a.vrt {}",
                                            (scratch / "").string(), more, name);
    EXPECT_EQ(std::system(command.c_str()), 0);
    return read_points(scratch / name);
  }

  PointFile las(std::vector<std::uint16_t> keys, const ReadOptions& options = {}) {
    return read("a.las", LasFile{.geo_keys = std::move(keys), .points = {{0, 0, 0}}}.bytes(),
                options);
  }
};

TEST_F(Units, TablesStateThemForEachAxis) {
  expect_metres(table("x (mm),y (mm),z (µm)"), 0.2, 7e-6);
  expect_metres(table("X [\xB5m],Y [\xB5m],Z [\xB5m]"), 200e-6, 7e-6);
  expect_metres(table("x_km,y_km,z_m"), 200e3, 7);
  expect_metres(table("x,y,z\nyd,yd,fathoms"), 200 * 0.9144, 7 * 1.8288);
  expect_metres(table("East (US survey feet),North (US survey feet),Elev (m NAVD88)"),
                200 * us_foot, 7);
  expect_metres(table("x,y,Elev (ft)"), 200 * 0.3048, 7 * 0.3048);
  expect_metres(table("x,y,Depth (cm)"), 200, 0.07);
  expect_metres(table("x,y,z (m N.N.)"), 200, 7);
  EXPECT_THAT(table("x,y,z (mm)").warnings, ElementsAre(HasSubstr("took x and y to be in mm")));
  EXPECT_THAT(complaint([&] { return table("x (m),y (ft),z"); }), HasSubstr("its y in ft"));
}

TEST_F(Units, OneThatIsStatedButUnknownIsAnErrorUnlessGiven) {
  for (const char* header :
       {"x,y,z (cubits)", "x [furlong],y [furlong],z", "x,y,z (m/s)", "x,y,z\nm,m,varas"}) {
    EXPECT_THAT(complaint([&] { return table(header); }), HasSubstr("no known length")) << header;
    EXPECT_EQ(table(header, {.unit = Unit::foot}).points.at(0), (Point3{200, 300, 7}));
  }
  for (const char* header :
       {"Easting (X),Northing (Y),Height (ellipsoidal)", "x (UTM),y (UTM),z (NAVD88)"}) {
    expect_metres(table(header), 200, 7);
  }
  const LasFile odd{.geo_keys = {4099, 9040}, .points = {{}}};
  EXPECT_THAT(complaint([&] { return read("a.las", odd.bytes()); }), HasSubstr("EPSG:9040"));
}

TEST_F(Units, RemarksAndEndsOfNamesAreNone) {
  for (const char* header :
       {"X (Rechtswert),Y (Hochwert),Z (Höhe)", "x (float),y (float),z (float)", "x,y,z (top)",
        "x,y,Height (Newlyn)", "x,y,Z_MI", "x,y,elev_link", "x,y,z (mètres)", "x,y,z (müM)",
        "x,y,z (mOD)", "x,y,z (m+NAP)", "x,y,z\nm,m,float", "x,y,z\nm,m,m NAVD88"}) {
    SCOPED_TRACE(header);
    expect_metres(table(header), 200, 7);
  }
  EXPECT_THAT(table("x,y,z (top)").warnings, ElementsAre(HasSubstr("no known unit")));
  expect_metres(table("x (ft),y (ft),z_mod"), 200 * 0.3048, 7 * 0.3048);
  expect_metres(table("x (m),y (m),z (pies)"), 200, 7 * 0.3048);
  expect_metres(table("x,y,z\nm,m,ft NAVD88"), 200, 7 * 0.3048);
  EXPECT_THAT(complaint([&] { return table("x,y,z (0.1 mm)"); }), HasSubstr("no known length"));
  EXPECT_THAT(complaint([&] { return read("a.obj", "# units: cubits\nv 1 2 3\n"); }),
              HasSubstr("no known length"));
}

TEST_F(MapUnits, AFieldStatesOneForSeveralLayers) {
  scratch.write("a.csv", "WKT,elev_ft\nPOINT (500000 9),7\n");
  const std::string command = fmt::format(
      "cd '{}' && for name in a b; do ogr2ogr -append -oo AUTODETECT_TYPE=YES -a_srs EPSG:32617 "
      "-nln $name a.gpkg a.csv; done",
      (scratch / "").string());
  ASSERT_EQ(std::system(command.c_str()), 0);
  expect_metres(read_points(scratch / "a.gpkg", {.z_field = "elev_ft"}), 500'000, 7 * 0.3048);
  expect_metres(raster("a.tif", "EPSG:32617", "<UnitType>elevation</UnitType>"), 500'005, 7);
}

TEST_F(Units, ThatOfZDoesNotSilenceTheWarningOfDegrees) {
  EXPECT_THAT(read("a.csv", "x,y,z (m)\n8.5,47.3,400\n8.51,47.31,409\n").warnings,
              ElementsAre(HasSubstr("look like degrees")));
}

TEST_F(Units, LandXmlKeepsZInItsLinearUnitDespiteTheDefault) {
  const auto xml = [&](const char* linear, const char* elevation) {
    return read("a.xml",
                fmt::format(R"(<LandXML><Units><Metric linearUnit="{}" elevationUnit="{}"/></Units>
      <CgPoints><CgPoint>3 2 7</CgPoint></CgPoints></LandXML>)",
                            linear, elevation));
  };
  expect_metres(xml("USSurveyFoot", "meter"), 2 * us_foot, 7 * us_foot);
  EXPECT_THAT(xml("millimeter", "meter").warnings, ElementsAre(HasSubstr("z_scale = 1000")));
  expect_metres(xml("USSurveyFoot", "feet"), 2 * us_foot, 7 * us_foot);
  expect_metres(xml("meter", "feet"), 2, 7 * 0.3048);
  expect_metres(xml("mile", "feet"), 2 * 1609.344, 7 * 0.3048);
}

TEST_F(Units, DxfIsBelievedButForTheUnitsOfTemplates) {
  const auto dxf = [&](int code) {
    return read(
        "a.dxf",
        fmt::format(
            "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n{}\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n"
            "0\nPOINT\n10\n2\n20\n3\n30\n7\n0\nENDSEC\n0\nEOF\n",
            code));
  };
  expect_metres(dxf(5), 0.02, 0.07);
  expect_metres(dxf(10), 2 * 0.9144, 7 * 0.9144);
  expect_metres(dxf(4), 2, 7);
  EXPECT_THAT(dxf(4).warnings, ElementsAre(HasSubstr("though it says mm")));
  EXPECT_THAT(complaint([&] { return dxf(20); }), HasSubstr("no known length"));
}

TEST_F(Units, AMeshIsInMetresOnAMapOrWhereItSaysSo) {
  expect_metres(read("a.obj", "v 500000 4000000 7\nv 500020 4000020 8\n"), 500'000, 7);
  expect_metres(read("a.obj", "v 200000 20000 7\nv 0 0 8\n"), 200, 0.007);
  expect_metres(read("a.obj", "# File units = inches\nv 2 3 7\n"), 0.0508, 0.1778);
  expect_metres(read("a.obj", "# Units in meters\nv 2 3 7\n"), 2, 7);
}

TEST_F(MapUnits, LasKeysOverrideTheCrsAndGiveTheVerticalAxis) {
  const PointFile feet = las({3072, 26943, 3076, 9003});
  expect_metres(feet, 1000 * us_foot, 1000 * us_foot);
  // The same place, once in feet and once in metres.
  const auto in_metres_too = scratch.write("b.xyz", fmt::format("{0} {0} 1\n", 1000 * us_foot));
  const Survey both = read_survey({scratch / "a.las", in_metres_too}, {.crs = "EPSG:26943"});
  EXPECT_NEAR(both.points.at(0).x, both.points.at(1).x, 1e-6);

  expect_metres(las({3072, 32617, 4099, 9014}), 1000, 1828.8);
  expect_metres(las({4096, 6360}), 1000 * us_foot, 1000 * us_foot);
  EXPECT_THAT(las({4096, 5715}).warnings, ElementsAre(HasSubstr("points down")));
  EXPECT_THAT(las({4096, 5715}, {.z_scale = -1}).warnings, IsEmpty());
}

TEST_F(MapUnits, RastersStateThemInTheBandTheCrsOrBeside) {
  expect_metres(raster("a.tif", "EPSG:32617", "<UnitType>fathom</UnitType>"), 500'005, 7 * 1.8288);
  expect_metres(raster("b.tif", "EPSG:32617", "<UnitType>ft above sea level</UnitType>"), 500'005,
                7 * 0.3048);
  expect_metres(raster("c.tif", R"(LOCAL_CS["Site",UNIT["foot",0.3048]])", ""), 500'005 * 0.3048,
                7 * 0.3048);
  EXPECT_THAT(raster("d.tif", "EPSG:32617+5715", "").warnings,
              ElementsAre(HasSubstr("points down")));
  EXPECT_THAT(complaint([&] { return raster("e.tif", "", "<UnitType>degC</UnitType>"); }),
              HasSubstr("'degC'"));
  scratch.write("cells.prj",
                "Projection UTM\nZone 17\nDatum NAD83\nZunits FEET\nUnits METERS\nParameters\n");
  expect_metres(read_points(scratch / "cells.asc"), 0.5, 7 * us_foot);
}

TEST_F(MapUnits, NetCdfHasThemOnItsAxes) {
  const auto grid = [&](const char* unit, const char* positive) {
    scratch.write("a.vrt", fmt::format(R"(<VRTDataset><Group name="/">
      <Dimension name="y" size="2" indexingVariable="y"/><Dimension name="x" size="2" indexingVariable="x"/>
      <Array name="x"><DataType>Float64</DataType><DimensionRef ref="x"/><Unit>{0}</Unit><RegularlySpacedValues start="8" increment="1"/>
        <Attribute name="axis"><DataType>String</DataType><Value>X</Value></Attribute></Array>
      <Array name="y"><DataType>Float64</DataType><DimensionRef ref="y"/><Unit>{0}</Unit><RegularlySpacedValues start="47" increment="1"/>
        <Attribute name="axis"><DataType>String</DataType><Value>Y</Value></Attribute></Array>
      <Array name="z"><DataType>Float64</DataType><DimensionRef ref="y"/><DimensionRef ref="x"/><Unit>m</Unit><ConstantValue>7</ConstantValue>
        <Attribute name="positive"><DataType>String</DataType><Value>{1}</Value></Attribute></Array>
      </Group></VRTDataset>)",
                                       unit, positive));
    const std::string command = fmt::format(
        "cd '{}' && rm -f a.nc && gdalmdimtranslate -q a.vrt a.nc", (scratch / "").string());
    EXPECT_EQ(std::system(command.c_str()), 0);
    return read_points(scratch / "a.nc");
  };
  expect_metres(grid("km", "up"), 8000, 7);
  EXPECT_EQ(crs_name(grid("degrees", "up").crs), "WGS 84");
  EXPECT_THAT(grid("m", "down").warnings, ElementsAre(HasSubstr("points down")));
}

TEST_F(MapUnits, WarnsOfACrsThatStretchesTheSite) {
  // Mercator's scale is the secant of the latitude, which is 2 at 60 degrees.
  const double north = 6'378'137 * std::asinh(std::tan(std::numbers::pi / 3));
  EXPECT_THAT(
      raster("a.tif", "EPSG:3857", "", {0, north}).warnings,
      ElementsAre(testing::AllOf(HasSubstr("stretches lengths here by 99."), HasSubstr("to_crs"))));
  EXPECT_THAT(read_survey({scratch / "a.tif"}).warnings, ElementsAre(HasSubstr("stretches")));
  EXPECT_THAT(read_survey({scratch / "a.tif"}, {.to_crs = "EPSG:32631"}).warnings, IsEmpty());
  EXPECT_THAT(raster("b.tif", "EPSG:3395", "", {0, 0}).warnings, IsEmpty());
  EXPECT_THAT(raster("c.tif", "EPSG:32617", "", {2'000'000, 0}).warnings,
              ElementsAre(HasSubstr("stretches")));
}

TEST_F(MapUnits, LocalCoordinatesAreNotDegreesByAFormatsDefault) {
  const auto line = [&](const char* coordinates) {
    return read("a.geojson",
                fmt::format(R"({{"type":"MultiPoint","coordinates":[{}]}})", coordinates));
  };
  EXPECT_EQ(crs_name(line("[8.5,47.3,400],[8.501,47.301,400]").crs), "WGS 84");
  EXPECT_EQ(crs_name(line("[6,46,400],[10,48,4000]").crs), "WGS 84");
  EXPECT_EQ(line("[0,0,0.1],[0.5,0.4,0.2]").crs, "");
  const PointFile site = line("[10,10,10],[30,30,10.4]");
  EXPECT_EQ(site.crs, "");
  EXPECT_THAT(site.warnings, Contains(HasSubstr("local coordinates")));
  scratch.write("a.csv", "WKT,n\n\"POINT Z (1 2 3)\",a\n");
  ASSERT_EQ(
      std::system(fmt::format("cd '{}' && ogr2ogr a.gpkg a.csv", (scratch / "").string()).c_str()),
      0);
  const PointFile undefined = read_points(scratch / "a.gpkg");
  EXPECT_TRUE(undefined.crs.empty() && undefined.unit_assumed);
}

TEST_F(MapUnits, OurRastersReadBackInEachUnit) {
  const auto [surface, summary] = reconstruct(
      lattice(9, 9, {{100, 200}, {140, 240}}, [](double x, double y) { return (x / 7) + (y / 9); }),
      {.tolerance = 0.01});
  const auto crs = [&](const char* code) { return read("a.txt", "1 2 3", {.crs = code}).crs; };
  for (const auto& [unit, wkt] : std::vector<std::pair<Unit, std::string>>{
           {Unit::millimetre, ""},
           {Unit::centimetre, ""},
           {Unit::metre, ""},
           {Unit::kilometre, ""},
           {Unit::inch, ""},
           {Unit::foot, ""},
           {Unit::us_foot, ""},
           {Unit::metre, crs("32612")},
           {Unit::foot, crs("2992")},
           {Unit::us_foot, crs("2263")},
           {Unit::kilometre, crs("+proj=utm +zone=12 +datum=WGS84 +units=km")},
           {Unit::millimetre, crs("+proj=utm +zone=12 +datum=WGS84 +units=mm")}}) {
    SCOPED_TRACE(symbol(unit));
    {
      std::ofstream out(scratch / "a.tif", std::ios::binary);
      write_geotiff({surface, summary, unit, false, "", wkt}, 4, out);
    }
    const PointFile back = read_points(scratch / "a.tif");
    EXPECT_TRUE(back.unit == unit && !back.unit_assumed);
    EXPECT_EQ(crs_name(back.crs), crs_name(wkt));
    ASSERT_EQ(back.points.size(), 100U);
    EXPECT_EQ(back.points[0], (Point3{102, 238, surface.height(102, 238)}));
  }
}

TEST_F(MapUnits, UndeclaredMarksForNoDataCountAsStored) {
  for (const char* mark : {"9999", "65535", "32767", "-32768", "99999.99", "-999.9", "2147483647",
                           "-2147483648", "1e+20"}) {
    const std::string cells =
        fmt::format("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n7 {}\n9 8\n", mark);
    const PointFile file = read("a.asc", cells);
    EXPECT_EQ(file.points.size(), 3U) << mark;
    EXPECT_THAT(file.warnings, ElementsAre(HasSubstr(mark)));
    EXPECT_EQ(read("a.xyz", fmt::format("0 0 7\n1 0 {}\n0 1 9\n", mark)).points.size(), 2U);
    ASSERT_EQ(std::system(fmt::format("cd '{}' && gdal_translate -q -a_scale 0.01 a.asc a.tif",
                                      (scratch / "").string())
                              .c_str()),
              0);
    EXPECT_EQ(read_points(scratch / "a.tif").points.size(), 3U) << mark;
  }
  EXPECT_EQ(read("a.xyz", "0 0 9700\n1 0 9999\n0 1 9800\n").points.size(), 3U);
}

TEST_F(Units, TitlesAndCommentsStateThem) {
  for (const auto& [prose, metres] : {std::pair("# Units: feet", 0.3048),
                                      {"# units: US survey feet", us_foot},
                                      {"# Made by Unit 5\n# File units = in", 0.0254},
                                      {"# Angle units: gon\n# Units are in cm", 0.01},
                                      {"# Units:\n# U.S. Survey Feet", us_foot}}) {
    SCOPED_TRACE(prose);
    expect_metres(table(fmt::format("{}\nx,y,z", prose)), 200 * metres, 7 * metres);
    expect_metres(read("a.obj", fmt::format("{}\nv 200 300 7\n", prose)), 200 * metres, 7 * metres);
  }
  expect_metres(table("Horizontal units: m\nVertical units: ft\nx,y,z"), 200, 7 * 0.3048);
  for (const char* prose : {"# It uses centimeters as units for all", "# Saved as unit: cm"}) {
    expect_metres(read("a.obj", fmt::format("{}\nv 200 300 7\n", prose)), 2, 0.07);
  }
  for (const char* prose : {"Precision units: mm", "Image units: pixels",
                            "Antenna height units: ft", "Units: ft (horizontal), m (vertical)"}) {
    EXPECT_TRUE(table(fmt::format("{}\nx,y,z", prose)).unit_assumed) << prose;
  }
  expect_metres(table("# Units: ft\nx (m),y (m),z (m)"), 200, 7);
  EXPECT_THAT(complaint([&] { return table("# Units: varas\nx,y,z"); }), HasSubstr("varas"));
}

TEST_F(Units, AMeshIsToldByItsText) {
  const std::string ply =
      "\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float "
      "z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 1\n1 0 1\n0 1 "
      "2\n3 0 1 2\n";
  for (const std::string& text : {"\xEF\xBB\xBFply" + ply, "PLY " + ply,
                                  std::string("# a\nv 0 0 1\nv 1 0 1\nv 0 1 2\nf 1 2 3\n")}) {
    const PointFile file = read("a.txt", text);
    EXPECT_EQ(file.points.size(), 3U);
    EXPECT_EQ(file.triangles.size(), 1U);
    EXPECT_EQ(file.unit, Unit::millimetre);
  }
  EXPECT_THAT(read("a.pcd", "FIELDS x y z\rPOINTS 1\rDATA ascii\r1 2 3\r").points,
              ElementsAre(Point3{1, 2, 3}));
}

}  // namespace
}  // namespace thbfit::test
