// Moving cells, and the fields on them, between ranks.
#pragma once

#include <coppice/mesh/forest/forest.hpp>

#include <optional>

namespace coppice {

/// The same mesh with owned cell i on rank destinations(i); any assignment is allowed. Cells travel
/// as keys, and each rank then drops what it no longer needs. The fields are replaced by their
/// values on the new forest. Collective.
template <int D>
[[nodiscard]] Forest<D> migrate(const Forest<D>& forest, const Array<int>& destinations,
                                Fields& fields);

/// The same, and the marks travel too.
template <int D>
[[nodiscard]] Forest<D> migrate(const Forest<D>& forest, const Array<int>& destinations,
                                Marks& marks, Fields& fields);

template <int D>
[[nodiscard]] Forest<D> migrate(const Forest<D>& forest, const Array<int>& destinations) {
  Fields nothing;
  return migrate(forest, destinations, nothing);
}

/// The same cells on the same ranks, in a forest that has all roots on every rank, as full-domain
/// methods need. Throws Error if those would not fit in a rank's free memory, or in `max_memory`
/// bytes. Collective.
template <int D>
[[nodiscard]] Forest<D> with_all_roots(const Forest<D>& forest,
                                       std::optional<double> max_memory = {});

}  // namespace coppice
