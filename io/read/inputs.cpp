// What the files of one survey settle among themselves as they are read.

#include "read/inputs.hpp"

#include <algorithm>
#include <exception>

#include "read/formats.hpp"
#include "read/guessed_heights.hpp"
#include "read/layers.hpp"
#include "read/shapes.hpp"

namespace thbfit::detail {
namespace {

/// Drapes the lines whose heights were guessed from a field, if the other files refute those.
void check_guesses(const std::vector<std::filesystem::path>& paths,
                   const std::vector<std::string>& guesses, const Spelling& spelling,
                   std::vector<PointFile>& files) {
  if (std::ranges::all_of(guesses, &std::string::empty)) return;
  const auto stated =
      std::ranges::find_if(files, [](const PointFile& f) { return !f.unit_assumed; });
  const auto metres = [&](const PointFile& file) {
    return in_metres(file.unit_assumed && stated != files.end() ? stated->unit : file.unit);
  };
  HeightRange sure;
  for (std::size_t k = 0; k < files.size(); ++k) {
    if (guesses[k].empty()) sure.extend(files[k].points, metres(files[k]));
  }
  for (std::size_t k = 0; k < files.size(); ++k) {
    PointFile& file = files[k];
    if (guesses[k].empty()) continue;
    HeightRange own;
    own.extend(file.points, metres(file));
    if (!own.is_far_from(sure)) continue;
    file.points.clear();
    for (Line& line : file.lines) remove_heights(line);
    std::erase_if(file.notes, [&](const std::string& note) {
      return note.ends_with(describe_guess(guesses[k]));
    });
    file.warnings.push_back(name_of(paths[k]) + ": " + describe_refuted(guesses[k], spelling));
  }
}

}  // namespace

std::vector<PointFile> read_inputs(const std::vector<std::filesystem::path>& paths,
                                   const ReadOptions& options) {
  const bool is_one_of_several = paths.size() > 1;
  std::vector<PointFile> files;
  std::vector<std::string> guesses;
  std::vector<std::string> layers;
  std::exception_ptr question;
  for (const std::filesystem::path& path : paths) {
    const Source source(path);
    RawPoints raw;
    try {
      raw = parse_points(path, source, options);
    } catch (const UnknownLayer& error) {
      if (!is_one_of_several) throw;
      if (!question) question = std::current_exception();
      ReadOptions own = options;
      own.layer = error.known();
      raw = parse_points(path, source, own);
    }
    layers.insert(layers.end(), raw.layers.begin(), raw.layers.end());
    guesses.push_back(raw.guessed_field);
    files.push_back(settle(source, options, std::move(raw), is_one_of_several));
  }
  if (question && !match_names(options.layer, layers).is_whole) std::rethrow_exception(question);
  check_guesses(paths, guesses, options.spelling, files);
  return files;
}

}  // namespace thbfit::detail
