#pragma once

// What the examples of Bracco, Giannelli and Sestini have in common.

#include <cmath>
#include <iostream>
#include <random>
#include <string>
#include <thbfit/model.hpp>
#include <thbfit/reconstruct.hpp>
#include <vector>

/// The paper's settings: its method on the points' box, biquadratic, with no guard.
inline thbfit::Options paper_options(double tolerance, double sigma) {
  thbfit::Options options;
  options.method = thbfit::Method::local;
  options.tolerance = tolerance;
  options.sigma = sigma;
  options.domain = thbfit::Domain::box();
  options.degree = thbfit::Degree{2, 2};
  options.guard = false;
  return options;
}

/// Fits, and prints the table of steps and the shares of the local degrees.
inline void show(const std::string& title, const std::vector<thbfit::Point3>& points,
                 const thbfit::Options& options) {
  const thbfit::Summary summary = thbfit::reconstruct(points, options).summary;
  std::cout << title << '\n'
            << thbfit::steps_table(summary) << "tolerance " << summary.tolerance
            << (summary.tolerance_met ? " met" : " missed") << " at " << summary.points
            << " points; " << summary.outliers.size() << " outliers\nlocal degrees from 0 up:";
  for (const double share : summary.local_degree_shares) {
    std::cout << ' ' << std::round(1000 * share) / 10 << '%';
  }
  std::cout << "\n\n";
}

/// The peak of Example 5 at 16,000 random sites.
inline std::vector<thbfit::Point3> peak_points() {
  std::mt19937_64 engine(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<thbfit::Point3> points(16'000);
  for (auto& [x, y, z] : points) {
    x = uniform(engine);
    y = uniform(engine);
    z = 2 / (3 * std::exp(std::pow((10 * x) - 3, 2) + std::pow((10 * y) + 3, 2)));
  }
  return points;
}

/// Runs an example, and turns an exception into a message and an exit status.
template <class Example>
int run(const Example& example) {
  try {
    example();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
