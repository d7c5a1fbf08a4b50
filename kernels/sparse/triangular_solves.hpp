// Forward and backward substitution with unit triangular factors, one stage of runs at a time.
#pragma once

#include <coppice/kernels/sparse/incomplete_ordering.hpp>

namespace coppice::detail {

/// The entries on one side of the diagonal, by rows.
struct Triangle {
  Ragged<Index> pattern;
  Array<double> values;
  Array<std::uint16_t> rows{};  ///< On a host, each entry's row within its run.

  /// With undefined values.
  static Triangle of(const Ragged<Index>& pattern, RowRuns runs);
};

/// Solves (I + L) x = scaling b in the rows of the runs `chosen`. Their columns in other runs must
/// have been solved for.
void solve_lower(const Triangle& lower, RowRuns runs, const Array<Index>& chosen,
                 const Array<double>& scaling, const Array<double>& b, const Array<double>& x);

/// The same for (I + U) x = the x given.
void solve_upper(const Triangle& upper, RowRuns runs, const Array<Index>& chosen,
                 const Array<double>& x);

}  // namespace coppice::detail
