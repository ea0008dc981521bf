// What Linux says of the memory.

#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "thbfit/survey_fit.hpp"

namespace thbfit {
namespace {

std::size_t in_bytes(std::size_t pages) { return pages * ::sysconf(_SC_PAGESIZE); }

}  // namespace

std::size_t machine_memory() {
  std::size_t least = in_bytes(::sysconf(_SC_PHYS_PAGES));
  std::ifstream groups("/proc/self/cgroup");
  // A line is "number:controllers:path", with no controllers in version 2.
  for (std::string line; std::getline(groups, line);) {
    const bool is_old = line.find(":memory:") != std::string::npos;
    if (!is_old && !line.starts_with("0::")) continue;
    std::filesystem::path group = line.substr(line.find(':', line.find(':') + 1) + 1);
    for (bool is_root = false; !is_root; group = group.parent_path()) {
      is_root = !group.has_relative_path();
      std::ifstream file(is_old
                             ? "/sys/fs/cgroup/memory" + group.string() + "/memory.limit_in_bytes"
                             : "/sys/fs/cgroup" + group.string() + "/memory.max");
      if (std::size_t limit = 0; file >> limit) least = std::min(least, limit);
    }
  }
  return least;
}

std::size_t resident_memory() {
  std::size_t mapped = 0;
  std::size_t resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return in_bytes(resident);
}

}  // namespace thbfit
