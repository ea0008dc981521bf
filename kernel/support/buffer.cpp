#include "support/buffer.hpp"

#include <algorithm>
#include <new>
#include <utility>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

// AddressSanitizer guards only what comes from the heap.
#ifdef __SANITIZE_ADDRESS__
#define THBFIT_HEAP_ONLY
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define THBFIT_HEAP_ONLY
#endif
#endif

namespace thbfit::detail {
namespace {

constexpr std::size_t page = 1U << 21U;
/// From this size on, clearing one huge page is quicker than faulting in the small ones.
[[maybe_unused]] constexpr std::size_t least_large = page / 4;

[[maybe_unused]] std::size_t whole_pages(std::size_t bytes) {
  return (bytes + page - 1) / page * page;
}

thread_local BlockPool* pool = nullptr;

}  // namespace

BlockPool::BlockPool() : outer_(std::exchange(pool, this)) {}

BlockPool::~BlockPool() {
  pool = outer_;
  for (const auto& [start, bytes] : blocks_) {
    if (bytes > 0) free_block(start, bytes);
  }
}

#if defined(MADV_HUGEPAGE) && !defined(THBFIT_HEAP_ONLY)

// Mapped directly: blocks aligned like this would leave the heap full of holes.
void* allocate_block(std::size_t bytes) {
  if (bytes < least_large) return ::operator new(bytes);
  const std::size_t size = whole_pages(bytes);
  if (pool != nullptr) {
    auto* const kept = std::ranges::find(pool->blocks_, size, &BlockPool::Block::bytes);
    if (kept != pool->blocks_.end()) return std::exchange(*kept, {}).start;
  }
  std::size_t room = size + page;
  void* const mapping =
      ::mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  void* start = mapping;
  std::align(page, size, start, room);
  if (start != mapping) ::munmap(mapping, size + page - room);
  ::munmap(static_cast<char*>(start) + size, room - size);
  prefer_huge_pages(start, size);
  return start;
}

void free_block(void* start, std::size_t bytes) noexcept {
  if (bytes < least_large) {
    ::operator delete(start);
    return;
  }
  BlockPool::Block block{start, whole_pages(bytes)};
  if (pool != nullptr) {
    // It takes a free place, or that of the largest.
    const auto worth = [](const BlockPool::Block& own) { return own.bytes - 1; };
    std::swap(block, *std::ranges::max_element(pool->blocks_, {}, worth));
  }
  if (block.bytes > 0) ::munmap(block.start, block.bytes);
}

#else

void* allocate_block(std::size_t bytes) { return ::operator new(bytes); }
void free_block(void* start, std::size_t /*bytes*/) noexcept { ::operator delete(start); }

#endif

}  // namespace thbfit::detail

void thbfit::prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  using detail::page;
  if (std::align(page, page, start, bytes) != nullptr) {
    ::madvise(start, bytes / page * page, MADV_HUGEPAGE);
  }
#endif
}
