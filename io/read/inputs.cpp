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

/// The first errors that count only if no file of a survey has what was asked for.
struct Doubts {
  std::exception_ptr no_layer;
  std::exception_ptr no_class;
};

/// With no `doubts`, those errors are thrown.
RawPoints parse_input(const InputFile& input, const ReadOptions& options, const Window& window,
                      Portion portion, Doubts* doubts) {
  if (doubts == nullptr) {
    return parse_points(input.path(), input.source(), options, window, portion);
  }
  try {
    return parse_points(input.path(), input.source(), options, window, portion);
  } catch (const UnknownLayer& error) {
    if (!doubts->no_layer) doubts->no_layer = std::current_exception();
    ReadOptions own = options;
    own.layer = error.known();
    return parse_points(input.path(), input.source(), own, {}, portion);
  } catch (const NoSuchClass&) {
    if (!doubts->no_class) doubts->no_class = std::current_exception();
    return {};
  }
}

/// Beside other tiles, one that holds nothing but a mark such as -9999 has no data. Returns
/// whether it was so.
bool drop_if_all_marks(RawPoints& raw) {
  if (raw.points.empty() || !raw.triangles.empty() || !raw.lines.empty()) return false;
  const double z = raw.points[0].z;
  if (std::abs(z) < 9999 || census_of(std::span(raw.points).first(1), 1).marks == 0 ||
      std::ranges::any_of(raw.points, [&](const Point3& p) { return p.z != z; })) {
    return false;
  }
  erase_points(raw, [](const Point3& /*point*/) { return true; });
  raw.blocks.reset();
  return true;
}

bool is_empty_tile(const InputFile& input, const RawPoints& raw) {
  return raw.points.empty() && raw.lines.empty() && raw.layers.empty() && !raw.is_outside &&
         (input.source().bytes().starts_with("LASF") || is_for_gdal(input.path(), input.source()));
}

void warn_of_tiles_without_ground(const std::vector<std::filesystem::path>& paths,
                                  const Spelling& spelling, std::vector<Input>& files) {
  if (std::ranges::count(files, Chosen::ground, &Input::chosen) == 0) return;
  for (std::size_t k = 0; k < files.size(); ++k) {
    if (files[k].chosen != Chosen::all_but_noise) continue;
    files[k].warnings.push_back(
        name_of(paths[k]) +
        ": has no ground points, unlike other inputs, so all but its noise was taken; " +
        spelling("classes", "2,8") + " leaves it out");
  }
}

}  // namespace

std::vector<Input> read_inputs(const std::vector<std::filesystem::path>& paths,
                               const ReadOptions& options, Portion portion) {
  const bool is_one_of_several = paths.size() > 1;
  std::vector<Input> files;
  std::vector<std::string> guesses;
  std::vector<std::string> layers;
  Doubts doubts;
  std::size_t outside = 0;
  std::size_t empty = 0;
  for (const std::filesystem::path& path : paths) {
    const InputFile input(path);
    const Source& source = input.source();
    const Window window = [&](const RawPoints& facts) {
      return window_for(source, options, facts, files, is_one_of_several);
    };
    RawPoints raw =
        parse_input(input, options, window, portion, is_one_of_several ? &doubts : nullptr);
    // A tile may lie wholly on water, or beyond the survey.
    const bool is_empty =
        (is_one_of_several && drop_if_all_marks(raw)) || is_empty_tile(input, raw);
    if (is_empty && ++empty < paths.size()) {
      raw.is_outside = true;
      raw.warnings.push_back(source.about("has no point to take"));
    } else if (raw.is_outside) {
      ++outside;
    } else if (doubts.no_class && empty == paths.size()) {
      std::rethrow_exception(doubts.no_class);
    }
    layers.insert(layers.end(), raw.layers.begin(), raw.layers.end());
    guesses.push_back(raw.guessed_field);
    files.push_back({settle(source, options, std::move(raw), is_one_of_several)});
    if (files.back().blocks) files.back().file = input;
  }
  if (outside + empty == paths.size()) {
    throw OptionError("domain", name_of(options.domain) + " holds none of the points");
  }
  if (doubts.no_layer && !match_names(options.layer, layers).is_whole) {
    std::rethrow_exception(doubts.no_layer);
  }
  warn_of_tiles_without_ground(paths, options.spelling, files);
  check_guesses(paths, guesses, options.spelling, files);
  return files;
}

}  // namespace thbfit::detail
