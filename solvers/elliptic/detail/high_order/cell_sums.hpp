// Adding the terms of all cells to a vector, with each cell worked on by its owner alone.
#pragma once

#include <coppice/kernels/dense/ordered_sum.hpp>
#include <coppice/solvers/elliptic/detail/high_order/cell_group.hpp>

namespace coppice::detail {

/// Each node gets its terms group by group, and in depth-first order within a group, on any ranks.
/// So where cells of several ranks meet, the node's owner collects the single terms, and then adds.
class CellSums {
 public:
  CellSums() = default;

  /// For groups of owned cells. Collective.
  template <int D, int B>
  static CellSums of(const Space<D>& space, const std::vector<CellGroup<D, B>>& groups);

  /// See OrderedSum::add. Call it for each group in turn, and then `finish`.
  template <int B, class Body>
  void add(const char* label, std::size_t group, const Array<double>& y, const Body& body) const {
    sums_[group].add<B>(label, y, body, terms_.data());
  }

  /// It allocates nothing. Neighbours must call it too.
  void finish(const Array<double>& y) const;

 private:
  std::vector<OrderedSum> sums_;
  int components_ = 1;
  Array<double> terms_;  // Those of owned nodes that other ranks' cells have, then those to send.
  std::optional<Halo> halo_;  // For those. Unset on one rank.
  Array<Index> shared_;       // Those nodes.
  Ragged<Index> positions_;   // Of each owned node's terms.
};

}  // namespace coppice::detail
