// The local method on a million points of "hills", beside `gmt surface` on the same points.
// Prints medians of five and their ratios; the exit status is 1 if a ratio misses its target.

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

#include "bench/bench.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"
#include "thbfit/reconstruct.hpp"

namespace {

using namespace thbfit;
using namespace thbfit::test;

bool run() {
  const test::Scratch scratch;
  write_hills(scratch / "hills.xyz", 1'000'000);
  const std::vector<Point3> points = read_points(scratch / "hills.xyz").points;
  Summary summary;
  const auto fit = [&](int threads) {
    summary = reconstruct(points, {.tolerance = 1e-4, .method = Method::local, .threads = threads})
                  .summary;
  };
  const auto gmt = [&] {
    const std::string command =
        fmt::format("cd '{}' && gmt surface hills.xyz -R0/1/0/1 -I0.001 -T0 -Ghills.nc -Vq",
                    (scratch / "").string());
    if (std::system(command.c_str()) != 0) throw std::runtime_error("gmt surface failed");
  };

  // The three take turns, so that a slow spell of the machine falls on all of them.
  std::array<std::vector<double>, 3> times;
  for (int round = 0; round < 5; ++round) {
    times[0].push_back(seconds_of([&] { fit(1); }));
    times[1].push_back(seconds_of([&] { fit(2); }));
    times[2].push_back(seconds_of(gmt));
  }
  for (std::vector<double>& series : times) std::ranges::sort(series);
  const double one = times[0][2];
  const double two = times[1][2];
  const double yardstick = times[2][2];
  fmt::print("tolerance {}: {} coefficients, max error {:.3g}\n",
             summary.tolerance_met ? "met" : "MISSED", summary.coefficients, summary.max_error);
  fmt::print("fit, one thread   {:.3f} s\nfit, two threads  {:.3f} s\ngmt surface       {:.3f} s\n",
             one, two, yardstick);
  fmt::print("two threads / gmt surface  {:.2f} (target: at most 1)\n", two / yardstick);
  fmt::print("one thread / two threads   {:.2f} (target: at least 1.6)\n", one / two);
  return summary.tolerance_met && two <= yardstick && one >= 1.6 * two;
}

}  // namespace

int main() { return thbfit::test::run_benchmark(run); }
