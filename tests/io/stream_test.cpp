// Files that are read in blocks give the points that they give when read whole.

#include <fmt/core.h>

#include <cstdlib>
#include <tuple>

#include "support/expect.hpp"
#include "support/las_file.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"

namespace thbfit::test {
namespace {

namespace fs = std::filesystem;

PointBlock all_of(const PointSource& source) {
  PointBlock all;
  for (std::size_t number = 0; number < source.block_count(); ++number) {
    PointBlock block;
    source.read(number, block);
    all.points.insert(all.points.end(), block.points.begin(), block.points.end());
    all.tolerances.insert(all.tolerances.end(), block.tolerances.begin(), block.tolerances.end());
    all.skipped += block.skipped;
  }
  return all;
}

void expect_same(const std::vector<fs::path>& paths, const ReadOptions& options = {},
                 bool is_in_order = true) {
  Survey whole = read_survey(paths, options);
  const StreamedSurvey opened = open_survey(paths, options);
  PointBlock all = all_of(*opened.source);
  for (std::vector<Point3>* points : {&whole.points, &all.points}) {
    if (is_in_order) break;
    std::ranges::sort(*points, {}, [](const Point3& p) { return std::tuple(p.x, p.y); });
  }
  EXPECT_FALSE(opened.is_whole);
  EXPECT_TRUE(all.points == whole.points);
  EXPECT_TRUE(all.tolerances == whole.tolerances);
  EXPECT_EQ(opened.survey.crs, whole.crs);
  EXPECT_EQ(opened.survey.unit, whole.unit);
}

std::string las_tile(int left, int count, int classification) {
  LasFile las;
  for (int k = 0; k < count; ++k) {
    las.points.push_back(
        {left + (k % 300), k / 300, k % 7, k % 3 == 0 ? 5 : classification, k % 101 == 0});
  }
  return las.bytes();
}

std::string table(const std::string& end) {
  std::string text = "east,north,height [ft],tolerance" + end;
  for (int k = 0; k < 90'000; ++k) {
    text += fmt::format("{}.25,{}.5,{},0.{}{}", 500'000 + (k % 300), 4'000'000 + (k / 300),
                        k == 40'000 ? -9999 : k % 13, 1 + (k % 9), end);
    if (k == 70'000) text += "end of day" + end;
  }
  return text;
}

TEST(Blocks, OfLasTilesBesideASmallTable) {
  Scratch scratch;
  expect_same(
      {scratch.write("a.las", las_tile(0, 150'000, 2)), scratch.write("b.xyz", "1 2 3\n4 5 7\n"),
       scratch.write("c.las", las_tile(300, 70'000, 1))},
      {.z_scale = -2});
}

TEST(Blocks, OfLazInEveryFormat) {
  for (int format = 0; format <= 10; ++format) {
    expect_same({fmt::format("{}/io/laz/format-{}.laz", THBFIT_TESTS_DIR, format)},
                {.classes = "all"});
  }
}

TEST(Blocks, OfATableWithAnyLineEnd) {
  Scratch scratch;
  for (const char* end : {"\n", "\r\n", "\r"}) {
    const fs::path path = scratch.write("a.csv", table(end));
    expect_same({path}, {.unit = Unit::metre});
    const StreamedSurvey opened = open_survey({path});
    EXPECT_EQ(all_of(*opened.source).skipped, 2U);
    EXPECT_NEAR(static_cast<double>(opened.source->estimated_size()), 90'000, 3000);
  }
}

TEST(Blocks, FindTheHeightsAmongMarksForNoData) {
  Scratch scratch;
  std::string corridor;
  std::string nothing;
  for (int k = 0; k < 300'000; ++k) {
    corridor +=
        fmt::format("{}.000 {}.000 {}\n", k % 500, k / 500, k > 299'000 ? 1 + (k % 5) : -9999);
    if (k < 9000) nothing += fmt::format("{} {} -9999\n", 500 + (k % 90), k / 90);
  }
  const std::vector paths{scratch.write("a.xyz", corridor), scratch.write("b.xyz", nothing)};
  expect_same(paths);
  EXPECT_EQ(read_survey(paths).points.size(), 999U);
}

TEST(Blocks, WarnOfACodeThatMatchesNothing) {
  Scratch scratch;
  std::string text = "east,north,height,code\n";
  for (int k = 0; k < 9000; ++k) {
    text += fmt::format("{},{},1,{}\n", k % 90, k / 90, k % 9 == 0 ? "TREE" : "GND");
  }
  const fs::path path = scratch.write("a.csv", text);
  expect_same({path}, {.skip_codes = "TREE"});
  EXPECT_THAT(open_survey({path}, {.skip_codes = "TRE"}).survey.warnings,
              testing::Contains(HasSubstr("no point matches")));
}

TEST(Blocks, NameTheLineOfABadRow) {
  Scratch scratch;
  const fs::path path = scratch.write("a.csv", table("\n") + "1,2,3x,0.1\n1,2,3,0.1\n");
  EXPECT_THAT(complaint([&] { return all_of(*open_survey({path}).source); }),
              HasSubstr("a.csv, line 90003: '3x' is not a number"));
}

TEST(Blocks, OfRastersInStripsAndTilesAndAnotherCrs) {
  if (!has_gdal()) GTEST_SKIP() << "this build has no GDAL";
  Scratch scratch;
  std::string grid =
      "ncols 400\nnrows 300\nxllcorner 11\nyllcorner 48\ncellsize 0.0001\nNODATA_value -1\n";
  for (int k = 0; k < 120'000; ++k) {
    grid += fmt::format("{}{}", (k % 97) - 1, k % 400 == 399 ? '\n' : ' ');
  }
  const fs::path text = scratch.write("a.asc", grid);
  expect_same({text}, {.crs = "EPSG:4326"});
  for (const char* settings :
       {"-a_scale 0.5", "-co TILED=YES -co COMPRESS=DEFLATE",
        "-co TILED=YES -co BLOCKXSIZE=1024 -co BLOCKYSIZE=208", "-of netCDF"}) {
    const fs::path path = scratch / (settings[1] == 'o' ? "b.nc" : "b.tif");
    ASSERT_EQ(std::system(fmt::format("gdal_translate -q -a_srs EPSG:4326 {} '{}' '{}'", settings,
                                      text.string(), path.string())
                              .c_str()),
              0);
    expect_same({path}, {.to_crs = "EPSG:25832"}, false);
  }
}

TEST(Blocks, RefuseGroundThatThePreviewMissed) {
  Scratch scratch;
  LasFile las;
  for (int k = 0; k < 400'000; ++k) {
    las.points.push_back({k % 900, k / 900, 0, k == 399'000 ? 2 : 1});
  }
  const StreamedSurvey opened = open_survey({scratch.write("a.las", las.bytes())});
  EXPECT_THAT(complaint<OptionError>([&] { return all_of(*opened.source); }),
              HasSubstr("ground points only in places"));
}

TEST(Tiles, AFolderGivesItsFirstKindAndAListItsLines) {
  Scratch scratch;
  const fs::path b = scratch.write("b.LAZ", "b");
  const fs::path a = scratch.write("a.las", "a");
  scratch.write("._a.las", "");
  scratch.write("preview.tif", "");
  const fs::path list = scratch.write("list.txt", "# tiles\r\nb.LAZ\r\n\r\n\"a.las\"\r\n");
  EXPECT_THAT(list_inputs({scratch / ""}), testing::ElementsAre(a, b));
  EXPECT_THAT(list_inputs({"@" + list.string(), list}), testing::ElementsAre(b, a, list));
  const Scratch empty;
  EXPECT_THAT(complaint([&] { return list_inputs({empty / ""}); }),
              HasSubstr("the folder holds no"));
}

TEST(Tiles, WithNoPointToTakeAreNamedOnce) {
  Scratch scratch;
  scratch.write("land.las", las_tile(0, 1000, 2));
  for (const char* name : {"sea1.las", "sea2.las", "sea3.las", "sea4.las"}) {
    scratch.write(name, las_tile(300, 1000, 9));
  }
  EXPECT_THAT(
      read_survey({scratch / ""}).warnings,
      testing::ElementsAre(HasSubstr("and 3 more: has no ground points, unlike other inputs")));
  const ReadOptions ground{.classes = "2"};
  EXPECT_THAT(read_survey({scratch / ""}, ground).warnings,
              testing::ElementsAre(HasSubstr("sea1.las and 3 more: has no point to take")));
  expect_same({scratch / ""}, ground);
  EXPECT_THAT(complaint<OptionError>([&] { return read_survey({scratch / ""}, {.classes = "6"}); }),
              HasSubstr("has no point of those classes"));
}

}  // namespace
}  // namespace thbfit::test
