#pragma once

#include <array>
#include <memory>
#include <vector>

#include "thbfit/memory.hpp"

namespace thbfit::detail {

/// A block that, unless it is small, lies on whole huge pages.
void* allocate_block(std::size_t bytes);
void free_block(void* start, std::size_t bytes) noexcept;

/// While it lives, the large blocks that its thread frees are kept for that thread to use again.
/// The system would clear them each time.
class BlockPool {
 public:
  BlockPool();
  BlockPool(const BlockPool&) = delete;
  BlockPool& operator=(const BlockPool&) = delete;
  ~BlockPool();

 private:
  friend void* allocate_block(std::size_t bytes);
  friend void free_block(void* start, std::size_t bytes) noexcept;

  struct Block {
    void* start = nullptr;
    std::size_t bytes = 0;
  };
  std::array<Block, 24> blocks_;
  BlockPool* outer_;
};

/// Leaves numbers uninitialised, so that the threads that fill a large array are the first to
/// touch its pages.
template <class T>
struct BufferAllocator {
  using value_type = T;  // NOLINT(readability-identifier-naming): the standard's name.

  BufferAllocator() = default;
  template <class U>
  explicit BufferAllocator(const BufferAllocator<U>& /*other*/) noexcept {}
  friend bool operator==(BufferAllocator, BufferAllocator) = default;

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_block(count * sizeof(T))); }
  void deallocate(T* start, std::size_t count) noexcept { free_block(start, count * sizeof(T)); }

  template <class U>
  void construct(U* place) noexcept {
    ::new (static_cast<void*>(place)) U;
  }
};

/// A vector that may grow large.
template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace thbfit::detail
