#include "write/text.hpp"

#include <ostream>

#include "summary_json.hpp"
#include "write/image.hpp"

namespace thbfit::detail {

std::string escaped(std::string_view text) {
  std::string valid = Json::parse(to_text(Json(text))).get<std::string>();
  for (const std::string_view forbidden : {"\uFFFE", "\uFFFF"}) {
    for (std::size_t at = 0; (at = valid.find(forbidden, at)) != std::string::npos;) {
      valid.replace(at, forbidden.size(), "?");
    }
  }
  std::string result;
  for (const char c : valid) {
    if (std::string_view("&<>\"'\t\n\r").find(c) != std::string_view::npos) {
      result += fmt::format("&#{};", static_cast<int>(c));
    } else {
      result += static_cast<unsigned char>(c) < ' ' ? '?' : c;
    }
  }
  return result;
}

std::string epsg_code(std::string_view wkt) {
  constexpr std::string_view opening = R"(AUTHORITY["EPSG",")";
  const std::size_t start = wkt.rfind(opening);
  if (start == std::string_view::npos) return {};
  const std::string_view rest = wkt.substr(start + opening.size());
  // That of a part, such as the unit, is followed by more.
  const std::size_t digits = rest.find_first_not_of("0123456789");
  const bool is_last = digits != std::string_view::npos && rest.substr(digits) == "\"]]";
  return is_last ? std::string(rest.substr(0, digits)) : "";
}

void TextWriter::flush() {
  check_written(out_.write(buffer_.data(), static_cast<std::streamsize>(buffer_.size())));
  buffer_.clear();
}

}  // namespace thbfit::detail
