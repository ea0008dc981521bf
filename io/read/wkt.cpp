#include "read/wkt.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace thbfit::detail {
namespace {

class Parser {
 public:
  Parser(const TextFile& file, std::string_view text) : file_(file), rest_(text) { advance(); }

  std::vector<Polygon> run() {
    std::vector<Polygon> parts;
    while (!token_.empty()) {
      if (lower_case(token_).starts_with("srid=")) advance();
      const std::string type = lower_case(token_);
      const bool multiple = type.starts_with("multipolygon");
      if (!multiple && !type.starts_with("polygon")) fail("POLYGON or MULTIPOLYGON");
      advance();
      static_cast<void>(accept("z") || accept("m") || accept("zm"));
      if (accept("empty")) continue;
      const auto add_polygon = [&] { parts.push_back(polygon()); };
      if (multiple) {
        list(add_polygon);
      } else {
        add_polygon();
      }
    }
    return parts;
  }

 private:
  void advance() {
    constexpr std::string_view space = " \t\r\n;\"";
    rest_.remove_prefix(std::min(rest_.find_first_not_of(space), rest_.size()));
    token_ = rest_.substr(0, std::max<std::size_t>(rest_.find_first_of(" \t\r\n;\"(),"), 1));
    rest_.remove_prefix(token_.size());
  }

  bool accept(std::string_view word) {
    if (lower_case(token_) != word) return false;
    advance();
    return true;
  }

  [[noreturn]] void fail(std::string_view expected) const {
    file_.fail_at(token_,
                  fmt::format("expected {}, but found {}", expected,
                              token_.empty() ? "the end of the file" : quoted_piece(token_)));
  }

  template <class Item>
  void list(const Item& item) {
    if (!accept("(")) fail("'('");
    item();
    while (accept(",")) item();
    if (!accept(")")) fail("',' or ')'");
  }

  double number() {
    if (!parse_number(token_)) fail("a number");
    const double value = file_.number(token_);
    advance();
    return value;
  }

  Polygon polygon() {
    Polygon part;
    list([&] {
      Ring& ring = part.outline.empty() ? part.outline : part.holes.emplace_back();
      list([&] {
        ring.push_back({number(), number()});
        for (int extra = 0; extra < 2 && parse_number(token_); ++extra) advance();
      });
    });
    return part;
  }

  const TextFile& file_;
  std::string_view rest_;
  std::string_view token_;
};

}  // namespace

std::vector<Polygon> parse_wkt(const TextFile& file, std::string_view text) {
  return Parser(file, text).run();
}

}  // namespace thbfit::detail
