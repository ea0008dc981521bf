#pragma once

// Runs the program as a user does, in a folder that holds in.xyz.

#include <fmt/core.h>
#include <sys/wait.h>

#include <cstdlib>
#include <nlohmann/json.hpp>

#include "support/expect.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"

namespace thbfit::test {

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
};

class Program : public testing::Test {
 protected:
  void SetUp() override { folder.write_points("in.xyz", points); }

  /// Runs a shell command in the folder, where `thbfit` is the program.
  Outcome shell(const std::string& command) {
    const Scratch streams;
    const std::string line = fmt::format("cd '{}' && PATH='{}':$PATH && ({}) >'{}' 2>'{}'",
                                         (folder / "").string(), THBFIT_BIN_DIR, command,
                                         (streams / "out").string(), (streams / "err").string());
    const int result = std::system(line.c_str());
    return {WIFEXITED(result) ? WEXITSTATUS(result) : -1, streams.read("out"), streams.read("err")};
  }

  Outcome fit(const std::string& arguments) {
    return shell("thbfit fit in.xyz --tolerance 0.2 " + arguments);
  }
  nlohmann::json json(const std::string& name) { return nlohmann::json::parse(folder.read(name)); }

  /// One line on standard error, nothing on standard output, and no file changed.
  void expect_refusal(const std::string& command, int status, const std::string& words) {
    SCOPED_TRACE(command);
    folder.write("old.step", "precious");
    const std::vector<std::string> before = folder.names();
    const Outcome run = shell(command);
    EXPECT_EQ(run.status, status);
    EXPECT_EQ(run.out, "");
    EXPECT_THAT(run.err, testing::AllOf(testing::StartsWith("thbfit: error: "), HasSubstr(words)));
    EXPECT_EQ(std::ranges::count(run.err, '\n'), 1);
    EXPECT_EQ(folder.names(), before);
    EXPECT_EQ(folder.read("old.step"), "precious");
  }

  Scratch folder;
  std::vector<Point3> points = lattice(
      41, 41, {{500'000, 4'000'000}, {500'200, 4'000'200}},
      [](double x, double y) { return 10 * std::sin((x - 5e5) / 20) * std::cos((y - 4e6) / 30); });
};

}  // namespace thbfit::test
