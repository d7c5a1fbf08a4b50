// Mitchell's multigrid on the full-domain partition.
#pragma once

#include <coppice/solvers/elliptic/detail/restriction.hpp>
#include <coppice/solvers/elliptic/detail/subdomain.hpp>
#include <coppice/solvers/linear/cycle_levels.hpp>

namespace coppice::detail {

/// Each rank runs a V-cycle on its own full-domain mesh, and the ranks exchange after each half.
/// After the first, the owners' defects and corrections replace the others' on all levels. After
/// the second, each rank tells what its correction does to the residual, in the hierarchical basis.
/// Every call is collective, and allocates nothing.
class FullDomainMultigrid {
 public:
  FullDomainMultigrid(Subdomain subdomain, const SolverOptions& options);

  /// Sets the owned entries of z, in two exchanges. It is linear in r, and on several ranks not
  /// symmetric.
  void apply(const Array<double>& r, const Array<double>& z);

  /// The same, and takes A z off r. If that is how r came about, it needs no further exchange.
  void advance(const Array<double>& r, const Array<double>& z, bool is_first);

 private:
  void restrict_residual(const Array<double>& r);
  void cycle(const Array<double>& z);

  Subdomain subdomain_;
  Restriction restriction_;
  std::optional<CycleLevels> levels_;
  // For each generation from 0 on, the defect and then the correction.
  std::optional<HaloBundle> from_owners_;
  Array<double> solution_;
};

}  // namespace coppice::detail
