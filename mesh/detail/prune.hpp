#pragma once

#include <coppice/mesh/detail/trees.hpp>

namespace coppice::detail {

template <int D>
struct Pruned {
  Trees<D> trees;
  Array<Index> leaf_to_old_leaf;  ///< A leaf that was not one before gets its first old leaf.
  Array<Index> vertex_to_old_vertex;
};

/// The coarsest conforming trees that still have the given leaves. Does not communicate.
template <int D>
Pruned<D> prune(const Trees<D>& trees, const Array<Index>& kept_leaves);

}  // namespace coppice::detail
