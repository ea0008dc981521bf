#include <cpl_vsi.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <ostream>

#include "gdal/library.hpp"
#include "read/fields.hpp"
#include "read/no_data.hpp"
#include "read/text_file.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

constexpr double most_cells = 5e8;
constexpr int longest_side = 1'000'000;
/// The rim is this many cells wide.
constexpr int rim_width = 7;

/// A netCDF file with several grids: opens the one that `layer` names.
Owned open_variable(GDALDatasetH dataset, const Source& source, const std::string& layer) {
  std::vector<std::string> names;
  for (const char* const* item = GDAL_CALL(GDALGetMetadata)(dataset, "SUBDATASETS");
       item != nullptr && *item != nullptr; ++item) {
    const std::string entry = *item;
    const std::size_t value = entry.find("_NAME=NETCDF:");
    if (value == std::string::npos) continue;
    names.push_back(printable(entry.substr(entry.rfind(':') + 1)));
    if (names.back() != layer) continue;
    Owned grid(GDAL_CALL(GDALOpen)(entry.substr(value + 6).c_str(), GA_ReadOnly),
               [](void* handle) { GDAL_CALL(GDALClose)(handle); });
    if (grid && GDAL_CALL(GDALGetRasterCount)(grid.get()) > 0) return grid;
  }
  if (names.empty()) source.fail("the file holds no points");
  throw LayerError({"layer", fmt::format("pick one of the grids in {}: {}", source.name(),
                                         fmt::join(names, ", "))},
                   names);
}

GDALRasterBandH choose_band(GDALDatasetH dataset, const Source& source, const std::string& layer) {
  const int bands = GDAL_CALL(GDALGetRasterCount)(dataset);
  const bool has_alpha = bands == 2 && GDAL_CALL(GDALGetRasterColorInterpretation)(GDAL_CALL(
                                           GDALGetRasterBand)(dataset, 2)) == GCI_AlphaBand;
  if (bands == 1 || has_alpha) return GDAL_CALL(GDALGetRasterBand)(dataset, 1);
  const double band = parse_number(layer).value_or(0);
  if (!(band >= 1 && band <= bands)) {
    std::vector<std::string> numbers;
    for (int k = 1; k <= bands; ++k) numbers.push_back(std::to_string(k));
    throw LayerError(
        {"layer", fmt::format("{} has {} bands; give the number of the one with the heights",
                              source.name(), bands)},
        numbers);
  }
  return GDAL_CALL(GDALGetRasterBand)(dataset, static_cast<int>(band));
}

/// GDAL fills the missing end of some uncompressed formats with zeros.
void check_length(GDALDatasetH dataset, GDALRasterBandH band, double cells, const Source& source) {
  const int size = GDAL_CALL(GDALGetDataTypeSizeBytes)(GDAL_CALL(GDALGetRasterDataType)(band));
  const bool is_plain = has_driver(dataset, "ENVI") || has_driver(dataset, "EHdr") ||
                        source.bytes().starts_with("CDF");
  if (is_plain && static_cast<double>(source.bytes().size()) < cells * size) {
    source.fail("the raster is cut off: it declares more cells than it holds");
  }
}

/// For a grid in text, which cells hold a number; else empty. GDAL reads any other word as 0.
std::vector<bool> numbers_in_text(GDALDatasetH dataset, const Source& source) {
  if (!has_driver(dataset, "AAIGrid") && !has_driver(dataset, "GRASSASCIIGrid")) return {};
  const TextFile file(source);
  std::vector<bool> is_number;
  for (std::string_view rest = file.text(); !rest.empty();) {
    std::string_view line = take_line(rest);
    for (auto word = take_word(line, " \t"); !word.empty(); word = take_word(line, " \t")) {
      const bool is_value = field_value(word, '.') || field_value(word, ',');
      if (!is_value && !is_missing(word)) {
        if (is_number.empty()) break;
        file.fail_at(word, quoted_piece(word) + " is not a number");
      }
      is_number.push_back(is_value);
    }
  }
  return is_number;
}

