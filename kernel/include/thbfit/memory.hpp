#pragma once

// For callers that gather millions of points, as the readers do.

#include <cstddef>
#include <vector>

namespace thbfit {

/// Asks the system to back a large, untouched block with huge pages. Those are much quicker to
/// fault in and to jump around in.
void prefer_huge_pages(void* start, std::size_t bytes);

/// Sets memory aside for a large vector.
template <class T>
void reserve_large(std::vector<T>& vector, std::size_t count) {
  vector.reserve(count);
  prefer_huge_pages(vector.data(), vector.capacity() * sizeof(T));
}

}  // namespace thbfit
