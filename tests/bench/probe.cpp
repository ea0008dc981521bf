// The measurements that bench.py asks for. Each is a process of its own, and prints JSON.
//
//   make FILE COUNT [KIND]             writes hills as .xyz or .las; "clustered" or "noisy"
//   make FILE COUNT tile K SIDE        the same for tile K of SIDE by SIDE
//   rough FILE GRID K                  writes rough K, from the text of jacksboro
//   fit FILE TOLERANCE METHOD THREADS  the main job, stage by stage
//   evaluate FILE TOLERANCE            batch evaluation beside OpenCASCADE's
//   plate FILE TOLERANCE COUNT         GeomPlate on that many of the points

#include <fmt/core.h>
#include <oneapi/tbb/global_control.h>

#include <GeomPlate_BuildPlateSurface.hxx>
#include <GeomPlate_MakeApprox.hxx>
#include <GeomPlate_PointConstraint.hxx>
#include <GeomPlate_Surface.hxx>
#include <Geom_Plane.hxx>
#include <chrono>
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "support/las_file.hpp"
#include "support/samples.hpp"
#include "thbfit/exchange.hpp"
#include "thbfit/read.hpp"
#include "thbfit/shape.hpp"
#include "thbfit/thbfit.hpp"

namespace {

using namespace thbfit;
using namespace thbfit::test;
using Json = nlohmann::json;
using Words = std::vector<std::string>;

/// Where the points are too sparse for it, the local method would go on to several millions.
constexpr std::size_t most_coefficients = 300'000;

/// The seconds since the last call.
double lap() {
  static auto last = std::chrono::steady_clock::now();
  const auto start = std::exchange(last, std::chrono::steady_clock::now());
  return std::chrono::duration<double>(last - start).count();
}

Json make(const Words& words) {
  const auto count = static_cast<std::uint32_t>(std::stoul(words.at(2)));
  const bool is_las = words[1].ends_with(".las");
  const std::string kind = words.size() > 3 ? words[3] : "";
  std::ofstream file(words[1], std::ios::binary);
  const int tile = kind == "tile" ? std::stoi(words.at(4)) : 0;
  const int side = kind == "tile" ? std::stoi(words.at(5)) : 1;
  const auto [row, column] = std::div(tile, side);
  const Box area{{1.0 * column / side, 1.0 * row / side},
                 {(column + 1.0) / side, (row + 1.0) / side}};
  Random random(1 + tile);
  // Nine in ten clustered points lie in a thousandth of the area.
  const Box cluster{{0.4, 0.4}, {0.4316, 0.4316}};
  LasFile las{.format = 0};
  const std::size_t header = las.bytes().size();
  if (is_las) file << las.bytes().replace(107, 4, bytes_of(count));
  for (std::uint32_t k = 1; k <= count; ++k) {
    const auto [x, y] = random.in(kind == "clustered" && k % 10 != 0 ? cluster : area);
    const double z = hills(x, y) + (kind == "noisy" ? 1e-4 / 3 * random.normal() : 0);
    if (!is_las) {
      file << fmt::format("{:.9f} {:.9f} {:.9f}\n", x, y, z);
      continue;
    }
    // In the file's units, this is 10,000 times as large.
    const auto whole = [](double value) { return static_cast<int>(std::lround(1e6 * value)); };
    las.points.push_back({whole(x), whole(y), whole(z)});
    if (k % 100'000 != 0 && k != count) continue;
    file << las.bytes().substr(header);
    las.points.clear();
  }
  return {{"written", file.good()}};
}

/// The grid is mirrored into k by k tiles, and sampled at random on its Catmull-Rom interpolant.
Json make_rough(const Words& words) {
  const std::vector<Point3> grid = read_points(words.at(2)).points;
  const int k = std::stoi(words.at(3));
  const auto columns = static_cast<int>(std::ranges::count(grid, grid[0].y, &Point3::y));
  const int rows = static_cast<int>(grid.size()) / columns;
  const auto mirrored = [](int i, int n) {
    return n - 1 - std::abs((std::abs(i) % (2 * n - 2)) - n + 1);
  };
  const auto weight = [](double d) {
    return d < 1 ? 1 + (d * d * ((1.5 * d) - 2.5)) : -0.5 * (d - 1) * (d - 2) * (d - 2);
  };
  Random random(k);
  std::ofstream file(words[1]);
  for (std::size_t n = 0; n < grid.size() * k * k; ++n) {
    const auto [u, v] = random.in({{0, 0}, {1.0 * k * (columns - 1), 1.0 * k * (rows - 1)}});
    double z = 0;
    for (int j = static_cast<int>(v) - 1; j <= static_cast<int>(v) + 2; ++j) {
      for (int i = static_cast<int>(u) - 1; i <= static_cast<int>(u) + 2; ++i) {
        z += weight(std::abs(u - i)) * weight(std::abs(v - j)) *
             grid[(mirrored(j, rows) * columns) + mirrored(i, columns)].z;
      }
    }
    file << fmt::format("{:.2f} {:.2f} {:.2f}\n", u * grid[1].x, v * grid[columns].y, z);
  }
  return {{"written", file.good()}};
}

Json fit(const Words& words) {
  const tbb::global_control limit(tbb::global_control::max_allowed_parallelism,
                                  std::stoul(words.at(4)));
  lap();
  const Survey survey = read_survey({words[1]});
  Options options{.tolerance = std::stod(words[2]), .domain = automatic_domain(survey)};
  if (words[3] == "local") {
    options.method = Method::local;
    options.max_coefficients = most_coefficients;
  }
  std::map<std::string, double> seconds{{"read", lap()}};
  std::string stage = "outline";
  const Monitor monitor{
      [&](const Progress& progress) { seconds[std::exchange(stage, progress.stage)] += lap(); }};
  const auto [surface, summary] = reconstruct(survey.points, options, monitor);
  seconds["fitting"] += lap();
  seconds["fit"] =
      seconds["outline"] + seconds["ordering"] + seconds["fitting"] + seconds["checking"];
  const TopoDS_Shape shape = make_shape(surface);
  seconds["shape"] = lap();
  std::ostringstream step;
  write_step(shape, {}, step);
  seconds["write"] = lap();
  Point3 sum;
  for (const Point3& p : survey.points) sum = {sum.x + p.x, sum.y + p.y, sum.z + p.z};
  seconds["pass"] = lap();
  std::size_t control_points = 0;
  for (const Patch& patch : extract_patches(surface)) control_points += patch.poles.size();
  Json result = seconds;
  result.update({{"points", summary.points},
                 {"coefficients", summary.coefficients},
                 {"control_points", control_points},
                 {"max_error", summary.max_error},
                 {"rms_error", summary.rms_error},
                 {"met", summary.tolerance_met ? 1 : 0},
                 {"checksum", sum.x + sum.y + sum.z}});
  return result;
}

Json evaluate(const Words& words) {
  const Surface surface =
      reconstruct(read_points(words.at(1)).points, {.tolerance = std::stod(words.at(2))}).surface;
  const auto single = to_geom(extract_patches(surface, {Layout::single}).at(0));
  Random random(2);
  std::vector<Point2> sites(1'000'000);
  for (Point2& site : sites) site = random.in(surface.bounds());
  std::vector<gp_Pnt> theirs(sites.size());
  lap();
  const std::vector<double> ours = surface.heights(sites, 1);
  const double batch = lap();
  for (std::size_t k = 0; k < sites.size(); ++k) single->D0(sites[k].x, sites[k].y, theirs[k]);
  const double one_by_one = lap();
  for (std::size_t k = 0; k < sites.size(); ++k) {
    if (!(std::abs(ours[k] - theirs[k].Z()) <= 1e-9 * surface.bounds().diagonal())) {
      throw std::runtime_error("batch evaluation differs from OpenCASCADE's");
    }
  }
  return {{"batch", batch}, {"D0", one_by_one}};
}

Json plate(const Words& words) {
  std::vector<Point3> points = read_points(words.at(1)).points;
  for (const Point3 first = points[0]; Point3 & p : points) p = {p.x - first.x, p.y - first.y, p.z};
  const double tolerance = std::stod(words.at(2));
  const std::size_t count = std::stoul(words.at(3));
  lap();
  GeomPlate_BuildPlateSurface builder;
  builder.LoadInitSurface(new Geom_Plane(gp::XOY()));
  for (std::size_t k = 0; k < count; ++k) {
    const Point3& p = points[k * points.size() / count];
    builder.Add(new GeomPlate_PointConstraint(gp_Pnt(p.x, p.y, p.z), 0, tolerance));
  }
  builder.Perform();
  const GeomPlate_MakeApprox spline(builder.Surface(), tolerance, 16, 8, tolerance, 0);
  const double seconds = lap();
  double largest = 0;
  double squares = 0;
  const std::size_t checked = std::min<std::size_t>(points.size(), 100'000);
  for (std::size_t k = 0; k < checked; ++k) {
    const Point3& p = points[k * points.size() / checked];
    const double error = std::abs(spline.Surface()->Value(p.x, p.y).Z() - p.z);
    largest = std::max(largest, error);
    squares += error * error;
  }
  return {{"fit", seconds},
          {"coefficients", spline.Surface()->Poles().Size()},
          {"max_error", largest},
          {"rms_error", std::sqrt(squares / static_cast<double>(checked))}};
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const Words words(argv + 1, argv + argc);
    const std::map<std::string, Json (*)(const Words&)> commands{{"make", make},
                                                                 {"rough", make_rough},
                                                                 {"fit", fit},
                                                                 {"evaluate", evaluate},
                                                                 {"plate", plate}};
    std::cout << commands.at(words.at(0))(words) << '\n';
    return 0;
  } catch (const Standard_Failure& failure) {
    std::cerr << failure << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
  }
  return 1;
}
