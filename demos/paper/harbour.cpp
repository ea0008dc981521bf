// Example 3: noisy soundings with outliers in an L-shaped harbour, cleaned by a first fit.
// The paper's Rotterdam survey is not at hand, so these soundings are made up.

#include "example.hpp"

int main() {
  return run([] {
    std::mt19937_64 engine(1);
    std::uniform_real_distribution<double> uniform(0, 400);
    std::normal_distribution<double> noise(0, 0.015);
    std::vector<thbfit::Point3> soundings;
    while (soundings.size() < 15'000) {
      const double x = uniform(engine);
      const double y = uniform(engine);
      if (x > 250 && y > 250) continue;
      const double bed =
          -12 + std::tanh((x - 120) / 30) + (0.3 * std::sin(x / 23) * std::cos(y / 17));
      const double echo = soundings.size() % 200 == 0 ? 1.5 : 0;
      soundings.push_back({x, y, bed + noise(engine) + echo});
    }
    thbfit::Options options = paper_options(0.07, 0.05);
    options.grid = thbfit::Grid{8, 8};
    options.outliers = thbfit::Outliers::rms;
    options.domain =
        thbfit::Domain::polygon({{0, 0}, {400, 0}, {400, 250}, {250, 250}, {250, 400}, {0, 400}});
    show("Harbour", soundings, options);
  });
}
