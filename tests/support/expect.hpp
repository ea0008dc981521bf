#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "thbfit/errors.hpp"

namespace thbfit::test {

/// The message of the `Thrown` that `job()` throws, or "nothing was thrown".
template <class Thrown = InputError, class Job>
std::string complaint(const Job& job) {
  try {
    static_cast<void>(job());
  } catch (const Thrown& error) {
    return error.what();
  }
  return "nothing was thrown";
}

using testing::HasSubstr;

}  // namespace thbfit::test
