#pragma once

#include <Geom_BSplineSurface.hxx>
#include <StepData_StepModel.hxx>
#include <TopoDS_Shape.hxx>
#include <array>
#include <map>
#include <ostream>
#include <vector>

namespace thbfit::detail {

/// OpenCASCADE's STEP writer takes 4 µs and 1 kB for each control point. So it is given a shape
/// whose surfaces have only their corners, and the rest of each is written here.
class StepSurfaces {
 public:
  /// A copy with stand-ins for the surfaces that this object will write.
  TopoDS_Shape take_from(const TopoDS_Shape& shape);
  /// Finds the stand-ins in the translation of that copy.
  void find_in(const StepData_StepModel& model);

  /// If the entity of that number is a stand-in, writes the true one.
  bool write(int number, std::ostream& out);
  /// Then writes the control points of all those, which several threads turn into text.
  void write_points(std::ostream& out) const;

 private:
  struct StandIn {
    std::size_t surface = 0;
    /// The numbers of its points.
    std::array<int, 4> corners{};
  };
  /// The control points of one u, and the number of the first that is no corner.
  struct Row {
    const Geom_BSplineSurface* surface = nullptr;
    int i = 0;
    std::size_t number = 0;
  };

  std::vector<Handle(Geom_BSplineSurface)> surfaces_;
  std::map<int, StandIn> stand_ins_;
  std::vector<Row> rows_;
  std::size_t last_number_ = 0;
};

}  // namespace thbfit::detail
