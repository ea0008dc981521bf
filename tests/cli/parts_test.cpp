// Closed parts, from the command line.

#include "program.hpp"
#include "support/cad_checks.hpp"
#include "support/face_probe.hpp"
#include "support/solids.hpp"

namespace thbfit::test {
namespace {

class Part : public Program {
 protected:
  void write(const std::string& name, const Soup& soup) {
    std::string text;
    for (const Point3& p : soup.points) text += fmt::format("v {} {} {}\n", p.x, p.y, p.z);
    for (const auto& [a, b, c] : soup.triangles) {
      text += fmt::format("f {} {} {}\n", a + 1, b + 1, c + 1);
    }
    folder.write(name, text);
  }
};

TEST_F(Part, GoesToEveryOutputAndThroughAModel) {
  Soup soup = soup_of(torus, 40, 18);
  std::swap(soup.triangles[9][0], soup.triangles[9][1]);
  write("a.obj", soup);
  const Outcome run = shell(
      "thbfit fit a.obj --tolerance 0.15 --faces patches -o a.step -o a.thb -o a.json -o a.html -o "
      "a.stl");
  EXPECT_EQ(run.status, 0);
  EXPECT_THAT(run.out, HasSubstr("patches in 1 solid"));
  EXPECT_THAT(run.err, HasSubstr("repaired: turned over 1 triangle"));
  const nlohmann::json summary = json("a.json");
  EXPECT_EQ(summary["pieces"], summary["faces"]);
  EXPECT_LT(summary["seam_angle"], 1);
  EXPECT_EQ(summary["repairs"]["flipped_triangles"], 1);
  EXPECT_THAT(folder.read("a.html"), HasSubstr("The residuals on the part"));
  EXPECT_EQ(shell("thbfit export a.thb -o b.step -o b.json").status, 0);
  EXPECT_EQ(json("b.json")["seam_angle"], summary["seam_angle"]);
  EXPECT_EQ(volume_of(read_shape(folder / "b.step")), volume_of(read_shape(folder / "a.step")));
  EXPECT_THAT(shell("thbfit fit a.stl --tolerance 0.3 --surface freeform -o c.json").out,
              HasSubstr("in 1 solid"));
  expect_refusal("thbfit export a.thb --thicken 1 -o old.step", 1, "this part is a solid");
}

TEST_F(Part, ATableOfAnObjectNeedsNoOptionAndIsReportedByFace) {
  folder.write_points("a.xyz", scan(torus, 9000, 0.01));
  EXPECT_EQ(shell("thbfit fit a.xyz -o a.step -o a.html").status, 0);
  EXPECT_NEAR(volume_of(read_shape(folder / "a.step")) / (19.7392088e9 * 40 * 12 * 12), 1, 1e-3);
  EXPECT_THAT(folder.read("a.html"), HasSubstr("<tr><td>1</td><td>torus</td><td>9000</td>"));
}

TEST_F(Part, ARippledShellIsThickened) {
  const Shape ripples = [](double s, double t) {
    return Point3{40 * s, 40 * t, (8 * s * s) + (0.04 * std::sin(160 * s) * std::sin(3 * t))};
  };
  write("a.obj", soup_of(ripples, 200, 12));
  EXPECT_EQ(shell("thbfit fit a.obj --tolerance 0.005 --thicken 3 -o a.step").status, 0);
  EXPECT_NEAR(volume_of(read_shape(folder / "a.step")) / (1640 * 3), 1, 0.03);
}

TEST_F(Part, KeepsItsOwnFacesThroughAModel) {
  write("a.obj", soup_of(torus, 40, 18));
  EXPECT_EQ(shell("thbfit fit a.obj -o a.thb -o a.json -o a.html -o a.png").status, 0);
  EXPECT_EQ(json("a.json")["face_kinds"]["torus"], 1);
  EXPECT_EQ(shell("thbfit export a.thb -o a.step").status, 0);
  EXPECT_EQ(parts_of(read_shape(folder / "a.step"), TopAbs_FACE).size(), 1U);
  EXPECT_NEAR(volume_of(read_shape(folder / "a.step")), 19.7392088 * 40 * 12 * 12, 0.1);
}

TEST_F(Part, SaysHowFarItLeavesTheTriangles) {
  write("a.obj", prism(polygon(24, 20), 30));
  const Outcome round = shell("thbfit fit a.obj --tolerance 0.03 -o a.json");
  EXPECT_EQ(round.status, 0);
  EXPECT_THAT(round.out,
              testing::ContainsRegex("met: [^\n]* up to 0.1[0-9]* from the flat triangles"));
  EXPECT_EQ(json("a.json")["routes"][0]["name"], "design");
  const Outcome flat = shell("thbfit fit a.obj --tolerance 0.03 --follow faces -o a.json");
  EXPECT_EQ(flat.status, 0);
  EXPECT_THAT(flat.out, HasSubstr("in 1 solid"));
  EXPECT_LE(json("a.json")["mesh_distance"], 0.03);
}

TEST_F(Part, WarnsOfBodiesThatOverlapAndUnitesThem) {
  Soup soup = prism({{-5, -5}, {5, -5}, {5, 5}, {-5, 5}}, 10);
  soup.add(Soup(soup), 1, {6, 7, 8});
  write("a.obj", soup);
  const Outcome apart = shell("thbfit fit a.obj -o a.json");
  EXPECT_THAT(apart.out, HasSubstr("in 2 solids"));
  EXPECT_THAT(apart.err, HasSubstr("--unite joins them"));
  EXPECT_EQ(json("a.json")["overlap"].size(), 3U);
  EXPECT_EQ(shell("thbfit fit a.obj --unite -o a.step -o a.thb").err, "");
  EXPECT_NEAR(volume_of(read_shape(folder / "a.step")), 1976, 0.5);
  EXPECT_THAT(shell("thbfit info a.thb").out, testing::ContainsRegex("in 1 solid\nfaces +[0-9]+ "));
}

TEST_F(Part, TakesACreaseAngle) {
  write("a.obj", prism(polygon(12, 10), 100));
  EXPECT_THAT(shell("thbfit fit a.obj -o a.json").out, HasSubstr("2 planes, 1 cylinder"));
  EXPECT_THAT(shell("thbfit fit a.obj --crease-angle 25 -o a.json").out, HasSubstr("14 planes"));
  EXPECT_THAT(shell("thbfit fit a.obj --faces patches -o a.json").out,
              HasSubstr("but for 8 sharp edges"));
  EXPECT_THAT(shell("thbfit fit a.obj --faces patches --crease-angle 25 -o a.json").out,
              testing::Not(HasSubstr("but for 8 sharp")));
  expect_refusal("thbfit fit a.obj --crease-angle 200 -o old.step", 1, "--crease-angle");
}

}  // namespace
}  // namespace thbfit::test
