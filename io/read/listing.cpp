// Folders and lists of tiles.

#include <algorithm>
#include <array>

#include "read/text_file.hpp"
#include "thbfit/read.hpp"

namespace thbfit {
namespace {

namespace fs = std::filesystem;
using namespace detail;

/// Tiles come with notes, indexes and previews, so only the first of these kinds that a folder has
/// counts.
constexpr std::array kinds{" .las .laz ", " .tif .tiff .asc .nc .img .bil .hgt .dem .grd ",
                           " .xyz ", " .zip ", " .csv .txt .pts .dat "};

void add_folder(const fs::path& folder, std::vector<fs::path>& files) {
  std::array<std::vector<fs::path>, kinds.size()> found;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    const fs::path& path = entry->path();
    const std::string extension = " " + lower_case(path.extension().string()) + " ";
    std::error_code unknown;
    if (path.filename().string().starts_with('.') || is_directory(path, unknown)) continue;
    for (std::size_t k = 0; k < kinds.size(); ++k) {
      if (std::string_view(kinds.at(k)).find(extension) == std::string_view::npos) continue;
      found.at(k).push_back(path);
    }
  }
  if (error) throw InputError("cannot read " + name_of(folder) + ": " + error.message());
  std::vector<fs::path>* const tiles =
      std::to_address(std::ranges::find_if_not(found, &std::vector<fs::path>::empty));
  if (tiles == std::to_address(found.end())) {
    throw InputError(name_of(folder) + ": the folder holds no LAS, LAZ, raster or table");
  }
  std::ranges::sort(*tiles);
  files.insert(files.end(), tiles->begin(), tiles->end());
}

void add_path(const fs::path& path, std::vector<fs::path>& files) {
  if (std::error_code unknown; is_directory(path, unknown)) {
    add_folder(path, files);
  } else {
    files.push_back(path);
  }
}

/// Its paths start from its own folder.
void add_list(const fs::path& path, std::vector<fs::path>& files) {
  const TextFile list{Source(path)};
  const std::size_t before = files.size();
  for (std::string_view rest = list.text(); !rest.empty();) {
    std::string_view line = take_line(rest);
    if (line.size() > 1 && line.starts_with('"') && line.ends_with('"')) {
      line = line.substr(1, line.size() - 2);
    }
    if (!line.empty() && !line.starts_with('#')) add_path(path.parent_path() / line, files);
  }
  if (files.size() == before) list.fail("the list names no file");
}

}  // namespace

std::vector<fs::path> list_inputs(const std::vector<fs::path>& paths) {
  if (paths.empty()) throw InputError("there is no file to read");
  std::vector<fs::path> files;
  for (const fs::path& path : paths) {
    if (std::error_code unknown; path.string().starts_with('@') && !exists(path, unknown)) {
      add_list(path.string().substr(1), files);
    } else {
      add_path(path, files);
    }
  }
  return files;
}

}  // namespace thbfit
