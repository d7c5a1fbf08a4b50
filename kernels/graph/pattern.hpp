// A graph as compressed rows.
#pragma once

#include <coppice/kernels/core/array.hpp>

namespace coppice::detail {

/// There may be unused room between the rows. Columns are local: the owned entries of a vector,
/// then its ghosts.
struct Pattern {
  Array<Index> begins;
  Array<Index> ends;
  Array<Index> columns;

  /// Rows with no room between them.
  static Pattern packed(const Array<Index>& offsets, const Array<Index>& columns) {
    return {offsets, slice(offsets, 1, offsets.extent(0)), columns};
  }

  /// Whether `packed` made it.
  [[nodiscard]] bool is_packed() const { return size() > 0 && ends.data() == begins.data() + 1; }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index size() const { return length(ends); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index begin(Index row) const { return begins(row); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index end(Index row) const { return ends(row); }
};

}  // namespace coppice::detail
