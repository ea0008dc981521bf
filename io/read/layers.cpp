#include "read/layers.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "read/fields.hpp"
#include "read/text_file.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {

std::string describe(const LayerList& layers) {
  std::vector<std::string> entries;
  for (const auto& [name, vertices] : layers) {
    entries.push_back(fmt::format("{} ({} vertices)", printable(name), vertices));
  }
  return fmt::format("{}", fmt::join(entries, ", "));
}

void ask_for_layers(const Source& source, const char* option, const LayerList& choices) {
  throw OptionError(
      option, fmt::format("pick among the layers of {}: {}", source.name(), describe(choices)));
}

LayerList named_layers(const Source& source, const char* option, const std::string& names,
                       const LayerList& layers) {
  Fields wanted{names};
  if (std::ranges::count(layers, names, &LayerEntry::name) == 0) split_fields(names, ',', wanted);
  const auto same = [](std::string_view name, const LayerEntry& layer) {
    return lower_case(name) == lower_case(layer.name);
  };
  for (const std::string_view name : wanted) {
    if (std::ranges::none_of(layers, [&](const LayerEntry& layer) { return same(name, layer); })) {
      ask_for_layers(source, option, layers);
    }
  }
  LayerList chosen;
  std::ranges::copy_if(layers, std::back_inserter(chosen), [&](const LayerEntry& layer) {
    return std::ranges::any_of(wanted, [&](std::string_view name) { return same(name, layer); });
  });
  return chosen;
}

void report_choice(const Source& source, const Spelling& spelling, const LayerList& taken,
                   const LayerList& left_out, PointFile& file) {
  // Spots, breaklines, contours and faces need no more. A site plan also has trees and labels.
  constexpr std::size_t usual_count = 4;
  if (taken.size() > 1) {
    (taken.size() > usual_count ? file.warnings : file.notes)
        .push_back(source.about(fmt::format("combined the layers {}; {} picks among them",
                                            describe(taken), spelling("layer"))));
  }
  if (!left_out.empty()) {
    file.notes.push_back(source.about("layers with no heights left out: " + describe(left_out)));
  }
}

}  // namespace thbfit::detail
