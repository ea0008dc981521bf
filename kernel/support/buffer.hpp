#pragma once

#include <memory>
#include <vector>

namespace thbfit::detail {

/// Leaves numbers uninitialised, so that the threads that fill a large array are the first to
/// touch its pages.
template <class T>
struct UninitialisedAllocator : std::allocator<T> {
  template <class U>
  void construct(U* place) noexcept {
    ::new (static_cast<void*>(place)) U;
  }
};

template <class T>
using Buffer = std::vector<T, UninitialisedAllocator<T>>;

}  // namespace thbfit::detail
