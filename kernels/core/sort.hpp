// A stable merge sort and binary search. They serve lists of the size of a part's boundary.
#pragma once

#include <coppice/kernels/core/reduce.hpp>

namespace coppice::detail {

/// The first i in [begin, end) for which before(i) fails, or `end`. It must hold for a prefix.
template <class Before>
KOKKOS_INLINE_FUNCTION Index partition_point(Index begin, Index end, const Before& before) {
  while (begin < end) {
    const Index middle = begin + (end - begin) / 2;
    if (before(middle)) {
      begin = middle + 1;
    } else {
      end = middle;
    }
  }
  return begin;
}

/// An array of `count` entries that has values(i) from starts(i) up to the next start. The starts
/// ascend strictly from 0. Work is even however long the stretches are, and least where many in a
/// row have the same value.
template <class T>
Array<T> repeat(const char* label, const Array<T>& values, const Array<Index>& starts,
                Index count) {
  constexpr Index grain = on_host ? 1024 : 1;
  Array<T> result = allocate<T>(label, count);
  for_each(
      label, (count + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        const Index begin = task * grain;
        const Index end = min(count, begin + grain);
        Index source =
            partition_point(0, length(starts), [&](Index i) { return starts(i) <= begin; }) - 1;
        const Index last = partition_point(source + 1, min(length(starts), source + grain),
                                           [&](Index i) { return starts(i) < end; }) -
                           1;
        const T value = values(source);
        int differing = 0;
        for (Index i = source; i <= last; ++i) differing += static_cast<int>(values(i) != value);
        if (differing == 0) {
          for (Index i = begin; i < end; ++i) result(i) = value;
          return;
        }
        for (Index i = begin; i < end; ++i) {
          source += static_cast<Index>(source < last && starts(source + 1) == i);
          result(i) = values(source);
        }
      });
  return result;
}

/// Merges neighbouring runs of `width`. Each thread finds where its stretch of the output starts
/// in the two runs, so the work is even however long they are.
template <class T>
void merge_runs(const char* label, const Array<T>& keys, const Array<Index>& from,
                const Array<Index>& to, GlobalIndex width) {
  const Index count = length(from);
  const auto stretch = static_cast<Index>(min<GlobalIndex>(2 * width, 64));
  for_each(
      label, (count + stretch - 1) / stretch, KOKKOS_LAMBDA(Index task) {
        const Index start = task * stretch;
        const auto begin = static_cast<Index>(start - start % (2 * width));
        const auto middle = static_cast<Index>(min<GlobalIndex>(begin + width, count));
        const auto end = static_cast<Index>(min<GlobalIndex>(begin + 2 * width, count));
        Index left = partition_point(
            max(begin, start - (end - middle)), min(start, middle),
            [&](Index i) { return !(keys(from(middle + (start - i) - 1)) < keys(from(i))); });
        Index right = middle + (start - left);
        for (Index i = start; i < min(start + stretch, end); ++i) {
          const bool take_left =
              right == end || (left < middle && !(keys(from(right)) < keys(from(left))));
          to(i) = from(take_left ? left++ : right++);
        }
      });
}

/// The positions of the keys in ascending order; equal keys keep their order. If the greater part
/// comes first and is in order, as owned entries are before their ghosts, only the rest is sorted.
template <class T>
Array<Index> sorted_order(const char* label, const Array<T>& keys) {
  const Index count = length(keys);
  auto order = tabulate<Index>(
      label, count, KOKKOS_LAMBDA(Index i) { return i; });
  const Index descent = find_first(
      label, count, KOKKOS_LAMBDA(Index i) { return i > 0 && keys(i) < keys(i - 1); });
  if (descent == none) return order;
  const Index first = descent >= count - descent ? descent : 0;
  auto merged = allocate<Index>(label, count);
  Array<Index> rest = slice(order, first, count);
  Array<Index> spare = slice(merged, first, count);
  for (GlobalIndex width = 1; width < count - first; width *= 2) {
    merge_runs(label, keys, rest, spare, width);
    std::swap(rest, spare);
  }
  if (first == 0) return rest;
  for_each(
      label, length(rest), KOKKOS_LAMBDA(Index i) { order(first + i) = rest(i); });
  merge_runs(label, keys, order, merged, first);
  return merged;
}

}  // namespace coppice::detail
