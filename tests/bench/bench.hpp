#pragma once

#include <fmt/core.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <functional>

#include "support/samples.hpp"

namespace thbfit::test {

inline double seconds_of(const std::function<void()>& job) {
  const auto start = std::chrono::steady_clock::now();
  job();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline void write_hills(const std::filesystem::path& path, int count) {
  std::ofstream file(path);
  for (const Point3& p : scatter(count, unit_square, hills)) {
    file << fmt::format("{:.9f} {:.9f} {:.9f}\n", p.x, p.y, p.z);
  }
}

/// The exit status of a benchmark that returns whether it met its targets.
inline int run_benchmark(bool (*benchmark)()) {
  try {
    return benchmark() ? 0 : 1;
  } catch (const std::exception& error) {
    static_cast<void>(std::fputs(error.what(), stderr));
    return 1;
  }
}

}  // namespace thbfit::test
