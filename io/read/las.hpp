#pragma once

#include "thbfit/errors.hpp"

namespace thbfit::detail {

/// A LAS file has points, but none of the classes to take.
class NoSuchClass : public OptionError {
 public:
  explicit NoSuchClass(const std::string& problem) : OptionError("classes", problem) {}
};

}  // namespace thbfit::detail
