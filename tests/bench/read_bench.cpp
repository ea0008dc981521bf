// Reads three million points as text and as LAS on two threads, and prints medians of five.

#include <algorithm>

#include "bench/bench.hpp"
#include "support/las_file.hpp"
#include "support/scratch.hpp"
#include "thbfit/read.hpp"

namespace {

using namespace thbfit;
using namespace thbfit::test;

bool run() {
  constexpr int count = 3'000'000;
  Scratch scratch;
  write_hills(scratch / "hills.xyz", count);
  LasFile las;
  for (const Point3& p : scatter(count, unit_square, hills)) {
    las.points.push_back(
        {static_cast<int>(1e6 * p.x), static_cast<int>(1e6 * p.y), static_cast<int>(1e6 * p.z)});
  }
  scratch.write("hills.las", las.bytes());
  const auto median_time = [&](const char* name) {
    std::array<double, 5> times{};
    for (double& time : times) {
      time = seconds_of([&] { read_points(scratch / name, {.threads = 2}); });
    }
    std::ranges::sort(times);
    return times[2];
  };
  const double text = median_time("hills.xyz");
  const double binary = median_time("hills.las");
  const double speed =
      static_cast<double>(std::filesystem::file_size(scratch / "hills.xyz")) / 1e6 / text;
  fmt::print("text  {:.0f} MB/s (target: at least 300), {:.1f} million points/s\n", speed,
             count / 1e6 / text);
  fmt::print("LAS   {:.1f} million points/s, {:.1f} times as many (target: over 1)\n",
             count / 1e6 / binary, text / binary);
  return speed >= 300 && binary < text;
}

}  // namespace

int main() { return run_benchmark(run); }
