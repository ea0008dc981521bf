#pragma once

#include <functional>
#include <future>

#include "stream/source_windows.hpp"
#include "support/workers.hpp"
#include "thbfit/stream.hpp"

namespace thbfit::detail {

/// The blocks of one rank.
class Share {
 public:
  /// Told of the share of a pass that is done, on the calling thread.
  using OnProgress = std::function<void(double)>;

  /// With no team, it has all the blocks.
  Share(const PointSource& source, const Team* team);

  Tally carry_out(const Order& order, const Workers& workers, const OnProgress& on_progress = {});

 private:
  /// Calls `visit(block, tally)` on several threads.
  template <class Visit>
  void read_all(const Visit& visit, const Workers& workers, const OnProgress& on_progress);
  Tally census(const Order& order, const Workers& workers, const OnProgress& on_progress);
  Tally check(const Order& order, const Workers& workers, const OnProgress& on_progress);
  Tally gather(const Order& order, const Workers& workers);
  Tally fit_windows(const Order& order, const Workers& workers);

  const PointSource& source_;
  std::size_t rank_;
  std::size_t ranks_;
  /// As of the last pass that read each. One with no point in the domain is read only once.
  std::vector<BlockTally> blocks_;
  std::vector<std::uint8_t> is_outside_;
  std::vector<HeldPoint> sample_;
  std::optional<SourceWindows> windows_;
  std::future<Surface> announced_;
};

/// The leader's view of all ranks, or of itself alone if there is no team.
class Crew {
 public:
  Crew(const PointSource& source, Team* team)
      : blocks_(source.block_count()), team_(team), share_(source, team) {}

  [[nodiscard]] int ranks() const { return team_ != nullptr ? team_->size() : 1; }

  /// The tally of all the blocks, which are in order.
  Tally ask(Order order, const Workers& workers, const Share::OnProgress& on_progress = {});

 private:
  std::size_t blocks_;
  Team* team_;
  Share share_;
};

}  // namespace thbfit::detail
