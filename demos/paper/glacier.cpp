// Example 2: contours of a glacier, with two empty corners cut off and the oscillation guard on.
// Usage: paper_glacier vol87.dat (R. Franke's data set, which the NFFT library ships).

#include <thbfit/read.hpp>

#include "example.hpp"

int main(int argc, char** argv) {
  return run([&] {
    if (argc != 2) throw thbfit::InputError("usage: paper_glacier vol87.dat");
    thbfit::Options options = paper_options(16, 0.2);
    options.grid = thbfit::Grid{16, 16};
    options.guard = true;
    options.domain = thbfit::Domain::polygon(
        {{8.8, 3.289}, {17.45, 3.289}, {17.45, 12.3}, {15.6, 15.315}, {7.443, 15.315}, {7.443, 7}});
    show("Glacier", thbfit::read_points(argv[1]).points, options);
  });
}
