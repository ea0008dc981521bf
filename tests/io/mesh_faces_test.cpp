// The faces and lines of mesh files.

#include "support/expect.hpp"
#include "support/lines.hpp"
#include "support/scratch.hpp"

namespace thbfit::test {
namespace {

using testing::ElementsAre;

class MeshFaces : public testing::Test {
 protected:
  Scratch scratch;
};

TEST_F(MeshFaces, AMeshHidesItsUnusedVerticesAndKeepsConcaveFaces) {
  const PointFile read = read_points(
      scratch.write("a.obj", "v 4 0 0\nv 1 1 0\nv 0 4 0\nv 0 0 0\nv 9 9 9\nf 1 2 3 4\n"));
  EXPECT_DOUBLE_EQ(plan_area(read), 4);
  EXPECT_THAT(read.hidden_triangles, ElementsAre(ElementsAre(4, 4, 4)));
}

TEST_F(MeshFaces, AnObjFileHasLinesAndContinuedStatements) {
  const std::string vertices = "g a\\\nv 0 0 1\nv 4 0 \\\n 2\nv 4 3 3 # \\\nv 0 3 4\n";
  const PointFile read = read_points(scratch.write("a.obj", vertices + "f 1 2 3\\\r\n4\nl 2 -1\n"));
  EXPECT_DOUBLE_EQ(plan_area(read), 12);
  EXPECT_THAT(read.lines, ElementsAre(Line{{4, 0, 2}, {0, 3, 4}}));
  EXPECT_THAT(complaint([&] { return read_points(scratch.write("a.obj", vertices + "l 1 5")); }),
              HasSubstr("a line has no such vertex"));
}

TEST_F(MeshFaces, AVertexWithNoPositionTakesOnlyItsOwnFaces) {
  const PointFile read = read_points(scratch.write(
      "a.ply",
      "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
      "property float z\nelement face 2\nproperty list uchar int vertex_indices\nend_header\n"
      "nan nan nan\n0 0 1\n4 0 1\n0 3 1\n3 0 1 2\n3 1 2 3\n"));
  EXPECT_THAT(read.triangles, ElementsAre(ElementsAre(0, 1, 2)));
}

}  // namespace
}  // namespace thbfit::test
