#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "thbfit/options.hpp"
#include "thbfit/patches.hpp"
#include "thbfit/read.hpp"
#include "thbfit/write.hpp"

namespace thbfit::cli {

enum ExitStatus : std::uint8_t { done = 0, bad_input = 1, wrong_usage = 2, tolerance_missed = 3 };

/// The command line cannot be understood.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Command : std::uint8_t { fit, export_model, volume, eval, points, info };

/// What the command line asks for.
struct Request {
  Command command = Command::fit;
  std::filesystem::path model;
  std::vector<std::filesystem::path> inputs;
  ReadOptions read;

  /// Without the domain and knots that come from the two files.
  Options fit;
  std::filesystem::path domain_file;
  std::string domain_layer;
  std::filesystem::path knots_file;

  std::vector<std::filesystem::path> outputs;
  ShapeOptions shape;
  bool automatic_origin = true;
  std::optional<double> cell;
  std::optional<double> contours;
  Shading shading = Shading::plain;
  /// The level that a volume is measured from.
  std::optional<double> base;
  bool quiet = false;
};

/// Empty if the help or the version was asked for. Throws UsageError.
std::optional<Request> parse_arguments(int argc, const char* const* argv, bool prints_help = true);

}  // namespace thbfit::cli
