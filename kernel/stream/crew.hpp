#pragma once

#include "stream/share.hpp"

namespace thbfit::detail {

/// The leader's view of all ranks, or of itself alone if there is no team.
class Crew {
 public:
  Crew(const PointSource& source, Team* team)
      : blocks_(source.block_count()), team_(team), share_(source, team) {}

  /// The tally of all the blocks, which are in order.
  Tally ask(Order order, const Workers& workers, const Share::OnProgress& on_progress = {});

 private:
  std::size_t blocks_;
  Team* team_;
  Share share_;
};

}  // namespace thbfit::detail
