#include "thbfit/exporter.hpp"

#include <sys/resource.h>

#include <csignal>
#include <regex>

#include "support/expect.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;

/// A square of rolling ground from a corner.
Model site(const Point3& corner = {}, double side = 80) {
  const auto ground = [&](double x, double y) {
    return corner.z + (5 * hills((x - corner.x) / side, (y - corner.y) / side));
  };
  auto [surface, summary] = reconstruct(
      lattice(12, 12, {{corner.x, corner.y}, {corner.x + side, corner.y + side}}, ground),
      {.tolerance = 0.2});
  return {surface, summary};
}

std::vector<std::string> write(const Model& model, const std::vector<fs::path>& paths,
                               const ExportOptions& options = {}) {
  RunRecord run;
  return export_model(model, paths, options, run);
}

/// While it lives, no file of this process grows past a size.
class SizeLimit {
 public:
  explicit SizeLimit(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  SizeLimit(const SizeLimit&) = delete;
  SizeLimit(SizeLimit&&) = delete;
  SizeLimit& operator=(const SizeLimit&) = delete;
  SizeLimit& operator=(SizeLimit&&) = delete;
  ~SizeLimit() {
    setrlimit(RLIMIT_FSIZE, &before_);
    static_cast<void>(std::signal(SIGXFSZ, handler_));
  }

 private:
  void (*handler_)(int);
  rlimit before_{};
};

TEST(Export, AFailedWriteGivesItsCauseAndKeepsTheOldFile) {
  const Model model = site();
  for (const std::string name :
       {"a.brep", "a.step", "a.iges", "a.stl", "a.xml", "a.dxf", "a.geojson", "a.thb"}) {
    Scratch folder;
    write(model, {folder / name});
    const std::uintmax_t size = fs::file_size(folder / name);
    const fs::path path = folder.write(name, "old");
    for (const std::uintmax_t room : {std::uintmax_t{0}, size / 2, size - 20}) {
      const std::string message = complaint<OutputError>([&] {
        const SizeLimit limit(room);
        return write(model, {path});
      });
      EXPECT_EQ(message, "cannot write " + path.string() + ": File too large") << room;
      EXPECT_THAT(folder.names(), ElementsAre(name));
      EXPECT_EQ(folder.read(name), "old");
    }
  }
}

TEST(Sidecars, GoWithTheFileThatTheyDescribe) {
  if (!has_gdal()) GTEST_SKIP() << "built without GDAL";
  Scratch folder;
  for (const char* name :
       {"a.tif", "a.tif.ovr", "a.tif.aux.xml", "a.tif.msk", "a.tif.msk.ovr", "a.png.aux.xml",
        "a.gpkg-wal", "a.gpkg-shm", "a.aux", "a.thb.aux.xml", "a.tif.txt", "b.tif.ovr"}) {
    folder.write(name, "old");
  }
  fs::create_directory(folder / "a.png.ovr");
  EXPECT_THAT(
      write(site(), {folder / "a.tif", folder / "a.png", folder / "a.gpkg", folder / "a.thb"},
            {.cell = 4}),
      testing::IsEmpty());
  EXPECT_THAT(folder.names(), ElementsAre("a.aux", "a.gpkg", "a.png", "a.png.ovr", "a.thb",
                                          "a.thb.aux.xml", "a.tif", "a.tif.txt", "b.tif.ovr"));
  export_comparison(compare(site(), 0.0), {folder / "b.tif"}, {.cell = 4});
  EXPECT_FALSE(fs::exists(folder / "b.tif.ovr"));
}

TEST(Sidecars, StayUntilTheNewFileIsInPlace) {
  if (!has_gdal()) GTEST_SKIP() << "built without GDAL";
  Scratch folder;
  const fs::path path = folder.write("a.tif", "old");
  folder.write("a.tif.ovr", "old");
  check_export(path);
  EXPECT_THROW(write(site(), {path, folder / "absent/a.thb"}, {.cell = 4}), OutputError);
  EXPECT_THAT(folder.names(), ElementsAre("a.tif", "a.tif.ovr"));
}

TEST(Sidecars, GoFromBothEndsOfALinkButAreNoOutput) {
  if (!has_gdal()) GTEST_SKIP() << "built without GDAL";
  Scratch folder;
  fs::create_symlink(folder.write("a.tif", "old"), folder / "link.tif");
  folder.write("a.tif.ovr", "old");
  folder.write("link.tif.ovr", "old");
  write(site(), {folder / "a.tif.aux.xml", folder / "link.tif"}, {.cell = 4});
  EXPECT_THAT(folder.names(), ElementsAre("a.tif", "a.tif.aux.xml", "link.tif"));
}

/// The origin that the only warning advises, after a check that it ends the warning.
Point3 advised_origin(const Model& model, ExportOptions options) {
  const Scratch folder;
  const std::vector<std::string> warnings = write(model, {folder / "a.brep"}, options);
  EXPECT_THAT(warnings, ElementsAre(testing::Not(HasSubstr("scale"))));
  std::smatch match;
  if (!std::regex_search(warnings.at(0), match, std::regex("`origin` at (.+),(.+),([^ ]+) "))) {
    ADD_FAILURE() << warnings.at(0);
    return {};
  }
  options.automatic_origin = false;
  options.shape.origin = {std::stod(match[1]), std::stod(match[2]), std::stod(match[3])};
  EXPECT_THAT(write(model, {folder / "a.brep"}, options), testing::IsEmpty());
  return options.shape.origin;
}

TEST(Reach, ASmallSiteIsGivenAnOriginThatCuresIt) {
  Model high = site({420'000, 5'200'000, 828});
  EXPECT_EQ(advised_origin(high, {}), (Point3{420'040, 5'200'040, 830}));
  EXPECT_EQ(advised_origin(high, {.automatic_origin = false}), (Point3{420'040, 5'200'040, 830}));
  EXPECT_EQ(advised_origin(site({0, 0, -3002}), {}), (Point3{0, 0, -3000}));
  EXPECT_EQ(advised_origin(site({1, 1, 0}, 996), {}), (Point3{499, 499, 0}));
  advised_origin(high, {.shape = {.scale = 12}});
  advised_origin(high, {.shape = {.solid = 0}});
  high.unit = Unit::foot;
  advised_origin(high, {.shape = {.scale = 40}});
}

TEST(Reach, ALargeSiteIsToldToScale) {
  const Scratch folder;
  const Model large = site({420'000, 5'200'000, 828}, 1010);
  EXPECT_THAT(write(large, {folder / "a.brep"}), ElementsAre(HasSubstr("`scale` makes")));
  EXPECT_THAT(write(large, {folder / "a.brep"}, {.automatic_origin = false}),
              ElementsAre(HasSubstr("see `origin` and `scale`")));
}

}  // namespace
}  // namespace thbfit::test
