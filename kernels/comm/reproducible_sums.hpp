// Sums over all ranks whose bits depend on the terms alone: not on their order, the threads or the
// ranks. A term loses less than 2^-64 of the largest. If one is not finite, the sum is no number.
#pragma once

#include <coppice/kernels/comm/global_sum.hpp>

namespace coppice {

/// Of term(i) for i in [0, count), which a kernel calls once for each i. Collective.
template <class Term>
[[nodiscard]] double reproducible_sum(const Communicator& comm, const char* label, Index count,
                                      const Term& term) {
  return detail::global_sum(comm, label, count, term);
}

/// Collective.
[[nodiscard]] double reproducible_sum(const Communicator& comm, const Array<double>& values);

/// Over the entries of x. y may have more, such as ghosts. Collective.
[[nodiscard]] double reproducible_dot(const Communicator& comm, const Array<double>& x,
                                      const Array<double>& y);

}  // namespace coppice
