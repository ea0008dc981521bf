// Streamed fits, judged at every point and beside the fit in memory.

#include "thbfit/stream.hpp"

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "stream/bins.hpp"
#include "support/expect.hpp"
#include "support/samples.hpp"
#include "support/surfaces.hpp"

namespace thbfit::test {
namespace {

class Blocks : public PointSource {
 public:
  explicit Blocks(std::vector<Point3> all, std::size_t length = 1000)
      : points(std::move(all)), length_(length) {}

  [[nodiscard]] std::size_t block_count() const override {
    return (points.size() + length_ - 1) / length_;
  }
  [[nodiscard]] std::size_t estimated_size() const override { return points.size(); }
  void read(std::size_t number, PointBlock& block) const override {
    if (number == broken) throw InputError("a block is broken");
    ++reads;
    for (std::size_t k = number * length_; k < std::min(points.size(), (number + 1) * length_);
         ++k) {
      block.points.push_back(points[k]);
      if (!tolerances.empty()) block.tolerances.push_back(tolerances[k]);
    }
  }

  std::vector<Point3> points;
  std::vector<double> tolerances;
  std::size_t broken = SIZE_MAX;
  mutable std::atomic<std::size_t> reads = 0;

 private:
  std::size_t length_;
};

class Mailbox {
 public:
  void put(const std::string& bytes) {
    const std::scoped_lock lock(mutex_);
    letters_.push_back(bytes);
    arrived_.notify_one();
  }
  std::string take() {
    std::unique_lock lock(mutex_);
    arrived_.wait(lock, [&] { return !letters_.empty(); });
    std::string bytes = std::move(letters_.front());
    letters_.pop_front();
    return bytes;
  }

 private:
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::deque<std::string> letters_;
};

/// Two mailboxes for each rank: to it, and from it.
class ThreadTeam : public Team {
 public:
  ThreadTeam(std::vector<Mailbox>& boxes, int rank) : boxes_(boxes), rank_(rank) {}

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return static_cast<int>(boxes_.size() / 2); }
  void broadcast(std::string& bytes) override {
    if (rank_ > 0) bytes = boxes_[rank_].take();
    for (int other = 1; rank_ == 0 && other < size(); ++other) boxes_[other].put(bytes);
  }
  void send(const std::string& bytes) override { boxes_[size() + rank_].put(bytes); }
  std::string receive(int rank) override { return boxes_[size() + rank].take(); }

 private:
  std::vector<Mailbox>& boxes_;
  int rank_;
};

StreamedFit fit_by(int ranks, const Blocks& source, const Options& options) {
  std::vector<Mailbox> boxes(2UL * ranks);
  std::vector<std::jthread> others;
  for (int rank = 1; rank < ranks; ++rank) {
    others.emplace_back([&, rank] {
      ThreadTeam team(boxes, rank);
      serve(source, team);
    });
  }
  ThreadTeam team(boxes, 0);
  const std::unique_ptr<Team, void (*)(Team*)> dismissal(&team, [](Team* t) { dismiss(*t); });
  return reconstruct_streamed(source, options, {}, &team);
}

/// Checks the summary's figures, and returns the number of misses.
std::size_t misses_of(const StreamedFit& fit, const std::vector<Point3>& points) {
  std::size_t used = 0;
  std::size_t missed = 0;
  double most = 0;
  double squares = 0;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const double error = std::abs(fit.surface.height(points[k].x, points[k].y) - points[k].z);
    if (std::isnan(error) || std::ranges::binary_search(fit.summary.outliers, k)) continue;
    ++used;
    missed += error > fit.summary.tolerance ? 1 : 0;
    most = std::max(most, error);
    squares += error * error;
  }
  EXPECT_EQ(fit.summary.points, used);
  EXPECT_EQ(fit.summary.outside, points.size() - used - fit.summary.outliers.size());
  EXPECT_EQ(fit.summary.points_missed, missed);
  EXPECT_NEAR(fit.summary.max_error, most, 1e-12);
  EXPECT_NEAR(fit.summary.rms_error, std::sqrt(squares / static_cast<double>(used)), 1e-12);
  return missed;
}

