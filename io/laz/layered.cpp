// docs/laz-format.md, "Formats 6 to 10".

#include <memory>

#include "laz/chunk.hpp"
#include "laz/positions.hpp"

namespace thbfit::detail::laz {
namespace {

struct Layers {
  Stream plan;
  Stream heights;
  Stream classes;
  Stream flags;
};

struct Point {
  LasRecord record;
  Returns returns;
  std::uint32_t flags = 0;
};

class Channel {
 public:
  explicit Channel(const Point& last) : last_(last), positions_(last.record.position[2]) {}

  [[nodiscard]] const Point& last() const { return last_; }

  std::uint32_t read_changes(Stream& plan) {
    const auto [number, count] = last_.returns;
    return plan.read(
        changes_[(number == 1 ? 1 : 0) + (number >= count ? 2 : 0) + (has_new_time_ ? 4 : 0)]);
  }

  std::uint32_t read_channels_on(Stream& plan) { return 1 + plan.read(switches_); }

  void advance(std::uint32_t changes, Layers& layers) {
    has_new_time_ = (changes & 0x10U) != 0;
    auto& [number, count] = last_.returns;
    if ((changes & 0x04U) != 0) count = layers.plan.read(counts_[count]);
    number = next_number(changes & 3U, layers.plan) % 16;
    LasRecord& record = last_.record;
    const std::uint32_t group =
        (2 * group_in(long_groups, last_.returns)) + (has_new_time_ ? 1 : 0);
    positions_.advance(layers.plan, layers.heights, last_.returns, group, record);
    if (!layers.classes.is_empty()) {
      const std::size_t only = number == 1 && count <= 1 ? 1 : 0;
      record.classification =
          layers.classes.read(classes_[(2 * (record.classification % std::size_t{32})) + only]);
    }
    if (!layers.flags.is_empty()) {
      last_.flags = layers.flags.read(flags_[last_.flags]);
      record.set_flags(last_.flags, true);
    }
  }

 private:
  std::uint32_t next_number(std::uint32_t change, Stream& plan) {
    const std::uint32_t number = last_.returns.number;
    if (change < 3) return number + (change == 2 ? 15 : change);
    return has_new_time_ ? plan.read(numbers_[number]) : number + 2 + plan.read(leaps_);
  }

  Point last_;
  bool has_new_time_ = false;
  Positions positions_;
  std::vector<Symbols> changes_ = models(8, 128);
  Symbols switches_{3};
  std::vector<Symbols> counts_ = models(16, 16);
  std::vector<Symbols> numbers_ = models(16, 16);
  Symbols leaps_{13};
  std::vector<Symbols> classes_ = models(64, 256);
  std::vector<Symbols> flags_ = models(64, 64);
};

std::size_t head_size(const Layout& layout) {
  return layout.record_size + (4 * (1 + layout.layers));
}

std::size_t layer_size(std::string_view bytes, const Layout& layout, std::size_t layer) {
  return load<std::uint32_t>(&bytes[layout.record_size + (4 * (1 + layer))]);
}

}  // namespace

Extent layered_extent(std::string_view bytes, const Layout& layout) {
  if (bytes.size() < head_size(layout)) throw Exhausted();
  Extent extent{load<std::uint32_t>(&bytes[layout.record_size]), head_size(layout)};
  for (std::size_t k = 0; k < layout.layers; ++k) extent.bytes += layer_size(bytes, layout, k);
  if (extent.bytes > bytes.size()) throw Exhausted();
  return extent;
}

void decode_layered(std::string_view bytes, const Layout& layout, std::vector<LasRecord>& records) {
  const std::size_t count = layered_extent(bytes, layout).points;
  std::size_t end = head_size(layout);
  const auto layer = [&](std::size_t k) {
    const std::size_t size = layer_size(bytes, layout, k);
    return Stream(bytes.substr(std::exchange(end, end + size), size));
  };
  Layers layers{layer(0), layer(1), layer(2), layer(3)};

  const std::uint32_t returns = load<std::uint8_t>(&bytes[14]);
  const std::uint32_t flags = load<std::uint8_t>(&bytes[15]);
  records.push_back(LasRecord::at(std::to_address(bytes.begin()), true));
  std::array<std::unique_ptr<Channel>, 4> channels;
  std::size_t current = (flags >> 4U) & 3U;
  channels[current] = std::make_unique<Channel>(
      Point{records.back(), {returns & 15U, returns >> 4U}, (flags & 15U) | ((flags >> 6U) << 4U)});
  for (std::size_t k = 1; k < count; ++k) {
    Channel& before = *channels[current];
    const std::uint32_t changes = before.read_changes(layers.plan);
    if ((changes & 0x40U) != 0) {
      current = (current + before.read_channels_on(layers.plan)) % 4;
      if (!channels[current]) channels[current] = std::make_unique<Channel>(before.last());
    }
    channels[current]->advance(changes, layers);
    records.push_back(channels[current]->last().record);
  }
  for (const Stream* own : {&layers.plan, &layers.heights, &layers.classes, &layers.flags}) {
    if (own->bytes_left() > 0) throw Damaged("it has bytes to spare");
  }
}

}  // namespace thbfit::detail::laz
