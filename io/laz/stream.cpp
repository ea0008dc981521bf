#include "laz/stream.hpp"

#include <numeric>

namespace thbfit::detail::laz {

void Symbols::refresh() {
  if (counts_.empty()) {
    counts_.assign(size_, 1);
    starts_.assign(size_ + 1, UINT16_MAX);
    // With about as many slots as symbols, a search seldom takes a second step.
    const std::uint32_t slot_bits = std::clamp<std::uint32_t>(std::bit_width(size_), 6, 8);
    first_in_slot_.resize(std::size_t{1} << slot_bits);
    slot_shift_ = precision - slot_bits;
    period_ = (size_ + 6) / 2;
  } else {
    period_ = std::min(period_ + (period_ / 4), 8 * (size_ + 6));
  }
  reads_left_ = period_;

  const auto sum = [&] { return std::accumulate(counts_.begin(), counts_.end(), 0U); };
  if (sum() > 1U << precision) {
    for (std::uint16_t& count : counts_) count = (count + 1) / 2;
  }
  const std::uint32_t weight = (1U << 31U) / sum();
  std::uint32_t before = 0;
  for (std::uint32_t symbol = 0; symbol < size_; before += counts_[symbol++]) {
    starts_[symbol] = (weight * before) >> (31 - precision);
  }
  std::uint16_t symbol = 0;
  for (std::uint32_t slot = 0; slot < first_in_slot_.size(); ++slot) {
    while (starts_[symbol + 1] <= slot << slot_shift_) ++symbol;
    first_in_slot_[slot] = symbol;
  }
}

void Bits::refresh() {
  total_ += period_;
  if (total_ > 1U << precision) {
    zeros_ = (zeros_ + 1) / 2;
    total_ = std::max((total_ + 1) / 2, zeros_ + 1);
  }
  share_of_zero_ = (((1U << 31U) / total_) * zeros_) >> (31 - precision);
  reads_left_ = period_ = std::min(period_ + (period_ / 4), 64U);
}

Integers::Integers(std::size_t contexts, std::uint32_t width)
    : magnitudes_(models(contexts, width + 1)) {
  for (std::uint32_t k = 0; k <= width; ++k) high_bits_.emplace_back(1U << std::min(k, 8U));
}

}  // namespace thbfit::detail::laz
