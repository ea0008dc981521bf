#pragma once

#include <filesystem>
#include <fstream>

namespace thbfit {

/// A file that appears whole or not at all. It is written under a temporary name beside its
/// target, and renamed by `commit`; without that call, it is removed. Failures throw OutputError.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile(OutputFile&&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  OutputFile& operator=(OutputFile&&) = delete;
  ~OutputFile();

  std::ostream& stream() { return stream_; }
  [[nodiscard]] const std::filesystem::path& temporary_path() const { return temporary_; }

  /// Puts the content on the disk. To write several files as one, close all, then commit all.
  void close();
  void commit();

 private:
  [[noreturn]] void fail(int error) const;

  std::filesystem::path path_;
  /// The path with its symbolic links followed.
  std::filesystem::path target_;
  std::filesystem::path temporary_;
  std::ofstream stream_;
  int descriptor_ = -1;
  bool committed_ = false;
};

}  // namespace thbfit
