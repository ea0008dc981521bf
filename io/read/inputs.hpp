#pragma once

#include "read/formats.hpp"
#include "read/input_file.hpp"

namespace thbfit::detail {

struct Input : RawPoints {
  /// Set with `blocks`, which may read from its temporary folder.
  std::optional<InputFile> file{};
};

/// The files of one survey, each in its own CRS and unit. A name in `options.layer` need only be
/// in one of them, and a file that has none of the names is read as if none were given.
std::vector<Input> read_inputs(const std::vector<std::filesystem::path>& paths,
                               const ReadOptions& options, Portion portion);

}  // namespace thbfit::detail
