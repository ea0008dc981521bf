#include "support/buffer.hpp"

#include <new>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

namespace thbfit::detail {
namespace {

constexpr std::size_t page = 1U << 21U;
/// From this size on, clearing one huge page is quicker than faulting in the small ones.
constexpr std::size_t least_large = page / 4;

}  // namespace

void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (std::align(page, page, start, bytes) != nullptr) {
    ::madvise(start, bytes / page * page, MADV_HUGEPAGE);
  }
#endif
}

void* allocate_block(std::size_t bytes) {
  if (bytes < least_large) return ::operator new(bytes);
  const std::size_t rounded = (bytes + page - 1) / page * page;
  void* const start = ::operator new(rounded, std::align_val_t{page});
  prefer_huge_pages(start, rounded);
  return start;
}

void free_block(void* start, std::size_t bytes) noexcept {
  if (bytes < least_large) {
    ::operator delete(start);
  } else {
    ::operator delete(start, std::align_val_t{page});
  }
}

}  // namespace thbfit::detail
