// The extension `thbfit._core`. The package around it checks and shapes the arguments.

#include <pybind11/numpy.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <span>
#include <sstream>
#include <utility>
#include <vector>

#include "interpreter.hpp"
#include "thbfit/exchange.hpp"
#include "thbfit/exporter.hpp"
#include "thbfit/names.hpp"
#include "thbfit/read.hpp"
#include "thbfit/shape.hpp"
#include "thbfit/survey_options.hpp"
#include "thbfit/thbfit.hpp"

namespace thbfit::python {
namespace {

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
py::list to_lists(const std::vector<Polygon>& parts) {
  py::list result;
  for (const Polygon& part : parts) {
    py::list rings;
    rings.append(to_array(part.outline));
    for (const Ring& hole : part.holes) rings.append(to_array(hole));
    result.append(rings);
  }
  return result;
}

using Path = std::filesystem::path;
using Corners = std::array<std::uint32_t, 3>;

/// Keyword arguments, of which those that are None keep the library's defaults.
class Keywords {
 public:
  explicit Keywords(py::dict values) : values_(std::move(values)) {}

  template <class T>
  [[nodiscard]] std::optional<T> find(const char* name) const {
    if (!values_.contains(name) || values_[name].is_none()) return std::nullopt;
    try {
      return values_[name].cast<T>();
    } catch (const py::cast_error&) {
      throw OptionError(name, "cannot be " + py::repr(values_[name]).cast<std::string>());
    }
  }

  template <class T>
  void set(const char* name, T& target) const {
    if constexpr (std::is_enum_v<T>) {
      if (const auto word = find<std::string>(name)) target = named<T>(name, *word);
    } else if (auto value = find<T>(name)) {
      target = std::move(*value);
    }
  }

  template <class Enum>
  void set_choice(const char* name, std::optional<Enum>& target) const {
    if (const auto word = find<std::string>(name)) target = named<Enum>(name, *word);
  }

  template <class Pair, class Half = int>
  void set_pair(const char* name, std::optional<Pair>& target) const {
    if (const auto pair = find<std::pair<Half, Half>>(name)) target = {pair->first, pair->second};
  }

  template <class Row, class Number = double>
  void set_rows(const char* name, std::vector<Row>& target) const {
    if (const auto array = find<ArrayOf<Number>>(name)) target = to_vector<Row>(*array);
  }

