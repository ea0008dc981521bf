#pragma once

// A height field for more points than fit in memory. docs/large.md has the method and its limits.

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "thbfit/reconstruct.hpp"

namespace thbfit {

struct PointBlock {
  std::vector<Point3> points;
  /// Empty, or as `Options::point_tolerances`.
  std::vector<double> tolerances;
  /// The records that should have held a point, and did not.
  std::size_t skipped = 0;
};

/// Points that can be read again and again, in blocks of up to some 100,000.
class PointSource {
 public:
  PointSource() = default;
  PointSource(const PointSource&) = delete;
  PointSource(PointSource&&) = delete;
  PointSource& operator=(const PointSource&) = delete;
  PointSource& operator=(PointSource&&) = delete;
  virtual ~PointSource() = default;

  [[nodiscard]] virtual std::size_t block_count() const = 0;
  /// About how many points there are. It sets the size of the first sample.
  [[nodiscard]] virtual std::size_t estimated_size() const = 0;
  /// Fills an empty block, with the same points each time. Several threads call it at once.
  virtual void read(std::size_t number, PointBlock& block) const = 0;
};

/// Processes that share out the blocks of one source. Rank 0 leads, and the others `serve` it.
/// They must run the same build of thbfit.
class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team(Team&&) = delete;
  Team& operator=(const Team&) = delete;
  Team& operator=(Team&&) = delete;
  virtual ~Team() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// Called by all. The bytes of rank 0 replace those of the others.
  virtual void broadcast(std::string& bytes) = 0;
  /// To rank 0, which takes them with `receive`.
  virtual void send(const std::string& bytes) = 0;
  virtual std::string receive(int rank) = 0;
};

struct StreamedFit {
  Surface surface;
  /// Its figures are those of all points. Duplicates are not looked for, and count as points.
  Summary summary;
  /// An even sample of the points, followed by those of `summary.outliers`.
  std::vector<Point3> sample;
  /// The sum of `PointBlock::skipped`.
  std::size_t skipped = 0;
};

/// Whether the points and a usual surface fit in that many bytes.
bool fits_in_memory(std::size_t points, const Options& options, std::size_t bytes);

/// Throws OptionError for the first field that needs all the points at once.
void check_streaming(const Options& options);

/// From some points that are spread over all the ground within a given domain, to the part of that
/// domain which is to be fitted.
using NarrowDomain = std::function<Domain(std::span<const Point3>)>;

/// As `reconstruct` for a height field, but it holds only the points that decide the surface. The
/// last pass checks every point. The result is the same for any number of threads and ranks.
/// An error of another rank is thrown here, and leaves the team ready for the next fit.
StreamedFit reconstruct_streamed(const PointSource& source, const Options& options,
                                 const Monitor& monitor = {}, Team* team = nullptr,
                                 const NarrowDomain& narrow = {});

/// Reads and fits for rank 0, until that calls `dismiss`. 0 threads means one for each core.
void serve(const PointSource& source, Team& team, int threads = 0);
/// The same for a rank that has no source. A fit that asks it ends with this cause.
void decline(const std::string& cause, Team& team);
void dismiss(Team& team);

}  // namespace thbfit
