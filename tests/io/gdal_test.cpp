// Rasters, GIS files and CRSs. GDAL's own programs convert the files that the tests write.

#include <fmt/core.h>

#include <cstdlib>
#include <fstream>

#include "support/expect.hpp"
#include "support/las_file.hpp"
#include "support/lines.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"
#include "thbfit/reconstruct.hpp"
#include "thbfit/write.hpp"

namespace thbfit::test {
namespace {

using testing::ElementsAre;

class Gdal : public testing::Test {
 protected:
  void SetUp() override {
    if (!has_gdal()) GTEST_SKIP() << "this build has no GDAL";
  }

  void shell(const std::string& command) {
    ASSERT_EQ(std::system(fmt::format("cd '{}' && {}", (scratch / "").string(), command).c_str()),
              0);
  }

  static std::string features(const std::vector<std::pair<std::string, std::string>>& list) {
    std::string text;
    for (const auto& [properties, geometry] : list) {
      text += fmt::format(R"({}{{"type":"Feature","properties":{{{}}},"geometry":{{{}}}}})",
                          text.empty() ? "" : ",", properties, geometry);
    }
    return R"({"type":"FeatureCollection","features":[)" + text + "]}";
  }

  Scratch scratch;
  std::string grid =
      "ncols 2\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n1 -1\n3 4\n";
};

TEST_F(Gdal, RastersGiveCellCentresWithoutNoData) {
  EXPECT_THAT(read_points(scratch.write("a.asc", grid)).points,
              ElementsAre(Point3{105, 215, 1}, Point3{105, 205, 3}, Point3{115, 205, 4}));
  scratch.write(
      "a.vrt",
      R"(<VRTDataset rasterXSize="2" rasterYSize="2"><SRS>EPSG:2263</SRS><GeoTransform>100,8,6,200,6,-8</GeoTransform>
    <VRTRasterBand dataType="Int16" band="1"><NoDataValue>-1</NoDataValue><Scale>0.5</Scale><Offset>10</Offset><SimpleSource>
    <SourceFilename relativeToVRT="1">a.asc</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>)");
  shell("gdal_translate -q a.vrt a.tif");
  const PointFile turned = read_points(scratch / "a.tif");
  EXPECT_THAT(turned.points,
              ElementsAre(Point3{107, 199, 10.5}, Point3{113, 191, 11.5}, Point3{121, 197, 12}));
  EXPECT_EQ(turned.unit, Unit::us_foot);
  EXPECT_THAT(crs_name(turned.crs), HasSubstr("Long Island"));
}

TEST_F(Gdal, RefusesCutOffAndHugeRastersAndThoseThatPointElsewhere) {
  EXPECT_THAT(complaint([&] {
                return read_points(scratch.write("a.asc", grid.substr(0, grid.size() - 5)));
              }),
              HasSubstr("cut off"));
  shell("gdal_create -q -outsize 30000 30000 -co SPARSE_OK=YES -co TILED=YES huge.tif");
  EXPECT_THAT(complaint([&] { return read_points(scratch / "huge.tif"); }), HasSubstr("limit"));
  scratch.write("a.asc", grid);
  shell("gdal_translate -q -of VRT a.asc link.dxf");
  EXPECT_THROW(read_points(scratch / "link.dxf"), InputError);
}

TEST_F(Gdal, NeverTakesWhatIsMissingForAHeightOfZero) {
  const std::string head = "north: 2\nsouth: 0\neast: 2\nwest: 0\nrows: 2\ncols: 2\n";
  EXPECT_EQ(read_points(scratch.write("a.asc", head + "1.5 *\n3 4\n")).points.size(), 3U);
  EXPECT_THAT(complaint([&] { return read_points(scratch.write("a.asc", head + "1 x2\n3 4\n")); }),
              HasSubstr("line 7"));
  shell("gdal_create -q -of ENVI -ot Float32 -burn 7.3 -outsize 50 50 a.img");
  std::filesystem::resize_file(scratch / "a.img", 6000);
  EXPECT_THAT(complaint([&] { return read_points(scratch / "a.img"); }), HasSubstr("cut off"));
  const std::string mixed = features({{"", R"("type":"Point","coordinates":[500,600,7])"},
                                      {"", R"("type":"Point","coordinates":[501,600])"}});
  EXPECT_THAT(read_points(scratch.write("a.geojson", mixed)).points,
              ElementsAre(Point3{500, 600, 7}));
}

TEST_F(Gdal, ContoursTakeTheirHeightFromAField) {
  scratch.write(
      "a.geojson",
      features(
          {{R"("ID":1,"elev":5.5,"width":2)", R"("type":"LineString","coordinates":[[1,2],[3,4]])"},
           {R"("ID":2,"elev":null,"width":2)", R"("type":"Point","coordinates":[5,6])"}}));
  shell("ogr2ogr a.gpkg a.geojson -nln first && ogr2ogr -update a.gpkg a.geojson -nln second");
  EXPECT_THAT(complaint<OptionError>([&] { return read_points(scratch / "a.geojson"); }),
              HasSubstr("elev, width"));
  const PointFile file = read_points(scratch / "a.geojson", {.z_field = "ELEV"});
  EXPECT_THAT(file.points, ElementsAre(Point3{1, 2, 5.5}, Point3{3, 4, 5.5}));
  EXPECT_THAT(file.warnings, ElementsAre(HasSubstr("no height"), HasSubstr("local coordinates")));
  EXPECT_THAT(complaint<OptionError>([&] { return read_points(scratch / "a.gpkg"); }),
              HasSubstr("first (3 vertices), second"));
  EXPECT_EQ(read_points(scratch / "a.gpkg", {.layer = "second", .z_field = "elev"}).points,
            file.points);
}

TEST_F(Gdal, LayersOfSpotsAndLinesCombine) {
  scratch.write("a.geojson",
                features({{R"("top":9)", R"("type":"Point","coordinates":[500,600,7])"}}));
  scratch.write(
      "b.geojson",
      features(
          {{"", R"("type":"LineString","coordinates":[[500,601,50],[503,601,51]])"},
           {"", R"("type":"LineString","coordinates":[[499,600,0],[501,605,0]])"},
           {"",
            R"("type":"Polygon","coordinates":[[[500,602,52],[503,602,53],[500,604,54],[500,602,52]]])"}}));
  scratch.write("c.geojson",
                features({{R"("Shape_Length":3)",
                           R"("type":"LineString","coordinates":[[500,600],[503,601]])"}}));
  shell("ogr2ogr a.gpkg a.geojson && for n in b c; do ogr2ogr -update a.gpkg $n.geojson; done");
  const PointFile file = read_points(scratch / "a.gpkg");
  EXPECT_EQ(file.points.size(), 7U);
  ASSERT_EQ(file.lines.size(), 4U);
  EXPECT_TRUE(is_draped(file.lines[1]) && is_draped(file.lines[3]));
  EXPECT_EQ(file.lines[2].front(), file.lines[2].back());
  EXPECT_TRUE(file.triangles.empty());
  expect_lines_on_points(file);
  EXPECT_THAT(file.notes, testing::Contains(HasSubstr("combined the layers a (1 vertices), b")));
  EXPECT_EQ(read_points(scratch / "a.gpkg", {.z_field = "top"}).points.at(0).z, 9);
  EXPECT_EQ(read_points(scratch / "a.gpkg", {.layer = "a,c"}).lines.size(), 1U);

  EXPECT_THROW(read_points(scratch / "b.geojson", {.z_field = "top"}), OptionError);
  EXPECT_EQ(
      read_survey({scratch / "a.geojson", scratch / "b.geojson"}, {.z_field = "top"}).points.size(),
      7U);
  EXPECT_THAT(complaint([&] { return read_points(scratch / "c.geojson"); }),
              HasSubstr("no heights"));
}

TEST_F(Gdal, TheCodeOfABreaklineIsNoHeight) {
  const auto lines = [&](const char* properties) {
    return scratch.write(
        "b.geojson",
        features({{properties, R"("type":"LineString","coordinates":[[500,600],[503,601]])"}}));
  };
  const auto spots = scratch.write(
      "a.geojson",
      features({{"", R"("type":"MultiPoint","coordinates":[[500,600,70],[503,601,72]])"}}));
  EXPECT_EQ(read_survey({spots, lines(R"("top":71)")}).points.size(), 4U);
  EXPECT_EQ(read_survey({spots, lines(R"("elev":3)")}).points.size(), 4U);
  EXPECT_EQ(read_survey({spots, lines(R"("code":3)")}, {.z_field = "code"}).points.size(), 4U);
  shell("ogr2ogr a.gpkg a.geojson && ogr2ogr -update a.gpkg b.geojson");
  for (const Survey& survey : {read_survey({spots, scratch / "b.geojson"}),
                               read_survey({scratch / "a.gpkg"}, {.layer = "a,b"})}) {
    EXPECT_EQ(survey.points.size(), 2U);
    EXPECT_TRUE(is_draped(survey.lines.at(0)));
    EXPECT_THAT(survey.warnings, testing::Contains(HasSubstr("field code lie far")));
  }
}

TEST_F(Gdal, TinsAndPolyhedralSurfacesGiveFaces) {
  const std::string halves =
      "(((500 0 1,504 0 2,504 3 3,500 0 1)),((500 0 1,504 3 3,500 3 4,500 0 1)))";
  for (const auto& [shape, output] : std::vector<std::pair<std::string, std::string>>{
           {"TIN Z " + halves, "a.gpkg"},
           {"TIN Z " + halves, "b.shp"},
           {"MULTIPOLYGON Z " + halves, "c.shp"},
           {"POLYHEDRALSURFACE Z (((500 0 1,504 0 2,504 3 3,500 3 2,500 0 1)))", "d.gpkg"}}) {
    scratch.write("a.csv", "id,WKT\n1,\"" + shape + "\"\n");
    shell("ogr2ogr " + output + " a.csv 2>/dev/null");
    const PointFile file = read_points(scratch / output);
    EXPECT_DOUBLE_EQ(plan_area(file), 12) << output;
    EXPECT_TRUE(file.lines.empty() && file.hidden_triangles.empty()) << output;
  }
}

TEST_F(Gdal, ALayerOfTrianglesIsOneBoundary) {
  scratch.write("a.csv",
                "id,WKT\n1,\"POLYGON Z ((500 0 1,504 0 2,504 3 3,500 0 1))\"\n"
                "2,\"POLYGON Z ((500 0 1,504 3 3,500 3 4,500 0 1))\"\n");
  shell("ogr2ogr a.shp a.csv");
  Survey survey;
  survey.points = {{503, 1, 0}};
  EXPECT_DOUBLE_EQ(area_of(read_domain(scratch / "a.shp", survey).resolve()), 12);
}

TEST_F(Gdal, LinesAreProjectedWithThePoints) {
  const auto flat = scratch.write(
      "a.geojson",
      features({{"", R"("type":"LineString","coordinates":[[-111,0],[-110.99,0.01]])"}}));
  const auto high = scratch.write(
      "b.geojson",
      features({{"", R"("type":"LineString","coordinates":[[-111,0,1],[-110.99,0.01,2]])"}}));
  const Survey survey = read_survey({flat, high}, {.to_crs = "EPSG:2223", .z_scale = 3});
  ASSERT_EQ(survey.lines.size(), 2U);
  EXPECT_TRUE(is_draped(survey.lines[0]));
  EXPECT_EQ(survey.lines[0][1].x, survey.points.at(1).x);
  EXPECT_DOUBLE_EQ(survey.lines[1][1].z, 6 / 0.3048);
  expect_lines_on_points(survey);
  EXPECT_NEAR(read_survey({flat, scratch.write("c.txt", "-111 0 5")}).points.at(0).x, 500'000,
              1e-6);
}

TEST_F(Gdal, BoundariesComeFromEachFormat) {
  scratch.write(
      "a.geojson",
      features(
          {{"",
            R"("type":"Polygon","coordinates":[[[0,0],[9,0],[0,9],[0,0]],[[1,1],[2,1],[1,2],[1,1]]])"}}));
  for (const std::string name : {"a.geojson", "b.shp", "b.gpkg", "b.dxf"}) {
    if (name[0] == 'b') shell("ogr2ogr " + name + " a.geojson 2>/dev/null");
    EXPECT_DOUBLE_EQ(area_of(read_domain(scratch / name).resolve()), 40) << name;
  }
}

TEST_F(Gdal, DegreesGoToTheirUtmZone) {
  // On the equator, a zone's central meridian is at (500000, 0), and the scale there is 0.9996.
  const auto path = scratch.write("a.txt", "249 0 -5\n249.001 0 -6\n249 0.001 -7\n");
  Survey survey = read_survey({path}, {.crs = "EPSG:4326"});
  EXPECT_THAT(crs_name(survey.crs), HasSubstr("UTM zone 12N"));
  EXPECT_NEAR(survey.points[0].x, 500'000, 1e-6);
  EXPECT_NEAR(survey.points[1].x, 500'000 + (0.9996 * 111.31949), 1e-4);
  EXPECT_EQ(survey.points[1].z, -6);
  EXPECT_EQ(read_points(path, {.crs = "EPSG:4326"}).points[0].x, 249);
  const Ring ring =
      read_domain(scratch.write("b.wkt", "POLYGON((-111 0,-110.999 0,-111 0.001))"), survey)
          .resolve()[0]
          .outline;
  EXPECT_NEAR(ring.at(1).x, survey.points[1].x, 1e-6);
  EXPECT_NEAR(read_survey({path}, {.crs = "4326", .to_crs = "EPSG:3857"}).points[0].x,
              -111 * 111319.490793, 1e-3);
  EXPECT_THROW(read_survey({path}, {.to_crs = "EPSG:3857"}), OptionError);
  EXPECT_THROW(read_survey({path}, {.crs = "nonsense"}), OptionError);
}

TEST_F(Gdal, MixedCrssAreTransformed) {
  const LasFile utm{.geo_keys = {1024, 1, 3072, 32612}, .points = {{}}};
  const Survey survey = read_survey(
      {scratch.write("a.las", utm.bytes()),
       scratch.write("b.geojson", features({{"", R"("type":"Point","coordinates":[-111,0,7])"}}))});
  EXPECT_EQ(survey.points.at(0), (Point3{1000, 1000, 1000}));
  EXPECT_NEAR(survey.points.at(1).x, 500'000, 1e-6);
}

TEST_F(Gdal, AGeoTiffHasTheSurfaceAtItsCellCentres) {
  const auto terrain = [](double x, double y) {
    return 30 * hills((x - 5e5) / 100, (y - 4e6) / 100);
  };
  const Options options{.tolerance = 0.1,
                        .domain = Domain::polygon({{5e5, 4e6}, {500'101, 4e6}, {5e5, 4'000'101}})};
  const auto [surface, summary] =
      reconstruct(scatter(3000, {{5e5, 4e6}, {500'100, 4'000'100}}, terrain), options);
  const std::string crs = read_points(scratch.write("a.txt", "1 2 3"), {.crs = "EPSG:32612"}).crs;
  std::ofstream out(scratch / "a.tif", std::ios::binary);
  write_geotiff({surface, summary, Unit::metre, false, "", crs}, 2, out);
  const PointFile back = read_points(scratch / "a.tif");
  EXPECT_EQ(back.points.size(), 50U * 51 / 2);
  for (const Point3& p : back.points) ASSERT_EQ(p.z, surface.height(p.x, p.y));
  EXPECT_EQ(crs_name(back.crs), "WGS 84 / UTM zone 12N");
  EXPECT_THROW(write_geotiff({surface}, 1e-4, out), OptionError);
}

}  // namespace
}  // namespace thbfit::test
