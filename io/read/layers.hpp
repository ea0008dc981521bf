#pragma once

// Choosing among the layers of a GIS or DXF file.

#include <string>
#include <vector>

#include "read/source.hpp"
#include "thbfit/read.hpp"

namespace thbfit::detail {

struct LayerEntry {
  std::string name;
  std::size_t vertices = 0;
};
using LayerList = std::vector<LayerEntry>;

/// As in "A (3 vertices), B (4 vertices)".
std::string describe(const LayerList& layers);

/// Throws OptionError for that option, with the choices.
[[noreturn]] void ask_for_layers(const Source& source, const char* option,
                                 const LayerList& choices);

/// Those that a text such as "A,B" names, in any case. Asks again if a name is unknown.
LayerList named_layers(const Source& source, const char* option, const std::string& names,
                       const LayerList& layers);

/// Tells of a choice that the user did not make: what was combined, and what was left out.
void report_choice(const Source& source, const Spelling& spelling, const LayerList& taken,
                   const LayerList& left_out, PointFile& file);

}  // namespace thbfit::detail
