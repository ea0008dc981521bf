// docs/laz-format.md, "Formats 0 to 5". All fields share one stream, so those that nobody needs are
// read too, but only for the state of their models.

#include "laz/chunk.hpp"
#include "laz/positions.hpp"

namespace thbfit::detail::laz {
namespace {

bool has_bit(std::uint32_t bits, std::uint32_t k) { return ((bits >> k) & 1U) != 0; }

/// A byte that is coded with a model for each of its last values.
struct ChainedByte {
  std::uint32_t value = 0;
  std::vector<Symbols> after = models(256, 256);

  void advance(Stream& stream) { value = stream.read(after[value]); }
};

class Core {
 public:
  explicit Core(const char* first)
      : record_(LasRecord::at(first, false)),
        returns_{load<std::uint8_t>(first + 14)},
        flags_{load<std::uint8_t>(first + 15)},
        user_data_{load<std::uint8_t>(first + 17)} {}

  const LasRecord& next(Stream& stream) {
    const std::uint32_t changes = stream.read(changes_);
    if (has_bit(changes, 5)) returns_.advance(stream);
    const Returns returns{returns_.value & 7U, (returns_.value >> 3U) & 7U};
    const std::uint32_t group = group_in(short_groups, returns);
    if (has_bit(changes, 4)) intensity_.correction(stream, std::min(group, 3U));
    if (has_bit(changes, 3)) {
      flags_.advance(stream);
      record_.set_flags(flags_.value, false);
    }
    if (has_bit(changes, 2)) stream.read(angle_[(returns_.value >> 6U) & 1U]);
    if (has_bit(changes, 1)) user_data_.advance(stream);
    if (has_bit(changes, 0)) source_.correction(stream);
    positions_.advance(stream, stream, returns, group, record_);
    return record_;
  }

 private:
  LasRecord record_;
  ChainedByte returns_;
  ChainedByte flags_;
  ChainedByte user_data_;
  Symbols changes_{64};
  Integers intensity_{4, 16};
  Integers source_{1, 16};
  std::vector<Symbols> angle_ = models(2, 256);
  Positions positions_{0};
};

class Times {
 public:
  void skip(Stream& stream) {
    // An encoder switches clocks at most once for a point.
    if (!read(stream) && !read(stream)) throw Damaged("its times make no sense");
  }

 private:
  struct Clock {
    std::uint32_t step = 0;
    int surprises = 0;
  };

  /// Returns false if it has only switched clocks.
  bool read(Stream& stream) {
    const bool is_still = clocks_[current_].step == 0;
    const std::uint32_t symbol = stream.read(is_still ? still_ : running_);
    const std::uint32_t restart = is_still ? 2 : 512;
    if (symbol > restart) {
      current_ = (current_ + symbol - restart) % 4;
      return false;
    }
    if (symbol == restart) {
      integers_.correction(stream, 8);
      stream.read_raw(32);
      current_ = newest_ = (newest_ + 1) % 4;
      clocks_[current_] = {};
    } else if (is_still) {
      if (symbol == 1) clocks_[current_] = {integers_.correction(stream, 0)};
    } else if (symbol != 511) {
      tick(stream, symbol <= 500 ? static_cast<int>(symbol) : 500 - static_cast<int>(symbol));
    }
    return true;
  }

  void tick(Stream& stream, int steps) {
    // The least number of steps in each context.
    constexpr std::array<std::pair<int, int>, 7> contexts{
        {{1, 1}, {0, 7}, {-9, 5}, {-10, 6}, {500, 4}, {10, 3}, {2, 2}}};
    std::size_t row = steps > 1 ? 4 : 0;
    while (steps < contexts[row].first) ++row;
    const int context = contexts[row].second;
    Clock& clock = clocks_[current_];
    const std::uint32_t lapse = (steps * clock.step) + integers_.correction(stream, context);
    if (context == 1) clock.surprises = 0;
    if ((context == 4 || context >= 6) && ++clock.surprises == 4) clock = {lapse};
  }

  Symbols still_{6};
  Symbols running_{516};
  Integers integers_{9};
  std::array<Clock, 4> clocks_{};
  std::size_t current_ = 0;
  std::size_t newest_ = 0;
};

class Colours {
 public:
  void skip(Stream& stream) {
    std::uint32_t changes = stream.read(changes_);
    if (!has_bit(changes, 6)) changes &= 3U;
    for (const std::uint32_t k : {0, 1, 2, 4, 3, 5}) {
      if (has_bit(changes, k)) stream.read(bytes_[k]);
    }
  }

 private:
  Symbols changes_{128};
  std::vector<Symbols> bytes_ = models(6, 256);
};

class Waves {
 public:
  void skip(Stream& stream) {
    stream.read(descriptor_);
    placing_ = stream.read(placings_[placing_]);
    if (placing_ == 2) offset_.correction(stream);
    for (int half = 0; half < 2 && placing_ == 3; ++half) stream.read_raw(32);
    size_.correction(stream);
    echo_.correction(stream);
    for (std::size_t axis = 0; axis < 3; ++axis) direction_.correction(stream, axis);
  }

 private:
  Symbols descriptor_{256};
  std::vector<Symbols> placings_ = models(4, 4);
  std::uint32_t placing_ = 0;
  Integers offset_;
  Integers size_;
  Integers echo_;
  Integers direction_{3};
};

}  // namespace

std::size_t decode_pointwise(std::string_view bytes, const Layout& layout, std::size_t count,
                             std::vector<LasRecord>& records) {
  if (bytes.size() <= layout.record_size) throw Exhausted();
  const char* const first = std::to_address(bytes.begin());
  records.push_back(LasRecord::at(first, false));
  Stream stream(bytes.substr(layout.record_size));
  Core core(first);
  Times times;
  Colours colours;
  Waves waves;
  std::vector<Symbols> extras = models(layout.extra_bytes, 256);
  for (std::size_t k = 1; k < count; ++k) {
    records.push_back(core.next(stream));
    if (layout.has_time) times.skip(stream);
    if (layout.has_colour) colours.skip(stream);
    if (layout.has_wave) waves.skip(stream);
    for (Symbols& extra : extras) stream.read(extra);
  }
  return bytes.size() - stream.bytes_left();
}

}  // namespace thbfit::detail::laz