/// The points of the cells within the rim's width of a side, or of a cell with no data.
std::vector<Point3> rim_of(const std::vector<Point3>& points, const std::vector<bool>& valid,
                           int columns, int rows) {
  // How far each cell is from such a place: along its row, then along its column.
  std::vector<std::uint8_t> depth(valid.size());
  const auto at = [&](int i, int j) { return (static_cast<std::size_t>(j) * columns) + i; };
  for (int j = 1; j + 1 < rows; ++j) {
    for (int i = 1; i + 1 < columns; ++i) {
      if (valid[at(i, j)]) {
        depth[at(i, j)] = std::min<int>({depth[at(i - 1, j)], depth[at(i, j - 1)], rim_width}) + 1;
      }
    }
  }
  for (int j = rows - 2; j > 0; --j) {
    for (int i = columns - 2; i > 0; --i) {
      depth[at(i, j)] =
          std::min<int>({depth[at(i, j)], depth[at(i + 1, j)] + 1, depth[at(i, j + 1)] + 1});
    }
  }
  std::vector<Point3> rim;
  for (std::size_t cell = 0, point = 0; cell < valid.size(); ++cell) {
    if (valid[cell] && depth[cell] <= rim_width) rim.push_back(points[point]);
    point += valid[cell] ? 1 : 0;
  }
  return rim;
}

/// A mark that the file does not declare is a value as stored, before its scale and offset.
void drop_marks(const Source& source, int threads, std::vector<bool>& valid, RawPoints& result) {
  const HeightCensus census = census_of(result.points, threads);
  if (census.marks == 0) return;
  double mark = 0;
  for (std::size_t cell = 0, point = 0; cell < valid.size(); ++cell) {
    if (!valid[cell] || !census.is_no_data(result.points[point++].z)) continue;
    valid[cell] = false;
    mark = result.points[point - 1].z;
  }
  const std::size_t dropped =
      std::erase_if(result.points, [&](const Point3& p) { return census.is_no_data(p.z); });
  if (dropped > 0) result.warnings.push_back(source.about(describe_marks(mark, dropped)));
}

}  // namespace

RawPoints read_raster(GDALDatasetH dataset, const Source& source, const ReadOptions& options) {
  if (GDAL_CALL(GDALGetRasterCount)(dataset) == 0) {
    return read_raster(open_variable(dataset, source, options.layer).get(), source, options);
  }
  GDALRasterBandH band = choose_band(dataset, source, options.layer);
  const int columns = GDAL_CALL(GDALGetRasterXSize)(dataset);
  const int rows = GDAL_CALL(GDALGetRasterYSize)(dataset);
  if (static_cast<double>(columns) * rows > most_cells || std::max(columns, rows) > longest_side) {
    source.fail(fmt::format(
        "the raster has {} x {} cells; the limit is 500 million, and a million on a side", columns,
        rows));
  }
  check_length(dataset, band, static_cast<double>(columns) * rows, source);
  const std::vector<bool> is_number = numbers_in_text(dataset, source);
  RawPoints result;
  std::array<double, 6> to_world{};
  if (GDAL_CALL(GDALGetGeoTransform)(dataset, to_world.data()) != CE_None) {
    to_world = {0, 1, 0, static_cast<double>(rows), 0, -1};
    result.warnings.push_back(
        source.about("the raster is not georeferenced; took its cells to be 1 wide"));
  }
  result.crs = wkt_of(GDAL_CALL(GDALGetSpatialRef)(dataset));
  read_raster_units(dataset, band, result);
  const double scale = GDAL_CALL(GDALGetRasterScale)(band, nullptr);
  const double offset = GDAL_CALL(GDALGetRasterOffset)(band, nullptr);
  GDALRasterBandH mask_band = GDAL_CALL(GDALGetMaskBand)(band);

  std::vector<double> values(columns);
  std::vector<std::uint8_t> mask(columns);
  std::vector<bool> valid;
  for (int j = 0; j < rows; ++j) {
    if (GDAL_CALL(GDALRasterIO)(band, GF_Read, 0, j, columns, 1, values.data(), columns, 1,
                                GDT_Float64, 0, 0) != CE_None ||
        GDAL_CALL(GDALRasterIO)(mask_band, GF_Read, 0, j, columns, 1, mask.data(), columns, 1,
                                GDT_Byte, 0, 0) != CE_None) {
      source.fail("the raster is cut off or damaged");
    }
    for (int i = 0; i < columns; ++i) {
      // The extremes of a float stand for no data even where the file does not say so.
      valid.push_back(mask[i] != 0 && std::abs(values[i]) < 1e30 &&
                      (valid.size() >= is_number.size() || is_number[valid.size()]));
      if (!valid.back()) continue;
      result.points.push_back({to_world[0] + ((i + 0.5) * to_world[1]) + ((j + 0.5) * to_world[2]),
                               to_world[3] + ((i + 0.5) * to_world[4]) + ((j + 0.5) * to_world[5]),
                               values[i]});
    }
  }
  drop_marks(source, options.threads, valid, result);
  for (Point3& p : result.points) p.z = (p.z * scale) + offset;
  if (result.points.size() < valid.size()) {
    result.notes.push_back(source.about(
        fmt::format("cells with no data left out: {}", valid.size() - result.points.size())));
    result.rim = rim_of(result.points, valid, columns, rows);
  }
  return result;
}

