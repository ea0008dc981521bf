#pragma once

#include <memory>
#include <vector>

namespace thbfit::detail {

/// Asks the system to back a large, untouched block with huge pages. Those are much quicker to
/// fault in and to jump around in.
void prefer_huge_pages(void* start, std::size_t bytes);

/// Sets memory aside for a large vector.
template <class T>
void reserve_large(std::vector<T>& vector, std::size_t count) {
  vector.reserve(count);
  prefer_huge_pages(vector.data(), vector.capacity() * sizeof(T));
}

/// Leaves numbers uninitialised, so that the threads that fill a large array are the first to
/// touch its pages.
template <class T>
struct UninitialisedAllocator : std::allocator<T> {
  T* allocate(std::size_t count) {
    T* const start = std::allocator<T>::allocate(count);
    prefer_huge_pages(start, count * sizeof(T));
    return start;
  }

  template <class U>
  void construct(U* place) noexcept {
    ::new (static_cast<void*>(place)) U;
  }
};

template <class T>
using Buffer = std::vector<T, UninitialisedAllocator<T>>;

}  // namespace thbfit::detail
