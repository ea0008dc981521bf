// How many threads a job may use.

#include <oneapi/tbb/global_control.h>

#include <set>

#include "support/expect.hpp"
#include "support/samples.hpp"
#include "support/workers.hpp"
#include "thbfit/reconstruct.hpp"

namespace thbfit::test {
namespace {

int threads_allowed() { return tbb::this_task_arena::max_concurrency(); }

/// Runs a job for a caller who allows more threads than there are cores, which on any machine
/// tells the caller's limit, the cores and one thread apart.
class Threads : public testing::Test {
 protected:
  const int cores = tbb::info::default_concurrency();
  const tbb::global_control permit{tbb::global_control::max_allowed_parallelism,
                                   static_cast<std::size_t>(cores) + 3};
  tbb::task_arena caller{cores + 3};

  std::set<int> allowed_in_a_fit(int threads) {
    std::set<int> seen;
    caller.execute([&] {
      static_cast<void>(reconstruct(
          lattice(20, 20, unit_square, hills), {.tolerance = 0.1, .threads = threads},
          {.progress = [&](const Progress& /*now*/) { seen.insert(threads_allowed()); }}));
    });
    return seen;
  }
};

TEST_F(Threads, AreThoseAskedForButNoMoreThanTheCores) {
  for (const auto& [asked, allowed] : {std::pair{1, 1}, {cores + 1, cores}, {0, cores + 3}}) {
    const int threads = asked;
    EXPECT_EQ(caller.execute([&] { return detail::with_threads(threads, threads_allowed); }),
              allowed);
    EXPECT_THAT(allowed_in_a_fit(asked), testing::Contains(allowed)) << asked;
  }
}

}  // namespace
}  // namespace thbfit::test
