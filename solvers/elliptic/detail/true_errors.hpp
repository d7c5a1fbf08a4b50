// The error, where the solution is known.
#pragma once

#include <coppice/solvers/elliptic/detail/coefficients.hpp>
#include <coppice/solvers/elliptic/floating_pieces.hpp>

namespace coppice::detail {

struct TrueErrors {
  double l2;
  double h1;      ///< The L2 norm of the gradient's error.
  double energy;  ///< That weighted by the law, with the L2 norm weighted by a positive reaction.
};

/// Integrals of the error over a cell, or a piece of one.
struct CellErrors {
  double measure;
  double mean;       ///< Of the error's first component.
  double deviation;  ///< Of its squared deviation from that, and the others' squares.
  double h1;
  double energy;

  /// Adds a point, given the error and its gradient there.
  template <int D, int B>
  KOKKOS_INLINE_FUNCTION void add(double weight, Point<B> misfit, const Flux<D, B>& slopes,
                                  const Law<D, B>& law, double reaction) {
    const Flux<D, B> flux = flux_of<D, B>(law, slopes);
    for (int c = 0; c < B; ++c) {
      h1 += weight * dot(slopes[c], slopes[c]);
      energy += weight * (dot(slopes[c], flux[c]) + max(0.0, reaction) * misfit[c] * misfit[c]);
    }
    const double first = misfit[0];
    misfit[0] = 0;
    merge_values(weight, first, dot(misfit, misfit));
  }

  KOKKOS_INLINE_FUNCTION void add(const CellErrors& piece) {
    h1 += piece.h1;
    energy += piece.energy;
    merge_values(piece.measure, piece.mean, piece.deviation / piece.measure);
  }

  /// West's update, so that a large constant in the error cancels.
  KOKKOS_INLINE_FUNCTION void merge_values(double weight, double value, double variance) {
    measure += weight;
    const double step = value - mean;
    mean += weight / measure * step;
    deviation += weight * ((1 - weight / measure) * step * step + variance);
  }
};

/// The sum over the owned cells of all ranks. Collective.
TrueErrors total_errors(const Communicator& comm, const Array<CellErrors>& errors,
                        const FloatingPieces& floating);

/// The problem must have an exact solution in every region. On pieces where u is only known up to
/// a constant, the error's mean is left out. Collective.
template <int D>
TrueErrors true_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                       const Array<double>& u);

}  // namespace coppice::detail
