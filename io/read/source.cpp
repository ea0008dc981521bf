#include "read/source.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// Reads to the end. Returns 0, or the error.
int read_stream(int descriptor, std::string& bytes) {
  constexpr std::size_t block = 1U << 16U;
  for (std::string buffer(block, '\0');;) {
    const ssize_t size = ::read(descriptor, buffer.data(), block);
    if (size < 0 && errno == EINTR) continue;
    if (size <= 0) return size < 0 ? errno : 0;
    bytes.append(buffer, 0, size);
    // A stream of nothing but NULs, which no reader takes, could go on for ever.
    if (bytes.size() >= block && bytes.find_first_not_of('\0') == std::string::npos) return 0;
  }
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result(text);
  std::ranges::replace_if(result, [](unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
  return result;
}

std::string quoted_piece(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string piece = printable(text.substr(0, longest));
  // The file's encoding is unknown, and the message must stay valid text.
  std::ranges::replace_if(piece, [](unsigned char c) { return c > 0x7F; }, '?');
  return fmt::format("'{}{}'", piece, text.size() > longest ? "..." : "");
}

std::string name_of(const std::filesystem::path& path) {
  return path == "-" ? "standard input" : printable(path.string());
}

Source::Source(const std::filesystem::path& path) : Source(path, Name{name_of(path)}) {}

Source::Source(const std::filesystem::path& path, Name name) : name_(std::move(name.text)) {
  const int descriptor =
      path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  struct stat status{};
  int error = descriptor < 0 || ::fstat(descriptor, &status) != 0 ? errno : 0;
  const auto size = static_cast<std::size_t>(status.st_size);
  void* const map = error == 0 && path != "-" && S_ISREG(status.st_mode)
                        ? ::mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0)
                        : MAP_FAILED;
  if (map != MAP_FAILED) {
    owner_ = std::shared_ptr<void>(map, [size](void* start) { ::munmap(start, size); });
    bytes_ = {static_cast<const char*>(map), size};
    is_mapped_ = true;
  } else if (error == 0) {
    std::string bytes;
    error = read_stream(descriptor, bytes);
    keep(std::move(bytes));
  }
  if (descriptor >= 0) ::close(descriptor);
  if (error != 0) {
    throw InputError(
        fmt::format("cannot read {}: {}", name_, std::generic_category().message(error)));
  }
  if (bytes_.empty()) fail("the file is empty");
}

Source::Source(std::string name, std::string bytes) : name_(std::move(name)) {
  keep(std::move(bytes));
}

void Source::keep(std::string bytes) {
  const auto kept = std::make_shared<const std::string>(std::move(bytes));
  bytes_ = *kept;
  owner_ = kept;
}

void Source::release(std::string_view part) const {
  // Text in another encoding is read from a copy.
  const char* const first = std::to_address(part.begin());
  if (!is_mapped_ || std::less()(first, std::to_address(bytes_.begin())) ||
      !std::less()(first, std::to_address(bytes_.end()))) {
    return;
  }
  // With each page that is touched, the system may map others round it, up to a huge page.
  constexpr std::size_t window = 2U << 20U;
  const std::size_t offset = first - std::to_address(bytes_.begin());
  const std::size_t before = std::min(offset, reinterpret_cast<std::uintptr_t>(first) % window);
  const std::size_t after =
      window - ((reinterpret_cast<std::uintptr_t>(first) + part.size()) % window);
  ::madvise(const_cast<char*>(first - before),
            before + std::min(part.size() + after, bytes_.size() - offset), MADV_DONTNEED);
}

std::string Source::about(std::string_view text) const {
  return fmt::format("{}: {}", name_, text);
}

void Source::fail(std::string_view problem) const { throw InputError(about(problem)); }

}  // namespace thbfit::detail
