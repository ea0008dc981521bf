#pragma once

// The edges of a model that a new face is to fit between.

#include <TopoDS_Edge.hxx>
#include <TopoDS_Face.hxx>
#include <optional>
#include <vector>

#include "thbfit/THBFit_MakeSurface.hxx"

namespace thbfit::detail {

class GivenEdges {
 public:
  /// Sorts the edges into chains. Throws InputError.
  explicit GivenEdges(const std::vector<THBFit_Constraint>& constraints);

  [[nodiscard]] std::vector<Rim> rims() const;

  /// The face on a surface that was fitted to those rims, with the edges themselves as its wires;
  /// none unless they are its whole boundary. The edges gain a curve on it, and a tolerance that
  /// covers their gap. It is oriented to suit the first support that has one of them.
  [[nodiscard]] std::optional<TopoDS_Face> face_on(const Surface& surface) const;

 private:
  /// Its edges are oriented along it.
  struct Chain {
    std::vector<THBFit_Constraint> links;
    bool is_closed = false;
  };

  std::vector<Chain> chains_;
  double length_ = 0;
};

}  // namespace thbfit::detail
