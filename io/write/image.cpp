#include "write/image.hpp"

#include <fmt/core.h>
#include <png.h>

#include <algorithm>
#include <cmath>
#include <ostream>

#include "thbfit/errors.hpp"

namespace thbfit::detail {

Colour Colour::towards(const Colour& other, double share) const {
  return {r + ((other.r - r) * share), g + ((other.g - g) * share), b + ((other.b - b) * share)};
}

std::string Colour::text() const { return fmt::format("rgb({:.0f},{:.0f},{:.0f})", r, g, b); }

Colour terrain_colour(double share) {
  constexpr std::array<Colour, 5> stops{
      {{96, 160, 130}, {165, 200, 135}, {235, 222, 160}, {205, 160, 115}, {248, 242, 236}}};
  const double position = share > 0 ? std::min(share * 4, 3.999) : 0;
  const auto k = static_cast<std::size_t>(position);
  return stops.at(k).towards(stops.at(k + 1), position - std::floor(position));
}

double hill_shade(double east, double north) {
  const double facing =
      ((0.5 * east) - (0.5 * north) + 0.707) / std::sqrt(1 + (east * east) + (north * north));
  return 0.35 + (0.72 * std::max(facing, 0.0));
}

Image::Image(int width, int height)
    : width_(width), height_(height), bytes_(3 * static_cast<std::size_t>(width) * height, 255) {}

Colour Image::at(int i, int j) const {
  const std::size_t k = 3 * ((static_cast<std::size_t>(j) * width_) + i);
  return {1.0 * bytes_[k], 1.0 * bytes_[k + 1], 1.0 * bytes_[k + 2]};
}

void Image::set(int i, int j, const Colour& colour) {
  if (!contains(i, j)) return;
  const auto byte = [](double value) {
    return static_cast<std::uint8_t>(value > 0 ? std::min(value, 255.0) : 0);
  };
  std::ranges::copy(std::array{byte(colour.r), byte(colour.g), byte(colour.b)},
                    &bytes_[3 * ((static_cast<std::size_t>(j) * width_) + i)]);
}

Image Image::halved() const {
  Image half(width_ / 2, height_ / 2);
  const std::size_t row = 3 * static_cast<std::size_t>(width_);
  for (std::size_t k = 0; k < half.bytes_.size(); ++k) {
    const std::size_t pixel = k / 3;
    const std::size_t at =
        (2 * (pixel / half.width_) * row) + (6 * (pixel % half.width_)) + (k % 3);
    half.bytes_[k] = static_cast<std::uint8_t>(
        (bytes_[at] + bytes_[at + 3] + bytes_[at + row] + bytes_[at + row + 3] + 2) / 4);
  }
  return half;
}

std::string Image::png() const {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = width_;
  image.height = height_;
  image.format = PNG_FORMAT_RGB;
  // No PNG is larger than its pixels by more than this.
  std::string file(
      bytes_.size() + (bytes_.size() / 4) + (4 * static_cast<std::size_t>(height_)) + 4096, '\0');
  png_alloc_size_t size = file.size();
  if (png_image_write_to_memory(&image, file.data(), &size, 0, bytes_.data(), 0, nullptr) == 0) {
    throw OutputError("the picture could not be encoded");
  }
  file.resize(size);
  return file;
}

void check_written(std::ostream& out) {
  if (!out.flush()) throw OutputError("the stream did not take the file");
}

}  // namespace thbfit::detail
