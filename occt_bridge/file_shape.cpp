#include "file_shape.hpp"

#include <BRepBuilderAPI_Transform.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <Precision.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <array>
#include <cmath>
#include <utility>

#include "thbfit/errors.hpp"
#include "topology.hpp"

namespace thbfit::detail {

FileShape to_file_shape(const TopoDS_Shape& shape, Unit unit) {
  if (shape.IsNull()) throw OutputError("there is no shape to write");
  // In the order of Unit.
  constexpr std::array<std::pair<const char*, int>, 6> names{
      {{"MM", 2}, {"CM", 10}, {"M", 6}, {"KM", 7}, {"INCH", 1}, {"FT", 4}}};
  const Unit written = unit == Unit::us_foot ? Unit::foot : unit;
  const auto [name, flag] = names.at(static_cast<std::size_t>(written));
  FileShape result{scaled(shape, in_metres(unit) / in_metres(written)), 1000 * in_metres(written),
                   name, flag, Precision::Confusion()};
  Bnd_Box box;
  for (TopExp_Explorer vertices(result.shape, TopAbs_VERTEX); vertices.More(); vertices.Next()) {
    box.Add(BRep_Tool::Pnt(TopoDS::Vertex(vertices.Current())));
  }
  if (box.SquareExtent() > 0) {
    result.accuracy = std::pow(10, std::floor(std::log10(std::sqrt(box.SquareExtent()))) - 8);
  }
  return result;
}

TopoDS_Shape scaled(const TopoDS_Shape& shape, double factor) {
  if (factor == 1) return shape;
  gp_Trsf scaling;
  scaling.SetScale(gp_Pnt(), factor);
  TopoDS_Shape copy = BRepBuilderAPI_Transform(shape, scaling, true).Shape();
  store_traces_on_planes(copy);
  return copy;
}

void keep_digits(Interface_FloatWriter& writer) {
  // This also turns off the trimming of zeros, which garbles numbers of over 16 characters.
  writer.SetFormat("%#.15G");
}

}  // namespace thbfit::detail
