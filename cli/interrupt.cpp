#include "interrupt.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <string>

namespace thbfit::cli {
namespace {

/// A list that is only added to and never freed, so that a signal handler may walk it.
struct Entry {
  std::string path;
  const Entry* next = nullptr;
};
std::atomic<const Entry*> entries = nullptr;

void on_signal(int signal) {
  remove_temporaries();
  static_cast<void>(std::signal(signal, SIG_DFL));
  static_cast<void>(std::raise(signal));
}

}  // namespace

void remove_temporaries() {
  for (const Entry* entry = entries; entry != nullptr; entry = entry->next) {
    ::unlink(entry->path.c_str());
  }
}

void remove_on_interrupt(const std::filesystem::path& path) {
  entries = new Entry{path.string(), entries};
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // A signal that the caller ignores, as nohup does, stays ignored.
    if (std::signal(signal, on_signal) == SIG_IGN) static_cast<void>(std::signal(signal, SIG_IGN));
  }
}

}  // namespace thbfit::cli
