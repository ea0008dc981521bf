#pragma once

// Pictures, rasters and meshes of a model. Each throws OutputError if the stream fails.

#include <iosfwd>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "thbfit/model.hpp"
#include "thbfit/patches.hpp"

namespace thbfit {

/// A shaded view with the edges of the faces, as PNG. A height field is seen from the south-west.
void write_view(const Model& model, Layout layout, std::ostream& out);

/// One self-contained HTML page of under 5 MB. `points` are those given to the fit, in their
/// order; without them there are no residuals to show. `remarks` are listed as they are.
void write_report(const Model& model, const RunRecord& run, std::span<const Point3> points,
                  const std::vector<std::string>& remarks, std::ostream& out);
void write_report(const Model& model, const RunRecord& run, std::span<const Point3> points,
                  const std::vector<std::string>& remarks, Spelling spelling, std::ostream& out);

/// The heights at the cell centres of a georeferenced raster, with no data outside the domain.
/// By default the cell is a round size that gives 1,000 to 2,500 of them along the longer side.
/// Throws OptionError for a cell that is not positive or gives over 100 million cells.
void write_geotiff(const Model& model, std::optional<double> cell, std::ostream& out);

/// Triangles within about half the tolerance, as binary STL in millimetres.
void write_stl(const Model& model, const ShapeOptions& options, std::ostream& out);

}  // namespace thbfit
