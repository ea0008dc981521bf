// Reads a boundary of any format, and brings it to the CRS of the points.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "gdal/gdal.hpp"
#include "read/formats.hpp"
#include "read/input_file.hpp"
#include "read/unit_names.hpp"
#include "thbfit/errors.hpp"

namespace thbfit {
namespace {

using namespace detail;

template <class Visit>
void for_each_ring(std::vector<Feature>& features, const Visit& visit) {
  for (Feature& feature : features) {
    for (Polygon& part : feature) {
      visit(part.outline);
      std::ranges::for_each(part.holes, visit);
    }
  }
}

/// A straight edge in one CRS is bent in another, so long ones get more vertices first.
void transform_ring(Ring& ring, double longest, const std::string& from, const std::string& to,
                    const std::string& name) {
  std::vector<Point3> points;
  for (std::size_t k = 0; k < ring.size(); ++k) {
    const Point2 a = ring[k];
    const Point2 b = ring[(k + 1) % ring.size()];
    const int pieces =
        1 + static_cast<int>(std::min(std::hypot(b.x - a.x, b.y - a.y) / longest, 32.0));
    for (int piece = 0; piece < pieces; ++piece) {
      const double share = static_cast<double>(piece) / pieces;
      points.push_back({std::lerp(a.x, b.x, share), std::lerp(a.y, b.y, share), 0});
    }
  }
  reproject(from, to, points, name);
  ring.clear();
  for (const Point3& p : points) ring.push_back({p.x, p.y});
}

/// Brings a boundary that states its unit to that of its CRS, or else to that of the points.
void convert_unit(const Source& source, Boundary& boundary, const std::optional<Crs>& crs,
                  Survey& survey) {
  if (!boundary.unit || (crs ? crs->is_geographic : survey.unit_assumed)) return;
  const double factor = *boundary.unit / (crs ? crs->unit : in_metres(survey.unit));
  // As with points, a CRS decides which foot is meant.
  if (std::abs(factor - 1) <= (crs ? 1e-5 : 0)) return;
  for_each_ring(boundary.features, [&](Ring& ring) {
    for (Point2& p : ring) p = {p.x * factor, p.y * factor};
  });
  survey.notes.push_back(source.about(
      fmt::format("converted from {} to {}", name_of_length(*boundary.unit), symbol(survey.unit))));
}

void bring_to(const Source& source, Boundary& boundary, Survey& survey) {
  if (survey.crs.empty()) {
    convert_unit(source, boundary, std::nullopt, survey);
    return;
  }
  Box box;
  for_each_ring(boundary.features, [&](const Ring& ring) {
    for (const Point2 p : ring) box.extend(p);
  });
  std::optional<Crs> crs = describe_crs(boundary.crs);
  const auto suits = [&] { return crs && (!crs->is_geographic || could_be_degrees(box)); };
  if (!suits()) crs = describe_crs(survey.source_crs);
  convert_unit(source, boundary, suits() ? crs : std::nullopt, survey);
  if (!crs || !suits() || is_same_crs(crs->wkt, survey.crs)) return;
  const double longest = crs->is_geographic ? 0.01 : 1e4;
  for_each_ring(boundary.features, [&](Ring& ring) {
    transform_ring(ring, longest, crs->wkt, survey.crs, source.name());
  });
  survey.notes.push_back(source.about(
      fmt::format("projected from {} to {}", crs_name(crs->wkt), crs_name(survey.crs))));
}

bool holds_a_point(const Feature& feature, const std::vector<Point3>& points) {
  for (const Polygon& part : feature) {
    Box box;
    for (const Point2 p : part.outline) box.extend(p);
    for (std::size_t k = 0; k < points.size(); k += 1 + (points.size() / 100'000)) {
      const Point2 p{points[k].x, points[k].y};
      if (box.contains(p) && ring_contains(part.outline, p) &&
          std::ranges::none_of(part.holes,
                               [&](const Ring& hole) { return ring_contains(hole, p); })) {
        return true;
      }
    }
  }
  return false;
}

/// A GIS layer often holds every lake or plot of a district.
void drop_empty_features(const Source& source, std::vector<Feature>& features, Survey& survey) {
  std::vector<Feature> kept;
  std::ranges::copy_if(features, std::back_inserter(kept),
                       [&](const Feature& f) { return holds_a_point(f, survey.points); });
  if (kept.empty() || kept.size() == features.size()) return;
  survey.notes.push_back(source.about(
      fmt::format("took the features that hold points: {} of {}", kept.size(), features.size())));
  features = std::move(kept);
}

Boundary read_boundary(const std::filesystem::path& path, const Source& source,
                       const std::string& layer) {
  if (is_xml(source)) return parse_landxml_boundary(source, layer);
  if (is_dxf(path, source)) return parse_dxf_boundary(source, layer);
  if (is_for_gdal(path, source)) return read_boundary_with_gdal(path, source, layer);
  return {{parse_boundary(source)}};
}

}  // namespace

Domain read_domain(const std::filesystem::path& path, Survey& survey, const std::string& layer) {
  const InputFile input(path);
  const Source& source = input.source();
  Boundary boundary = read_boundary(input.path(), source, layer);
  std::size_t vertices = 0;
  for_each_ring(boundary.features, [&](const Ring& ring) { vertices += ring.size(); });
  check_vertex_count(source, vertices);
  bring_to(source, boundary, survey);
  if (boundary.features.size() > 1) drop_empty_features(source, boundary.features, survey);
  std::vector<Polygon> parts;
  for (const Feature& feature : boundary.features) {
    parts.insert(parts.end(), feature.begin(), feature.end());
  }
  try {
    return Domain::polygons(parts);
  } catch (const InputError& error) {
    source.fail(error.what());
  }
}

Domain read_domain(const std::filesystem::path& path) {
  Survey none;
  return read_domain(path, none);
}

Domain automatic_domain(const PointFile& file) {
  try {
    if (!file.boundary.empty()) return Domain::polygons(file.boundary);
    return file.rim.empty() ? Domain() : Domain::polygons(Domain().resolve(file.rim));
  } catch (const InputError&) {
    return {};  // The fit will say what is wrong with the points.
  }
}

}  // namespace thbfit
