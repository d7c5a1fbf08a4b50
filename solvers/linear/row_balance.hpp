// How evenly the ranks share the rows of a solver's levels.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>

namespace coppice::detail {

/// Sums over levels, each of which waits for its busiest rank.
struct RowBalance {
  double busiest = 0;
  double mean = 0;

  /// From this rank's rows on each level. With `repeats_last`, every rank solves all of the last
  /// level. Collective.
  static RowBalance of(const Communicator& comm, std::vector<std::int64_t> rows,
                       bool repeats_last = false) {
    std::vector<std::int64_t> totals = rows;
    comm.reduce(totals, MPI_SUM);
    comm.reduce(rows, MPI_MAX);
    if (repeats_last) rows.back() = totals.back();
    RowBalance sums;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      sums.busiest += static_cast<double>(rows[k]);
      sums.mean += static_cast<double>(totals[k]) / comm.size();
    }
    return sums;
  }

  RowBalance operator+(const RowBalance& more) const {
    return {busiest + more.busiest, mean + more.mean};
  }

  [[nodiscard]] double imbalance() const { return mean > 0 ? busiest / mean : 1; }
};

}  // namespace coppice::detail
