#pragma once

// Choosing among the layers of a GIS or DXF file.

#include <memory>
#include <string>
#include <vector>

#include "read/source.hpp"
#include "thbfit/errors.hpp"
#include "thbfit/read.hpp"

namespace thbfit::detail {

struct LayerEntry {
  std::string name;
  std::size_t vertices = 0;
};
using LayerList = std::vector<LayerEntry>;

/// What a text such as "A,B" names among some choices, in any case.
struct NameMatch {
  /// For each choice.
  std::vector<bool> is_named;
  /// The text without its unknown names, and whether it had none.
  std::string known{};
  bool is_whole = true;
};
NameMatch match_names(const std::string& names, const std::vector<std::string>& choices);

/// A file lacks a layer that was named, which another input may have.
class UnknownLayer : public LayerError {
 public:
  UnknownLayer(const LayerError& question, const NameMatch& match)
      : LayerError(question), known_(std::make_shared<std::string>(match.known)) {}

  [[nodiscard]] const std::string& known() const { return *known_; }

 private:
  std::shared_ptr<const std::string> known_;
};

/// As in "A (3 vertices), B (4 vertices)".
std::string describe(const LayerList& layers);

/// Throws LayerError for that option, with the choices.
[[noreturn]] void ask_for_layers(const Source& source, const char* option,
                                 const LayerList& choices);

/// Those that a text such as "A,B" names, in any case. Throws UnknownLayer.
LayerList named_layers(const Source& source, const char* option, const std::string& names,
                       const LayerList& layers);

/// Those that `names` names, or else the only one.
LayerList boundary_layers(const Source& source, const std::string& names, const LayerList& layers);

/// Tells of a choice that the user did not make: what was combined, and what was left out.
void report_choice(const Source& source, const Spelling& spelling, const LayerList& taken,
                   const LayerList& left_out, PointFile& file);

}  // namespace thbfit::detail
