// Inputs in ZIP archives, which the program zip makes.

#include <fmt/core.h>

#include <cstdlib>

#include "support/expect.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"

namespace thbfit::test {
namespace {

using testing::ElementsAre;

class Zip : public testing::Test {
 protected:
  std::filesystem::path pack(const std::string& commands) {
    const std::string line =
        fmt::format("cd '{}' && rm -f a.zip && {}", (scratch / "").string(), commands);
    EXPECT_EQ(std::system(line.c_str()), 0);
    return scratch / "a.zip";
  }
  std::string refusal(const std::string& commands) {
    return complaint([&] { return read_points(pack(commands)); });
  }

  Scratch scratch;
  std::filesystem::path table = scratch.write("site.txt", "1 2 3\n4 5 6\n");
};

TEST_F(Zip, OneDataSetAmongDocuments) {
  const auto zip = pack(
      "mkdir -p job __MACOSX && cp site.txt job && echo a >README.txt && echo a >job/plan.pdf && "
      "echo a >__MACOSX/._site.txt && zip -qr a.zip job README.txt __MACOSX");
  const PointFile file = read_points(zip);
  EXPECT_THAT(file.points, ElementsAre(Point3{1, 2, 3}, Point3{4, 5, 6}));
  EXPECT_THAT(file.rows.describe(std::array<std::size_t, 1>{1}), HasSubstr("a.zip/job/site.txt"));
}

TEST_F(Zip, DocumentsAreToldByTheirText) {
  EXPECT_EQ(read_points(pack("echo 'Terms of 2020' >terms.txt && echo '<a/>' >about.xml && echo "
                             "'tile;year' >tiles.csv && "
                             "echo Real >site.csvt && zip -q a.zip *.*"))
                .points.size(),
            2U);
  EXPECT_THAT(refusal("echo 0 >site.dxf && zip -q a.zip site.txt site.dxf"),
              HasSubstr("several data sets"));
}

TEST_F(Zip, AShapefileWithItsCompanionsAsPointsAndAsABoundary) {
  if (!has_gdal()) GTEST_SKIP() << "this build has no GDAL";
  scratch.write("a.csv", "WKT,elev\n\"POLYGON ((500000 0,500009 0,500009 9,500000 0))\",7\n");
  const auto zip = pack(
      "ogr2ogr -a_srs EPSG:32617 plot.shp a.csv && echo '<a/>' >plot.shp.xml && zip -q a.zip "
      "plot.*");
  const Survey survey = read_survey({zip});
  EXPECT_EQ(survey.points.at(0), (Point3{500'000, 0, 7}));
  EXPECT_THAT(crs_name(survey.crs), HasSubstr("17N"));
  EXPECT_EQ(read_domain(zip).resolve().at(0).outline.size(), 3U);
}

TEST_F(Zip, NamesWhatItCannotRead) {
  EXPECT_THAT(refusal("cp site.txt b.xyz && zip -q a.zip site.txt b.xyz"),
              HasSubstr("site.txt, b.xyz"));
  EXPECT_THAT(refusal("echo a >a.pdf && zip -q a.zip a.pdf"), HasSubstr("no data set"));
  EXPECT_THAT(refusal("zip -q -P secret a.zip site.txt"), HasSubstr("password"));
  EXPECT_THAT(refusal("zip -q a.zip site.txt && truncate -s -30 a.zip"), HasSubstr("cut off"));
  EXPECT_THAT(refusal("zip -q0 a.zip site.txt && sed -i 's/4 5 6/4 5 7/' a.zip"),
              HasSubstr("site.txt is damaged"));
}

TEST_F(Zip, ATableIsNoDocumentByItsNameAlone) {
  EXPECT_EQ(
      read_points(pack("cp site.txt licensed.csv && zip -q a.zip licensed.csv")).points.size(), 2U);
  EXPECT_THAT(refusal("echo 0 >site.asc && zip -q a.zip site.txt site.asc"),
              HasSubstr("several data sets"));
}

}  // namespace
}  // namespace thbfit::test
