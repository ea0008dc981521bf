#pragma once

#include <Standard_Failure.hxx>
#include <ostream>
#include <string>

#include "thbfit/errors.hpp"

namespace thbfit::detail {

/// Runs `job()`, and turns an OpenCASCADE exception, which is no std::exception, into a `Thrown`.
template <class Thrown, class Job>
auto translate_failure(const char* task, const Job& job) {
  try {
    return job();
  } catch (const Standard_Failure& failure) {
    throw Thrown(std::string("OpenCASCADE could not ") + task + ": " + failure.GetMessageString());
  }
}

inline void check_written(std::ostream& out) {
  if (!out.flush()) throw OutputError("the stream did not take the file");
}

}  // namespace thbfit::detail
