#pragma once

#include <Draw.hxx>
#include <charconv>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "thbfit/names.hpp"

namespace thbfit::draw {

/// The words of a Draw command: flags such as "-scale 2", and the others in their order.
class Arguments {
 public:
  /// The two lists name the flags that take a value and those that take none, between blanks.
  /// Throws InputError for any other.
  Arguments(int count, const char** words, const std::string& flags,
            const std::string& switches = {}) {
    for (int k = 1; k < count; ++k) {
      const std::string word = words[k];
      if (word.size() < 2 || word[0] != '-' || std::isalpha(word[1]) == 0) {
        plain.push_back(word);
        continue;
      }
      const std::string flag = word.substr(1);
      const auto is_in = [&](const std::string& list) {
        return (" " + list + " ").find(" " + flag + " ") != std::string::npos;
      };
      if (!is_in(flags) && !is_in(switches)) throw InputError(word + ": there is no such option");
      if (is_in(flags) && k + 1 == count) throw InputError(word + ": lacks its value");
      values_[flag] = is_in(flags) ? words[++k] : "";
    }
  }

  [[nodiscard]] std::optional<std::string> text(const std::string& flag) const {
    const auto found = values_.find(flag);
    return found == values_.end() ? std::nullopt : std::optional(found->second);
  }

  [[nodiscard]] std::optional<double> real(const std::string& flag) const {
    const std::optional<std::string> word = text(flag);
    return word ? std::optional(to_real(*word, flag)) : std::nullopt;
  }

  [[nodiscard]] std::optional<int> integer(const std::string& flag) const {
    const std::optional<std::string> word = text(flag);
    int value = 0;
    if (!word) return std::nullopt;
    const char* const end = word->data() + word->size();
    const auto [stop, error] = std::from_chars(word->data(), end, value);
    if (error == std::errc() && stop == end) return value;
    throw OptionError(flag, "expected an integer, but got '" + *word + "'");
  }

  template <class Enum>
  [[nodiscard]] std::optional<Enum> choice(const std::string& flag) const {
    const std::optional<std::string> word = text(flag);
    return word ? std::optional(named<Enum>(flag, *word)) : std::nullopt;
  }

  /// As everywhere in Draw, a number may be an expression.
  static double to_real(const std::string& word, const std::string& flag = {}) {
    double value = 0;
    if (Draw::ParseReal(word.c_str(), value)) return value;
    const std::string problem = "expected a number, but got '" + word + "'";
    if (flag.empty()) throw InputError(problem);
    throw OptionError(flag, problem);
  }

  std::vector<std::string> plain;

 private:
  std::map<std::string, std::string> values_;
};

}  // namespace thbfit::draw
