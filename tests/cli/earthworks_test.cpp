// Volumes, contours and LandXML from the command line.

#include <BRepGProp.hxx>
#include <GProp_GProps.hxx>
#include <sstream>

#include "program.hpp"
#include "support/cad_checks.hpp"
#include "support/tins.hpp"
#include "thbfit/read.hpp"

namespace thbfit::test {
namespace {

class Earthworks : public Program {
 protected:
  /// Runs the program, which must succeed.
  std::string run(const std::string& arguments) {
    const Outcome outcome = shell("thbfit " + arguments);
    EXPECT_EQ(outcome.status, 0) << arguments << '\n' << outcome.err;
    return outcome.out;
  }

  nlohmann::json volume(const std::string& arguments) {
    run("volume -o volume.json " + arguments);
    return json("volume.json");
  }

  void write_obj(const std::string& name, const Tin& tin) {
    std::string text;
    for (const auto& [x, y, z] : tin.points) text += fmt::format("v {} {} {}\n", x, y, z);
    for (const auto& [a, b, c] : tin.triangles) {
      text += fmt::format("f {} {} {}\n", a + 1, b + 1, c + 1);
    }
    folder.write(name, text);
  }

  void fit_pad() {
    write_obj("pad.obj", pad_tin());
    run("fit pad.obj --units m --tolerance 0.01 -o pad.thb");
  }
};

TEST_F(Earthworks, MeasuresVolumes) {
  // A plane from -1 to 3 over a square of 10 by 10, and a level one at 1.
  folder.write("slope.xyz", "0 0 -1\n10 0 3\n10 10 3\n0 10 -1\n");
  folder.write("level.xyz", "0 0 1\n10 0 1\n10 10 1\n0 10 1\n");
  folder.write("half.wkt", "POLYGON((-5 -5,15 -5,15 5,-5 5,-5 -5))");
  ASSERT_EQ(
      shell("for n in slope level; do thbfit fit $n.xyz --tolerance 1e-6 -o $n.thb; done").status,
      0);
  const Outcome run = shell("thbfit volume slope.thb --base 0 -o v.json -o v.png");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.out, testing::AllOf(HasSubstr("m^3"), HasSubstr("100 m^2")));
  EXPECT_NEAR(json("v.json")["cut"].get<double>(), 12.5, 1e-4);
  EXPECT_NEAR(json("v.json")["fill"].get<double>(), 112.5, 1e-4);
  ASSERT_EQ(shell("thbfit volume level.thb slope.thb --domain half.wkt -o v.json").status, 0);
  EXPECT_NEAR(json("v.json")["fill"].get<double>(), 25, 1e-4);
  EXPECT_NEAR(json("v.json")["area"].get<double>(), 50, 1e-9);

