// One rank's trees while they are being split. Nothing here communicates.
#pragma once

#include <coppice/mesh/detail/trees.hpp>

namespace coppice::detail {

/// Works on a copy of conforming trees. Splits come in rounds, each a few kernels over the leaves
/// to be split. As the old trees conform, no old edge has a midpoint, and a table of the edges
/// split here is all that it takes to share new vertices and to find hanging ones.
template <int D>
class Growth {
 public:
  /// `expected_splits` only sizes the first allocation.
  Growth(const Trees<D>& old, GlobalIndex expected_splits);

  /// Splits each of the distinct leaf nodes, and its descendants to times(i) >= 1 levels below it.
  void bisect(Array<Index> nodes, Array<std::uint8_t> times);

  /// Splits leaves until every key names a node.
  void graft(const Array<Key>& keys);

  /// Splits leaves until none has a hanging vertex.
  void close();

  /// The nodes and vertices so far, with the old trees' list of leaves. Indices never change.
  [[nodiscard]] const Trees<D>& trees() const { return trees_; }

  struct Result {
    Trees<D> trees;
    Array<Index> leaf_to_old_leaf;
  };

  /// Lists the leaves depth-first, with one scan over the old list.
  [[nodiscard]] Result finish() const;

  /// A field on the old vertices, extended linearly to the new ones.
  [[nodiscard]] Array<double> interpolate(const Array<double>& field) const;

 private:
  void split(const Array<Index>& nodes);

  Trees<D> trees_;  // Its nodes and vertices are the used parts of the two arrays below.
  Array<Node<D>> node_storage_;
  Array<Vertex<D>> vertex_storage_;
  std::vector<Index> node_rounds_;    // Where each round's nodes begin, and the last ones end.
  std::vector<Index> vertex_rounds_;  // Likewise.

  Array<Simplex<D>> old_corners_;  // Of the old leaves, side by side for the searches.
  HashTable midpoints_;
  // For each vertex, when an edge at it was last split: in which search for hanging vertices that
  // is first seen, counted round and round from 1 to 255. 0 if never.
  Array<std::uint8_t> stamps_;
  std::uint8_t search_ = 1;
  Index searched_nodes_;  // The nodes that existed at the last search.
};

}  // namespace coppice::detail
