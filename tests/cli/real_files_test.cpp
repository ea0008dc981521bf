// Each real file, as it is: what it holds, and for terrain the whole way to STEP.

#include <fmt/core.h>

#include <BRepCheck_Analyzer.hxx>
#include <cstdlib>

#include "support/cad_checks.hpp"
#include "support/expect.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"
#include "thbfit/model.hpp"
#include "thbfit/read.hpp"

namespace thbfit::test {
namespace {

struct RealFile {
  std::string name;
  std::size_t points = 0;
  /// The range of z, if it is known.
  double low = 0;
  double high = 0;
  Unit unit = Unit::metre;
  /// For `thbfit fit`; empty if it is no terrain.
  std::string arguments{};
  ReadOptions options{};
};

std::vector<RealFile> real_files() {
  const double us_foot = 1200.0 / 3937;
  return {{"vol87.dat", 8345, 1300, 2100, Unit::metre, "--tolerance 16"},
          {"wroclaw.txt", 51492, 92.5, 127.8, Unit::metre, "--tolerance 1.5"},
          {"tut_ship.xyz", 82970, -7708, -9, Unit::metre,
           "--tolerance 1500 --crs EPSG:4326 --outliers reject"},
          {"Kilauea.utm.nc", 658945, 0, 1505, Unit::metre, "--tolerance 20"},
          {"west_bijou_gully.asc", 1088, 1680.78, 1725.43, Unit::metre, "--tolerance 0.2"},
          {"topo0.asc", 1311, 583.02, 701.10, Unit::metre, "--tolerance 2"},
          {"autzen_trim.las", 26107, 406.26, 434.06, Unit::foot, "--tolerance 1"},
          {"autzen_trim.las", 110000, 0, 0, Unit::foot, "", {.classes = "all"}},
          {"autzen-bmx-2010.las", 829, 422.93 * us_foot, 434.51 * us_foot, Unit::metre,
           "--tolerance 0.1"},
          {"autzen.pts", 10, 0, 0, Unit::metre},
          {"nebraska.las", 9808, 1353.72, 1355.14, Unit::us_foot, "--tolerance 0.2"},
          {"BadMuskau_DGM.dxf",
           4604,
           140,
           158,
           Unit::metre,
           "--tolerance 0.25 --layer HTW_LINIEN_HOEHENLINIEN",
           {.layer = "HTW_LINIEN_HOEHENLINIEN"}},
          {"DGM_LandXML.xml", 169, 321.96, 366.29, Unit::metre, "--tolerance 0.25"},
          {"LongLakeDepthSurvey.shp",
           64,
           0,
           0,
           Unit::metre,
           "--tolerance 0.2 --z-field DEPTH_M",
           {.z_field = "DEPTH_M"}},
          {"lato000.ply", 44461, 0, 0, Unit::millimetre},
          {"milk.pcd", 13704, 0.714, 0.891, Unit::millimetre},
          {"InterpolatingOnSTL_final.stl", 2669, 0, 0, Unit::millimetre}};
}

class RealFiles : public testing::TestWithParam<RealFile> {
 protected:
  void SetUp() override {
    if (!data_file("") || !has_gdal()) {
      GTEST_SKIP() << "THBFIT_DATA is not set, or this build has no GDAL";
    }
  }

  static std::string path(const std::string& name) { return data_file(name).value_or(""); }

  Model fit(const std::string& input, const std::string& arguments) {
    const std::string command =
        fmt::format("cd '{}' && '{}/thbfit' fit '{}' {} -q -o a.step -o a.thb",
                    (scratch / "").string(), THBFIT_BIN_DIR, input, arguments);
    EXPECT_EQ(std::system(command.c_str()), 0);
    EXPECT_TRUE(BRepCheck_Analyzer(read_shape(scratch / "a.step")).IsValid());
    return read_model(scratch / "a.thb");
  }

  Scratch scratch;
};

TEST_P(RealFiles, ReadRightAndGiveValidStep) {
  const RealFile& real = GetParam();
  const PointFile file = read_points(path(real.name), real.options);
  EXPECT_EQ(file.points.size(), real.points);
  EXPECT_EQ(file.unit, real.unit);
  if (real.low < real.high) {
    EXPECT_NEAR(std::ranges::min(file.points, {}, &Point3::z).z, real.low, 0.005);
    EXPECT_NEAR(std::ranges::max(file.points, {}, &Point3::z).z, real.high, 0.005);
  }
  if (real.arguments.empty()) return;
  const Model model = fit(path(real.name), real.arguments);
  EXPECT_EQ(model.unit, real.unit);
  EXPECT_EQ(model.summary.outside, 0U);
}

INSTANTIATE_TEST_SUITE_P(Data, RealFiles, testing::ValuesIn(real_files()));

using RealCases = RealFiles;

TEST_F(RealCases, TheLakeIsTrimmedToItsOwnShore) {
  const Model model =
      fit(path("LongLakeDepthSurvey.shp"), "--tolerance 0.2 --z-field DEPTH_M --domain '" +
                                               path("LongLakeMarshWaterPoly.shp") + "'");
  EXPECT_EQ(model.summary.outside, 1U);
  ASSERT_EQ(model.surface.domain().size(), 1U);
  // The second of the three polygons, whose ring has 488 vertices with the closing one.
  EXPECT_EQ(model.surface.domain()[0].outline.size(), 487U);
  EXPECT_THAT(model.crs, HasSubstr("UTM"));
}

TEST_F(RealCases, ASparseStatueBecomesASolidWithNoOption) {
  const Model model = fit(path("oni.xyz"), "");
  EXPECT_EQ(model.surface.shells().solids, 1U);
  EXPECT_TRUE(model.summary.outliers.empty());
}

TEST_F(RealCases, ASmallCornerWithNoDataIsOutside) {
  std::string grid =
      "ncols 400\nnrows 400\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n";
  for (int k = 0; k < 400 * 400; ++k) {
    grid += k % 400 < 12 && k / 400 < 12 ? "-9999 " : fmt::format("{} ", 50 + (k % 400));
  }
  const Model model = fit(scratch.write("a.asc", grid), "--tolerance 0.1");
  EXPECT_EQ(model.summary.outside, 0U);
  EXPECT_FALSE(model.surface.contains(9, 391));
  EXPECT_NEAR(model.surface.height(12.5, 399.5), 62, 0.1);
}

}  // namespace
}  // namespace thbfit::test
