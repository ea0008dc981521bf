// Which inputs are scans, and the options for them.

#include "support/scans.hpp"
#include "program.hpp"

namespace thbfit::test {
namespace {

class Scans : public Program {
 protected:
  /// A wall with a round window, which stands at that easting and northing.
  void write_wall(const std::string& name, const std::string& header, double far = 0,
                  const char* prefix = "") {
    std::string text = header;
    for (const Point3& p :
         scan([](double s, double t) { return Point3{100 * s, 10 * s * s, 60 * t}; }, 5000)) {
      if (std::hypot(p.x - 50, p.z - 30) > 12) {
        text += fmt::format("{}{} {} {}\n", prefix, p.x + far, p.y + far, p.z);
      }
    }
    folder.write(name, text);
  }

  std::string chart_of(const std::string& arguments) {
    shell("thbfit fit " + arguments + " --tolerance 0.1 --max-coefficients 300 -o a.json");
    return json("a.json")["chart"];
  }
};

TEST_F(Scans, AreToldFromTerrainByTheirFormatUnitAndPlace) {
  write_wall("a.obj", "", 0, "v ");
  write_wall("far.obj", "", 500'000, "v ");
  write_wall("mm.txt", "x(mm) y(mm) z(mm)\n");
  write_wall("bare.txt", "");
  for (const char* arguments : {"a.obj", "mm.txt", "bare.txt --units in"}) {
    EXPECT_EQ(chart_of(arguments), "plane") << arguments;
  }
  for (const char* arguments :
       {"far.obj", "bare.txt", "a.obj --surface height", "a.obj -o a.xml"}) {
    EXPECT_EQ(chart_of(arguments), "xy") << arguments;
  }
}

TEST_F(Scans, KeepTheirCurvedEdgesThroughAModel) {
  write_wall("a.obj", "", 0, "v ");
  const std::string fit = "thbfit fit a.obj --tolerance 0.05 ";
  EXPECT_THAT(shell(fit + "-o a.thb -o a.html").out, HasSubstr("1 hole, 6 edges"));
  EXPECT_EQ(json("a.thb")["version"], 2);
  EXPECT_THAT(folder.read("a.html"), HasSubstr("Zebra stripes"));
  const Outcome again =
      shell("thbfit export a.thb --thicken -2 --shading curvature -o a.step -o a.stl -o a.png");
  EXPECT_THAT(again.out, HasSubstr("1 hole, 6 edges"));
  EXPECT_THAT(again.out, HasSubstr("solid, 8 faces"));
  EXPECT_THAT(shell(fit + "--fill-holes --edges straight -o a.thb").out, HasSubstr("0 holes"));
  EXPECT_EQ(json("a.thb")["version"], 1);
  expect_refusal("thbfit export a.thb --thicken 0 -o old.step", 1, "--thicken");
}

}  // namespace
}  // namespace thbfit::test
