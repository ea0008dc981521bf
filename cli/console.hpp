#pragma once

#include <chrono>
#include <string>
#include <string_view>
#include <vector>

#include "thbfit/monitor.hpp"

namespace thbfit::cli {

/// Standard error: notes, warnings, errors and progress. That is one line on a terminal; a log, as
/// under mpirun or Slurm, gets a new one now and then.
class Console {
 public:
  explicit Console(bool quiet = false);
  Console(const Console&) = delete;
  Console(Console&&) = delete;
  Console& operator=(const Console&) = delete;
  Console& operator=(Console&&) = delete;
  ~Console() { clear_progress(); }

  void note(std::string_view text);
  void warning(std::string_view text);
  void error(std::string_view text);

  /// The notes and warnings so far, shown or not.
  [[nodiscard]] const std::vector<std::string>& remarks() const { return remarks_; }

  void progress(std::string_view text);
  void clear_progress();
  /// Shows a fit's progress here.
  Monitor monitor();

 private:
  void print_line(std::string_view kind, std::string_view text);

  std::vector<std::string> remarks_;
  bool quiet_;
  bool is_terminal_;
  std::chrono::steady_clock::time_point last_logged_ = std::chrono::steady_clock::now();
  bool has_progress_ = false;
};

/// Measures the stages of a run, one after another.
class Stopwatch {
 public:
  /// The seconds since the last call, or since the start.
  double lap();

 private:
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
};

}  // namespace thbfit::cli
