// The files in laz/ hold the points of `walk`, with random values in all other fields. The library
// lazrs compressed them, in chunks of 150.

#include <fmt/core.h>

#include <fstream>

#include "support/expect.hpp"
#include "support/las_file.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"

namespace thbfit::test {
namespace {

namespace fs = std::filesystem;

/// Those of one class, or of all. Every 50th point is withheld.
std::vector<Point3> walk(int wanted = -1) {
  std::vector<Point3> points;
  for (std::int64_t k = 0; k < 200; ++k) {
    if (k % 50 == 49 || (wanted >= 0 && k * k % 7 != wanted)) continue;
    const auto hundredths = [](std::int64_t n) { return static_cast<double>(n) / 100; };
    points.push_back({hundredths((37 * k) + (k * k % 11)), hundredths((k * k * k % 4001) - 2000),
                      hundredths(k % 40 == 7 ? 2'000'000'000 - k : 5000 + (k * k % 97))});
  }
  return points;
}

fs::path file_of(int format) {
  return fs::path(THBFIT_TESTS_DIR) / fmt::format("io/laz/format-{}.laz", format);
}

std::string content_of(int format) {
  std::ifstream file(file_of(format), std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

TEST(Laz, ReadsEveryPointFormat) {
  for (int format = 0; format <= 10; ++format) {
    SCOPED_TRACE(format);
    EXPECT_EQ(read_points(file_of(format), {.classes = "all"}).points, walk());
    EXPECT_EQ(read_points(file_of(format), {.threads = 1}).points, walk(2));
    EXPECT_EQ(read_points(file_of(format), {.classes = "4"}).points, walk(4));
  }
}

TEST(Laz, RealFilesGiveThePointsOfTheirTwins) {
  for (const std::string name : {"autzen_trim", "1_4_w_evlr"}) {
    const auto laz = data_file(name + ".laz");
    const auto las = data_file(name + ".las");
    if (!laz || !las) GTEST_SKIP();
    const PointFile file = read_points(*laz, {.classes = "all"});
    const PointFile twin = read_points(*las, {.classes = "all"});
    EXPECT_TRUE(file.points == twin.points) << name;
    EXPECT_EQ(file.crs, twin.crs);
  }
}

TEST(Laz, RealFilesHaveTheCountsAndHeightsOfTheirHeaders) {
  // The CRS of the first has x and y in metres, and z in US feet.
  const double us_foot = 1200.0 / 3937;
  for (const auto& [name, count, low, high] :
       {std::tuple("1.2-with-color.copc.laz", 1065U, 406.59 * us_foot, 586.38 * us_foot),
        {"extra.laz", 1065U, 406.59, 586.38},
        {"fullwave.laz", 10'750U, 989.944, 1003.704}}) {
    const auto path = data_file(name);
    if (!path) GTEST_SKIP();
    const PointFile file = read_points(*path, {.classes = "all"});
    ASSERT_EQ(file.points.size(), count) << name;
    const auto [lowest, highest] = std::ranges::minmax(file.points, {}, &Point3::z);
    EXPECT_NEAR(lowest.z, low, 1e-3) << name;
    EXPECT_NEAR(highest.z, high, 1e-3) << name;
  }
}

TEST(Laz, NamesTheChunkThatIsCutOffOrDamaged) {
  Scratch scratch;
  for (const int format : {1, 6}) {
    SCOPED_TRACE(format);
    const auto refusal = [&](const std::string& bytes) {
      return complaint([&] { return read_points(scratch.write("a.laz", bytes)); });
    };
    const std::string bytes = content_of(format);
    EXPECT_THAT(refusal(bytes.substr(0, bytes.size() - 100)),
                testing::ContainsRegex("chunk 2.*cut off"));
    EXPECT_THAT(refusal(std::string(bytes).replace(1200, 40, 40, 'U')),
                testing::ContainsRegex("chunk 1.*damaged"));
  }
}

TEST(Laz, SurvivesAnyChangeOfAByte) {
  Scratch scratch;
  Random random(1);
  int refused = 0;
  for (int trial = 0; trial < 440; ++trial) {
    std::string bytes = content_of(trial % 11);
    bytes[random.integer(4, static_cast<int>(bytes.size()) - 1)] =
        static_cast<char>(random.integer(0, 255));
    try {
      EXPECT_LE(read_points(scratch.write("a.laz", bytes), {.classes = "all"}).points.size(), 200U);
    } catch (const InputError&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, 200);
}

TEST(Laz, LeavesOutTheNodesOfAnOctreeThatMissTheBoundary) {
  // The first chunk, with x up to 55.3, becomes the node that spans -4 to 56 in a cube of 120.
  std::string bytes = content_of(6);
  const auto record = [](std::uint16_t number, const std::string& content) {
    return std::string("\0\0copc", 6) + std::string(12, '\0') + bytes_of(number) +
           bytes_of<std::uint64_t>(content.size()) + std::string(32, '\0') + content;
  };
  std::uint32_t start = 0;
  std::memcpy(&start, &bytes[96], 4);
  const std::uint64_t page = bytes.size() + 60;
  bytes.replace(235, 12, bytes_of<std::uint64_t>(bytes.size()) + bytes_of(2));
  bytes += record(1000, bytes_of(std::array{1, 0, 0, 0}) + bytes_of<std::uint64_t>(start + 8) +
                            bytes_of(std::array{0, 150}));
  bytes += record(1, bytes_of(std::array{56.0, 30.0, 0.0, 60.0, 1.0}) +
                         bytes_of(std::array<std::uint64_t, 2>{page, 32}));
  Scratch scratch;
  const auto within = [&](const char* ring) {
    return read_survey({scratch.write("a.laz", bytes)},
                       {.classes = "all", .domain = scratch.write("a.txt", ring)})
        .points;
  };
  const std::vector<Point3> all = walk();
  EXPECT_EQ(within("57 -30\n80 -30\n80 30\n"), std::vector(all.begin() + 147, all.end()));
  EXPECT_EQ(within("55 -30\n80 -30\n80 30\n"), all);
}

TEST(Laz, ARealOctreeKeepsEveryPointWithinTheBoundary) {
  const auto path = data_file("1.2-with-color.copc.laz");
  if (!path) GTEST_SKIP();
  const Box box{{635'700, 849'000}, {636'600, 850'200}};
  Scratch scratch;
  const auto plot =
      scratch.write("a.txt", "635700 849000\n636600 849000\n636600 850200\n635700 850200\n");
  std::vector<Point3> all = read_survey({*path}, {.classes = "all"}).points;
  std::vector<Point3> some = read_survey({*path}, {.classes = "all", .domain = plot}).points;
  EXPECT_LT(2 * some.size(), all.size());
  for (auto* points : {&all, &some}) {
    std::erase_if(*points, [&](const Point3& p) { return !box.contains({p.x, p.y}); });
  }
  EXPECT_GT(all.size(), 20U);
  EXPECT_EQ(some, all);
}

TEST(Laz, AnOctreeWithAPointBeyondItsBoundsIsDamaged) {
  const auto path = data_file("1.2-with-color.copc.laz");
  if (!path) GTEST_SKIP();
  std::ifstream file(*path, std::ios::binary);
  std::string bytes(std::istreambuf_iterator<char>(file), {});
  std::uint32_t start = 0;
  std::memcpy(&start, &bytes[96], 4);
  // The high byte of z in the first chunk's first point, which is not compressed.
  ++bytes[start + 8 + 11];
  Scratch scratch;
  EXPECT_THAT(complaint([&] { return read_points(scratch.write("a.laz", bytes)); }),
              testing::ContainsRegex("chunk 1,.*outside the bounds"));
}

}  // namespace
}  // namespace thbfit::test
