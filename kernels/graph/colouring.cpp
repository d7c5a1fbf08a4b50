#include <coppice/kernels/graph/colouring.hpp>

#include <coppice/kernels/core/scan.hpp>

namespace coppice::detail {
namespace {

// A row's colour follows from those of its neighbours of higher priority. So it does not matter
// when another thread's colour is seen, or if two threads find the same row's.
struct GreedyColouring {
  Pattern rows;
  Array<std::uint64_t> priorities;
  Array<int> colours;

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int colour_of(Index row) const {
    return *static_cast<volatile int*>(&colours(row));
  }

  // The colours from `first` on that the neighbours ahead have, as 62 bits. The highest bit tells
  // that one of them has no colour yet.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION std::uint64_t taken_from(int first, Index row) const {
    const std::uint64_t own = priorities(row);
    std::uint64_t taken = 0;
    for (Index e = rows.begin(row), end = rows.end(row); e < end; ++e) {
      const Index other = rows.columns(e);
      int bit = colour_of(other);
      if (first > 0 && bit >= 0) bit = bit < first ? colourless : bit - first;
      static_assert((uncoloured & 63) == 63 && (colourless & 63) == 62);
      taken |= static_cast<std::uint64_t>(static_cast<int>(priorities(other) >= own) &
                                          static_cast<int>(other != row))
               << (min(bit, 62) & 63);
    }
    return taken;
  }

  // Returns false if it must wait.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool try_to_colour(Index row) const {
    std::uint64_t taken = taken_from(0, row);
    if (taken >> 63U != 0) return false;
    int first = 0;
    while (lowest_bit(~taken) >= 62) taken = taken_from(first += 62, row);
    *static_cast<volatile int*>(&colours(row)) = first + lowest_bit(~taken);
    return true;
  }

  // A host first colours the rows that this one waits for, which are near in memory. That leaves
  // for later rounds only those that wait for another rank.
  KOKKOS_FORCEINLINE_FUNCTION void colour_with_awaited(Index row) const {
    constexpr int room = on_host ? 256 : 1;
    Index stack[room];
    stack[0] = row;
    for (int count = 1; count > 0;) {
      const Index top = stack[count - 1];
      if (colour_of(top) != uncoloured || try_to_colour(top)) {
        --count;
        continue;
      }
      if (count + rows.end(top) - rows.begin(top) >= room) return;
      const std::uint64_t own = priorities(top);
      const int before = count;
      Index last = 0;
      for (Index e = rows.begin(top), end = rows.end(top); e < end; ++e) {
        const Index other = stack[count] = rows.columns(e);
        const int is_awaited = static_cast<int>(priorities(other) > own) &
                               static_cast<int>(colour_of(other) == uncoloured);
        count += is_awaited;
        last = max(last, other & -is_awaited);
      }
      if (count == before || last >= rows.size()) return;
      for (int k = before; k < count; ++k) prefetch(rows.columns.data() + rows.begin(stack[k]));
    }
  }
};

// A row is tried again for each neighbour that it waits for. So a host takes the rows of a block,
// which stay in its cache, roughly by falling priority. The top bits of a hash tell that.
void colour_in_blocks(const GreedyColouring& colouring) {
  constexpr Index block = 16384;
  constexpr int classes = 256;
  const Pattern rows = colouring.rows;
  for_each(
      "coppice::kernels::colour_rows", (rows.size() + block - 1) / block,
      KOKKOS_LAMBDA(Index task) {
        const Index first = task * block;
        const Index count = min(block, rows.size() - first);
        const auto class_of = [&](Index i) { return ~colouring.priorities(first + i) >> 56U; };
        std::uint16_t starts[classes + 1] = {};
        std::uint16_t order[block];
        for (Index i = 0; i < count; ++i) {
          ++starts[class_of(i) + 1];
          prefetch(rows.columns.data() + rows.begin(first + i));
        }
        for (int k = 0; k < classes; ++k) starts[k + 1] += starts[k];
        for (Index i = 0; i < count; ++i)
          order[starts[class_of(i)]++] = static_cast<std::uint16_t>(i);
        for (Index i = 0; i < count; ++i) {
          prefetch(rows.columns.data() + rows.begin(first + order[min(i + 4, count - 1)]));
          colouring.colour_with_awaited(first + order[i]);
        }
      });
}

}  // namespace

Array<int> colour_rows(const Pattern& pattern, const Halo& halo,
                       const Array<std::uint64_t>& priorities,
                       const Array<std::uint8_t>& excluded) {
  const char* label = "coppice::kernels::colour_rows";
  const Index rows = pattern.size();
  auto colours = tabulate<int>(
      label, rows + length(halo.targets()),
      KOKKOS_LAMBDA(Index i) { return i < rows && excluded(i) == 0 ? uncoloured : colourless; });
  const GreedyColouring colouring{pattern, priorities, colours};
  const auto is_waiting = KOKKOS_LAMBDA(Index row) {
    return colours(row) == uncoloured;
  };
  if (on_host) {
    halo.update(colours);
    colour_in_blocks(colouring);
  }
  Array<Index> waiting = select(label, rows, is_waiting);
  for (GlobalIndex before = -1;; waiting = filter(label, waiting, is_waiting)) {
    halo.update(colours);
    const auto count = halo.routes().comm.sum<GlobalIndex>(length(waiting));
    if (count == 0) return colours;
    if (count == std::exchange(before, count)) {
      throw Error("two neighbours in the graph have the same priority; give them different ones");
    }
    for_each(
        label, length(waiting),
        KOKKOS_LAMBDA(Index i) { colouring.colour_with_awaited(waiting(i)); });
  }
}

}  // namespace coppice::detail
