// Field surveys, made up from ground that is known everywhere.

#include <BRepCheck_Analyzer.hxx>
#include <BRepGProp.hxx>
#include <GProp_GProps.hxx>
#include <numbers>

#include "program.hpp"
#include "support/cad_checks.hpp"
#include "support/surfaces.hpp"
#include "thbfit/model.hpp"

namespace thbfit::test {
namespace {

/// So many points on each ring round the origin.
std::vector<Point3> rings_of(const std::vector<double>& radii, int count, const Terrain& ground) {
  std::vector<Point3> rings;
  for (const double radius : radii) {
    for (int k = 0; k < count; ++k) {
      const double angle = (2 * std::numbers::pi * k / count) + radius;
      rings.push_back({radius * std::cos(angle), radius * std::sin(angle), ground(radius, 0)});
    }
  }
  return rings;
}

double parabolic_pond(double x, double y) { return (((x * x) + (y * y)) / 500) - 5; }

class Surveys : public Program {
 protected:
  Outcome run(const std::string& arguments) {
    Outcome outcome = shell("thbfit " + arguments);
    EXPECT_EQ(outcome.status, 0) << arguments << '\n' << outcome.err;
    return outcome;
  }

  Surface fitted(const std::vector<Point3>& survey, const std::string& arguments) {
    folder.write_points("survey.xyz", survey);
    run("fit survey.xyz -o a.thb -o a.json " + arguments);
    return read_model(folder / "a.thb").surface;
  }

