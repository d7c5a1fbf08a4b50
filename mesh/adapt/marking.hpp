// Choosing the cells to refine or coarsen. A chosen cell gets the mark `levels`, and the others 0.
#pragma once

#include <coppice/kernels/formula/formula.hpp>
#include <coppice/mesh/adapt/refine.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice {

/// Dörfler's marking: the cells with the largest squared estimates that together hold `fraction` of
/// their sum. The threshold comes from two histograms, not a sort, and cells within one part in
/// 16,384 of it are all taken. If every estimate is zero, every cell is. Collective.
[[nodiscard]] Marks mark_dorfler(const Communicator& comm, const Array<double>& squared_estimates,
                                 double fraction, int levels);

/// The cells whose squared estimate is at least `fraction` of the largest. Collective.
[[nodiscard]] Marks mark_maximum(const Communicator& comm, const Array<double>& squared_estimates,
                                 double fraction, int levels);

/// So many cells of all ranks, with the largest squared estimates, and any within 0.2% of the last.
/// Collective.
[[nodiscard]] Marks mark_largest(const Communicator& comm, const Array<double>& squared_estimates,
                                 GlobalIndex count, int levels);

[[nodiscard]] Marks mark_all(Index owned_cells, int levels);

/// Marks for `coarsen`: the levels whose loss brings each cell's squared estimate nearest to the
/// aim, by ratio, if the solution is smooth there and has that degree.
template <int D>
[[nodiscard]] Marks mark_for_coarsening(const Forest<D>& forest,
                                        const Array<double>& squared_estimates, double aim,
                                        int degree = 1);

/// The cells on whose corners the formula is neither all positive nor all negative. Collective.
template <int D>
[[nodiscard]] Marks mark_surface(const Forest<D>& forest, const Formula& formula, int levels);

/// The cells at whose centroid the formula is not zero. Collective.
template <int D>
[[nodiscard]] Marks mark_where(const Forest<D>& forest, const Formula& formula, int levels);

/// The formula at the centroid of each owned cell, as a weight for a partition. Throws Error where
/// it is negative or not finite. Collective.
template <int D>
[[nodiscard]] Array<double> weigh_cells(const LeafMesh<D>& mesh, const Formula& formula);

}  // namespace coppice