void write_with_gdal(const RasterPlan& plan, const std::function<std::vector<double>(int)>& row,
                     std::ostream& out) {
  const GdalScope scope;
  const std::string name = fmt::format("/vsimem/thbfit-{}.tif", fmt::ptr(&scope));
  {
    constexpr std::array<const char*, 4> settings{"COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1",
                                                  nullptr};
    const Owned dataset(
        GDAL_CALL(GDALCreate)(GDAL_CALL(GDALGetDriverByName)("GTiff"), name.c_str(), plan.columns,
                              plan.rows, 1, GDT_Float64, settings.data()),
        [](void* handle) { GDAL_CALL(GDALClose)(handle); });
    if (!dataset) throw OutputError("GDAL could not make the raster: " + scope.first_message());
    std::array to_world{plan.top_left.x, plan.cell, 0.0, plan.top_left.y, 0.0, -plan.cell};
    GDAL_CALL(GDALSetGeoTransform)(dataset.get(), to_world.data());
    if (!plan.crs.empty()) GDAL_CALL(GDALSetProjection)(dataset.get(), plan.crs.c_str());
    GDAL_CALL(GDALSetMetadataItem)(dataset.get(), plan_unit_key,
                                   std::string(symbol(plan.unit)).c_str(), nullptr);
    GDALRasterBandH band = GDAL_CALL(GDALGetRasterBand)(dataset.get(), 1);
    GDAL_CALL(GDALSetRasterNoDataValue)(band, plan.no_data);
    GDAL_CALL(GDALSetRasterUnitType)(band, std::string(symbol(plan.unit)).c_str());
    for (int j = 0; j < plan.rows; ++j) {
      if (GDAL_CALL(GDALRasterIO)(band, GF_Write, 0, j, plan.columns, 1, row(j).data(),
                                  plan.columns, 1, GDT_Float64, 0, 0) != CE_None) {
        break;
      }
    }
  }
  vsi_l_offset size = 0;
  const Owned bytes(GDAL_CALL(VSIGetMemFileBuffer)(name.c_str(), &size, 1), GDAL_CALL(VSIFree));
  if (!bytes || scope.has_failed()) {
    throw OutputError("GDAL could not write the raster: " + scope.first_message());
  }
  out.write(static_cast<const char*>(bytes.get()), static_cast<std::streamsize>(size));
}

}  // namespace thbfit::detail
