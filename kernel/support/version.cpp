#include "thbfit/version.hpp"

namespace thbfit {

std::string_view version() { return THBFIT_VERSION; }

}  // namespace thbfit