  ASSERT_EQ(fit("-o far.thb").status, 0);
  expect_refusal("thbfit volume slope.thb", 2, "needs --base");
  expect_refusal("thbfit volume slope.thb level.thb --base 0", 2, "only with one model");
  expect_refusal("thbfit volume slope.thb --base 0 -o old.step", 2, ".json, .tif or .png");
  expect_refusal("thbfit volume slope.thb --base nan", 1, "--base: must");
  expect_refusal("thbfit volume slope.thb far.thb -o w.json", 1, "do not overlap");
}

TEST_F(Earthworks, SaysWhatItFollowedAndRefusesAbsurdContours) {
  const Outcome run = fit("--follow points --contours 2 -o a.thb -o a.json -o a.html");
  EXPECT_THAT(run.out, HasSubstr("followed   the points\n"));
  EXPECT_EQ(json("a.json")["follow"], "points");
  EXPECT_EQ(json("a.json")["pieces"], 1);
  EXPECT_THAT(folder.read("a.html"), HasSubstr("Contours every 2 m"));
  expect_refusal("thbfit export a.thb --contours 0 -o a.dxf", 1, "--contours: must");
  expect_refusal("thbfit export a.thb --contours 1e-6 -o old.step -o a.dxf", 1, "10000 levels");
  expect_refusal("thbfit fit in.xyz --surface freeform -o a.xml", 1, "freeform");
  expect_refusal("thbfit fit in.xyz --follow edges -o old.step", 2, "--follow: expected");
}

TEST_F(Earthworks, MeasuresAPadOfPlanes) {
  fit_pad();
  EXPECT_THAT(run("info pad.thb"), HasSubstr("6 planes"));
  folder.write("stakes.txt", "50 17\n50 18.5\n50 20\n101 0\n");
  std::istringstream rows(run("eval pad.thb stakes.txt"));
  for (const double expected : {10, 11, 12}) {
    Point3 p;
    ASSERT_TRUE(rows >> p.x >> p.y >> p.z);
    EXPECT_NEAR(p.z, expected, 1e-9);
  }
  EXPECT_THAT(rows.str(), testing::EndsWith("101 0 nan\n"));
  const nlohmann::json result = volume("pad.thb --base 10 -o map.png");
  EXPECT_NEAR(result["fill"].get<double>(), 2904, 1e-6);
  EXPECT_NEAR(result["cut"].get<double>(), 0, 1e-6);
  EXPECT_NEAR(result["area"].get<double>(), 6000, 1e-6);
}

TEST_F(Earthworks, ConvertsASurveyInFeetToTheUnitOfTheDesign) {
  fit_pad();
  folder.write_points("ground.xyz", lattice(3, 3, {{-50, -50}, {500, 500}},
                                            [](double, double) { return 10 / 0.3048; }));
  run("fit ground.xyz --units ft --tolerance 0.01 -o ground.thb");
  EXPECT_NEAR(volume("pad.thb ground.thb")["cut"].get<double>(), 2904, 1e-3);
  const nlohmann::json in_feet = volume("ground.thb pad.thb");
  EXPECT_EQ(in_feet["units"], "ft");
  EXPECT_NEAR(in_feet["fill"].get<double>() * std::pow(0.3048, 3), 2904, 1e-3);
}

TEST_F(Earthworks, WritesAPadBackAsContoursAndAsATin) {
  fit_pad();
  run("export pad.thb --contours 0.5 -o a.geojson -o a.dxf -o a.xml -o a.html -o a.png");
  const nlohmann::json features = json("a.geojson")["features"];
  ASSERT_EQ(features.size(), 4);
  for (const nlohmann::json& feature : features) {
    const double spread = 1.5 * (12 - feature["properties"]["elevation"].get<double>());
    const auto line = feature["geometry"]["coordinates"].get<std::vector<std::array<double, 3>>>();
    EXPECT_EQ(line.size(), 5);
    for (const auto& [x, y, z] : line) {
      EXPECT_NEAR(std::abs(x - 50), 30 + spread, 1e-9);
      EXPECT_NEAR(std::abs(y - 30), 10 + spread, 1e-9);
    }
  }
  EXPECT_EQ(read_points(folder / "a.dxf").lines.size(), 4);
  EXPECT_EQ(read_points(folder / "a.xml").triangles.size(), 18);
  run("fit a.xml --tolerance 0.01 -o again.thb");
  EXPECT_NEAR(volume("again.thb --base 10")["fill"].get<double>(), 2904, 1e-6);
}

TEST_F(Earthworks, KeepsAVerticalWallThroughLandXml) {
  Tin step;
  step.add({{0, 0, 1}, {10, 0, 1}, {10, 10, 1}, {0, 10, 1}});
  step.add({{10, 0, 4}, {20, 0, 4}, {20, 10, 4}, {10, 10, 4}});
  write_obj("step.obj", step);
  run("fit step.obj --units m --tolerance 0.01 -o step.xml");
  EXPECT_THAT(run("fit step.xml --tolerance 0.01 -o step.thb"),
              HasSubstr("2 planes, joined by 1 wall face"));
  const nlohmann::json result = volume("step.thb --base 2");
  EXPECT_NEAR(result["cut"].get<double>(), 100, 1e-9);
  EXPECT_NEAR(result["fill"].get<double>(), 200, 1e-9);
}

TEST_F(Earthworks, AgreesWithOpenCascadeOnASolidWithWalls) {
  for (const int seed : {1, 3, 4, 5}) {
    write_obj("site.obj", random_tin(seed));
    run("fit site.obj --units mm --tolerance 0.05 --solid 85 -o site.thb -o site.brep");
    GProp_GProps solid;
    BRepGProp::VolumePropertiesGK(read_shape(folder / "site.brep"), solid, 1e-8, false, true);
    EXPECT_NEAR(volume("site.thb --base 85")["fill"].get<double>() / solid.Mass(), 1, 1e-6) << seed;
  }
}

TEST_F(Earthworks, MeasuresTheChangeOfARealSite) {
  for (const int year : {2010, 2023}) {
    const auto path = data_file(fmt::format("autzen-bmx-{}.las", year));
    if (!path) GTEST_SKIP() << "THBFIT_DATA is not set";
    run(fmt::format("fit '{}' --tolerance 0.05 -o {}.thb", path->string(), year));
  }
  // The figures of linear triangulation.
  const nlohmann::json result = volume("2010.thb 2023.thb");
  EXPECT_NEAR(result["fill"].get<double>(), 475, 45);
  EXPECT_NEAR(result["cut"].get<double>(), 48, 45);
}

}  // namespace
}  // namespace thbfit::test
