// Example 5: a sharp peak, where degree 2 misses the tolerance and degree 4 meets it.

#include "example.hpp"

int main() {
  return run([] {
    thbfit::Options options = paper_options(2e-3, 1e-6);
    options.grid = thbfit::Grid{15, 15};
    options.max_levels = 7;
    show("Peak, degree 2", peak_points(), options);
    options.degree = thbfit::Degree{4, 4};
    show("Peak, degree 4", peak_points(), options);
  });
}
