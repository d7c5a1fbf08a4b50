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

/// The same for entries that are in no order. A CPU would mispredict
/// each comparison, and so counts for each entry those before it.
template <class T, class Key>
KOKKOS_INLINE_FUNCTION void sort_shuffled_stretch(const Array<T>& entries, Index begin, Index end,
                                                  const Key& key) {
  if constexpr (on_host) {
    constexpr Index most = 256;
    if (const Index count = end - begin; count <= most) {
      T given[most];
      decltype(key(given[0])) keys[most];
      for (Index i = 0; i < count; ++i) keys[i] = key(given[i] = entries(begin + i));
      for (Index i = 0; i < count; ++i) {
        GlobalIndex before = 0;
        for (Index j = 0; j < count; ++j) {
          before +=
              static_cast<GlobalIndex>(keys[j] < keys[i]) |
              (static_cast<GlobalIndex>(keys[j] == keys[i]) & static_cast<GlobalIndex>(j < i));
        }
        entries(begin + before) = given[i];
      }
      return;
    }
  }
  sort_long_stretch(entries, begin, end, key);
}

}  // namespace coppice::detail
