// What the stresses at all degrees share.
#pragma once

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/solvers/elliptic/detail/material.hpp>
#include <coppice/solvers/elliptic/stresses.hpp>

namespace coppice::detail {

/// Throws Error for any other equation.
void check_elastic(const Problem& problem);

/// Sets xx, yy, zz, xy, yz and xz.
template <int D>
KOKKOS_INLINE_FUNCTION void set_stress(const Law<D, D>& law, const Flux<D, D>& gradient,
                                       bool is_plane_stress, double* tensor) {
  const Flux<D, D> flux = flux_of<D, D>(law, gradient);
  Tuple<Point<3>, 3> s{};
  for (int d = 0; d < D; ++d) s[d] = in_space(flux[d]);
  if (D == 2 && !is_plane_stress) s[2][2] = law[0] * (gradient[0][0] + gradient[1][1]);
  for (int d = 0; d < 3; ++d) {
    tensor[d] = s[d][d];
    tensor[3 + d] = s[d][(d + 1) % 3];
  }
}

KOKKOS_INLINE_FUNCTION double von_mises_of(const double* tensor) {
  double square = 0;
  for (int d = 0; d < 3; ++d) {
    const double difference = tensor[d] - tensor[(d + 1) % 3];
    square += 0.5 * difference * difference + 3 * tensor[3 + d] * tensor[3 + d];
  }
  return math::sqrt(square);
}

/// Raises the values of the cells `chosen` to the von Mises stresses at their nodes.
template <int D>
void raise_to_node_stresses(const Cells<D>& cells, const ProblemData& problem,
                            const CellPolynomials<D>& u, const Array<Index>& chosen,
                            const Array<double>& von_mises);

/// Sets `greatest`, and `greatest_at` to place(its position in the values). Collective.
template <int D, class Place>
void find_greatest(const Communicator& comm, const Array<double>& values, Stresses& result,
                   const Place& place) {
  const char* label = "coppice::solvers::stresses";
  const double greatest = result.greatest = comm.max(maximum<double>(
      label, length(values), KOKKOS_LAMBDA(Index i) { return values(i); }));
  const Index found = find_first(
      label, length(values), KOKKOS_LAMBDA(Index i) { return !(values(i) < greatest); });
  result.greatest_at = comm.all_gather(to_host(tabulate<double>(
      label, found == none ? 0 : D, KOKKOS_LAMBDA(Index d) { return place(found)[d]; })));
  result.greatest_at.resize(D);
}

}  // namespace coppice::detail
