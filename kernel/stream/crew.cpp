// Each order is one broadcast, and gets one reply from every rank, whatever goes wrong. An empty
// broadcast dismisses them.

#include "stream/crew.hpp"

#include <exception>
#include <new>

namespace thbfit {
namespace {

using namespace detail;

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
  const int ranks = team_ != nullptr ? team_->size() : 1;
  if (ranks > 1) {
    std::string bytes = encode(order);
    team_->broadcast(bytes);
  }
  Tally tally(order);
  std::exception_ptr failure;
  try {
    tally = share_.carry_out(order, workers, on_progress);
  } catch (...) {
    failure = std::current_exception();
  }
  for (int rank = 1; rank < ranks; ++rank) {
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

void serve(const PointSource& source, Team& team, int threads) {
  Share share(source, &team);
  answer_all(team, [&](std::string_view bytes) {
    return with_threads(threads, [&] { return encode(share.carry_out(decode_order(bytes), {})); });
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
