#include "stream/crew.hpp"

#include <cstring>
#include <exception>
#include <new>
#include <optional>
#include <type_traits>

#include "thbfit/errors.hpp"

namespace thbfit::detail {
namespace {

/// Passes the members of a message that is no plain bytes through a channel.
template <class Channel, class Value>
void pass_members(Channel& channel, Value& v) {
  using Type = std::remove_const_t<Value>;
  if constexpr (std::is_same_v<Type, Order>) {
    channel(v.task, v.blocks, v.most_points, v.most_near, v.neighbourhoods, v.last_hash, v.domain,
            v.was_announced, v.tolerance, v.covered, v.noisy, v.given_up.side, v.given_up.indices,
            v.held, v.outliers, v.plots.origin, v.plots.scale, v.plots.keys, v.brief, v.windows,
            v.first_task, v.tasks, v.announced);
    if (!v.was_announced) channel(v.surface);
  } else if constexpr (std::is_same_v<Type, Tally>) {
    channel(v.blocks, v.footprint, v.sample, v.misses, v.near_misses, v.neighbourhoods, v.outliers,
            v.results, v.task_numbers);
  } else if constexpr (std::is_same_v<Type, WindowBrief>) {
    auto& s = v.setup;
    channel(s.knots.x, s.knots.y, s.degree, s.fitter, s.tolerance, s.within, s.range, s.features,
            s.landmarks, v.boxes, v.points, v.room, v.most_points, v.threads, v.rejects_spikes,
            v.noise);
  } else if constexpr (std::is_same_v<Type, WindowTask>) {
    channel(v.window, v.spline.cells, v.spline.values);
  } else if constexpr (std::is_same_v<Type, WindowResult>) {
    channel(v.spline.cells, v.spline.values, v.figures, v.conflicts, v.suspects, v.outliers);
  } else if constexpr (std::is_same_v<Type, SurfaceData>) {
    channel(v.degree, v.knots.x, v.knots.y, v.cells, v.coefficients, v.domain);
  } else if constexpr (std::is_same_v<Type, Pieces>) {
    channel(v.vertices, v.pieces, v.splines, v.domain);
  } else if constexpr (std::is_same_v<Type, Pieces::Piece>) {
    channel(v.kind, v.loops);
  } else {
    channel(v.outline, v.holes);
  }
}

enum class ShapeKind : std::uint8_t { none, spline, pieces };

/// Values travel as their bytes, since all ranks run one build.
class Writer {
 public:
  template <class... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }
  std::string take() { return std::move(bytes_); }

 private:
  template <class T>
  void put(const T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else {
      pass_members(*this, value);
    }
  }
  void put(const std::optional<Surface>& surface) {
    if (!surface) {
      put(ShapeKind::none);
    } else if (const Pieces* pieces = surface->pieces()) {
      (*this)(ShapeKind::pieces, *pieces);
    } else {
      (*this)(ShapeKind::spline, surface->data());
    }
  }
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
  void get(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      if (bytes_.size() < sizeof value) {
        throw Error("the ranks do not run the same build of thbfit");
      }
      std::memcpy(&value, std::to_address(bytes_.begin()), sizeof value);
      bytes_.remove_prefix(sizeof value);
    } else {
      pass_members(*this, value);
    }
  }
  void get(std::optional<Surface>& surface) {
    ShapeKind kind{};
    get(kind);
    if (SurfaceData data; kind == ShapeKind::spline) {
      get(data);
      surface.emplace(std::move(data));
    } else if (Pieces pieces; kind == ShapeKind::pieces) {
      get(pieces);
      surface = Surface::from_pieces(std::move(pieces));
    }
  }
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

std::string encode_failure(const std::string& cause) { return '-' + cause; }

/// Adds an encoded tally to this one. Returns the cause instead, if it is a failure.
std::optional<std::string> merge_reply(std::string_view bytes, Tally& tally) {
  if (bytes.starts_with('-')) return std::string(bytes.substr(1));
  Reader reader(bytes.substr(1));
  Miss worst;
  reader(worst);
  tally.worst.merge(worst);
  reader(tally);
  return std::nullopt;
}

/// Each order is one broadcast, and gets one reply from every rank, whatever goes wrong. An empty
/// broadcast dismisses them.
void answer_all(Team& team, const std::function<std::string(std::string_view)>& answer) {
  while (true) {
    std::string bytes;
    team.broadcast(bytes);
    if (bytes.empty()) return;
    try {
      bytes = answer(bytes);
    } catch (const std::bad_alloc&) {
      bytes = encode_failure("out of memory");
    } catch (const std::exception& error) {
      bytes = encode_failure(error.what());
    }
    team.send(bytes);
  }
}

}  // namespace

Tally Crew::ask(Order order, const Workers& workers, const Share::OnProgress& on_progress) {
  order.blocks = blocks_;
  if (ranks() > 1) {
    Writer writer;
    writer(order);
    std::string bytes = writer.take();
    team_->broadcast(bytes);
  }
  Tally tally(order);
  std::exception_ptr failure;
  try {
    tally = share_.carry_out(order, workers, on_progress);
  } catch (...) {
    failure = std::current_exception();
  }
  for (int rank = 1; rank < ranks(); ++rank) {
    const std::string reply = team_->receive(rank);
    if (failure) continue;
    if (const std::optional<std::string> cause = merge_reply(reply, tally)) {
      failure = std::make_exception_ptr(Error("rank " + std::to_string(rank) + ": " + *cause));
    }
  }
  if (failure) std::rethrow_exception(failure);
  std::ranges::sort(tally.blocks, {}, &BlockTally::number);
  return tally;
}

}  // namespace thbfit::detail

namespace thbfit {

using namespace detail;

void serve(const PointSource& source, Team& team, int threads) {
  Share share(source, &team);
  answer_all(team, [&](std::string_view bytes) {
    Reader reader(bytes);
    Order order;
    reader(order);
    const Tally tally = with_threads(threads, [&] { return share.carry_out(order, {}); });
    Writer writer;
    writer('+', tally.worst, tally);
    return writer.take();
  });
}

void decline(const std::string& cause, Team& team) {
  answer_all(team, [&](std::string_view /*order*/) { return encode_failure(cause); });
}

void dismiss(Team& team) {
  std::string nothing;
  team.broadcast(nothing);
}

}  // namespace thbfit
