#include "write/pen.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace thbfit::detail {
namespace {

/// A character, then its strokes between blanks. Each pair of digits is an x and a y on a grid with
/// the baseline at 0, the top of a digit at 9, and that of a small letter at 6. Below the baseline,
/// -1, -2 and -3 are the characters before '0': '/', '.' and '-'.
constexpr std::array<std::string_view, 37> glyphs{
    "0 2011030618293948565341302020",
    "1 173930 1050",
    "2 0718293948575645010050",
    "3 08193948574635 25354453524130100101",
    "4 40490353",
    "5 49191536455452413010 1001",
    "6 48392918060211203041525344352503",
    "7 095920",
    "8 251607182939485746352514030211203041525344 4435",
    "9 11203041535748392918070615243456",
    ". 0010110100",
    ", 11100.",
    "- 0434",
    "+ 0464 3137",
    "a 0516364540 44140301103041",
    "b 0009 0516364541301001",
    "c 4536160501103041",
    "d 4049 4536160501103041",
    "e 0343453616050110304141",
    "f 1018293939 0636",
    "g 464.3-1-0. 4536160501103041",
    "h 0009 0516364540",
    "i 0006 0809",
    "k 0009 4602 1340",
    "l 0009",
    "m 0006 0516263530 3546566560",
    "n 0006 0516364540",
    "o 100105163645413010",
    "p 0-06 0516364541301001",
    "r 0006 04152636",
    "s 45361605041333424130100101",
    "t 18112030 0636",
    "u 0601103041 4640",
    "v 062046",
    "w 0610345066",
    "x 0046 0640",
    "N 00095059"};

/// Calls `stroke(from, to)` in grid units, with y up, and returns the width.
template <class Stroke>
double lay_out(std::string_view text, const Stroke& stroke) {
  double left = 0;
  bool is_raised = false;
  for (const char letter : text) {
    const bool is_small = std::exchange(is_raised, letter == '^');
    if (is_raised) continue;
    const auto* const glyph = std::ranges::find(glyphs, letter, &std::string_view::front);
    const std::string_view path = glyph == glyphs.end() ? "" : glyph->substr(2);
    const double scale = is_small ? 0.6 : 1;
    const auto at = [&](std::size_t k) {
      return Point2{left + (scale * (path[k] - '0')),
                    (is_small ? 5 : 0) + (scale * (path[k + 1] - '0'))};
    };
    double right = left + (path.empty() ? 2 : 0);
    for (std::size_t k = 0; k + 3 < path.size(); k += path[k + 2] == ' ' ? 3 : 2) {
      if (path[k + 2] == ' ') continue;
      stroke(at(k), at(k + 2));
      right = std::max({right, at(k).x, at(k + 2).x});
    }
    left = right + 2.2;
  }
  return left - 2.2;
}

}  // namespace

Pen::Pen(Image& image, const Colour& colour)
    : image_(image),
      colour_(colour),
      cover_(static_cast<std::size_t>(image.width()) * image.height()) {}

Pen::~Pen() {
  for (std::size_t k = 0; k < cover_.size(); ++k) {
    const auto i = static_cast<int>(k % image_.width());
    const auto j = static_cast<int>(k / image_.width());
    if (cover_[k] > 0) image_.set(i, j, image_.at(i, j).towards(colour_, cover_[k]));
  }
}

void Pen::line(Point2 from, Point2 to, double width) {
  const Point2 d{to.x - from.x, to.y - from.y};
  const double reach = (width + 1) / 2;
  const double squared = std::max((d.x * d.x) + (d.y * d.y), 1e-12);
  // The pixels whose centres lie between two positions, or within reach of those.
  const auto span = [&](double a, double b, int size) {
    return std::pair(static_cast<int>(std::clamp<double>(std::min(a, b) - reach, 0, size)),
                     static_cast<int>(std::clamp<double>(std::max(a, b) + reach + 1, 0, size)));
  };
  const auto [left, right] = span(from.x, to.x, image_.width());
  const auto [top, bottom] = span(from.y, to.y, image_.height());
  for (int j = top; j < bottom; ++j) {
    for (int i = left; i < right; ++i) {
      const Point2 p{i + 0.5 - from.x, j + 0.5 - from.y};
      const double share = std::clamp(((p.x * d.x) + (p.y * d.y)) / squared, 0.0, 1.0);
      const Point2 gap{p.x - (share * d.x), p.y - (share * d.y)};
      const double covered = std::min(reach - std::sqrt((gap.x * gap.x) + (gap.y * gap.y)), 1.0);
      float& cover = cover_[(static_cast<std::size_t>(j) * image_.width()) + i];
      cover = std::max(cover, static_cast<float>(covered));
    }
  }
}

void Pen::write(std::string_view text, Point2 at, double height) {
  const double unit = height / 9;
  lay_out(text, [&](Point2 a, Point2 b) {
    line({at.x + (unit * a.x), at.y - (unit * a.y)}, {at.x + (unit * b.x), at.y - (unit * b.y)},
         0.95 * unit);
  });
}

double Pen::width_of(std::string_view text, double height) {
  return height / 9 * lay_out(text, [](Point2 /*from*/, Point2 /*to*/) {});
}

}  // namespace thbfit::detail
