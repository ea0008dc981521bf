#pragma once

#include <string>
#include <string_view>

namespace thbfit {

/// How a message names an option: as its reader would type it. `field` is the name in C++, such as
/// "max_levels", and `value` is empty or a setting to suggest. A message asks for the name while it
/// is put together, so no finished text, which may quote the user, is ever searched or rewritten.
class Spelling {
 public:
  using Rule = std::string (*)(std::string_view field, std::string_view value);

  /// The fields of C++ in backquotes: `max_levels`, or `tolerance = 0.1`.
  Spelling() = default;
  constexpr explicit Spelling(Rule rule) : rule_(rule) {}

  std::string operator()(std::string_view field, std::string_view value = {}) const {
    if (rule_ != nullptr) return rule_(field, value);
    return std::string("`").append(field).append(value.empty() ? "" : " = ").append(value) + '`';
  }

 private:
  Rule rule_ = nullptr;
};

}  // namespace thbfit
