#include "domain/triangulation.hpp"

#include "support/plane.hpp"

namespace thbfit::detail {

Point2 Triangulation::centroid(int triangle) const {
  return (1.0 / 3) * (corner(triangle, 0) + corner(triangle, 1) + corner(triangle, 2));
}

double Triangulation::area(int triangle) const {
  return turn(corner(triangle, 0), corner(triangle, 1), corner(triangle, 2)) / 2;
}

double Triangulation::length(int triangle, int side) const {
  return distance(corner(triangle, side), corner(triangle, side + 1));
}

double Triangulation::longest_side(int triangle) const {
  return std::max({length(triangle, 0), length(triangle, 1), length(triangle, 2)});
}

}  // namespace thbfit::detail
