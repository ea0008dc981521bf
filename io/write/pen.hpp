#pragma once

// Lines and a few words on a picture.

#include <string_view>
#include <vector>

#include "thbfit/geometry.hpp"
#include "write/image.hpp"

namespace thbfit::detail {

/// Smooth lines of one colour. Where they overlap, they get no darker.
class Pen {
 public:
  /// It draws when it goes. Positions are in pixels, from the top left corner of the image.
  Pen(Image& image, const Colour& colour);
  Pen(const Pen&) = delete;
  Pen(Pen&&) = delete;
  Pen& operator=(const Pen&) = delete;
  Pen& operator=(Pen&&) = delete;
  ~Pen();

  void line(Point2 from, Point2 to, double width);

  /// Text that starts at `at`, on its baseline. It has the characters of numbers and units, of
  /// "cut", "fill", "area" and "vertical exaggeration", and '^', which raises the next; any other
  /// is a blank.
  void write(std::string_view text, Point2 at, double height);
  [[nodiscard]] static double width_of(std::string_view text, double height);

 private:
  Image& image_;
  Colour colour_;
  /// The share of each pixel that is covered.
  std::vector<float> cover_;
};

}  // namespace thbfit::detail
