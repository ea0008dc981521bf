#pragma once

// Isenburg's compression of LAS: docs/laz-format.md.

#include <functional>
#include <optional>

#include "laz/chunk.hpp"
#include "read/las_header.hpp"

namespace thbfit::detail {

/// Throws InputError, which names the chunk at fault.
class LazFile {
 public:
  LazFile(const Source& source, const LasHeader& header);

  [[nodiscard]] std::size_t chunk_count() const { return chunks_.size(); }
  /// Forgets the chunks for whose position in the file `is_skipped` holds. Returns the number of
  /// their points.
  std::size_t skip(const std::function<bool(std::size_t)>& is_skipped);
  /// Several threads may call it at once.
  [[nodiscard]] std::vector<LasRecord> decode(std::size_t chunk) const;

 private:
  struct Chunk {
    std::size_t start = 0;
    std::size_t bytes = 0;
    std::size_t points = 0;
    /// Its place among all those of the file.
    std::size_t number = 0;
  };

  void read_layout();
  bool read_table();
  void walk(std::size_t start);
  [[noreturn]] void fail(std::size_t chunk, std::size_t start, std::string_view problem) const;

  const Source& source_;
  const LasHeader& header_;
  laz::Layout layout_;
  bool is_chunked_ = false;
  /// Empty where it varies.
  std::optional<std::size_t> chunk_size_;
  std::vector<Chunk> chunks_;
};

}  // namespace thbfit::detail
