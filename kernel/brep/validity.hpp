#pragma once

#include "support/plane.hpp"
#include "thbfit/brep.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

/// An edge at which the faces differ by more is not called smooth.
inline constexpr double most_g1_error = 3 * radians_per_degree;

/// The most that an angle may run along an edge or across a face: a full turn, and rounding.
inline constexpr double most_turn = 6.284;

/// Throws InputError with this text unless the condition holds.
inline void require(bool condition, const char* fault) {
  if (!condition) throw InputError(fault);
}

/// The vertices at which a loop enters and leaves an edge.
inline std::size_t start_of(const Brep& brep, const Brep::Coedge& coedge) {
  return coedge.is_reversed ? brep.edges[coedge.edge].to : brep.edges[coedge.edge].from;
}
inline std::size_t end_of(const Brep& brep, const Brep::Coedge& coedge) {
  return coedge.is_reversed ? brep.edges[coedge.edge].from : brep.edges[coedge.edge].to;
}

inline bool is_degenerate(const Brep::Edge& edge) {
  return edge.from == edge.to && std::holds_alternative<Brep::Straight>(edge.curve);
}

/// Makes the shell of one face a cavity in that of another.
void mark_cavity(Brep& brep, std::size_t inner, std::size_t outer);

/// Throws InputError unless every number is usable, every position exists, each loop is closed,
/// each edge has one coedge or two that run against each other, and the shells are those of the
/// faces.
void check_structure(const Brep& brep);

}  // namespace thbfit::detail
