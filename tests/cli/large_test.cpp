// --memory, folders of tiles, and thbfit-mpi.

#include "cli/program.hpp"
#include "support/las_file.hpp"

namespace thbfit::test {
namespace {

class Large : public Program {
 protected:
  /// Four tiles of the hills, which are 10,000 wide and high, with a spike in the last.
  void write_tiles(int points_in_each) {
    std::filesystem::create_directory(folder / "tiles");
    Random random(1);
    for (int tile = 0; tile < 4; ++tile) {
      LasFile las{.format = 0};
      for (int k = 0; k < points_in_each; ++k) {
        const auto [x, y] = random.in({{tile / 4.0, 0}, {(tile + 1) / 4.0, 1}});
        const auto whole = [](double value) { return static_cast<int>(std::lround(1e6 * value)); };
        las.points.push_back({whole(x), whole(y), whole(hills(x, y))});
      }
      las.points[6].z += tile == 3 ? 100'000 : 0;
      folder.write(fmt::format("tiles/{}.las", tile), las.bytes());
    }
  }
};

TEST_F(Large, StreamsAFolderThatDoesNotFit) {
  write_tiles(500'000);
  const Outcome run = shell(
      "thbfit fit tiles --tolerance 10 --outliers reject --memory 150M -o a.json -o a.html -o "
      "a.thb");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.out, HasSubstr("1999999 used, 1 outlier dropped; streamed in"));
  EXPECT_EQ(json("a.json")["outlier_rows"], nlohmann::json({1'500'007}));
  EXPECT_THAT(run.err, HasSubstr("took 4 of its 4 entries"));
  EXPECT_EQ(json("a.json")["name"], "tiles");
  EXPECT_GT(json("a.json")["passes"], 1);
  EXPECT_THAT(folder.read("a.html"),
              testing::AllOf(HasSubstr("an even sample of"), HasSubstr("<td>1500007<")));
  // The heights of one tile, by another way.
  EXPECT_EQ(shell("thbfit points tiles/1.las >p.xyz && thbfit eval a.thb p.xyz | paste - p.xyz | "
                  "awk '($3 - $6)^2 <= 100 { n++ } END { print n }'")
                .out,
            "500000\n");
  expect_refusal(
      "thbfit fit tiles -q --validate --memory 100M -o old.step", 1,
      "--validate: a second fit needs all the points in memory at once, and some 2000000");
}

TEST_F(Large, TakesOnlyTheAdjoiningParcelsThatHoldPoints) {
  write_tiles(400'000);
  // The tiles reach from 1,000 to 11,000, so only the first two have points.
  std::string parcels;
  for (const int x : {0, 6000, 12'000, 18'000}) {
    parcels += fmt::format(
        R"({2}{{"type":"Feature","geometry":{{"type":"Polygon","coordinates":[[[{0},0],[{1},0],[{1},12000],[{0},12000],[{0},0]]]}}}})",
        x, x + 6000, x > 0 ? "," : "");
  }
  folder.write("parcels.geojson", R"({"type":"FeatureCollection","features":[)" + parcels + "]}");
  const Outcome run = shell(
      "thbfit fit tiles --tolerance 2000 --domain parcels.geojson --memory 200M -o a.thb && "
      "printf '11500 500\\n12500 500\\n' | thbfit eval a.thb -");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.out, HasSubstr("streamed in"));
  EXPECT_THAT(run.err, HasSubstr("that hold points: 2 of 4"));
  EXPECT_THAT(run.out, testing::ContainsRegex("11500 500 [0-9].*\n12500 500 nan"));
}

TEST_F(Large, KeepsWhatFitsInMemory) {
  folder.write("list", "in.xyz\n");
  ASSERT_EQ(shell("thbfit fit @list --tolerance 0.2 --memory 1.5gb -o a.json").status, 0);
  EXPECT_EQ(json("a.json")["passes"], 1);
  expect_refusal("thbfit fit in.xyz --memory 200 -o old.step", 2, "--memory: expected SIZE");
  expect_refusal("thbfit fit in.xyz --memory 2M -o old.step", 1, "--memory");
}

TEST_F(Large, EndsWithAnErrorWhereAStageOutgrowsTheLimit) {
  // Standard input is held whole.
  expect_refusal(
      "yes '1.5 2.5 3.5' 2>/dev/null | head -c 300000000 2>/dev/null | "
      "thbfit fit - --memory 100M -o old.step",
      1, "more than the 100 MB of --memory");
}

class Mpi : public Large {
 protected:
  void SetUp() override {
#ifndef THBFIT_HAS_MPI
    GTEST_SKIP() << "this build has no thbfit-mpi";
#endif
    write_tiles(70'000);
  }

  static std::string on(int ranks) {
    return fmt::format(
        "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca btl self,vader -n {}",
        ranks);
  }
};

TEST_F(Mpi, GivesOneSurfaceOnAnyNumberOfRanks) {
  for (int ranks = 1; ranks <= 4; ++ranks) {
    const Outcome run = shell(fmt::format(
        "{} thbfit-mpi fit tiles --tolerance 10 --outliers reject -o {}.thb", on(ranks), ranks));
    ASSERT_EQ(run.status, 0) << run.err;
    EXPECT_THAT(run.out, HasSubstr("279999 used"));
    EXPECT_TRUE(folder.read(fmt::format("{}.thb", ranks)) == folder.read("1.thb"));
  }
}

TEST_F(Mpi, EndsWithTheCauseOfARankThatFails) {
  folder.write("old.step", "precious");
  std::filesystem::create_directory(folder / "elsewhere");
  const std::vector<std::string> before = folder.names();
  const char* const job = "thbfit-mpi fit tiles/0.las tiles/1.las --tolerance 10 -o old.step";
  const Outcome run = shell(fmt::format("{} {} : -n 1 -wdir elsewhere {}", on(2), job, job));
  EXPECT_EQ(run.status, 1);
  EXPECT_THAT(run.err, testing::StartsWith("thbfit: error: rank 2: cannot read tiles/0.las"));
  EXPECT_EQ(folder.read("old.step"), "precious");
  EXPECT_EQ(folder.names(), before);
  EXPECT_EQ(shell(on(2) + " thbfit-mpi fit tiles --no-such-option").status, 2);
}

}  // namespace
}  // namespace thbfit::test
