#pragma once

#include <Standard_Failure.hxx>
#include <Standard_Version.hxx>
#include <ostream>
#include <string>

#include "thbfit/errors.hpp"

namespace thbfit::detail {

inline const char* message_of(const Standard_Failure& failure) {
#if OCC_VERSION_MAJOR >= 8
  return failure.what();
#else
  return failure.GetMessageString();
#endif
}

/// Runs `job()`, and turns an OpenCASCADE exception into a `Thrown`. Before version 8, those are
/// no std::exception.
template <class Thrown, class Job>
auto translate_failure(const char* task, const Job& job) {
  try {
    return job();
  } catch (const Standard_Failure& failure) {
    throw Thrown(std::string("OpenCASCADE could not ") + task + ": " + message_of(failure));
  }
}

inline void check_written(std::ostream& out) {
  if (!out.flush()) throw OutputError("the stream did not take the file");
}

}  // namespace thbfit::detail
