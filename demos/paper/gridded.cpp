// Example 4: the central 129 x 129 nodes of an elevation grid.
// For Hawaii, as in the paper: paper_gridded Kilauea.utm.nc

#include <iterator>
#include <set>
#include <thbfit/read.hpp>

#include "example.hpp"

namespace {

/// Keeps the points on the 129 central grid lines of one direction.
void keep_centre(std::vector<thbfit::Point3>& points, double thbfit::Point3::* axis) {
  std::set<double> lines;
  for (const thbfit::Point3& p : points) lines.insert(p.*axis);
  if (lines.size() < 129) throw thbfit::InputError("the grid has fewer than 129 lines");
  const auto first = std::next(lines.begin(), std::ssize(lines) / 2 - 64);
  const double last = *std::next(first, 128);
  std::erase_if(points,
                [&](const thbfit::Point3& p) { return p.*axis < *first || p.*axis > last; });
}

}  // namespace

int main(int argc, char** argv) {
  return run([&] {
    if (argc != 2) throw thbfit::InputError("usage: paper_gridded GRID");
    std::vector<thbfit::Point3> points = thbfit::read_points(argv[1]).points;
    keep_centre(points, &thbfit::Point3::x);
    keep_centre(points, &thbfit::Point3::y);
    thbfit::Options options = paper_options(10, 1e-4);
    options.grid = thbfit::Grid{64, 64};
    show("Gridded elevations", points, options);
  });
}
