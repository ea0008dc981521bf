// Values travel as their bytes, since all ranks run one build.

#include "stream/messages.hpp"

#include <cstring>
#include <type_traits>

#include "support/plane.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

class Writer {
 public:
  template <class... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }
  std::string take() { return std::move(bytes_); }

 private:
  template <class T>
    requires std::is_trivially_copyable_v<T>
  void put(const T& value) {
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
  void put(const Polygon& part) { (*this)(part.outline, part.holes); }
  template <class T>
  void put(const std::vector<T>& values) {
    put(values.size());
    for (const T& value : values) put(value);
  }
  template <class T>
  void put(const Bins<T>& bins) {
    (*this)(bins.level(), std::vector(bins.entries().begin(), bins.entries().end()));
  }

  std::string bytes_;
};

/// Vectors and bins are added to.
class Reader {
 public:
  explicit Reader(std::string_view bytes) : bytes_(bytes) {}

  template <class... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }

 private:
  template <class T>
    requires std::is_trivially_copyable_v<T>
  void get(T& value) {
    if (bytes_.size() < sizeof value) throw Error("the ranks do not run the same build of thbfit");
    std::memcpy(&value, std::to_address(bytes_.begin()), sizeof value);
    bytes_.remove_prefix(sizeof value);
  }
  void get(Polygon& part) { (*this)(part.outline, part.holes); }
  template <class T>
  void get(std::vector<T>& values) {
    std::size_t count = 0;
    for (get(count); count > 0; --count) get(values.emplace_back());
  }
  template <class T>
  void get(Bins<T>& bins) {
    int level = 0;
    std::vector<typename Bins<T>::Entry> entries;
    (*this)(level, entries);
    bins.merge(level, entries);
  }

  std::string_view bytes_;
};

template <class Channel, class AnOrder>
void pass_order(Channel& channel, AnOrder& order) {
  auto& surface = order.surface;
  channel(order.task, order.blocks, order.most_points, order.most_near, order.neighbourhoods,
          order.last_hash, order.tolerance, order.covered, order.noisy, order.given_up.side,
          order.given_up.indices, order.held, order.outliers, surface.degree, surface.knots.x,
          surface.knots.y, surface.cells, surface.coefficients, surface.domain);
}

template <class Channel, class ATally>
void pass_tally(Channel& channel, ATally& tally) {
  channel(tally.blocks, tally.footprint, tally.sample, tally.misses, tally.near_misses,
          tally.neighbourhoods, tally.outliers);
}

/// That of bins which are this many halvings smaller than the domain.
int level_for(const Order& order, int halvings) {
  if (order.surface.domain.empty()) return 0;
  return std::ilogb(bounds_of(order.surface.domain).diagonal()) - halvings;
}

}  // namespace

Tally::Tally(const Order& order)
    : misses(level_for(order, 24), order.most_points),
      near_misses(level_for(order, 16), order.most_near),
      neighbourhoods(level_for(order, 16), order.neighbourhoods) {}

std::string encode(const Order& order) {
  Writer writer;
  pass_order(writer, order);
  return writer.take();
}

Order decode_order(std::string_view bytes) {
  Reader reader(bytes);
  Order order;
  pass_order(reader, order);
  return order;
}

std::string encode(const Tally& tally) {
  Writer writer;
  writer('+', tally.worst);
  pass_tally(writer, tally);
  return writer.take();
}

std::string encode_failure(const std::string& cause) { return '-' + cause; }

std::optional<std::string> merge_reply(std::string_view bytes, Tally& tally) {
  if (bytes.starts_with('-')) return std::string(bytes.substr(1));
  Reader reader(bytes.substr(1));
  Miss worst;
  reader(worst);
  tally.worst.merge(worst);
  pass_tally(reader, tally);
  return std::nullopt;
}

}  // namespace thbfit::detail
