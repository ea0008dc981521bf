#pragma once

#include <stdexcept>
#include <string>

namespace thbfit {

/// The base of every exception that thbfit throws on purpose. `what()` is one line for a user.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The points, the boundary or a file cannot be used as they are.
class InputError : public Error {
 public:
  using Error::Error;
};

/// An option is out of range or does not suit the data. `what()` is "<option>: <problem>".
class OptionError : public Error {
 public:
  OptionError(const std::string& option, const std::string& problem)
      : Error(option + ": " + problem) {}

  /// The name of the field to change, such as "max_levels".
  [[nodiscard]] std::string option() const {
    const std::string text = what();
    return text.substr(0, text.find(':'));
  }
  [[nodiscard]] std::string problem() const {
    return std::string(what()).substr(option().size() + 2);
  }
};

/// A file could not be written. An older file of that name is untouched.
class OutputError : public Error {
 public:
  using Error::Error;
};

/// The caller asked to stop through `Monitor::cancelled`.
class Cancelled : public Error {
 public:
  Cancelled() : Error("cancelled") {}
};

}  // namespace thbfit
