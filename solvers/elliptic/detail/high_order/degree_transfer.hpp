// Between a space and the one of degree 1 or 2 on the same mesh.
#pragma once

#include <coppice/kernels/dense/ordered_sum.hpp>
#include <coppice/solvers/elliptic/detail/high_order/space.hpp>

namespace coppice::detail {

/// Each fine node is handled by its leader. Both calls allocate nothing, and neighbours must make
/// them too.
template <int D, int B>
class DegreeTransfer {
 public:
  /// To the values at the mesh's vertices.
  explicit DegreeTransfer(const Space<D>& space);
  /// To degree 2.
  DegreeTransfer(const Space<D>& space, const Numbering<D>& quadratic);

  /// The length of a coarse vector with its ghosts.
  [[nodiscard]] Index coarse_length() const { return coarse_count_ * B; }

  /// Adds the function that `coarse` stands for to the owned entries of `fine`, after updating the
  /// ghosts of `coarse`.
  void add_prolonged(const Array<double>& coarse, const Array<double>& fine) const;

  /// The transpose: sets the owned entries of `coarse`. `fine` needs no room for ghosts.
  void restrict_to(const Array<double>& fine, const Array<double>& coarse) const;

 private:
  DegreeTransfer(const Space<D>& space, int degree, const Array<Index>& numbers, Index owned,
                 Index count, const Halo& halo);

  CellNodes<D> nodes_;
  Array<Index> cells_;
  Halo fine_halo_;
  Table embedding_;
  Array<std::uint16_t> columns_;  // Of that table, for each fine node.
  Array<Index> coarse_rows_;      // Of those cells.
  Index coarse_count_;
  Halo coarse_halo_;
  OrderedSum sum_;
  Array<double> with_ghosts_;  // Empty if there are none.
};

}  // namespace coppice::detail
