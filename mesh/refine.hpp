// Conforming newest-vertex bisection of a distributed forest.
#pragma once

#include <coppice/mesh/forest.hpp>

namespace coppice {

/// For each owned cell, how many levels of bisection it is to have at least. D levels on every cell
/// halve every edge.
using Marks = Array<std::uint8_t>;

/// The coarsest conforming refinement that honours the marks of all ranks. It does not depend on
/// how the cells are distributed. Children stay with their parent's owner, and the fields are
/// replaced by their values on the new forest. Collective.
///
/// Throws Error, and changes nothing, if a marked cell would go deeper than `max_depth` or become
/// too small for its coordinates to resolve.
template <int D>
[[nodiscard]] Forest<D> refine(const Forest<D>& forest, const Marks& marks, Fields& fields);

template <int D>
[[nodiscard]] Forest<D> refine(const Forest<D>& forest, const Marks& marks) {
  Fields nothing;
  return refine(forest, marks, nothing);
}

}  // namespace coppice