 private:
  py::dict values_;
};

Options fit_options(const Keywords& given) {
  Options options;
  given.set("tolerance", options.tolerance);
  given.set("domain", options.domain);
  given.set("method", options.method);
  given.set_pair("degree", options.degree);
  given.set_pair("grid", options.grid);
  given.set_pair<Knots, std::vector<double>>("knots", options.knots);
  given.set("max_levels", options.max_levels);
  given.set("max_coefficients", options.max_coefficients);
  given.set("sigma", options.sigma);
  given.set("guard", options.guard);
  given.set("outliers", options.outliers);
  given.set("threads", options.threads);
  given.set_rows("point_tolerances", options.point_tolerances);
  given.set("validation", options.validation);
  given.set("surface", options.surface);
  given.set_rows("parameters", options.parameters);
  given.set("within", options.within);
  given.set("noise", options.noise);
  given.set("effort", options.effort);
  given.set_choice("follow", options.follow);
  given.set("boundary_z", options.boundary_z);
  given.set_choice("edges", options.edges);
  given.set("fill_holes", options.fill_holes);
  given.set("memory", options.memory);
  given.set("crease_angle", options.crease_angle);
  given.set("faces", options.faces);
  given.set("unite", options.unite);
  given.set("ground", options.ground);
  if (const auto gap = given.find<double>("max_gap")) {
    options.domain = options.domain.with_max_gap(*gap);
  }
  return options;
}

ExportOptions export_options(const Keywords& given) {
  ExportOptions options{.spelling = as_arguments};
  given.set("patches", options.shape.layout);
  given.set("scale", options.shape.scale);
  given.set("solid", options.shape.solid);
  given.set("thicken", options.shape.thicken);
  given.set("shading", options.shading);
  given.set("cell", options.cell);
  given.set("contours", options.contours);
  if (const auto origin = given.find<std::array<double, 3>>("origin")) {
    options.automatic_origin = false;
    options.shape.origin = {(*origin)[0], (*origin)[1], (*origin)[2]};
  }
  options.shape.validate();
  return options;
}

PointFile survey_facts(const Keywords& given) {
  PointFile survey;
  given.set_rows("tolerances", survey.tolerances);
  given.set_rows<Corners, std::uint32_t>("triangles", survey.triangles);
  given.set_rows<Corners, std::uint32_t>("hidden_triangles", survey.hidden_triangles);
  given.set_rows("rim", survey.rim);
  given.set("is_scan", survey.is_scan);
  for (const Array& line : given.find<std::vector<Array>>("lines").value_or(std::vector<Array>())) {
    survey.lines.push_back(to_vector<Point3>(line));
  }
  return survey;
}

Model fit(const Array& xyz, const py::dict& keywords, const py::dict& facts,
          const py::object& progress) {
  const Keywords given(keywords);
  Options asked = fit_options(given);
  PointFile survey = survey_facts(Keywords(facts));
  const std::span<const Point3> points = rows_of<Point3>(xyz);
  Unit unit = Unit::metre;
  given.set("units", unit);
  survey.unit = unit;
  survey.is_scan = survey.is_scan || (given.find<std::string>("crs").value_or("").empty() &&
                                      asked.surface == SurfaceKind::automatic &&
                                      survey.triangles.empty() && is_object(points));
  auto [surface, summary] = run_released(
      [&](const Monitor& monitor) {
        return reconstruct(points, options_for(survey, std::move(asked)), monitor);
      },
      progress);
  Model model{std::move(surface), std::move(summary), unit};
  given.set("units_assumed", model.unit_assumed);
  given.set("name", model.name);
  given.set("crs", model.crs);
  return model;
}

py::dict read(const std::vector<Path>& paths, const py::dict& keywords) {
  const Keywords given(keywords);
  ReadOptions options{.spelling = as_arguments};
  given.set("columns", options.columns);
  given.set("threads", options.threads);
  given.set("tolerance_column", options.tolerance_column);
  given.set("classes", options.classes);
  given.set("layer", options.layer);
  given.set("z_field", options.z_field);
  given.set("crs", options.crs);
  given.set("to_crs", options.to_crs);
  given.set("z_scale", options.z_scale);
  given.set("codes", options.codes);
  given.set("skip_codes", options.skip_codes);
  given.set("breaklines", options.breaklines);
  given.set_choice("units", options.unit);
  Survey survey =
      run_released([&](const Monitor& /*monitor*/) { return read_survey(paths, options); });
  py::list lines;
  for (Line& line : survey.lines) lines.append(to_array(std::move(line)));
  using py::literals::operator""_a;
  return py::dict(
      "xyz"_a = to_array(std::move(survey.points)), "units"_a = symbol(survey.unit),
      "units_assumed"_a = survey.unit_assumed, "crs"_a = to_str(survey.crs),
      "source_crs"_a = to_str(survey.source_crs), "rim"_a = to_array(std::move(survey.rim)),
      "tolerances"_a = to_array(std::move(survey.tolerances)),
      "triangles"_a = to_array<std::uint32_t>(std::move(survey.triangles)),
      "hidden_triangles"_a = to_array<std::uint32_t>(std::move(survey.hidden_triangles)),
      "lines"_a = lines, "is_scan"_a = survey.is_scan, "notes"_a = to_list(survey.notes),
      "warnings"_a = to_list(survey.warnings));
}

py::tuple read_boundary(const Path& path, const std::string& layer, const Array& xyz,
                        const std::string& unit, bool unit_assumed, const std::string& crs,
                        const std::string& source_crs) {
  Survey survey;
  survey.points = to_vector<Point3>(xyz);
  survey.unit = named<Unit>("units", unit);
  survey.unit_assumed = unit_assumed;
  survey.crs = crs;
  survey.source_crs = source_crs;
  Domain domain =
      run_released([&](const Monitor& /*monitor*/) { return read_domain(path, survey, layer); });
  return py::make_tuple(std::move(domain), to_list(survey.warnings));
}

/// Of a model and its run, or of a comparison.
template <class... Subject>
py::str summary_of(const Subject&... subject) {
  std::ostringstream text;
  write_summary(subject..., text);
  return to_str(text.str());
}

py::tuple write(const Model& model, const std::vector<Path>& paths, const py::dict& keywords,
                const Array& xyz) {
  ExportOptions options = export_options(Keywords(keywords));
  options.points = rows_of<Point3>(xyz);
  options.remarks = data_warnings(model.summary, as_arguments);
  RunRecord run;
  const std::vector<std::string> warnings = run_released([&](const Monitor& monitor) {
    const bool is_height = model.surface.is_height_field();
    for (const Path& path : paths) {
      check_export(path, is_height ? SurfaceKind::height : SurfaceKind::freeform);
    }
    return export_model(model, paths, options, run, monitor);
  });
  return py::make_tuple(summary_of(model, run), to_list(warnings));
}

py::bytes to_brep(const Model& model, const py::dict& keywords) {
  const ExportOptions options = export_options(Keywords(keywords));
  ShapeOptions shape = options.shape;
  shape.lid_gap = model.summary.tolerance;
  if (options.automatic_origin) shape.origin = suggest_origin(model.surface);
  return run_released([&](const Monitor& monitor) {
    std::ostringstream text;
    const ExchangeInfo info{model.name,   "",          model.unit,         model.unit_assumed,
                            shape.origin, shape.scale, crs_name(model.crs)};
    write_brep(make_shape(model.surface, shape, monitor), info, text);
    return std::move(text).str();
  });
}

/// Pairs of a level and its vertices.
py::list contours(const Model& model, const py::dict& keywords) {
  const auto step = Keywords(keywords).find<double>("contours");
  Contours found =
      run_released([&](const Monitor& monitor) { return contours_of(model, step, monitor); });
  py::list lines;
  for (Contour& line : found.lines) {
    lines.append(py::make_tuple(line.level, to_array(std::move(line.vertices))));
  }
  return lines;
}

/// `after` is null for a comparison with the keyword "base".
Comparison compare_models(const Model& before, const Model* after, const py::dict& keywords) {
  const Keywords given(keywords);
  const std::optional<double> base = given.find<double>("base");
  std::vector<Domain> polygons;
  if (const auto within = given.find<Domain>("domain")) polygons.push_back(*within);
  const Domain within = polygons.empty() ? Domain() : polygons[0];
  return run_released([&](const Monitor& monitor) {
    if (after != nullptr) return compare(before, *after, within, monitor);
    return base ? compare(before, *base, within, monitor)
                : compare_with_outline(before, polygons, monitor);
  });
}

void bind_comparison(py::module_& module) {
  py::class_<Comparison>(module, "Comparison")
      .def("summary", [](const Comparison& c) { return summary_of(c); })
      .def("notes", [](const Comparison& c) { return to_list(c.notes); })
      .def("warnings", [](const Comparison& c) { return to_list(c.warnings); })
      .def("heights",
           [](const Comparison& c, const Array& xy) {
             const std::span<const Point2> sites = rows_of<Point2>(xy);
             return to_array(run_released([&](const Monitor& /*monitor*/) {
               std::vector<double> heights(sites.size());
               std::ranges::transform(sites, heights.begin(),
                                      [&](Point2 p) { return c.difference.height(p.x, p.y); });
               return heights;
             }));
           })
      .def("write", [](const Comparison& c, const std::vector<Path>& paths, const py::dict& given) {
        const ExportOptions options = export_options(Keywords(given));
        return to_list(run_released(
            [&](const Monitor& /*monitor*/) { return export_comparison(c, paths, options); }));
      });
}

/// A method that gives `at(surface, u, v)` for each row of an array.
template <class Number = double, class At>
auto for_sites(At at) {
  return [at](const Model& model, const Array& uv) {
    const std::span<const Point2> sites = rows_of<Point2>(uv);
    return to_array<Number>(run_released([&](const Monitor& monitor) {
      std::vector<decltype(at(model.surface, 0.0, 0.0))> rows(sites.size());
      for (std::size_t k = 0; k < sites.size(); ++k) {
        if (k % 4096 == 0 && monitor.cancelled()) throw Cancelled();
        rows[k] = at(model.surface, sites[k].x, sites[k].y);
      }
      return rows;
    }));
  };
}

/// A method that passes all the rows of an array to one of the surface, with a number of threads.
template <class Row, class Result>
auto for_all(Result (Surface::*method)(std::span<const Row>, int) const) {
  return [method](const Model& model, const Array& array, int threads) {
    const std::span<const Row> rows = rows_of<Row>(array);
    return to_array(run_released(
        [&](const Monitor& /*monitor*/) { return (model.surface.*method)(rows, threads); }));
  };
}

void bind_model(py::module_& module) {
  py::class_<Model>(module, "Model")
      .def("summary", [](const Model& m) { return summary_of(m, RunRecord()); })
      .def("warnings",
           [](const Model& m) { return to_list(data_warnings(m.summary, as_arguments)); })
      .def("explain_miss", [](const Model& m) { return explain_miss(m.summary, as_arguments); })
      .def("domain", [](const Model& m) { return to_lists(m.surface.domain()); })
      .def("origin",
           [](const Model& m) {
             const Point3 origin = suggest_origin(m.surface);
             return py::make_tuple(origin.x, origin.y, origin.z);
           })
      .def("heights", for_all<Point2>(&Surface::heights))
      .def("nearest_sites", for_all<Point3>(&Surface::nearest_sites))
      .def("points", for_sites(std::mem_fn(&Surface::point)))
      .def("normals", for_sites(std::mem_fn(&Surface::normal)))
      .def("derivatives", for_sites(std::mem_fn(&Surface::derivatives)))
      .def("contours", contours)
      .def("write", write)
      .def("to_brep", to_brep)
      .def("dump", [](const Model& m) {
        std::ostringstream text;
        write_model(m, text);
        return py::bytes(text.str());
      });
}

void bind(py::module_& module) {
  py::register_local_exception_translator(
      [](std::exception_ptr thrown) { translate(std::exchange(thrown, {})); });
  py::class_<Domain>(module, "Domain")
      .def_static("automatic", Domain::automatic)
      .def_static("box", Domain::box)
      .def_static("hull", Domain::hull)
      .def_static("rings", [](const std::vector<Array>& arrays) {
        std::vector<Ring> rings(arrays.size());
        std::ranges::transform(arrays, rings.begin(), to_vector<Point2, double>);
        return Domain::rings(rings);
      });
  bind_model(module);
  bind_comparison(module);
  module.def("compare", compare_models);
  module.def("version", version);
  module.def("fit", fit);
  module.def("read", read);
  module.def("read_boundary", read_boundary);
  module.def("load", read_model, py::call_guard<py::gil_scoped_release>());
}

}  // namespace

}  // namespace thbfit::python

PYBIND11_MODULE(_core, module) {  // NOLINT: the macro's own code.
  thbfit::python::bind(module);
}
