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

  // Returns `none`, or else the last column that it must wait for. Ghosts come last.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Index try_to_colour(Index row) const {
    const std::uint64_t own = priorities(row);
    for (int first = 0;; first += 64) {
      std::uint64_t taken = 0;
      Index awaited = none;
      for (Index e = rows.begin(row), end = rows.end(row); e < end; ++e) {
        const Index other = rows.columns(e);
        const int colour = colour_of(other);
        const int is_ahead =
            static_cast<int>(priorities(other) >= own) & static_cast<int>(other != row);
        const auto offset = static_cast<unsigned>(colour - first);
        taken |= static_cast<std::uint64_t>(is_ahead & static_cast<int>(offset < 64))
                 << (offset & 63U);
        awaited = max(awaited, other | ((is_ahead & static_cast<int>(colour == uncoloured)) - 1));
      }
      if (awaited != none) return awaited;
      if (~taken == 0) continue;
      *static_cast<volatile int*>(&colours(row)) = first + lowest_bit(~taken);
      return none;
    }
  }

  // A host first colours the rows that this one waits for, which are near in memory. That leaves
  // for later rounds only those that wait for another rank.
  KOKKOS_FORCEINLINE_FUNCTION void colour_with_awaited(Index row) const {
    constexpr int deepest = on_host ? 48 : 1;
    Index path[deepest];
    path[0] = row;
    for (int depth = colour_of(row) == uncoloured ? 1 : 0; depth > 0;) {
      const Index awaited = try_to_colour(path[depth - 1]);
      if (awaited == none) {
        --depth;
        continue;
      }
      if (awaited >= rows.size() || depth == deepest) return;
      path[depth++] = awaited;
    }
  }
};

// A row is tried again for each neighbour that it waits for. So a host takes the rows of a block,
// which stay in its cache, roughly by falling priority. The top bits of a hash tell that.
void colour_in_blocks(const GreedyColouring& colouring) {
  constexpr Index block = 4096;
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
