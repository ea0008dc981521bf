#pragma once

#include <filesystem>
#include <memory>

#include "read/source.hpp"

namespace thbfit::detail {

/// A file to read. For a ZIP archive, it is the one data set in that, which is unpacked with its
/// companion files into a temporary folder for as long as this lives.
class InputFile {
 public:
  /// Throws InputError.
  explicit InputFile(const std::filesystem::path& path);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] const Source& source() const { return source_; }

 private:
  std::shared_ptr<const std::filesystem::path> folder_;
  std::filesystem::path path_;
  Source source_;
};

}  // namespace thbfit::detail
