// Sorting a stretch of any length inside a kernel.
#pragma once

#include <coppice/kernels/core/short_sort.hpp>

namespace coppice::detail {

/// As sort_stretch, in n log n steps however long the stretch is. Equal keys may change places.
template <class T, class Key>
KOKKOS_INLINE_FUNCTION void sort_long_stretch(const Array<T>& entries, Index begin, Index end,
                                              const Key& key) {
  if (end - begin <= 64) return sort_stretch(entries, begin, end, key);
  Index sorted = begin + 1;
  while (sorted < end && !(key(entries(sorted - 1)) > key(entries(sorted)))) ++sorted;
  if (sorted == end) return;
  T* const heap = &entries(begin);
  const auto sink = [&](T entry, GlobalIndex place, Index count) {
    for (GlobalIndex child = 2 * place + 1; child < count; place = child, child = 2 * place + 1) {
      if (child + 1 < count && key(heap[child + 1]) > key(heap[child])) ++child;
      if (!(key(heap[child]) > key(entry))) break;
      heap[place] = heap[child];
    }
    heap[place] = entry;
  };
  for (Index place = (end - begin) / 2; place-- > 0;) sink(heap[place], place, end - begin);
  for (Index last = end - begin - 1; last > 0; --last) {
    const T entry = heap[last];
    heap[last] = heap[0];
    sink(entry, 0, last);
  }
}

}  // namespace coppice::detail
