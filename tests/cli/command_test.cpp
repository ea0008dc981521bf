// The program, run as a user runs it.

#include <fmt/core.h>

#include <cstdlib>
#include <nlohmann/json.hpp>
#include <sstream>

#include "program.hpp"
#include "support/cad_checks.hpp"
#include "support/expect.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"
#include "thbfit/model.hpp"
#include "thbfit/shape.hpp"

namespace thbfit::test {
namespace {

using testing::ElementsAre;

TEST_F(Program, FitsAndWritesEveryFormat) {
  const Outcome run = fit("-o a.step -o a.iges -o a.brep -o a.thb -o a.json");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_EQ(run.err, "");
  EXPECT_THAT(run.out, testing::AllOf(HasSubstr("0.2 met"), HasSubstr("assumed"),
                                      HasSubstr("500100, 4000100, 0")));
  const nlohmann::json summary = json("a.json");
  for (const char* key :
       {"/outliers", "/coefficients", "/levels", "/tolerance", "/max_error", "/rms_error",
        "/seconds/read", "/seconds/fit", "/seconds/build", "/seconds/write", "/steps/0/levels",
        "/steps/0/coefficients", "/steps/0/max_error", "/steps/0/rms_error"}) {
    EXPECT_TRUE(summary.at(nlohmann::json::json_pointer(key)).is_number()) << key;
  }
  EXPECT_EQ(summary["points"], 41 * 41);
  EXPECT_EQ(summary["tolerance_met"], true);
  EXPECT_EQ(summary["units"], "m");
  const ShapeClaims claims{read_model(folder / "a.thb").surface.domain(),
                           points,
                           0.2,
                           {summary["origin"][0], summary["origin"][1], summary["origin"][2]}};
  for (const char* name : {"a.step", "a.iges", "a.brep"}) {
    EXPECT_THAT(find_faults(read_shape(folder / name), claims), testing::IsEmpty()) << name;
  }
  EXPECT_EQ(summary["faces"], measure_shape(read_shape(folder / "a.step")).faces);
  EXPECT_EQ(summary["poles"], measure_shape(read_shape(folder / "a.step")).poles);
}

TEST_F(Program, ExportsASavedFitInItsUnit) {
  ASSERT_EQ(fit("--units ft -o a.thb").status, 0);
  const Outcome run = shell(
      "thbfit export a.thb --origin 500000,4000000,-5 --scale 0.01 --patches levels -o b.step -o "
      "b.thb -q");
  EXPECT_EQ(run.status, 0);
  EXPECT_EQ(run.out + run.err, "");
  EXPECT_EQ(folder.read("a.thb"), folder.read("b.thb"));
  const ShapeClaims claims{
      read_model(folder / "a.thb").surface.domain(), points, 0.2, {5e5, 4e6, -5}, 3.048};
  EXPECT_THAT(find_faults(read_shape(folder / "b.step"), claims), testing::IsEmpty());
  EXPECT_THAT(shell("thbfit export a.thb --origin keep -o c.stp").err, HasSubstr("500 m"));
}

TEST_F(Program, EvaluatesInsideTheBoundaryOnly) {
  folder.write("half.wkt", "POLYGON((500000 4000000, 500200 4000000, 500000 4000200))");
  EXPECT_THAT(fit("--domain half.wkt -o a.thb").out, HasSubstr("861 used, 820 outside"));
  const double height = read_model(folder / "a.thb").surface.height(500010.5, 4000020);
  EXPECT_EQ(shell(R"(printf '500010.5 4000020\n500190 4000190\n' | thbfit eval a.thb -)").out,
            fmt::format("500010.5 4000020 {}\n500190 4000190 nan\n", height));
}

TEST_F(Program, PrintsPointsAndFacts) {
  EXPECT_EQ(shell("thbfit points in.xyz in.xyz").out,
            folder.read("in.xyz") + folder.read("in.xyz"));
  EXPECT_THAT(shell("thbfit info in.xyz").out,
              testing::AllOf(HasSubstr("1681"), HasSubstr("500000 to 500200")));
  fit("--units cm --degree 2x3 -o a.thb");
  EXPECT_THAT(shell("thbfit info a.thb").out,
              testing::AllOf(HasSubstr("degree 2x3"), HasSubstr(" cm\n")));
  EXPECT_THAT(shell("thbfit --version").out,
              testing::MatchesRegex("thbfit [0-9]+\\.[0-9]+\\.[0-9]+\n"));
  EXPECT_THAT(shell("thbfit fit --help").out,
              testing::AllOf(HasSubstr("--tolerance"), HasSubstr("Examples")));
}

TEST_F(Program, WritesTheBestSurfaceWhenItMisses) {
  folder.write("more.xyz", "500100 4000100 99\n");
  const Outcome conflict = fit("more.xyz -o a.step -o a.json");
  EXPECT_EQ(conflict.status, 3);
  EXPECT_THAT(conflict.err, HasSubstr("(500100, 4000100)"));
  EXPECT_EQ(json("a.json")["tolerance_met"], false);
  EXPECT_FALSE(read_shape(folder / "a.step").IsNull());
  const Outcome shallow = fit("--grid 2 --max-levels 2 -o b.thb");
  EXPECT_EQ(shallow.status, 3);
  EXPECT_THAT(shallow.err, HasSubstr("--max-levels"));
}

TEST_F(Program, ChoosesAToleranceAndValidates) {
  const Outcome run = shell("thbfit fit in.xyz --validate -o a.json");
  EXPECT_EQ(run.status, 0);
  EXPECT_THAT(run.out, testing::AllOf(HasSubstr("(chosen"), HasSubstr("validation at 16")));
  EXPECT_GT(json("a.json")["validation"]["rms_error"], 0);
}

TEST_F(Program, TakesAShareNoiseAndEffort) {
  for (const char* options :
       {"--within 95 --noise auto --effort quick", "--within 99.5% --noise none",
        "--method local --within 90 --noise 0.01"}) {
    const Outcome run = fit(std::string(options) + " -o a.json");
    EXPECT_EQ(run.status, 0) << options << run.err;
  }
  EXPECT_THAT(fit("-o a.json").out, testing::Not(HasSubstr("%")));
  EXPECT_EQ(json("a.json")["within"], 100);
  const std::string start = "thbfit fit in.xyz -o old.step ";
  expect_refusal(start + "--within 49.5%", 1,
                 "--within: must be a percentage from 50 to 100, but is 49.5");
  expect_refusal(start + "--within %", 2, "--within");
  expect_refusal(start + "--within 95%%", 2, "--within");
  expect_refusal(start + "--noise -1", 1, "--noise: must");
  expect_refusal(start + "--noise loud", 2, "auto|none|SIGMA");
  expect_refusal(start + "--effort 3", 2, "quick|normal|best");
  expect_refusal(start + "--effort normal --method local", 2, "--effort works only");
}

TEST_F(Program, PrintsTheShareAskedAndTheShareReached) {
  ASSERT_EQ(fit("-o a.thb").status, 0);
  Model model = read_model(folder / "a.thb");
  model.summary.within = 95;
  model.summary.points_missed = 41;
  std::ostringstream text;
  write_model(model, text);
  folder.write("b.thb", text.str());
  EXPECT_THAT(shell("thbfit export b.thb -o b.json").out,
              testing::AllOf(HasSubstr("0.2 for 95% of the points met"), HasSubstr("97.5% of")));
  EXPECT_EQ(json("b.json")["within"], 95);
}

TEST_F(Program, ShowsTheMainOptionsFirst) {
  EXPECT_EQ(
      shell("thbfit fit --help | grep -oE '^  -[-a-z,]+|^Main.*|^Fit:' | head -n 7").out,
      "Main options:\n  -o,--output\n  --tolerance\n  --within\n  --domain\n  --surface\nFit:\n");
}

TEST_F(Program, ListsSpikesByRow) {
  points[99].z += 10;
  folder.write_points("in.xyz", points);
  EXPECT_THAT(fit("-o a.json").err, HasSubstr("--outliers reject"));
  EXPECT_THAT(fit("--outliers reject -o a.json").out, HasSubstr("line 100 of in.xyz"));
  EXPECT_EQ(json("a.json")["outlier_rows"][0], 100);
}

TEST_F(Program, TakesAToleranceForEachRow) {
  const double z = points[840].z + 0.15;
  folder.write(
      "control.csv",
      fmt::format("x,y,z,tol\n500101,4000101,{},0.001\n500001,4000001,{},\n", z, points[0].z));
  ASSERT_EQ(fit("control.csv -o a.thb").status, 0);
  EXPECT_NEAR(read_model(folder / "a.thb").surface.height(500101, 4000101), z, 0.001);
  folder.write("bad.csv", "0,0,0,1\n1,0,0,-1\n");
  expect_refusal("thbfit fit bad.csv --columns 1,2,3 --tolerance-column 4 -o old.step", 1,
                 "line 2: the tolerance '-1'");
}

TEST_F(Program, RefusesBadInputInOneLine) {
  folder.write("empty.xyz", "");
  folder.write("nan.xyz", "0 0 0\n1 0 inf\n0 1 0\n");
  folder.write("line.xyz", "0 0 0\n1 1 1\n2 2 5\n");
  folder.write("bow.txt", "0 0\n2 2\n2 0\n0 2\n");
  folder.write("far.txt", "0 0\n2 0\n0 2\n");
  fit("-o a.thb");
  folder.write("cut.thb", folder.read("a.thb").substr(0, 500));
  const std::string start = "thbfit fit -o old.step --tolerance 1 ";
  expect_refusal(start + "empty.xyz", 1, "empty.xyz: the file is empty");
  expect_refusal(start + "nan.xyz", 1, "nan.xyz, line 2");
  expect_refusal(start + "line.xyz", 1, "line.xyz: the points are collinear");
  expect_refusal("thbfit info .", 1, "Is a directory");
  expect_refusal(start + "in.xyz --domain bow.txt", 1, "bow.txt: the boundary crosses itself");
  expect_refusal(start + "in.xyz --domain far.txt", 1, "far.txt: no point lies inside");
  expect_refusal(start + "in.xyz --scale 0", 1, "--scale");
  expect_refusal(start + "in.xyz --max-levels 0", 1, "--max-levels");
  expect_refusal(start + "in.xyz -o absent/a.iges", 1, "cannot write absent/a.iges");
  expect_refusal("ulimit -f 4; " + start + "in.xyz", 1, "cannot write old.step: File too large");
  expect_refusal("thbfit fit in.xyz -o old.step --tolerance -1", 1, "--tolerance");
  expect_refusal("thbfit export cut.thb -o old.step", 1, "cut.thb: the model is cut off");
  expect_refusal("thbfit export in.xyz -o old.step", 1, "in.xyz: this is not a thbfit model");
  expect_refusal("thbfit points in.xyz >/dev/full", 1, "standard output");
}

TEST_F(Program, RefusesWrongUsageInOneLine) {
  const std::string start = "thbfit fit in.xyz --tolerance 1 ";
  expect_refusal("thbfit", 2, "command");
  expect_refusal(start, 2, "--output");
  expect_refusal(start + "-o a.dwg", 2, "a.dwg");
  expect_refusal(start + "-o old.step --grid 4by4", 2, "--grid");
  expect_refusal(start + "-o old.step --units yard", 2, "--units");
  expect_refusal(start + "-o old.step --domain box --holes", 2, "--holes");
  expect_refusal(start + "-o old.step --frobnicate", 2, "--frobnicate");
}

TEST_F(Program, NamesItsFlagsAndLeavesFileNamesAlone) {
  folder.write("a `unit` --z_scale.csv", "x,y,depth\n0,0,1\n90,0,2\n0,90,3\n");
  EXPECT_THAT(
      shell("thbfit info a*.csv").err,
      HasSubstr(
          "a `unit` --z_scale.csv: took depth as z, with its sign unchanged; --z-scale -1 turns"));
  EXPECT_EQ(fit("--grid 2 --max-levels 1 -o a.html").status, 3);
  EXPECT_THAT(folder.read("a.html"), HasSubstr("(--max-levels)"));
}

TEST_F(Program, TakesAnyFileName) {
  ASSERT_EQ(fit(R"(-o "l'été \"2\".STEP")").status, 0);
  EXPECT_THAT(folder.names(), ElementsAre("in.xyz", "l'été \"2\".STEP"));
  EXPECT_THAT(folder.read("l'été \"2\".STEP"), HasSubstr(R"('l''\X2\00E9\X0\t\X2\00E9\X0\ "2"')"));
}

TEST_F(Program, LeavesOutALoneBaseStationAndNamesItsLine) {
  folder.write("in.xyz", "x y z\n\n501500 4001200 240\n" + folder.read("in.xyz"));
  const Outcome run = fit("-o a.json");
  EXPECT_THAT(run.err, HasSubstr("(501500, 4001200, 240) on line 3 of in.xyz"));
  EXPECT_THAT(run.out, HasSubstr("x 500000 to 500200"));
  EXPECT_EQ(json("a.json")["outside"], 1);
  EXPECT_EQ(json("a.json")["stray_point"][2], 240);
  ASSERT_EQ(fit("--domain hull -o a.json").status, 0);
  EXPECT_EQ(json("a.json")["outside"], 0);
}

TEST_F(Program, InfoListsTheLayersThatAFitMustPickAmong) {
  folder.write(
      "a.xml",
      R"(<LandXML><Surface name="Old"><P>1 2 3</P></Surface><Surface name="New"><P>1 2 7</P></Surface></LandXML>)");
  const Outcome run = shell("thbfit info a.xml");
  EXPECT_EQ(run.status, 0);
  EXPECT_THAT(run.out, testing::ContainsRegex("layer +Old.*z +3 to 3.*layer +New.*z +7 to 7"));
  expect_refusal("thbfit info a.xml --layer Other", 1, "Old, New");
}

TEST_F(Program, PicksSurveyPointsByTheirCodes) {
  folder.write("a.csv", "x,y,z,code\n1,2,3,GND\n4,5,6,TOPB\n7,8,9,TOPW\n");
  EXPECT_EQ(shell("thbfit points a.csv --codes 'GND,TOP*' --skip-codes TOPW").out,
            "1 2 3\n4 5 6\n");
}

}  // namespace
}  // namespace thbfit::test
