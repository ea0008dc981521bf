#pragma once

// OpenCASCADE's STEP writer takes 4 µs and 1 kB for each control point. So it is given a shape
// whose surfaces have only their corners, and the rest of each is written here.

#include <Geom_BSplineSurface.hxx>
#include <StepData_StepModel.hxx>
#include <TopoDS_Shape.hxx>
#include <array>
#include <map>
#include <ostream>
#include <vector>

namespace thbfit::detail {

class StepSurfaces {
 public:
  /// A copy with stand-ins for the surfaces that this object will write.
  TopoDS_Shape take_from(const TopoDS_Shape& shape);
  /// Finds the stand-ins in the translation of that copy.
  void find_in(const StepData_StepModel& model);

  /// If the entity of that number is a stand-in, writes the true one with its points.
  bool write(int number, std::ostream& out);

 private:
  struct StandIn {
    std::size_t surface = 0;
    /// The numbers of its points.
    std::array<int, 4> corners{};
  };

  std::vector<Handle(Geom_BSplineSurface)> surfaces_;
  std::map<int, StandIn> stand_ins_;
  std::size_t last_number_ = 0;
};

}  // namespace thbfit::detail
