// Sums over all ranks whose bits depend on the terms alone: not on their order, nor on who has
// them.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/core/binned_sum.hpp>

namespace coppice::detail {

/// The value of each sum over all ranks, by one allreduce. Collective.
std::vector<double> add_over_ranks(const Communicator& comm, const std::vector<Digits>& sums);

/// As sum_digits, over all ranks. A sum is not a number if any of its terms is not finite.
/// Collective.
template <int N, class Term>
Point<N> global_sums(const Communicator& comm, const char* label, Index count, const Term& term) {
  const Tuple<Digits, N> own = sum_digits<N>(label, count, term);
  const std::vector<double> sums = add_over_ranks(comm, {own.values, own.values + N});
  Point<N> result;
  for (int n = 0; n < N; ++n) result[n] = sums[n];
  return result;
}

template <int N>
Point<N> global_sums(const Communicator& comm, const char* label, const Array<Point<N>>& terms) {
  return global_sums<N>(
      comm, label, length(terms), KOKKOS_LAMBDA(Index i) { return terms(i); });
}

template <class Term>
double global_sum(const Communicator& comm, const char* label, Index count, const Term& term) {
  return global_sums<1>(comm, label, count, term)[0];
}

/// On any rank. Collective.
template <class T>
bool has_positive(const Communicator& comm, const char* label, const Array<T>& values) {
  return comm.any(find_first(
                      label, length(values), KOKKOS_LAMBDA(Index i) { return values(i) > 0; }) !=
                  none);
}

}  // namespace coppice::detail
