#pragma once

#include <string_view>

#include "thbfit/monitor.hpp"

namespace thbfit::detail {

/// Tells a monitor of progress. The number of rounds is not known ahead, so each report covers
/// a fixed share of the way that is left.
class Reporter {
 public:
  explicit Reporter(const Monitor& monitor) : monitor_(&monitor) {}

  void report(std::string_view stage, const Step& step = {}) {
    if (monitor_->progress) monitor_->progress({stage, fraction_, step});
    fraction_ += (1 - fraction_) / 6;
  }

  void finish(const Step& step) {
    fraction_ = 1;
    report("done", step);
  }

 private:
  const Monitor* monitor_;
  double fraction_ = 0;
};

}  // namespace thbfit::detail