std::vector<Point3> gentle(int count = 60'000) {
  return scatter(count, unit_square, [](double x, double y) { return std::sin(5 * x) * y; });
}

TEST(Stream, MeetsEveryPointWithAboutTheCoefficientsOfAFitInMemory) {
  const Blocks source(scatter(90'000, unit_square, hills));
  const StreamedFit fit = reconstruct_streamed(source, {.tolerance = 2e-3});
  EXPECT_TRUE(fit.summary.tolerance_met);
  EXPECT_EQ(misses_of(fit, source.points), 0U);
  EXPECT_EQ(fit.summary.outside, 0U);
  EXPECT_LT(fit.sample.size(), 25'000U);
  EXPECT_EQ(source.reads, fit.summary.passes * source.block_count());
  EXPECT_LE(fit.summary.passes, 6);
  EXPECT_LE(4 * fit.summary.coefficients,
            5 * reconstruct(source.points, {.tolerance = 2e-3}).summary.coefficients);
}

TEST(Stream, GivesOneSurfaceForAnyRanksThreadsAndBlocks) {
  Blocks source(scatter(40'000, unit_square, hills));
  const StreamedFit alone = reconstruct_streamed(source, {.tolerance = 5e-3, .threads = 1});
  ASSERT_GT(alone.summary.passes, 2);
  for (const int ranks : {2, 3}) {
    const StreamedFit shared = fit_by(ranks, source, {.tolerance = 5e-3});
    EXPECT_EQ(shared.surface.data(), alone.surface.data());
    EXPECT_EQ(shared.summary, alone.summary);
  }
  std::ranges::reverse(source.points);
  EXPECT_EQ(reconstruct_streamed(Blocks(source.points, 7001), {.tolerance = 5e-3}).surface.data(),
            alone.surface.data());
}

TEST(Stream, SharesTheWindowsOfRoughGroundAmongRanks) {
  Blocks source(scatter(90'000, unit_square, rough));
  source.points[777].z += 5;
  const Options options{.tolerance = 0.025, .outliers = Outliers::reject};
  const StreamedFit alone = reconstruct_streamed(source, options);
  EXPECT_TRUE(alone.summary.tolerance_met);
  EXPECT_EQ(misses_of(alone, source.points), 0U);
  EXPECT_THAT(alone.summary.outliers, testing::Contains(777U));
  EXPECT_LT(alone.summary.coefficients,
            1.1 * reconstruct(source.points, options).summary.coefficients);
  // Each block is then a strip, which few windows need.
  std::ranges::sort(source.points, {}, &Point3::x);
  EXPECT_EQ(fit_by(3, source, options).surface.data(), alone.surface.data());
}

TEST(Stream, KeepsTheWallThatLinesHold) {
  const auto terraces = [](double x, double y) {
    return (std::sin(4 * x) / 10) + (y > 0.5 ? 1 : 0);
  };
  Blocks source(scatter(30'000, unit_square, terraces));
  std::erase_if(source.points, [](const Point3& p) { return p.y > 0.5 && p.y < 0.5002; });
  Options options{.tolerance = 0.01, .domain = Domain::box()};
  for (const double y : {0.5, 0.5002}) {
    Line& line = options.lines.emplace_back();
    for (int k = -1; k <= 51; ++k) line.push_back({k / 50.0, y, terraces(k / 50.0, y)});
  }
  const StreamedFit fit = fit_by(2, source, options);
  EXPECT_TRUE(fit.summary.tolerance_met);
  EXPECT_EQ(fit.summary.follow, Follow::faces);
  EXPECT_LT(fit.summary.coefficients, 100U);
  EXPECT_NEAR(fit.surface.height(0.31, 0.5003) - fit.surface.height(0.31, 0.4999), 1, 0.02);
  for (const Point3& p : source.points) ASSERT_LE(error_at(fit.surface, p), 0.01);
}

TEST(Stream, ThrowsTheErrorOfAnotherRank) {
  Blocks source(gentle(5000));
  source.broken = 1;
  EXPECT_EQ(complaint<Error>([&] { return fit_by(2, source, {.tolerance = 0.01}); }),
            "rank 1: a block is broken");
  source.broken = 0;
  EXPECT_EQ(complaint([&] { return fit_by(2, source, {.tolerance = 0.01}); }), "a block is broken");
}

TEST(Stream, OutlinesARingAndLeavesOutAStray) {
  std::vector<Point3> points = gentle();
  std::erase_if(points, [](const Point3& p) {
    return std::abs(std::hypot(p.x - 0.5, p.y - 0.5) - 0.35) > 0.15;
  });
  points.push_back({900, 40, 3});
  const StreamedFit fit = reconstruct_streamed(
      Blocks(points), {.tolerance = 0.01, .domain = Domain::automatic(true), .keep_strays = false});
  EXPECT_EQ(misses_of(fit, points), 0U);
  EXPECT_EQ(fit.summary.outside, 1U);
  EXPECT_EQ(fit.summary.stray, points.back());
  EXPECT_FALSE(fit.surface.contains(0.5, 0.5));
  EXPECT_NEAR(area_of(fit.surface.domain()), 0.66, 0.05);
}

TEST(Stream, FindsTheGroundUnderTrees) {
  const auto ground = [](double x, double y) { return (x / 20) + std::sin(y / 15); };
  std::vector<Point3> points = scatter(40'000, {{0, 0}, {80, 80}}, ground);
  for (int k = 0; Point3 & p : points) p.z += ++k % 2 == 0 ? 0 : 1 + (k % 97 / 10.0);
  const StreamedFit fit = reconstruct_streamed(Blocks(points), {.tolerance = 0.05, .ground = true});
  EXPECT_THAT(deviations(fit.surface, ground), between(-0.15, 0.15));
  EXPECT_GE(fit.summary.off_ground, 20'000U);
  EXPECT_EQ(fit.summary.points + fit.summary.outside + fit.summary.off_ground, points.size());
}

TEST(Stream, KeepsASmallSiteThatIsFarOff) {
  std::vector<Point3> points = gentle(30'000);
  for (const Point3& p :
       scatter(2000, {{12, 0}, {12.005, 0.005}}, [](double, double) { return 1.0; })) {
    points.push_back(p);
  }
  const StreamedFit fit =
      reconstruct_streamed(Blocks(points), {.tolerance = 0.01, .keep_strays = false});
  EXPECT_EQ(fit.summary.outside, 0U);
  EXPECT_EQ(misses_of(fit, points), 0U);
}

TEST(Stream, ReadsBlocksOutsideTheDomainOnce) {
  Blocks source(gentle());
  std::ranges::sort(source.points, {}, &Point3::x);
  const StreamedFit fit = reconstruct_streamed(
      source, {.tolerance = 0.01, .domain = Domain::polygon({{0, 0}, {0.2, 0}, {0, 1}})});
  EXPECT_EQ(misses_of(fit, source.points), 0U);
  EXPECT_LE(source.reads, 60 + (13 * (fit.summary.passes - 1)));
}

TEST(Stream, RejectsSpikesAndKeepsABoulder) {
  std::vector<Point3> points = gentle();
  const std::vector<std::size_t> spikes{17, 20'001, 33'333, 47'000, 59'999};
  for (const std::size_t k : spikes) points[k].z += 0.5;
  for (Point3& p : points) {
    p.z += 0.1 * std::exp(-std::pow(std::hypot(p.x - 0.3, p.y - 0.6) / 0.01, 2));
  }
  const StreamedFit fit =
      reconstruct_streamed(Blocks(points), {.tolerance = 0.01, .outliers = Outliers::reject});
  EXPECT_TRUE(fit.summary.tolerance_met);
  EXPECT_EQ(fit.summary.outliers, spikes);
  EXPECT_EQ(fit.sample.back(), points.back());
  EXPECT_EQ(misses_of(fit, points), 0U);
}

TEST(Stream, HoldsAShareWithoutChasingNoise) {
  const std::vector<Point3> points = with_noise(gentle(), 0.0047);
  const StreamedFit fit = reconstruct_streamed(Blocks(points), {.tolerance = 0.01, .within = 95});
  EXPECT_TRUE(fit.summary.tolerance_met);
  EXPECT_THAT(misses_of(fit, points), testing::AllOf(testing::Gt(1500U), testing::Le(3000U)));
  EXPECT_LT(fit.summary.coefficients, 600U);
}

TEST(Stream, MeetsEveryPointOutsideANoisyArea) {
  std::vector<Point3> points = scatter(60'000, unit_square, hills);
  Random random(2);
  for (Point3& p : points) p.z += std::min(p.x, p.y) > 0.8 ? 0.02 * random.normal() : 0;
  const auto [surface, summary, sample, skipped] =
      reconstruct_streamed(Blocks(points), {.tolerance = 5e-3});
  EXPECT_EQ(summary.stop, Stop::noise);
  const Box area = summary.noise.value_or(Noise()).area;
  EXPECT_GT(area.min.x, 0.5);
  EXPECT_TRUE(std::ranges::all_of(points, [&, &fit = surface](const Point3& p) {
    return area.contains({p.x, p.y}) || std::abs(fit.height(p.x, p.y) - p.z) <= 5e-3;
  }));
}

TEST(Stream, MeetsThePointsOwnTolerances) {
  Blocks source(gentle());
  source.tolerances.assign(source.points.size(), NAN);
  for (std::size_t k = 0; k < source.points.size(); k += 2500) source.tolerances[k] = 1e-4;
  const Surface surface = reconstruct_streamed(source, {.tolerance = 0.05}).surface;
  for (std::size_t k = 0; k < source.points.size(); k += 2500) {
    EXPECT_NEAR(surface.height(source.points[k].x, source.points[k].y), source.points[k].z, 1e-4);
  }
}

TEST(Stream, ReportsTwoHeightsAtOneSite) {
  std::vector<Point3> points = gentle();
  points.push_back({points[5].x, points[5].y, points[5].z + 0.1});
  const StreamedFit fit = reconstruct_streamed(Blocks(points), {.tolerance = 0.01});
  EXPECT_EQ(fit.summary.stop, Stop::conflicting_heights);
  EXPECT_EQ(fit.summary.conflicts.size(), 1U);
  EXPECT_THAT(misses_of(fit, points), testing::AnyOf(1U, 2U));
}

TEST(Stream, ReportsASurfaceThatOutgrowsTheMemory) {
  const Blocks source(scatter(40'000, unit_square, hills));
  const Options options{.tolerance = 1e-6, .memory = 4'000'000};
  const StreamedFit fit = reconstruct_streamed(source, options);
  EXPECT_EQ(fit.summary.stop, Stop::memory_limit);
  EXPECT_GT(misses_of(fit, source.points), 0U);
  EXPECT_EQ(reconstruct(source.points, options).summary.stop, Stop::memory_limit);
}

TEST(Stream, RefusesWhatNeedsAllThePoints) {
  const Blocks source(gentle(100));
  EXPECT_THAT(
      complaint<OptionError>([&] { return reconstruct_streamed(source, {.validation = 0.1}); }),
      HasSubstr("validation: a second fit needs all the points"));
  EXPECT_THAT(complaint([&] { return reconstruct_streamed(Blocks({}), {}); }),
              HasSubstr("too few points"));
}

TEST(Stream, ReportsEachPassAndCanBeCancelled) {
  const Blocks source(gentle(20'000));
  std::vector<std::string> stages;
  std::vector<double> fractions;
  Monitor monitor{[&](const Progress& p) {
    stages.emplace_back(p.stage);
    fractions.push_back(p.fraction);
  }};
  reconstruct_streamed(source, {.tolerance = 0.01}, monitor);
  EXPECT_THAT(stages,
              testing::IsSupersetOf({"pass 1, reading", "pass 1, fitting", "pass 2, reading"}));
  EXPECT_TRUE(std::ranges::is_sorted(fractions));
  monitor.cancelled = [] { return true; };
  EXPECT_THROW(reconstruct_streamed(source, {.tolerance = 0.01}, monitor), Cancelled);
}

struct Count {
  int value = 0;
  void merge(const Count& other) { value += other.value; }
};

TEST(Stream, BinsAreTheFinestThatFitHoweverThePointsAreShared) {
  const std::vector<Point3> points = scatter(5000, {{-3, -2}, {5, 2}}, hills);
  std::vector parts(3, detail::Bins<Count>(-20, 200));
  for (const Point3& p : points) ++parts[p.x < -2 ? 0 : 1].at({p.x, p.y}).value;
  for (const int k : {0, 1}) parts[2].merge(parts[k].level(), parts[k].entries());
  ASSERT_EQ(parts[2].side(), 0.5);
  EXPECT_EQ(parts[2].entries().size(), 128U);
  EXPECT_EQ(parts[2].find({-2.2, 0.1})->value, std::ranges::count_if(points, [](const Point3& p) {
              return Box{{-2.5, 0}, {-2, 0.5}}.contains({p.x, p.y});
            }));
}

TEST(Stream, FindsSpikesWhereAShareMayMiss) {
  std::vector<Point3> points = with_noise(gentle(), 0.002);
  std::vector<std::size_t> spikes;
  for (std::size_t k = 11; k < points.size(); k += 1999) points[spikes.emplace_back(k)].z += 0.5;
  const StreamedFit fit = reconstruct_streamed(
      Blocks(points), {.tolerance = 0.01, .outliers = Outliers::reject, .within = 95});
  EXPECT_THAT(fit.summary.outliers, testing::IsSupersetOf(spikes));
  EXPECT_LT(fit.summary.max_error, 0.02);
}

TEST(Stream, HoldsAShareOnSparseGroundBesideDense) {
  const std::vector<Point3> sparse = scatter(1500, unit_square, hills);
  std::vector<Point3> points = scatter(200'000, {{0.1, 0.7}, {0.15, 0.75}}, hills);
  points.insert(points.end(), sparse.begin(), sparse.end());
  const Surface surface =
      reconstruct_streamed(Blocks(points), {.tolerance = 1e-3, .within = 95}).surface;
  EXPECT_LE(std::ranges::count_if(sparse,
                                  [&](const Point3& p) {
                                    return !(std::abs(surface.height(p.x, p.y) - p.z) <= 1e-3);
                                  }),
            75);
}

TEST(Stream, MeetsTheCleanGroundBetweenTwoNoisyAreas) {
  std::vector<Point3> points = scatter(60'000, unit_square, hills);
  Random random(2);
  const auto from_middle = [](const Point3& p) {
    return std::max(std::min(p.x, p.y) - 0.5, 0.5 - std::max(p.x, p.y));
  };
  for (Point3& p : points) p.z += from_middle(p) > 0.3 ? 0.02 * random.normal() : 0;
  points[0] = {0.5, 0.5, hills(0.5, 0.5) + 0.03};
  const StreamedFit fit = reconstruct_streamed(Blocks(points), {.tolerance = 5e-3});
  EXPECT_EQ(fit.summary.stop, Stop::noise);
  EXPECT_TRUE(std::ranges::all_of(points, [&](const Point3& p) {
    return from_middle(p) > 0.05 || std::abs(fit.surface.height(p.x, p.y) - p.z) <= 5e-3;
  }));
}

TEST(Stream, TakesTheLocalMethod) {
  const std::vector<Point3> points = gentle(30'000);
  EXPECT_EQ(
      misses_of(reconstruct_streamed(Blocks(points), {.tolerance = 0.01, .method = Method::local}),
                points),
      0U);
}

}  // namespace
}  // namespace thbfit::test
