// What the files of one survey settle among themselves as they are read.

#include "read/inputs.hpp"

#include <algorithm>
#include <exception>

#include "gdal/gdal.hpp"
#include "read/formats.hpp"
#include "read/guessed_heights.hpp"
#include "read/input_file.hpp"
#include "read/las.hpp"
#include "read/layers.hpp"
#include "read/shapes.hpp"

namespace thbfit::detail {
namespace {

/// Drapes the lines whose heights were guessed from a field, if the other files refute those.
void check_guesses(const std::vector<std::filesystem::path>& paths,
                   const std::vector<std::string>& guesses, const Spelling& spelling,
                   std::vector<Input>& files) {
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

/// The boxes around the parts of the boundary, in the coordinates of a file. A boundary that names
/// no CRS shares that of the first file, so there are none unless this file is like that one.
std::vector<Box> window_for(const Source& source, const ReadOptions& options, RawPoints facts,
                            const std::vector<Input>& earlier, bool is_one_of_several) {
  if (std::error_code unknown; !is_regular_file(options.domain, unknown)) return {};
  const std::vector<Point3> corners = facts.points;
  facts.has_codes = true;
  Survey frame{settle(source, options, std::move(facts), is_one_of_several), {}};
  const std::optional<Crs> crs = describe_crs(frame.crs);
  const bool is_like_first = earlier.empty() || earlier[0].crs == frame.crs;
  if (frame.points != corners || (crs ? crs->is_geographic || !is_like_first : is_one_of_several)) {
    return {};
  }
  frame.source_crs = frame.crs;
  frame.points.clear();
  std::vector<Box> boxes;
  for (const Polygon& part : read_domain(options.domain, frame, options.domain_layer).resolve()) {
    Box& box = boxes.emplace_back();
    for (const Point2 p : part.outline) box.extend(p);
  }
  return boxes;
}

bool is_empty_tile(const InputFile& input, const RawPoints& raw) {
  return raw.points.empty() && raw.lines.empty() && raw.layers.empty() && !raw.is_outside &&
         (input.source().bytes().starts_with("LASF") || is_for_gdal(input.path(), input.source()));
}

}  // namespace

std::vector<Input> read_inputs(const std::vector<std::filesystem::path>& paths,
                               const ReadOptions& options, Portion portion) {
  const bool is_one_of_several = paths.size() > 1;
  std::vector<Input> files;
  std::vector<std::string> guesses;
  std::vector<std::string> layers;
  std::exception_ptr question;
  std::exception_ptr no_class;
  std::size_t outside = 0;
  std::size_t empty = 0;
  for (const std::filesystem::path& path : paths) {
    const InputFile input(path);
    const Source& source = input.source();
    RawPoints raw;
    try {
      raw = parse_points(
          input.path(), source, options,
          [&](const RawPoints& facts) {
            return window_for(source, options, facts, files, is_one_of_several);
          },
          portion);
    } catch (const UnknownLayer& error) {
      if (!is_one_of_several) throw;
      if (!question) question = std::current_exception();
      ReadOptions own = options;
      own.layer = error.known();
      raw = parse_points(input.path(), source, own, {}, portion);
    } catch (const NoSuchClass&) {
      if (!no_class) no_class = std::current_exception();
    }
    // A tile may lie wholly on water, or beyond the survey.
    if (is_empty_tile(input, raw) && ++empty < paths.size()) {
      raw.is_outside = true;
      raw.warnings.push_back(source.about("has no point to take"));
    } else if (raw.is_outside) {
      ++outside;
    } else if (no_class && empty == paths.size()) {
      std::rethrow_exception(no_class);
    }
    layers.insert(layers.end(), raw.layers.begin(), raw.layers.end());
    guesses.push_back(raw.guessed_field);
    files.push_back({settle(source, options, std::move(raw), is_one_of_several)});
    if (files.back().blocks) files.back().file = input;
  }
  if (outside + empty == paths.size()) {
    throw OptionError("domain", name_of(options.domain) + " holds none of the points");
  }
  if (question && !match_names(options.layer, layers).is_whole) std::rethrow_exception(question);
  check_guesses(paths, guesses, options.spelling, files);
  return files;
}

}  // namespace thbfit::detail
