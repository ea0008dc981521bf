// The CRS and the units of a LAS file, from its WKT or its GeoTIFF keys.

#include "read/las_crs.hpp"

#include <fmt/core.h>

#include <cmath>

#include "gdal/gdal.hpp"
#include "read/binary.hpp"
#include "read/unit_names.hpp"

namespace thbfit::detail {
namespace {

enum Key : std::uint16_t {
  model_type = 1024,
  geographic_crs = 2048,
  projected_crs = 3072,
  linear_unit = 3076,
  linear_unit_size = 3077,
  vertical_crs = 4096,
  vertical_unit = 4099,
};
constexpr int user_defined = 32767;

class GeoKeys {
 public:
  explicit GeoKeys(const LasHeader& header) {
    constexpr std::uint16_t doubles_record = 34736;
    const std::string_view doubles = header.record("LASF_Projection", doubles_record);
    for (std::string_view rest = header.record("LASF_Projection", 34735); rest.size() >= 8;
         rest.remove_prefix(8)) {
      const auto key = load<std::uint16_t>(std::to_address(rest.begin()));
      const auto place = load<std::uint16_t>(&rest[2]);
      const std::size_t value = load<std::uint16_t>(&rest[6]);
      if (place == 0) codes_[key] = static_cast<int>(value);
      if (key == linear_unit_size && place == doubles_record && 8 * (value + 1) <= doubles.size()) {
        unit_size_ = load<double>(&doubles[8 * value]);
      }
    }
  }

  /// 0 if it is missing.
  int operator[](Key key) const { return codes_.contains(key) ? codes_.at(key) : 0; }

  std::optional<double> unit(Key key, RawPoints& result) const {
    const int code = (*this)[key];
    if (code == user_defined && key == linear_unit && unit_size_ > 0 && std::isnormal(unit_size_)) {
      return unit_size_;
    }
    const std::optional<double> length = length_of_epsg(code);
    if (!length && code != 0 && code != user_defined) {
      result.unknown_unit = fmt::format("EPSG:{}", code);
    }
    return length;
  }

 private:
  std::map<int, int> codes_;
  double unit_size_ = 0;
};

bool is_code(int key) { return key >= 1024 && key < user_defined; }

}  // namespace

void read_las_crs(const Source& source, const LasHeader& header, Spelling spell,
                  RawPoints& result) {
  const GeoKeys keys(header);
  result.plan_unit = keys.unit(linear_unit, result);
  result.height_unit = keys.unit(vertical_unit, result);
  // Keys from 5001 to 5599 are GeoTIFF's own, for ellipsoids and datums, and have no unit.
  if (const int code = keys[vertical_crs]; is_code(code) && (code < 5001 || code >= 5600)) {
    const CrsFacts facts = inspect_crs(fmt::format("EPSG:{}", code));
    if (!result.height_unit) result.height_unit = facts.height_unit;
    if (facts.is_depth) result.depth = Claim::stated;
  }
  const std::string_view wkt = header.record("LASF_Projection", 2112);
  result.crs = wkt.substr(0, wkt.find('\0'));
  if (result.crs.find('[') != std::string::npos) return;
  // A projection of the file's own has a geographic code too, which is not the CRS.
  const bool is_geographic = keys[projected_crs] == 0 && keys[model_type] != 1;
  const int code = keys[is_geographic ? geographic_crs : projected_crs];
  result.crs = is_code(code) ? fmt::format("EPSG:{}", code) : "";
  if (code == user_defined) {
    result.warnings.push_back(
        source.about("ignored its CRS, which has no EPSG code; " + spell("crs") + " sets one"));
  }
}

}  // namespace thbfit::detail
