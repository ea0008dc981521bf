#include "exchange_lock.hpp"

#include <Interface_Static.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <UnitsMethods.hxx>

#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

std::mutex& exchange_mutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace

ExchangeLock::ExchangeLock()
    : lock_(exchange_mutex()),
      printers_(Message::DefaultMessenger()->Printers()),
      length_unit_(UnitsMethods::GetCasCadeLengthUnit()) {
  Message::DefaultMessenger()->ChangePrinters().Clear();
}

ExchangeLock::~ExchangeLock() {
  for (const auto& [name, value] : settings_) Interface_Static::SetCVal(name, value.c_str());
  UnitsMethods::SetCasCadeLengthUnit(length_unit_);
  Message::DefaultMessenger()->ChangePrinters() = printers_;
}

void ExchangeLock::set(const char* name, const std::string& value) {
  settings_.emplace_back(name, Interface_Static::CVal(name));
  if (!Interface_Static::SetCVal(name, value.c_str())) {
    throw OutputError(std::string("OpenCASCADE refused the setting ") + name + " = " + value);
  }
}

}  // namespace thbfit::detail
