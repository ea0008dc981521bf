// Remark 3: a first grid that is finer at the peak saves a level.

#include "example.hpp"

int main() {
  return run([] {
    thbfit::Options options = paper_options(5e-2, 1e-6);
    options.grid = thbfit::Grid{15, 15};
    show("Peak, uniform first grid", peak_points(), options);
    options.grid.reset();
    options.knots = thbfit::Knots{
        {-1, -.7, -.4, -.15, 0, .1, .17, .23, .28, .32, .37, .43, .5, .6, .75, 1},
        {-1, -.75, -.6, -.5, -.43, -.37, -.32, -.28, -.23, -.17, -.1, 0, .15, .4, .7, 1}};
    show("Peak, non-uniform first grid", peak_points(), options);
  });
}
