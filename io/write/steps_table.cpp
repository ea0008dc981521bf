#include <fmt/core.h>

#include "thbfit/model.hpp"

namespace thbfit {

std::string steps_table(const Summary& summary) {
  std::string text = "step  levels  coefficients    max error    RMS error\n";
  for (std::size_t k = 0; k < summary.steps.size(); ++k) {
    const Step& step = summary.steps[k];
    const bool marked = k == summary.best_step && k + 1 < summary.steps.size();
    text += fmt::format("{:4}  {:6}  {:12}  {:11.4g}  {:11.4g}{}\n", k + 1, step.levels,
                        step.coefficients, step.max_error, step.rms_error,
                        marked ? "  best, kept" : "");
  }
  return text;
}

}  // namespace thbfit
