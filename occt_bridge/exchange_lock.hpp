#pragma once

#include <Message_Printer.hxx>
#include <NCollection_Sequence.hxx>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

namespace thbfit::detail {

/// Sole use of OpenCASCADE's data exchange, whose settings and printers are process-wide. They
/// are silenced and changed for the life of this object, and then given back to the host program.
class ExchangeLock {
 public:
  ExchangeLock();
  ExchangeLock(const ExchangeLock&) = delete;
  ExchangeLock(ExchangeLock&&) = delete;
  ExchangeLock& operator=(const ExchangeLock&) = delete;
  ExchangeLock& operator=(ExchangeLock&&) = delete;
  ~ExchangeLock();

  /// Changes an Interface_Static setting. The controller that declares it must have been started.
  void set(const char* name, const std::string& value);

 private:
  std::scoped_lock<std::mutex> lock_;
  NCollection_Sequence<opencascade::handle<Message_Printer>> printers_;
  double length_unit_;
  std::vector<std::pair<const char*, std::string>> settings_;
};

}  // namespace thbfit::detail
