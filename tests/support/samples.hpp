#pragma once

// Seeded data for tests and benchmarks.

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "thbfit/geometry.hpp"

namespace thbfit::test {

/// The same numbers with every standard library, which std's distributions do not promise.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low = 0, double high = 1) {
    return low + ((high - low) * static_cast<double>(engine_() >> 11U) * 0x1p-53);
  }
  /// Both ends included.
  int integer(int low, int high) { return low + static_cast<int>(engine_() % (high - low + 1)); }
  bool chance(double probability) { return uniform() < probability; }
  double normal();
  Point2 in(const Box& box) {
    return {uniform(box.min.x, box.max.x), uniform(box.min.y, box.max.y)};
  }
  std::mt19937_64& engine() { return engine_; }

 private:
  std::mt19937_64 engine_;
};

using Terrain = std::function<double(double x, double y)>;

inline constexpr Box unit_square{{0, 0}, {1, 1}};

/// Franke's function with a narrow bump and a winding step, on the unit square.
double hills(double x, double y);

/// Waves in many directions, some 30 to 400 radians across the unit square, and under 2 high.
double rough(double x, double y);

/// The paper's Example 5, on [-1, 1]^2.
double peak(double x, double y);

std::vector<Point3> scatter(int count, const Box& box, const Terrain& terrain,
                            std::uint64_t seed = 1);

/// `columns` by `rows` points, from side to side of the box.
std::vector<Point3> lattice(int columns, int rows, const Box& box, const Terrain& terrain);

/// The same normal noise on every call.
std::vector<Point3> with_noise(std::vector<Point3> points, double deviation);

/// A survey of `side` by `side` houses: a spot on the ground, and a foot and a top at each corner.
std::vector<Point3> houses(int side);

/// A file in the folder that THBFIT_DATA names; empty if there is none.
std::optional<std::filesystem::path> data_file(const std::string& name);

/// The crossing-number test, written apart from the library's.
bool is_inside(const std::vector<Polygon>& domain, Point2 p);
double distance_to_boundary(const std::vector<Polygon>& domain, Point2 p);
double area_of(const std::vector<Polygon>& domain);
double perimeter_of(const std::vector<Polygon>& domain);

}  // namespace thbfit::test
