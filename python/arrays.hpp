#pragma once

// NumPy arrays as the kernel's vectors, and back.

#include <pybind11/numpy.h>

#include <span>
#include <utility>
#include <vector>

#include "thbfit/errors.hpp"
#include "thbfit/geometry.hpp"

namespace thbfit::python {

namespace py = pybind11;

template <class Number>
using ArrayOf = py::array_t<Number, py::array::c_style | py::array::forcecast>;
using Array = ArrayOf<double>;

/// The rows of an array, with no copy.
template <class Row, class Number>
std::span<const Row> rows_of(const ArrayOf<Number>& array) {
  if (array.size() > 0 && array.size() * sizeof(Number) != array.shape(0) * sizeof(Row)) {
    throw InputError("an array has the wrong number of columns");
  }
  return {reinterpret_cast<const Row*>(array.data()), array.size() * sizeof(Number) / sizeof(Row)};
}

template <class Row, class Number>
std::vector<Row> to_vector(const ArrayOf<Number>& array) {
  const std::span<const Row> rows = rows_of<Row>(array);
  return {rows.begin(), rows.end()};
}

/// An array that takes over the vector's memory.
template <class Number = double, class Row>
ArrayOf<Number> to_array(std::vector<Row> rows) {
  std::vector<py::ssize_t> shape;
  shape.push_back(std::ssize(rows));
  if constexpr (!std::is_same_v<Row, Number>) shape.push_back(sizeof(Row) / sizeof(Number));
  auto* const kept = new std::vector<Row>(std::move(rows));
  const py::capsule owner(kept, [](void* p) { delete static_cast<std::vector<Row>*>(p); });
  return ArrayOf<Number>(shape, reinterpret_cast<const Number*>(kept->data()), owner);
}

/// Each part as a list of rings, the outline first.
inline py::list to_lists(const std::vector<Polygon>& parts) {
  py::list result;
  for (const Polygon& part : parts) {
    py::list rings;
    rings.append(to_array(part.outline));
    for (const Ring& hole : part.holes) rings.append(to_array(hole));
    result.append(rings);
  }
  return result;
}

}  // namespace thbfit::python
