#pragma once

#include <deque>
#include <mutex>

#include "read/inputs.hpp"

namespace thbfit::detail {

/// What brings the points of a file to the CRS and unit of its survey.
struct Conversion {
  std::string name;
  /// Empty if they keep their CRS.
  std::string from_crs{};
  std::string to_crs{};
  double factor = 1;

  void apply(PointFile& file) const;
};

/// The points of several files, in their order.
class SurveySource : public PointSource {
 public:
  /// A file that has `blocks` is read from those; the points of any other are copied.
  void add(const Input& input, Conversion conversion);

  [[nodiscard]] std::size_t block_count() const override { return block_count_; }
  [[nodiscard]] std::size_t estimated_size() const override { return size_; }
  void read(std::size_t number, PointBlock& block) const override;

 private:
  struct Part {
    std::size_t first_block = 0;
    Input input;
    Conversion conversion;
  };

  void mark_used(const BlockReader& reader) const;

  std::vector<Part> parts_;
  std::size_t block_count_ = 0;
  std::size_t size_ = 0;
  mutable std::mutex mutex_;
  /// The readers that may hold a handle, the latest last.
  mutable std::deque<const BlockReader*> used_;
};

}  // namespace thbfit::detail
