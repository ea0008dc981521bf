#include "support/workers.hpp"

#include <oneapi/tbb/parallel_for.h>

namespace thbfit::detail {

void Workers::report(std::string_view stage, const Step& step) const {
  constexpr double last_share = 0.98;
  constexpr double half_way = 5;
  if (is_alone_ || monitor_ == nullptr || !monitor_->progress) return;
  monitor_->progress({stage, last_share * reports_ / (reports_ + half_way), step});
  ++reports_;
}

void Workers::run(std::size_t count, std::size_t chunk, const void* body, Call call) const {
  const auto run_chunk = [&](std::size_t c) {
    check();
    call(body, c * chunk, std::min(count, (c + 1) * chunk));
  };
  const std::size_t chunks = (count + chunk - 1) / chunk;
  if (is_alone_) {
    for (std::size_t c = 0; c < chunks; ++c) run_chunk(c);
  } else {
    tbb::parallel_for(std::size_t{0}, chunks, run_chunk);
  }
}

}  // namespace thbfit::detail
