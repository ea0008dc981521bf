#include "thbfit/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <random>
#include <system_error>
#include <utility>

#include "read/source.hpp"
#include "thbfit/errors.hpp"

namespace thbfit {

namespace fs = std::filesystem;

OutputFile::OutputFile(fs::path path) : path_(std::move(path)) {
  std::error_code error;
  target_ = fs::weakly_canonical(path_, error);
  if (error) fail(error.value());
  const fs::file_status older = fs::status(target_, error);
  if (fs::is_directory(older)) fail(EISDIR);
  if (fs::exists(older) && !fs::is_regular_file(older)) {
    throw OutputError(
        fmt::format("cannot write {}: it is not a regular file", detail::name_of(path_)));
  }
  if (fs::exists(older) && ::access(target_.c_str(), W_OK) != 0) fail(errno);

  std::random_device random;
  temporary_ = target_.parent_path() / fmt::format(".thbfit-{:08x}{:08x}.tmp", random(), random());
  descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail(errno);
  stream_.open(temporary_, std::ios::binary);
  if (fs::exists(older)) fs::permissions(temporary_, older.permissions(), error);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!committed_) ::unlink(temporary_.c_str());
}

void OutputFile::fail(int error) const {
  throw OutputError(fmt::format("cannot write {}: {}", detail::name_of(path_),
                                std::generic_category().message(error != 0 ? error : EIO)));
}

void OutputFile::close() {
  if (descriptor_ < 0) return;
  stream_.close();
  if (stream_.fail() || ::fsync(descriptor_) != 0) fail(errno);
  ::close(std::exchange(descriptor_, -1));
}

void OutputFile::commit() {
  close();
  if (::rename(temporary_.c_str(), target_.c_str()) != 0) fail(errno);
  committed_ = true;
}

}  // namespace thbfit
