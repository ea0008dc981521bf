#include "gdal/gdal.hpp"
#include "read/text_file.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

bool is_for_gdal(const std::filesystem::path& path, const Source& source) {
  if (!looks_like_text(source.bytes())) return true;
  const std::string extension = lower_case(path.extension().string());
  const std::string start = start_of_text(source.bytes());
  const auto has_line = [&](std::string_view key) {
    return start.starts_with(key) || start.find("\n" + std::string(key)) != std::string::npos;
  };
  const bool is_grid =
      has_line("ncols") || start.starts_with("dsaa") || (has_line("north:") && has_line("rows:"));
  // A USGS DEM is text, with no line ends in its first block.
  const bool is_dem =
      extension == ".dem" && source.bytes().substr(0, 800).find('\n') == std::string_view::npos;
  // A raw raster's numbers may happen to look like text.
  std::error_code unknown;
  const bool is_raw = (extension == ".img" || extension == ".bil" || extension == ".flt") &&
                      exists(std::filesystem::path(path).replace_extension(".hdr"), unknown);
  return is_grid || is_dem || is_raw || start.starts_with('{');
}

Crs given_crs(const char* option, const std::string& text) {
  if (!has_gdal()) throw OptionError(option, "needs GDAL, and this thbfit was built without it");
  const std::optional<Crs> crs = describe_crs(text);
  if (!crs) {
    throw OptionError(option,
                      quoted_piece(text) + " is no known CRS; give a code such as EPSG:4326");
  }
  return *crs;
}

}  // namespace thbfit::detail