  nlohmann::json volume(const std::string& arguments) {
    run("volume -o volume.json " + arguments);
    return json("volume.json");
  }
};

TEST_F(Surveys, ADitchRunsOnBetweenItsSections) {
  const auto profile = [](double across) {
    return std::clamp(7.5 + (std::abs(across) / 2), 8.0, 10.0);
  };
  const auto across_of = [](double x, double y) { return (0.8 * y) - (0.6 * x); };
  std::vector<Point3> survey;
  for (int along = 0; along <= 150; along += 30) {
    for (const int across : {-18, -11, -5, -3, -1, 0, 1, 3, 5, 11, 18}) {
      survey.push_back(
          {(0.8 * along) - (0.6 * across), (0.6 * along) + (0.8 * across), profile(across)});
    }
  }
  const Surface surface = fitted(survey, "--tolerance 0.02");
  EXPECT_THAT(deviations(surface, [&](double x, double y) { return profile(across_of(x, y)); }),
              between(-0.3, 0.3));
  EXPECT_NEAR(volume("a.thb --base 10")["cut"].get<double>(), 12 * 150, 90);
}

TEST_F(Surveys, AWallThatEndsJustShortOfTheOutlineRunsOnToIt) {
  const auto terraces = [](double x, double y) { return (x / 20) + (y > 31 ? 2 : 0); };
  Random random(1);
  std::ofstream obj(folder / "wall.obj");
  for (const double y : {31.0, 31.02}) {
    for (const int x : {1, 30, 59}) obj << "v " << x << ' ' << y << ' ' << terraces(x, y) << '\n';
  }
  for (int k = 0; k < 21 * 21; ++k) {
    const auto [row, column] = std::div(k, 21);
    const Point2 p{(3 * column) + (random.normal() / 10), (3 * row) + (random.normal() / 10)};
    obj << "v " << p.x << ' ' << p.y << ' ' << terraces(p.x, p.y) << '\n';
  }
  obj << "l 1 2 3\nl 4 5 6\n" << std::flush;
  run("fit wall.obj --units m --surface height --tolerance 0.02 -o a.thb");
  const Surface surface = read_model(folder / "a.thb").surface;
  for (const Point2 p : {Point2{0.5, 30.9}, {0.5, 31.1}, {59.5, 30.9}, {59.5, 31.1}}) {
    EXPECT_NEAR(surface.height(p.x, p.y), terraces(p.x, p.y), 0.05);
  }
  EXPECT_LT(surface.coefficient_count(), 100U);
}

TEST_F(Surveys, SixShotsToASectionAreEnoughAndABenchmarkIsLeftOut) {
  for (const int step : {10, 20, 50}) {
    Random random(step);
    std::vector<Point3> survey;
    for (int x = 0; x <= 200; x += step) {
      for (const int y : {-10, -3, -1, 1, 3, 10}) {
        survey.push_back({x + (random.normal() / 20), 1.0 * y,
                          (x / 200.0) + (random.normal() / 100) + (y * y == 1 ? 8 : 10)});
      }
    }
    if (step < 50) survey.push_back({100, 150, 14});
    const Surface surface = fitted(survey, "--tolerance 0.05");
    EXPECT_LT(surface.bounds().max.y, 12);
    for (int x = step / 2; x < 200; x += step) {
      EXPECT_NEAR(surface.height(x, 0), 8 + (x / 200.0), 0.4) << step;
    }
  }
}

TEST_F(Surveys, TheGroundGoesOnInsideTheLastContour) {
  for (const double side : {1, -1}) {
    const auto cone = [&](double radius, double) { return side * (70 - (radius / 2)); };
    const Surface surface = fitted(rings_of({60, 80, 100, 120, 140}, 60, cone), "--tolerance 0.3");
    EXPECT_THAT(side * surface.height(0, 0), testing::AllOf(testing::Gt(42), testing::Lt(50)));
  }
}

TEST_F(Surveys, ACrownIsNoNoise) {
  const auto road = [](double x, double y) { return (x / 100) - (std::abs(y) / 40); };
  const Surface surface = fitted(lattice(21, 3, {{0, -5}, {400, 5}}, road), "");
  EXPECT_NEAR(surface.height(200, 0) - surface.height(200, 5), 0.125, 0.05);
  EXPECT_LT(json("a.json")["tolerance"], 0.05);
}

TEST_F(Surveys, DistantShotsAreLeftOutAndGapsAreTold) {
  std::vector<Point3> survey = lattice(20, 20, {{0, 0}, {95, 95}}, zero);
  survey.insert(survey.end(), {{900, 700, 1}, {905, 702, 1}, {910, 701, 1}, {915, 704, 1}});
  EXPECT_LT(fitted(survey, "--tolerance 0.1").bounds().max.x, 100);
  EXPECT_EQ(json("a.json")["outside"], 4);
  EXPECT_LT(json("a.json")["far_share"], 0.01);

  survey.resize(400);
  std::erase_if(survey, [](const Point3& p) { return std::hypot(p.x - 47, p.y - 47) < 32; });
  EXPECT_TRUE(fitted(survey, "--tolerance 0.1 -o a.html").contains(47, 47));
  EXPECT_GT(json("a.json")["far_share"], 0.1);
  EXPECT_THAT(
      folder.read("a.html"),
      testing::AllOf(HasSubstr("from any data"), HasSubstr("Hatched"), HasSubstr(">20 m</text>")));
  EXPECT_FALSE(fitted(survey, "--tolerance 0.1 --max-gap 15").contains(47, 47));
  expect_refusal("thbfit fit survey.xyz --max-gap 0 -o old.step", 1, "--max-gap");
  expect_refusal("thbfit fit survey.xyz --max-gap 2 -o old.step", 1, "narrower than the gaps");
}

TEST_F(Surveys, CodesAndPlanFeaturesAreBreaklines) {
  folder.write("codes.csv",
               "x,y,z,code\n0,0,10,GS\n100,0,10,GS\n0,20,8,TOE1\n50,15,10,GS\n50,25,10,GS\n100,20,"
               "8,TOE1\n0,40,10,GS\n100,40,10,GS\n");
  run("fit codes.csv --breaklines 'TOE*' --tolerance 0.05 -o a.thb");
  EXPECT_NEAR(read_model(folder / "a.thb").surface.height(50, 20), 8, 0.05);

  folder.write("figure.xml", R"(<LandXML><Units><Metric linearUnit="meter"/></Units><CgPoints>
<CgPoint>0 0 10</CgPoint><CgPoint>0 100 10</CgPoint><CgPoint>40 0 10</CgPoint><CgPoint>40 100 10</CgPoint></CgPoints>
<PlanFeatures><PlanFeature><CoordGeom><Line><Start>20 0 8</Start><End>20 100 8</End></Line></CoordGeom></PlanFeature></PlanFeatures>
<Alignments><Alignment name="a"/></Alignments></LandXML>)");
  EXPECT_THAT(run("fit figure.xml --tolerance 0.05 -o a.thb").err, HasSubstr("passed over"));
  EXPECT_NEAR(read_model(folder / "a.thb").surface.height(50, 20), 8, 0.05);
}

TEST_F(Surveys, FindsTheGroundUnderTreesAndAHouse) {
  const auto ground = [](double x, double y) { return (x / 20) + std::sin(y / 15); };
  std::vector<Point3> cloud = scatter(12'000, {{0, 0}, {60, 60}}, ground);
  for (std::size_t k = 0; Point3 & p : cloud) {
    if (std::max(std::abs(p.x - 20), std::abs(p.y - 20)) < 5) p.z = 8;
    if (std::hypot(p.x - 42, p.y - 40) < 12 && ++k % 4 != 0) {
      p.z += 1 + (static_cast<double>(k % 97) / 10);
    }
  }
  EXPECT_THAT(deviations(fitted(cloud, "--ground --tolerance 0.05"), ground), between(-0.15, 0.15));
  EXPECT_GT(json("a.json")["off_ground"], 1200);
}

TEST_F(Surveys, AShoreAtTheBaseGivesTheBodyOfWater) {
  std::string shore;
  for (const Point3& p : rings_of({50}, 48, zero)) shore += fmt::format("{} {}\n", p.x, p.y);
  folder.write("shore.txt", shore);
  for (const double side : {1, -1}) {
    const auto bed = [&](double x, double y) { return side * parabolic_pond(x, y); };
    fitted(rings_of({5, 15, 25, 35, 45}, 24, bed),
           "--tolerance 0.02 --units m --domain shore.txt --boundary-z 0 --solid 0 -o a.step -o "
           "a.stl");
    const TopoDS_Shape shape = read_shape(folder / "a.step");
    EXPECT_TRUE(BRepCheck_Analyzer(shape).IsValid());
    GProp_GProps mass;
    BRepGProp::VolumeProperties(shape, mass);
    EXPECT_NEAR(mass.Mass() / 1e9, 6250 * std::numbers::pi, 200);
  }
}

TEST_F(Surveys, AStockpileIsMeasuredFromItsToe) {
  const auto yard = [](double x, double y) {
    return (x / 10) + std::max(4 - (std::max(std::abs(x), std::abs(y)) / 2), 0.0);
  };
  std::string obj;
  for (const auto [x, y] : {Point2{0, 0}, {-8, -8}, {8, -8}, {8, 8}, {-8, 8}}) {
    obj += fmt::format("v {} {} {}\n", x, y, yard(x, y));
  }
  folder.write("heap.obj", obj + "f 1 2 3\nf 1 3 4\nf 1 4 5\nf 1 5 2\n");
  const nlohmann::json whole = volume("heap.obj --units ft --base outline");
  EXPECT_NEAR(whole["fill"].get<double>(), 1024.0 / 3, 1e-6);
  EXPECT_EQ(whole["uncertainty"], 0);
  EXPECT_THAT(run("volume heap.obj --units ft --base outline").out, HasSubstr("(12.64198 yd^3)"));

  folder.write("two.wkt", "POLYGON((-8 -8,0 -8,0 8,-8 8,-8 -8))\nPOLYGON((0 0,8 0,8 8,0 8,0 0))\n");
  const nlohmann::json rows = volume("heap.obj --units ft --base -1 --domain two.wkt")["polygons"];
  ASSERT_EQ(rows.size(), 2);
  EXPECT_NEAR(rows[0]["fill"].get<double>(), (512.0 / 3) + (128 * 0.6), 1e-6);
  EXPECT_NEAR(rows[1]["fill"].get<double>(), (256.0 / 3) + (64 * 1.4), 1e-6);
}

TEST_F(Surveys, TheReportNamesASpike) {
  std::string table = "point,x,y,z\n";
  for (int k = 0; k < 900; ++k) {
    const auto [y, x] = std::div(k, 30);
    table += fmt::format("<P{}>,{},{},{}\n", k, x, y, (x / 10.0) + (k == 465 ? 3 : 0));
  }
  folder.write("named.csv", table);
  run("fit named.csv --tolerance 0.05 -o a.html");
  EXPECT_THAT(folder.read("a.html"),
              HasSubstr("(point &#60;P465&#62;)</td><td>15</td><td>15</td><td>4.5</td><td>3 m<"));
}

TEST_F(Surveys, AModelGivesNoDigitsBeyondItsTolerance) {
  fitted(lattice(5, 5, {{0, 0}, {100, 100}}, [](double, double) { return 1.23456; }),
         "--tolerance 0.05");
  EXPECT_NEAR(volume("a.thb --base 0")["uncertainty"].get<double>(), 500, 1);
  EXPECT_THAT(run("volume a.thb --base 0").out, HasSubstr(" 12300 m^3"));
}

}  // namespace
}  // namespace thbfit::test
