#include "support/buffer.hpp"

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

namespace thbfit::detail {

void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = 1U << 21U;
  if (std::align(page, page, start, bytes) != nullptr) {
    ::madvise(start, bytes / page * page, MADV_HUGEPAGE);
  }
#endif
}

}  // namespace thbfit::detail
